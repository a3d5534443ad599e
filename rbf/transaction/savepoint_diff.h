// A savepoint diff shows what some changes did to the pages. `explain changes` is built on it.
//
// Nothing is recorded while the changes are made. The diff begins with a savepoint, so the buffer
// pool keeps each page as it was beside the page as it is, and the two can be compared afterwards.
#pragma once

#include "rbf/transaction/transaction.h"

namespace quire::rbf {

// This is one file before and after the changes. Reading through it adds to no count of page reads.
class FileVersions : Immovable {
 public:
  // `copies` lists the file's copied pages, in order.
  FileVersions(const FileAccess& file, const VersionNumber& then, const VersionNumber& now,
               std::span<const ChangeSet::Copy> copies)
      : before(file, then), after(file, now), copies_(copies) {}

  // Visits each page that was written to, in order, even if it has ended up as it was.
  void for_each_page(const std::function<void(PageId)>& visit) const;
  // Returns true if the page is new, or has other content than it had.
  bool differ(PageId page);
  // Returns an empty guard if the file has no such page on that side.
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
    std::uint64_t unlogged_pages = 0;  // A bulk commit writes these straight to their files.
  };

  explicit SavepointDiff(Transaction& transaction);
  // Rolls back the changes and their counts of page accesses, unless keep() was called.
  ~SavepointDiff();
  void keep() noexcept;

  // Visits each file that was written to or created, unless it was dropped.
  void for_each_file(const std::function<void(FileVersions&)>& visit);
  // Returns what a commit of these changes alone would write. log_changes.cc defines it.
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
