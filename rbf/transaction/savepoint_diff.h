// Changes that are made in order to be looked at, and are then rolled back.
//
// Nothing is recorded while they are made. A trial is a savepoint, so the pool keeps each page as
// it was beside the page as it is, and all that happened is worked out from those two.
#pragma once

#include "rbf/transaction/transaction.h"

namespace quire::rbf {

// One file on both sides of a trial. What is read through it counts as no page read.
class FileVersions : Immovable {
 public:
  // `copies` are the file's, in order.
  FileVersions(const FileAccess& file, const VersionNumber& then, const VersionNumber& now,
               std::span<const ChangeSet::Copy> copies)
      : before(file, then), after(file, now), copies_(copies) {}

  // Each page that was written to, in order: those that were copied, then those that were appended.
  // It may have ended up as it was.
  void for_each_page(const std::function<void(PageId)>& visit) const;
  // Whether the page is new, or has other content than it had.
  bool differ(PageId page);
  // The guard is empty if that version of the file has no such page.
  static PageGuard find(FileAccess& side, PageId page) {
    return raw(page) < side.page_count() ? side.pin(page, Access::Once) : PageGuard();
  }

  FileAccess before;
  FileAccess after;

 private:
  std::span<const ChangeSet::Copy> copies_;
};

class SavepointDiff : Immovable {
 public:
  struct CommitSize {
    std::uint64_t logged_bytes = 0;
    std::uint64_t unlogged_pages = 0;  // Appended ones, which go straight to their files.
  };

  explicit SavepointDiff(Transaction& transaction);
  // Takes back the changes and their counts of page accesses, unless they are kept.
  ~SavepointDiff();
  void keep() noexcept;

  // Each file that was written to or made, unless it was dropped.
  void for_each_file(const std::function<void(FileVersions&)>& visit);
  // In commit.cc. What a commit of these changes alone would write.
  CommitSize commit_size();

 private:
  Transaction& transaction_;
  VersionNumber start_;
  std::size_t copies_;
  std::size_t file_operations_;
  std::map<FileId, Counters> counters_;
  std::optional<Savepoint> savepoint_;
  bool is_kept_ = false;
};

}  // namespace quire::rbf
