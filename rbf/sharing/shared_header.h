// The shared-memory header: a small file, quire.shared, that every process with the database open
// maps into its memory. Through it the processes tell each other where the write-ahead log ends,
// who holds the write lock, and how old their snapshots are.
//
//   | title | signature | sequence | two copies of the log's state | write lock | slot 0 | ... |
//
// The file holds no data and is never synced. The first process to open the database makes a new
// one. Any process may die between any two stores, so the header has only atomic words and no
// mutex, and whether a slot's owner is alive is for the kernel to say (presence_locks.h).
#pragma once

#include <array>

#include "rbf/log/log.h"

namespace quire::rbf {

// Each open database has a slot, so a process that opens the directory twice has two. Only the
// owner writes to its slot, except that whoever wakes the owner clears `is_asleep`.
struct ProcessSlot {
  // An owner id is random and never used again. Its remainder by kSlots is the slot's index.
  std::atomic<std::uint64_t> owner_id;
  std::atomic<std::uint64_t> process;  // This is random, and the same in all slots of one process.
  // The owner's oldest snapshot reads this commit (watermark.h). The check word exposes damage.
  std::atomic<std::uint64_t> oldest_commit;
  std::atomic<std::uint64_t> oldest_commit_check;
  // These serve a wait for the write lock. The times are the steady clock's, and 0 is "no wait".
  std::atomic<std::int64_t> waiting_since;
  std::atomic<std::int64_t> last_awake;
  std::atomic<std::uint32_t> is_asleep;
  std::uint32_t unused;
  // This thread last used the owner's write transaction. Only the owner's process reads it.
  std::atomic<std::uint64_t> thread;
};

// The bytes of the file. Other releases map the same bytes, so the layout must not change.
struct SharedHeaderLayout {
  static constexpr std::size_t kSlots = 1000;
  static constexpr std::size_t kStateWords = sizeof(LogState) / sizeof(std::uint64_t);

  std::array<char, 8> title;  // The shell's `export` sees this, and refuses to replace the file.
  std::uint64_t signature;
  // The lowest bit says which copy of the state is current. The rest is that copy's checksum.
  std::atomic<std::uint64_t> sequence;
  std::array<std::array<std::atomic<std::uint64_t>, kStateWords>, 2> states;
  std::array<std::byte, 56> gap;

  std::atomic<std::uint64_t> write_lock_owner;  // This is an owner id, or 0 if the lock is free.
  std::atomic<std::uint64_t> write_lock_acquisitions;
  // This is set while the write lock is held. If the next writer finds it still set, the last one
  // did not finish its work.
  std::atomic<std::uint32_t> needs_recovery;
  std::atomic<std::uint32_t> sync_failure;  // See Disk::share().
  std::atomic<std::uint32_t> slots_used;    // No slot from this index on was ever taken.
  std::array<std::byte, 36> rest_of_cache_line;

  std::array<ProcessSlot, kSlots> slots;
};

// A mapping of the header. Thread-safe, but only the holder of the write lock may publish.
class SharedHeader {
 public:
  static constexpr const char* kName = "quire.shared";
  static constexpr std::array<char, 8> kTitle{'Q', 'u', 'i', 'r', 'e', 'S', 'h', 0};
  static constexpr std::uint64_t kNoSnapshot = UINT64_MAX;

  // Makes a header in private memory, for a database that shares nothing.
  SharedHeader();
  // Creates and maps the file. The identity is random, and salts every check of the content.
  // Returns nothing if the disk is full, if this user may not create the file, or if the file
  // system cannot map it.
  static std::optional<SharedHeader> create(Disk& disk, std::uint64_t identity,
                                            const std::optional<os::Permissions>& permissions);
  // Maps the file that another process has created. Throws unless it has that identity.
  static SharedHeader open(Disk& disk, std::uint64_t identity, os::OpenMode mode);

  SharedHeaderLayout* operator->() const { return static_cast<SharedHeaderLayout*>(memory_.get()); }
  std::uint64_t identity() const { return identity_; }
  [[noreturn]] void damaged() const;

  // The sequence changes whenever the log's state does.
  std::uint64_t sequence() const { return (*this)->sequence; }
  // Returns the log's state, and sets `sequence` to match. Throws if the header is damaged.
  LogState state(std::uint64_t& sequence) const;
  void publish(const LogState& state) const noexcept;

  void set_oldest_commit(ProcessSlot& slot, std::uint64_t commit) const noexcept {
    slot.oldest_commit_check.store(commit ^ identity_, std::memory_order_relaxed);
    slot.oldest_commit = commit;
  }
  // Returns 0, which holds every checkpoint back, if the slot is damaged or is just changing.
  std::uint64_t oldest_commit(const ProcessSlot& slot) const {
    const std::uint64_t commit = slot.oldest_commit;
    return (commit ^ identity_) == slot.oldest_commit_check ? commit : 0;
  }

 private:
  SharedHeader(std::shared_ptr<void> memory, std::uint64_t identity, std::string path)
      : memory_(std::move(memory)), identity_(identity), path_(std::move(path)) {}

  std::uint64_t signature() const;
  std::uint64_t sequence_of(const LogState& state, std::uint64_t index) const;

  std::shared_ptr<void> memory_;
  std::uint64_t identity_ = 0;
  std::string path_;
};

}  // namespace quire::rbf
