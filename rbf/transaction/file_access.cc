#include "rbf/transaction/file_access.h"

#include "base/fail.h"
#include "rbf/transaction/transaction.h"

namespace quire::rbf {

FileAccess::FileAccess(Transaction& transaction, std::shared_ptr<CachedFile> file,
                       const VersionNumber& version)
    : transaction_(transaction),
      pool_(transaction.pager_.pool()),
      pins_(transaction.pins_),
      version_(version),
      transaction_use_(transaction.page_use_),
      transaction_changes_(transaction.changes_),
      transaction_generation_(transaction.generation_),
      file_(std::move(file)),
      id_(file_->id()),
      is_snapshot_(transaction.is_snapshot()),
      length_(file_->length(version_)),
      generation_(transaction.generation_),
      base_(transaction.base()),
      file_commit_(file_->last_commit()) {}

void FileAccess::tell_observer(PageId page, bool changes) const {
  (*transaction_use_.observer)(*file_, page, changes);
}

void FileAccess::add_to_change_set() {
  if (is_in_change_set_) return;
  transaction_.begin_change();
  transaction_.changed_.files.push_back(this);
  is_in_change_set_ = true;
}

void FileAccess::copy_on_write(PageGuard& page) {
  add_to_change_set();
  // Another guard of the same page may have made the copy already.
  if (!pool_.lifetime(page).current()) page = pin(page.id());
  const VersionNumber begin = pool_.lifetime(page).begin;
  if (begin == version_) return;
  make_room(transaction_.changed_.copies);
  page = pool_.add_version(pins_, *file_, page.id(), version_, &page);
  transaction_.changed_.copies.push_back({.key = key_of(id_, page.id()), .original_begin = begin});
}

MutableBytes FileAccess::append(PageGuard& page) {
  if (length_.pages == kMaxPages)
    fail(ErrorCode::Limit, "{} is full: a file holds at most {} pages", file_->path(), kMaxPages);
  add_to_change_set();
  // The first set_length() does any allocating, so the second cannot fail once the page exists.
  file_->set_length(version_, length_, pool_.versions());
  page = pool_.add_version(pins_, *file_, static_cast<PageId>(length_.pages), version_, nullptr);
  ++length_.pages;
  file_->set_length(version_, length_, pool_.versions());
  ++counters_.appends;
  ++changes_;
  ++transaction_changes_;
  observe(page.id(), true);
  return pool_.change(page);
}

void FileAccess::set_empty_prefix(std::uint64_t pages) {
  if (pages == length_.empty_prefix) return;
  add_to_change_set();
  file_->set_length(version_, {.pages = length_.pages, .empty_prefix = pages}, pool_.versions());
  length_.empty_prefix = pages;
}

std::uint32_t FileAccess::format_version() const {
  std::uint32_t required = kNewestFormat;
  while (required > kFormat1 && format_since_.at(required - kFormat2) == kForever) --required;
  return std::max(required, file_->format_version());
}

void FileAccess::require_format(std::uint32_t format_version) {
  add_to_change_set();
  VersionNumber& since = format_since_.at(format_version - kFormat2);
  since = std::min(since, version_);
}

// Removes the pages that were appended after `version`. The transaction drops the copied ones.
void FileAccess::roll_back_to(VersionNumber version) noexcept {
  const FileLength kept = file_->length(version);
  for (std::uint64_t page = kept.pages; page < length_.pages; ++page)
    pool_.roll_back(key_of(id_, static_cast<PageId>(page)), version);
  file_->roll_back_length(version);
  length_ = kept;
  for (VersionNumber& since : format_since_) since = since > version ? kForever : since;
  generation_ = file_commit_ = UINT64_MAX;  // The next revalidate() will report a change.
  ++changes_;
}

bool FileAccess::catch_up() {
  generation_ = transaction_generation_;
  const VersionNumber base = transaction_.base();
  const VersionNumber before = std::exchange(base_, base);
  if (base != before && file_->last_resized() > before) length_ = file_->length(version_);
  return !is_snapshot_ && std::exchange(file_commit_, file_->last_commit()) != file_->last_commit();
}

void FileAccess::verify_on_disk(PageId page) {
  const PageGuard cached = read(page, Access::Once);
  const auto is_in_data_file = [&] {
    return pool_.is_clean(cached) && pool_.lifetime(cached).current();
  };
  if (!is_in_data_file()) return;
  Buffer bytes;
  file_->read_page(page, bytes.resize(page_size()));
  // A checkpoint may have been writing a newer version during the read, so the test is repeated.
  if (is_in_data_file()) file_->verify(page, bytes);
}

}  // namespace quire::rbf
