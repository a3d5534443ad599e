// The process registry says which other processes have the database open, and decides whether this
// one may join them.
//
// A process registers by setting presence locks (presence_locks.h) and taking a slot in the
// shared-memory header (shared_header.h). It holds the open lock while it joins or leaves, so
// processes do that one at a time.
//
// Two kinds of process cannot be seen that way, and are kept out by other means:
//
//   - Releases that know no presence locks. Every registered process holds a shared lock on the
//     directory, which keeps their writers out. The log's format version keeps their readers out,
//     and has_old_release_readers() finds those that came earlier.
//   - Processes on other machines. A lock on the log keeps them out (FileSystem::lock_machine()).
#pragma once

#include "rbf/sharing/deadline.h"
#include "rbf/sharing/presence_locks.h"
#include "rbf/sharing/shared_header.h"

namespace quire::rbf {

// The way in which a process has the database open.
enum class Role : std::uint8_t {
  // The exclusive roles need no shared-memory header. A process falls back to one of them if it
  // cannot create the header.
  Exclusive,        // It writes, and lets no other process in.
  ExclusiveReader,  // It reads, and lets only readers in.

  Reader,         // It reads, and follows the commits of other processes.
  SoleWriter,     // It writes, and lets only readers in.
  SharingWriter,  // It shares the write lock with other processes of this role.
};

// The data members change only while joining and leaving, which one thread does alone. All other
// calls are thread-safe.
class ProcessRegistry : Immovable {
 public:
  // Registers the process, or throws InUse. The caller then holds the open lock. A new
  // shared-memory header gets the log's permissions or, if there is no log yet, `permissions`.
  ProcessRegistry(Disk& disk, Role role, const std::optional<os::Permissions>& permissions);
  ~ProcessRegistry() { leave(); }

  // Joining and leaving

  // Lets the next process join. The first process must publish the log's state before this.
  void release_open_lock();
  // Registers a forked child in a slot of its own. The child then holds the open lock.
  void join_again();
  // Throws InUse if another machine has the database open, unless both only read. Returns true if
  // another machine reads it. Does nothing while there is no log, or once it has succeeded.
  bool exclude_other_machines();
  // Announces that this writer is closing. Returns true if another writer has not announced that.
  bool announce_leaving();
  void leave() noexcept;

  // This process

  Role role() const { return role_; }
  // These return true if no other process, or no other writer, was there when this one joined.
  bool is_first() const { return is_first_; }
  bool is_first_writer() const { return is_first_writer_; }
  // Returns true if another process may commit, so that this one must follow the log.
  bool follows() const { return role_ == Role::Reader || role_ == Role::SharingWriter; }
  bool has_shared_header() const { return role_ >= Role::Reader; }
  const SharedHeader& shared_header() const { return shared_header_; }
  PresenceLocks& presence_locks() { return locks_; }
  // Returns null for a reader that has no permission to write to the shared-memory header.
  ProcessSlot* slot() const { return slot_; }
  std::uint64_t owner_id() const { return owner_id_; }

  // The other processes

  bool has_other_processes();
  bool has_other_writers() { return locks_.find(PresenceLocks::kWriter).has_value(); }
  // Returns true if an unregistered process, such as a reader of an older release, shares the
  // directory's lock. Throws LockTimeout if the open lock is not free by the deadline.
  bool has_old_release_readers(const Deadline& deadline);
  // Returns true if the calling thread last used the transaction that holds the write lock, through
  // this open database or through another one of this process.
  bool is_write_lock_with_this_thread() const;
  // Each returns the end of an error message that names the process, or "" if that is unknown.
  std::string name_old_release_reader();
  std::string name_writer();

  static std::size_t slot_of(std::uint64_t owner_id) {
    return owner_id % SharedHeaderLayout::kSlots;
  }
  // Returns true if another open database, in a living process, owns the slot.
  bool is_taken(std::size_t slot) { return locks_.find(PresenceLocks::kSlots + slot).has_value(); }
  bool is_alive(std::uint64_t owner_id);
  // Returns any slot that is taken and passes the test.
  std::optional<std::size_t> find_slot(const std::function<bool(const ProcessSlot&)>& test);

 private:
  void join();
  void take_open_lock(const Deadline& deadline);
  void claim_role();
  void fall_back_to_exclusive();
  bool create_shared_header();
  void open_shared_header(std::uint64_t identity);
  void take_slot();

  Disk& disk_;
  PresenceLocks locks_;
  Role role_;
  std::optional<os::Permissions> permissions_;
  SharedHeader shared_header_;
  ProcessSlot* slot_ = nullptr;
  std::uint64_t owner_id_ = 0;
  bool is_registered_ = false;
  bool is_forked_child_ = false;
  bool is_first_ = true;
  bool is_first_writer_ = false;
};

}  // namespace quire::rbf
