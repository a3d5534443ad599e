#include "rbf/file/paged_file.h"

#include "base/checksum.h"
#include "base/fail.h"
#include "base/scope_exit.h"

namespace quire::rbf {

PagedFile::PagedFile(Disk& disk, std::string name)
    : disk_(disk), name_(std::move(name)), file_(disk, name_) {}

PagedFile::PagedFile(Disk& disk, const FileHeader& header,
                     const std::optional<os::Permissions>& permissions)
    : disk_(disk),
      name_(header.name),
      temporary_name_(temporary_name(header.database, header.identity)),
      file_(disk, temporary_name_, permissions) {
  // A failure removes the new file. If that fails too, a later open finds the temporary name and
  // removes the file.
  ScopeExit undo([&] { attempt([&] { disk_.remove(temporary_name_); }); });
  Buffer page(header.encode());
  std::memset(page.extend(header.page_size - kSectorSize), 0, header.page_size - kSectorSize);
  file_.write(0, page);
  identify(header, temporary_name_);
  undo.cancel();
}

void PagedFile::identify(const FileHeader& header, std::string temporary_name) {
  constexpr std::size_t kFrom = FileHeader::kConstantFrom;
  file_.identify(kFrom, Bytes(header.encode()).subspan(kFrom, FileHeader::kConstantEnd - kFrom),
                 name_, temporary_name);
  temporary_name_ = std::move(temporary_name);
}

std::optional<os::Permissions> PagedFile::permissions() const {
  if (auto found = disk_.permissions(temporary_name_)) return found;
  return disk_.permissions(name_);
}

void PagedFile::set_header(const FileHeader& header) {
  const std::scoped_lock lock(mutex_);
  raise_format_version(header.format_version);
  header_ = header;
  counters_ = header.counters;
}

void PagedFile::require_original_name() const {
  if (header_.name != name_)
    fail(ErrorCode::Damaged, "{}, header page: this is the file {} under another name", path(),
         header_.name);
}

void PagedFile::read_page(PageId page, MutableBytes into) {
  if (file_.read(bytes_for(raw(page)), into) < into.size()) damaged(page, "the file is truncated");
}

// A resize to the present size still gives back the space that was reserved past it.
void PagedFile::truncate(std::uint64_t pages) {
  const std::uint64_t end = bytes_for(pages);
  const std::uint64_t size = file_.size();
  if (size > end || (size == end && file_.reserved() > end)) file_.resize(end);
}

std::uint64_t PagedFile::checksum_of(PageId page, Bytes bytes) const {
  return checksum(bytes.subspan(PageChecksum::kEnd), identity() + raw(page));
}

void PagedFile::set_checksum(PageId page, MutableBytes bytes) const {
  if (kind() != FileKind::Raw) PageChecksum::set(bytes.data(), checksum_of(page, bytes));
}

void PagedFile::verify(PageId page, Bytes bytes) const {
  if (kind() == FileKind::Raw) return;
  if (PageChecksum::get(bytes.data()) != checksum_of(page, bytes))
    damaged(page, "the checksum does not match");
  const auto is_sound = is_sound_.load();
  if (is_sound != nullptr && !is_sound(bytes)) damaged(page, "its layout is impossible");
}

void PagedFile::damaged(PageId page, std::string_view why) const {
  fail(ErrorCode::Damaged, "{}, page {}: {}", path(), raw(page), why);
}

void PagedFile::verify_header_page() {
  const std::scoped_lock lock(mutex_);
  FileHeader::read(disk_, file_);
  verify_header_padding(disk_, file_, page_size());
}

FileHeader PagedFile::header() const {
  const std::scoped_lock lock(mutex_);
  FileHeader header = header_;
  header.format_version = format_version_;
  header.counters = counters_;
  return header;
}

void PagedFile::write_header(std::uint64_t pages, std::uint64_t commit,
                             std::optional<std::uint64_t> records) {
  FileHeader next = header();
  next.length = pages;
  next.commit = commit;
  next.records = records;
  const std::scoped_lock lock(mutex_);
  file_.write(0, next.encode());
  header_.length = pages;
  header_.commit = commit;
  header_.counters = next.counters;
  header_.records = records;
}

void PagedFile::note_header(std::uint64_t pages, std::uint64_t commit) noexcept {
  const std::scoped_lock lock(mutex_);
  header_.length = pages;
  header_.commit = commit;
  header_.records.reset();
}

Counters PagedFile::counters() const {
  const std::scoped_lock lock(mutex_);
  return counters_;
}

void PagedFile::count(const Counters& more) noexcept {
  const std::scoped_lock lock(mutex_);
  counters_ += more;
}

void PagedFile::save_counters(std::optional<std::uint64_t> records) {
  const std::scoped_lock lock(mutex_);
  if (counters_ == header_.counters && records == header_.records) return;
  header_.format_version = format_version_;
  header_.counters = counters_;
  header_.records = records;
  file_.write(0, header_.encode());
}

}  // namespace quire::rbf
