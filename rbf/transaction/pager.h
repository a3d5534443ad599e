// The pager is an open database directory: paged files that share one write-ahead log and one
// buffer pool. It admits readers, and one writer at a time. Pages are read and changed through a
// Transaction (transaction.h), which makes the calls that begin and end one here.
//
// The lock order. A thread that holds one of these locks may take only those below it.
//
//   ThreadWriteLock     the write lock among threads, held until the commit is in the log
//   ProcessWriteLock    the write lock among processes, held until the commit is published;
//                       it is taken under WriteCoordinator's mutex
//   LogFollower         the right to replay
//   Pager               the count of transactions
//   FileTable           which files exist
//   BufferPool          the frames' chains, and the swap file
//   CachedFile          one file's lengths
//   PagedFile           one file's header and counters
//   Disk                the open descriptors
//   VersionManager, PinRegistry, Watermark, CommitQueue
#pragma once

#include "rbf/sharing/thread_write_lock.h"
#include "rbf/transaction/write_coordinator.h"

namespace quire::rbf {

// Thread-safe.
class Pager : Immovable {
 public:
  // A read view is what a snapshot holds, so that the pages that it reads are kept.
  struct ReadView {
    VersionNumber version = 0;
    std::optional<std::uint64_t> held_commit;  // The watermark has it, if other processes commit.
    ReaderSlot* slot = nullptr;                // A reader gets a slot when it is first reused.
  };

  // Opens the directory, and recovers from a crash if there was one.
  Pager(std::unique_ptr<os::FileSystem> system, PagerOptions options);
  ~Pager();

  const PagerOptions& options() const { return storage_.options; }
  std::size_t page_size() const { return storage_.log.page_size(); }
  Disk& disk() { return storage_.disk; }
  FileTable& files() { return storage_.files; }
  BufferPool& pool() { return storage_.pool; }
  VersionManager& versions() { return storage_.versions; }
  // Returns a name for a scratch file, which the next open removes if a crash leaves it behind. It
  // is empty if another process could mistake the file for such a leftover.
  std::string new_temporary_name() const;
  void verify_log() { storage_.log.verify_padding(); }
  // Returns where the log stood at the last commit of any process.
  LogState published_log_state() {
    std::uint64_t sequence = 0;
    return storage_.registry.shared_header().state(sequence);
  }
  const std::optional<RecoverySummary>& recovery() const { return storage_.recovery; }

  // Begins a snapshot of the last commit of any process, and sets `payload` to that commit's.
  ReadView begin_read(CommitPayload& payload);
  // Begins a new snapshot for a reader that has ended. Returns false, with nothing begun, if the
  // payload has changed or no reader slot is free. In a sole writer's process this takes no lock,
  // and writes no cache line that other readers share. With `shared` or `read_only` it also goes
  // through the watermark, which takes a mutex and writes to the shared-memory header.
  bool read_again(ReadView& view, const CommitPayload& payload);
  void end_read(ReadView& view) noexcept;

  // Waits for the write lock. The coordinator is then the caller's alone, until end_write().
  WriteCoordinator& begin_write(const Deadline& deadline);
  // Lets the next writer in, and then waits until every commit that this one could see is
  // published.
  void end_write() noexcept;
  ThreadWriteLock& writer_lock() { return writer_; }
  // Returns the end of an error message that names the process with the write lock.
  std::string name_writer() { return storage_.registry.name_writer(); }

  // Returns the number of open transactions, not counting readers that have slots.
  std::size_t open_transactions() const { return transactions_; }

  // A forked child must call this before anything else. Unless the outcome is Continue, it must not
  // use or destroy the pager, whose locks may be held by threads that the fork did not copy.
  os::ForkOutcome claim(bool may_wait);

  // Checkpoints, unless that would mean waiting for a writer.
  void checkpoint_if_idle();
  // Checkpoints, and unlocks the directory even if that fails. No transaction may be open.
  void close();

 private:
  void enter();
  void leave() noexcept;
  void release_commit(ReadView& view) noexcept;
  void require_acquired(WaitResult result);
  bool is_log_as_opened();

  Storage storage_;
  LogFollower follower_;
  WriteCoordinator coordinator_;
  ThreadWriteLock writer_;

  std::mutex mutex_;  // Guards changes to the members below.
  std::atomic<std::size_t> transactions_ = 0;
  std::atomic<bool> closed_ = false;
};

}  // namespace quire::rbf
