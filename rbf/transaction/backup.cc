#include "rbf/transaction/backup.h"

#include "base/checksum.h"
#include "base/fail.h"
#include "base/scope_exit.h"

namespace quire::rbf {
namespace {

void copy_file(FileAccess& from, const FileHeader& header, DiskFile& to,
               const std::function<void()>& after_each_megabyte) {
  Buffer batch(header.encode());
  std::memset(batch.extend(header.page_size - kSectorSize), 0, header.page_size - kSectorSize);
  std::uint64_t offset = 0;
  for (std::uint64_t page = 0; page < header.length; ++page) {
    const auto id = static_cast<PageId>(page);
    const MutableBytes copy(batch.extend(header.page_size), header.page_size);
    copy_bytes(copy.data(), from.read(id, Access::Once).bytes());
    from.file().set_checksum(id, copy);  // The caller's uncommitted pages have no checksum yet.
    if (batch.size() < kMiB) continue;
    to.write(offset, batch);
    offset += batch.size();
    batch.clear();
    after_each_megabyte();
  }
  if (!batch.empty()) to.write(offset, batch);
  to.sync();
}

}  // namespace

void back_up(std::span<FileAccess* const> files, std::unique_ptr<os::FileSystem> target,
             const std::function<void()>& after_each_megabyte) {
  Disk disk(std::move(target), false);
  disk.lock(false);
  if (!disk.list().empty())
    fail(ErrorCode::Exists, "{} is not empty; back up into a new directory", disk.path());
  const std::uint64_t database = random_identity();
  FileHeader header;
  Manifest manifest;
  // A failed backup removes its files, and reports its first error. Any files that stay behind lack
  // a log, and so are refused.
  ScopeExit undo([&] {
    attempt([&] {
      disk.remove(Log::kName);
      for (const FileAccess* file : files) disk.remove(file->file().name());
    });
  });
  for (FileAccess* file : files) {
    header = file->file().header();
    header.name = file->file().name();
    header.format_version = file->format_version();
    header.database = database;
    header.length = file->page_count();
    header.commit = 0;
    header.records = file->known_record_count();
    if (!header.removable) manifest[header.name] = 0;
    DiskFile copy(disk, header.name, file->file().permissions());
    disk.sync_directory();
    copy_file(*file, header, copy, after_each_megabyte);
  }
  Log::create(disk, header, files.front()->file().permissions(), manifest);
  undo.cancel();
}

}  // namespace quire::rbf
