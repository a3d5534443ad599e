// Who else has the directory open, and whether this process may join them.
//
// All of that is told by marks on the directory (file_system.h). The kernel removes them when their
// process dies, and no damage to a file can forge them. Processes join and leave one at a time,
// through a gate.
//
// Every member shares the directory's lock, which keeps out the writers of releases that know no
// marks. Their readers are kept out by the log's version, and seen by has_old_release_readers().
// Processes on other machines are kept out by a lock on the log (machine_lock.h).
#pragma once

#include "rbf/sharing/deadline.h"
#include "rbf/sharing/shared_header.h"

namespace quire::rbf {

enum class Role : std::uint8_t {
  // These two use no board, and are also what is left to a process that cannot make one.
  Exclusive,        // Writes, and lets nobody in.
  ExclusiveReader,  // Lets only readers in.

  Reader,
  SoleWriter,
  SharingWriter,
};

// Thread-safe, but for joining and leaving.
class ProcessRegistry : Immovable {
 public:
  // Takes a seat, or throws InUse. The gate stays shut until release_open_lock(). A new board gets
  // the log's permissions, or else these.
  ProcessRegistry(Disk& disk, Role role, const std::optional<os::Permissions>& permissions);
  ~ProcessRegistry() { leave(); }

  // The first member must publish the log's head before it admits another.
  bool is_first() const { return is_first_; }
  bool is_first_writer() const { return is_first_writer_; }
  void release_open_lock();
  // Throws InUse if another machine has the database open, unless both only read, and returns
  // whether one does. It does nothing while there is no log, or once it has succeeded.
  bool exclude_other_machines();
  // For a forked child that carries on. It takes a seat of its own, and shuts the gate again.
  void join_again();
  // Returns whether a writer is left that has not said this.
  bool announce_leaving();
  void leave() noexcept;

  Role role() const { return role_; }
  bool has_shared_header() const { return role_ >= Role::Reader; }
  // Whether another process may commit.
  bool follows() const { return role_ == Role::Reader || role_ == Role::SharingWriter; }
  const SharedHeader& shared_header() const { return shared_header_; }
  // Null for a reader that may not write to the board.
  ProcessSlot* slot() const { return slot_; }
  std::uint64_t owner_id() const { return owner_id_; }

  bool has_other_processes();
  bool has_other_writers();
  // Returns true if an unregistered process, such as an earlier release's reader, shares the
  // directory's lock. Throws LockTimeout if the lock for opening is not free by the deadline.
  bool has_old_release_readers(const Deadline& deadline);
  // Returns true if the calling thread last used the transaction that holds the write lock, on this
  // database or on another of this process that shares the directory.
  bool is_write_lock_with_this_thread() const;
  // These two give the end of a message (held_by() in disk.h), or nothing if the process is
  // unknown.
  std::string name_old_release_reader();
  std::string name_writer();
  bool is_alive(std::uint64_t owner_id);
  static std::size_t slot_of(std::uint64_t owner_id) {
    return owner_id % SharedHeaderLayout::kSlots;
  }
  bool is_taken(std::size_t slot);
  // The first taken seat, other than this one, that passes the test.
  std::optional<std::size_t> find_slot(const std::function<bool(const ProcessSlot&)>& test);
  // A reader with no seat pins its commits by marks.
  void set_oldest_commit_lock(std::uint64_t commit, bool on);
  bool has_oldest_commit_lock_before(std::uint64_t commit);

 private:
  void join();
  void take_open_lock(const Deadline& deadline);
  void claim_role();
  void fall_back_to_exclusive();
  bool create_shared_header();
  void open_shared_header(std::uint64_t identity);
  void take_slot();
  void set(std::uint64_t lock, bool on = true);
  void set_with_id(std::uint64_t lock, bool on = true);
  std::string holder_of(std::uint64_t lock);
  std::optional<std::uint64_t> find(std::uint64_t first, std::uint64_t count = 1);

  Disk& disk_;
  Role role_;
  std::optional<os::Permissions> permissions_;
  SharedHeader shared_header_;
  ProcessSlot* slot_ = nullptr;
  std::uint64_t owner_id_ = 0;
  bool is_member_ = false;
  bool is_forked_child_ = false;
  bool is_first_ = true;
  bool is_first_writer_ = false;
};

}  // namespace quire::rbf
