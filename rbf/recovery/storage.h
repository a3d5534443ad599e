// Storage owns the in-memory components of one open database: its log, buffer pool, file table and
// so on. The Pager (rbf/transaction/pager.h) has one, and is opened with the PagerOptions below.
#pragma once

#include "rbf/recovery/file_table.h"
#include "rbf/recovery/recovery_summary.h"
#include "rbf/sharing/commit_queue.h"

namespace quire::rbf {

struct PagerOptions {
  std::size_t cache_size = 64 * kMiB;
  // These two apply to a new database. Without permissions, the umask decides.
  std::size_t page_size = kDefaultPageSize;
  std::optional<os::Permissions> permissions;
  Sync sync = Sync::Full;
  bool read_only = false;
  // The process shares the write lock with other processes that set this too.
  bool shared = false;
  // No other process may open the database, not even to read, so no shared memory is needed.
  bool exclusive = false;
  // The database is opened read-only, even if its log or the files' headers are damaged.
  bool salvage = false;
  // A checkpoint is due once the log holds this many bytes.
  std::size_t log_limit = 16 * kMiB;
  // If a file of this name exists, the directory is not new, so a missing log is damage.
  std::string sentinel_file;
  // The commit payload is made from these files. When another process changes one of them, its
  // commit arrives with no payload, and the first transaction to see that makes a new one.
  std::vector<std::string> payload_files;
  // The caller may copy, measure and delete files behind the pager's back, as the test programs of
  // a database course do (docs/course.md). So new files are removable (FileHeader::removable), a
  // missing log is replaced, and a file has its full size as soon as it is committed.
  bool caller_handles_files = false;
};

// The pager, the write coordinator, the checkpointer and replay all work on these components. The
// header of each says whether it is thread-safe.
struct Storage : Immovable {
  // Joins the other processes or, if there are none, finds the end of the log.
  Storage(std::unique_ptr<os::FileSystem> system, PagerOptions wanted);

  const PagerOptions options;
  Disk disk;
  ProcessRegistry registry;
  Watermark watermark;
  Log log;
  VersionManager versions;
  CommitQueue commit_queue;
  BufferPool pool;
  FileTable files;
  // About this many committed pages await a checkpoint. The write lock guards the count or, during
  // replay, LogFollower's mutex.
  std::size_t dirty_page_count = 0;
  // This is set only while the database is being opened, and only if it had not been closed.
  std::optional<RecoverySummary> recovery;
};

}  // namespace quire::rbf
