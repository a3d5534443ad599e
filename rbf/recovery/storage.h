// The parts of an open directory, which the pager and its helpers all work on.
#pragma once

#include "rbf/recovery/file_table.h"
#include "rbf/sharing/commit_queue.h"

namespace quire::rbf {

struct PagerOptions {
  std::size_t cache_size = 64 * kMiB;
  std::size_t page_size = kDefaultPageSize;    // Of a new database.
  std::optional<os::Permissions> permissions;  // Of a new database. Without, the umask decides.
  Sync sync = Sync::Full;
  bool read_only = false;
  // Takes turns with other writers that say so too.
  bool shared = false;
  // Lets no other process in, not even to read, and so needs no board.
  bool exclusive = false;
  // Read-only, and makes do with a damaged log or damaged headers.
  bool salvage = false;
  // A checkpoint is due once the log holds this much.
  std::size_t log_limit = 16 * kMiB;
  // If a file of this name exists, the directory is not new, and a missing log is damage.
  std::string sentinel_file;
  // The files from which the attachment is made. When another process changes one, the commit comes
  // with no attachment, and the first transaction to meet it makes a new one.
  std::vector<std::string> payload_files;
  // The caller works on the directory too. So new files are removable, a missing log is replaced,
  // and a file has its full size as soon as it is committed.
  bool caller_handles_files = false;
};

struct Storage : Immovable {
  // Joins the other processes, or if there are none, finds out where the log stands.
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
  // About how many committed pages await a checkpoint. The writer's own.
  std::size_t dirty_page_count = 0;
};

}  // namespace quire::rbf
