#include "rbf/transaction/savepoint_diff.h"

namespace quire::rbf {

void FileVersions::for_each_page(const std::function<void(PageId)>& visit) const {
  PageKey last = PageKey::None;
  for (const ChangeSet::Copy& copy : copies_) {
    const PageId page = page_of(copy.key);
    if (std::exchange(last, copy.key) != copy.key && raw(page) < before.page_count()) visit(page);
  }
  for (std::uint64_t page = before.page_count(); page < after.page_count(); ++page)
    visit(static_cast<PageId>(page));
}

bool FileVersions::differ(PageId page) {
  const PageGuard was = find(before, page);
  return !was || !equal_bytes(was.bytes().subspan(PageChecksum::kEnd),
                              find(after, page).bytes().subspan(PageChecksum::kEnd));
}

SavepointDiff::SavepointDiff(Transaction& transaction)
    : transaction_(transaction),
      start_(transaction.version_),
      copies_(transaction.changed_.copies.size()),
      file_operations_(transaction.changed_.file_operations()) {
  for (auto& [id, file] : transaction.files_) counters_[id] = file.own_counters();
  savepoint_.emplace(transaction);
}

SavepointDiff::~SavepointDiff() {
  savepoint_.reset();
  if (is_kept_) return;
  for (auto& [id, file] : transaction_.files_) {
    const auto earlier = counters_.find(id);
    file.own_counters() = earlier == counters_.end() ? Counters() : earlier->second;
  }
  transaction_.pager().pool().shrink_swap_file();
}

void SavepointDiff::keep() noexcept {
  is_kept_ = true;
  if (savepoint_) savepoint_->release();
}

// The list of copies may be in any order, so it is sorted where it is.
void SavepointDiff::for_each_file(const std::function<void(FileVersions&)>& visit) {
  ChangeSet& changes = transaction_.changed_;
  const std::span<ChangeSet::Copy> copies = std::span(changes.copies).subspan(copies_);
  std::ranges::sort(copies, {}, &ChangeSet::Copy::key);
  for (const FileAccess* file : changes.files) {
    const FileId id = file->file().id();
    if (changes.is_dropped(id)) continue;
    const auto own = std::ranges::equal_range(
        copies, id, {}, [](const ChangeSet::Copy& copy) { return file_of(copy.key); });
    FileVersions versions(*file, start_, transaction_.version_, own);
    if (!own.empty() || versions.after.page_count() > versions.before.page_count() ||
        changes.file_operations_of(id, file_operations_) > 0)
      visit(versions);
  }
}

}  // namespace quire::rbf
