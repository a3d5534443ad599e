// A paged file as the buffer pool knows it: how long it is at each stamp, and how far the file on
// disk lags behind the last commit.
//
//   | on disk since the last checkpoint | committed since | fresh: appended, and not committed |
#pragma once

#include "rbf/cache/version_manager.h"
#include "rbf/file/paged_file.h"

namespace quire::rbf {

// Names a file within one open database. Never reused, never stored.
enum class FileId : std::uint32_t {};

struct Extent {
  std::uint64_t pages = 0;
  // How many at the start the layer above knows to hold nothing. Kept in memory only.
  std::uint64_t empty_prefix = 0;
};

// Thread-safe, though only the writer changes anything.
class CachedFile final : public PagedFile {
 public:
  // An existing file. Touches nothing until load().
  CachedFile(Disk& disk, FileId id, std::string name) : PagedFile(disk, std::move(name)), id_(id) {}
  // A new, empty file under its temporary name.
  CachedFile(Disk& disk, FileId id, const FileHeader& header,
             const std::optional<os::Permissions>& permissions);

  FileId id() const { return id_; }
  bool loaded() const { return loaded_; }
  // Takes a header that the caller has read and judged. No earlier stamp will look at the file.
  void load(const FileHeader& header, VersionNumber since = 0);

  // The extent has versions, as pages do.
  Extent extent(VersionNumber version) const;
  void set_extent(VersionNumber version, Extent extent, const VersionManager& versions);
  void roll_back_extent(VersionNumber to) noexcept;
  // No extent is newer than this. It takes no lock.
  VersionNumber last_resized() const { return last_resized_; }

  VersionNumber appended_at(PageId page) const;

  // Nothing can see a fresh page but the writer, so writing it home can do no harm.
  bool is_fresh(PageId page) const { return raw(page) >= committed_pages_; }
  std::uint64_t committed_pages() const { return committed_pages_; }
  void note_commit(std::uint64_t commit, std::uint64_t pages) noexcept;
  std::uint64_t last_commit() const { return last_commit_; }
  // Cuts off what a rolled-back transaction appended.
  void trim() { truncate(committed_pages_); }

  // A checkpoint writes the header, then the pages, and finishes once those are synced.
  bool awaits_checkpoint() const { return last_commit_ > checkpointed_commit_; }
  void finish_checkpoint(std::uint64_t commit);
  // Another process's checkpoint has written all commits up to this one.
  void note_checkpoint(std::uint64_t commit) noexcept;

  // Since it was opened: the reads that found their page in the pool, and those that did not.
  std::uint64_t hits() const;
  std::uint64_t misses() const { return misses_; }
  // Under the pool's mutex.
  void count_miss() {
    misses_.store(misses_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  }

 private:
  struct ExtentVersion {
    VersionNumber since;
    Extent extent;
  };

  FileId id_;
  std::atomic<bool> loaded_ = false;
  ExtentVersion as_loaded_{};
  std::uint64_t checkpointed_commit_ = 0;
  std::uint64_t reads_before_open_ = 0;
  std::atomic<std::uint64_t> committed_pages_ = 0;
  std::atomic<std::uint64_t> last_commit_ = 0;
  std::atomic<VersionNumber> last_resized_ = 0;
  std::atomic<std::uint64_t> misses_ = 0;

  mutable std::mutex mutex_;
  std::vector<ExtentVersion> extents_;  // Oldest first.
  std::size_t extents_after_pruning_ = 0;
};

}  // namespace quire::rbf
