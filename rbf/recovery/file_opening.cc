// This part of FileTable finds a file on disk, and checks that it is the file that it should be.
#include "base/fail.h"
#include "rbf/recovery/file_table.h"

namespace quire::rbf {
namespace {

std::string_view describe(FileKind kind) {
  switch (kind) {
    case FileKind::Raw: return "a raw paged file";
    case FileKind::Heap: return "a record file";
    case FileKind::Tree: return "an index file";
    default: return "not a data file";
  }
}

}  // namespace

std::shared_ptr<CachedFile> FileTable::open(FileId id, const FileFormat* format) {
  std::unique_lock lock(mutex_);
  Entry* entry = &entry_of(id);
  std::optional<FileHeader> header;
  if (!entry->identity && catch_up_) {
    header = identify_by_name(lock, id);
    entry = &entry_of(id);
  }
  CachedFile& file = *entry->file;
  if (!file.loaded()) load(*entry, std::move(header));

  if (format != nullptr) {
    if (file.kind() != format->kind) {
      fail(ErrorCode::Damaged, "{}, header page: this is {}, where {} belongs", file.path(),
           describe(file.kind()), describe(format->kind));
    }
    file.use_format(*format);
  }
  return entry->file;
}

// The directory may lag behind version `at`, or be ahead of it. So for each file that the table
// knows, the table decides.
std::set<std::string> FileTable::removable_files(
    VersionNumber at, const std::function<bool(std::string_view)>& known) {
  std::set<std::string> names;
  for (std::string& name : disk_.list()) {
    const bool is_temporary = name.starts_with("quire-") && name.ends_with(".tmp");
    if (!is_temporary && !known(name) && is_removable_file(disk_, name))
      names.insert(std::move(name));
  }
  if (catch_up_) catch_up_();
  const std::scoped_lock lock(mutex_);
  std::erase_if(names, [&](const std::string& name) {
    const auto dropped = dropped_removable_.find(name);
    return !disk_.exists(name) || (dropped != dropped_removable_.end() &&
                                   header_if_identity(disk_, name, dropped->second));
  });
  std::set<std::string> visible;
  for (const auto& [id, entry] : entries_) {
    const CachedFile& file = *entry.file;
    if (entry.state == State::Uncommitted || known(file.name())) continue;
    if (!entry.lifetime.contains(at)) {
      names.erase(file.name());
    } else if (file.loaded() && file.removable() &&
               (disk_.exists(temporary_name_of(entry)) || disk_.exists(file.name()))) {
      visible.insert(file.name());
    }
  }
  names.merge(visible);
  return names;
}

// Learns a file's identity from the file that has its name. A drop is published before the name is
// taken away. So if catching up afterwards finds no drop, that file was the right one.
std::optional<FileHeader> FileTable::identify_by_name(std::unique_lock<std::mutex>& lock,
                                                      FileId id) {
  std::optional<FileHeader> header = FileHeader::peek(disk_, entry_of(id).file->name());
  lock.unlock();
  catch_up_();
  lock.lock();
  Entry& entry = entry_of(id);
  if (!header || entry.identity || entry.state != State::Live) return std::nullopt;
  entry.identity = header->identity;
  return header;
}

// Finds a file by its identity. Another process may be renaming it, so each name is tried twice.
std::optional<FileHeader> FileTable::search(Entry& entry) {
  const std::string temporary = temporary_name_of(entry);
  for (const std::string& name : {entry.file->name(), temporary, entry.file->name(), temporary}) {
    std::optional<FileHeader> header = header_if_identity(disk_, name, entry.identity.value_or(0));
    if (!header) continue;
    entry.inode = disk_.inode(name);
    return header;
  }
  return std::nullopt;
}

FileHeader FileTable::read_header(Entry& entry, std::optional<FileHeader> header) {
  CachedFile& file = *entry.file;
  file.disk_file().close_if_idle();  // An earlier try may have met another file under this name.
  if (!header && entry.identity) header = search(entry);
  if (!header) {
    const std::optional<std::uint64_t> inode = disk_.inode(file.name());
    header = FileHeader::read(disk_, file.disk_file(), salvage_);
    if (entry.identity || entry.state == State::DroppedAndRenamed) {
      fail(ErrorCode::Damaged, "{}, header page: this is not the file that {} has changes for",
           file.path(), Log::kName);
    }
    entry.inode = inode;
  }
  verify_header(entry, *header);
  file.identify(*header, temporary_name(log_.database(), header->identity));
  entry.identity = header->identity;
  return *header;
}

void FileTable::load(Entry& entry, std::optional<FileHeader> known) {
  CachedFile& file = *entry.file;
  FileHeader header = read_header(entry, std::move(known));
  const std::uint64_t pages = file.disk_file().size() / header.page_size;
  if (pages <= header.length) {
    if (!salvage_) {
      fail(ErrorCode::Damaged, "{}, {}: the file is truncated; it should have {} pages",
           file.path(), pages == 0 ? "header page" : fmt::format("page {}", pages - 1),
           header.length);
    }
    header.length = std::min(pages, kMaxPages);  // A scan then reports the first lost page.
  }
  // A removable file may come from another directory, whose commit numbers mean nothing here.
  if (header.removable) header.commit = 0;
  // A salvage may have lost pages, or the commits that the header already counts.
  if (salvage_) header.records.reset();
  file.load(header);
}

void FileTable::verify_header(const Entry& entry, const FileHeader& header) const {
  const CachedFile& file = *entry.file;
  const auto refuse = [&](std::string_view why) {
    fail(ErrorCode::Damaged, "{}, header page: {}", file.path(), why);
  };
  if (header.page_size != log_.page_size()) {
    refuse(fmt::format("its pages have {} bytes and the database's have {}", header.page_size,
                       log_.page_size()));
  }
  if (salvage_) return;
  if (header.kind > FileKind::Tree) refuse("this is a log, not a data file");
  if (header.length > kMaxPages) refuse("the page count is impossible");
  // Earlier and later files may have the same name.
  const auto expected = entry.state == State::Live ? manifest_.find(file.name()) : manifest_.end();
  if (header.removable && expected == manifest_.end()) return;
  if (header.database != log_.database())
    refuse(fmt::format("it belongs to another database than {} does", Log::kName));
  if (header.name != file.name())
    refuse(fmt::format("this is the file {} under another name", header.name));
  if (header.commit > newest_commit_)
    refuse(
        fmt::format("it is newer than {}, which is an old copy or has lost commits", Log::kName));
  if (expected != manifest_.end() && header.commit < expected->second)
    refuse("it is an old copy of the file");
}

}  // namespace quire::rbf
