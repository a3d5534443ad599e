// A CachedFile is the buffer pool's bookkeeping for one paged file. It holds no pages itself. It
// knows how many the file has as of each version, and how far the file on disk lags behind the last
// commit.
//
//   | on disk since the last checkpoint | committed since | fresh: appended, and not committed |
#pragma once

#include "rbf/cache/version_manager.h"
#include "rbf/file/paged_file.h"

namespace quire::rbf {

// An id names a file within one open database. It is never reused, and never stored.
enum class FileId : std::uint32_t {};

// The length of a file, as of one version.
struct FileLength {
  std::uint64_t pages = 0;
  // The layer above knows that this many pages at the start hold nothing. This is not stored.
  std::uint64_t empty_prefix = 0;
};

// Thread-safe. Lengths and commits are changed only by the writer, or by replay.
class CachedFile final : public PagedFile {
 public:
  // Stands for an existing file, which is not read until load().
  CachedFile(Disk& disk, FileId id, std::string name) : PagedFile(disk, std::move(name)), id_(id) {}
  // Creates an empty file under its temporary name.
  CachedFile(Disk& disk, FileId id, const FileHeader& header,
             const std::optional<os::Permissions>& permissions);

  FileId id() const { return id_; }
  bool loaded() const { return loaded_; }
  // Makes the file usable, given its header, which the caller has read and checked. The header's
  // length holds from version `since` on, and nobody may read the file as of an earlier version.
  void load(const FileHeader& header, VersionNumber since = 0);

  // A file's length has versions, as its pages do, so a snapshot never sees a later append.
  FileLength length(VersionNumber version) const;
  void set_length(VersionNumber version, FileLength length, const VersionManager& versions);
  void roll_back_length(VersionNumber to) noexcept;
  // Returns the version of the newest length, or a later one, without taking the lock.
  VersionNumber last_resized() const { return last_resized_; }

  // The number of records in a heap file has versions too. Each version has the net number that
  // this process has added up to it, and a base that all versions share turns that into a total. So
  // one count, made as of any version, serves the others as well.

  // Returns nothing if the number is unknown. That of a removable file always is, since the file
  // may have been copied in the middle of a checkpoint.
  std::optional<std::uint64_t> record_count(VersionNumber version) const;
  void learn_record_count(VersionNumber version, std::uint64_t records);
  // Only the writer may call this, and roll_back_length() undoes it. It needs no lock, since no
  // other thread changes the list, or reads the number of a version that is not committed.
  void add_records(VersionNumber version, std::int64_t change, const VersionManager& versions) {
    if (lengths_.back().since != version) [[unlikely]]
      add_entry(version, versions);
    lengths_.back().records_added += static_cast<std::uint64_t>(change);
  }
  // Replay calls this, because the log does not say how many records a commit has added.
  void forget_record_count(VersionNumber replayed);

  // Returns the first version in which the page exists.
  VersionNumber appended_at(PageId page) const;

  // A fresh page is one that the writer has appended and not committed. Nobody else can see it, so
  // it may be written to the data file at any time.
  bool is_fresh(PageId page) const { return raw(page) >= committed_pages_; }
  std::uint64_t committed_pages() const { return committed_pages_; }
  void note_commit(std::uint64_t commit, std::uint64_t pages) noexcept;
  std::uint64_t last_commit() const { return last_commit_; }
  // Cuts off what a rolled-back transaction appended.
  void trim() { truncate(committed_pages_); }

  // A checkpoint writes the header, then the pages, and finishes once those are synced.
  bool awaits_checkpoint() const { return last_commit_ > checkpointed_commit_; }
  void finish_checkpoint(std::uint64_t commit);
  // Records that another process's checkpoint has written all commits up to this one.
  void note_checkpoint(std::uint64_t commit) noexcept;

  // These count the reads since the file was opened that found their page cached, and that did not.
  std::uint64_t hits() const;
  std::uint64_t misses() const { return misses_; }
  // The caller must hold the buffer pool's mutex.
  void count_miss() {
    misses_.store(misses_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  }

 private:
  struct LengthVersion {
    VersionNumber since;
    FileLength length;
    std::uint64_t records_added = 0;  // This and records_base_ wrap around below zero.
  };

  LengthVersion entry_at(VersionNumber version) const;  // The caller must hold the mutex.
  void add_entry(VersionNumber version, const VersionManager& versions);

  FileId id_;
  std::atomic<bool> loaded_ = false;
  // These two are set by load(), before loaded_ is, and never change afterwards.
  LengthVersion as_loaded_{};
  std::uint64_t reads_before_open_ = 0;
  std::uint64_t checkpointed_commit_ = 0;  // After load(), only the writer or replay uses this.
  std::atomic<std::uint64_t> committed_pages_ = 0;
  std::atomic<std::uint64_t> last_commit_ = 0;
  std::atomic<VersionNumber> last_resized_ = 0;
  std::atomic<std::uint64_t> misses_ = 0;

  mutable std::mutex mutex_;            // Guards the members below, but see add_records().
  std::vector<LengthVersion> lengths_;  // The oldest comes first.
  std::size_t lengths_after_pruning_ = 0;
  std::optional<std::uint64_t> records_base_;
  VersionNumber records_base_since_ = 0;  // The base does not hold for earlier versions.
};

}  // namespace quire::rbf
