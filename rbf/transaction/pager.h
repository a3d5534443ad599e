// A directory of paged files with one log and one buffer pool. Everything that reads or changes
// pages does so through a Transaction on it.
//
// A thread that holds one of these locks may take only those below it:
//
//   ThreadWriteLock      the turn to write among threads, held for a whole transaction
//   WriteCoordinator, ProcessWriteLock   the turn among processes, held until the transaction is published
//   LogFollower        the right to replay
//   Pager           the count of transactions
//   FileTable       which files exist
//   BufferPool      the frames' chains, and the parked pages
//   CachedFile      one file's extents
//   PagedFile       one file's header and counters
//   Disk            the open descriptors
//   VersionManager, PinRegistry, Watermark, CommitQueue
#pragma once

#include "rbf/sharing/thread_write_lock.h"
#include "rbf/transaction/write_coordinator.h"

namespace quire::rbf {

// Thread-safe.
class Pager : Immovable {
 public:
  // What a reader holds.
  struct ReadView {
    VersionNumber version = 0;
    std::optional<std::uint64_t> pin;
    ReaderSlot* slot = nullptr;  // Once it has read more than once.
  };

  Pager(std::unique_ptr<os::FileSystem> system, PagerOptions options);
  ~Pager();

  const PagerOptions& options() const { return storage_.options; }
  std::size_t page_size() const { return storage_.log.page_size(); }
  Disk& disk() { return storage_.disk; }
  FileTable& files() { return storage_.files; }
  BufferPool& pool() { return storage_.pool; }
  VersionManager& versions() { return storage_.versions; }
  // A name that the next open removes, should a crash leave it behind. Empty where another process
  // could take the file for a leftover.
  std::string new_temporary_name() const;
  void verify_log() { storage_.log.verify_padding(); }

  // A reader sees the last commit of any process, and gets what was attached to that commit.
  ReadView begin_read(CommitPayload& payload);
  // For a reader that has ended, and can go on only with the same attachment. It takes no lock and
  // writes nothing that others read. False, with nothing begun, if that is not possible.
  bool read_again(ReadView& view, const CommitPayload& payload);
  void end_read(ReadView& view) noexcept;
  // A writer waits for its turn, and until end_write() the journal is its alone.
  WriteCoordinator& begin_write(const Deadline& deadline);
  // Lets the next writer in, and then waits until all that this one could see is published.
  void end_write() noexcept;
  ThreadWriteLock& writer_lock() { return writer_; }

  // But for the readers that have lanes.
  std::size_t open_transactions() const { return transactions_; }

  // For a forked child, before any other call. Unless that says Continue, the pager must not be
  // used or destroyed, since its locks may be held by threads that were not copied.
  os::ForkOutcome claim(bool may_wait);

  // Does nothing if it would have to wait for a writer.
  void checkpoint_if_idle();
  // Checkpoints, and gives up the lock even if that fails. No transaction may be open.
  void close();

  // For the end of a message that the database is busy.
  std::string name_writer() { return storage_.registry.name_writer(); }

 private:
  void enter();
  void leave() noexcept;
  void require_acquired(WaitResult result);
  bool is_log_as_opened();

  Storage storage_;
  LogFollower follower_;
  WriteCoordinator coordinator_;
  ThreadWriteLock writer_;

  std::mutex mutex_;  // Guards what follows.
  std::atomic<std::size_t> transactions_ = 0;
  std::atomic<bool> closed_ = false;
};

}  // namespace quire::rbf
