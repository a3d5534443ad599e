#include "rbf/recovery/storage.h"

#include "base/checksum.h"
#include "base/fail.h"

namespace quire::rbf {
namespace {

PagerOptions checked(PagerOptions options) {
  require_page_size(options.page_size);
  options.read_only = options.read_only || options.salvage;
  return options;
}

Role role_for(const PagerOptions& options) {
  if (options.read_only) return options.salvage ? Role::ExclusiveReader : Role::Reader;
  if (options.exclusive) return Role::Exclusive;
  return options.shared ? Role::SharingWriter : Role::SoleWriter;
}

// Returns the log's header. If there is no log and the directory is new, this creates one.
FileHeader open_log(Disk& disk, ProcessRegistry& registry, const PagerOptions& options) {
  const auto read = [&](const std::string& name, bool salvage) {
    DiskFile file(disk, name);
    return FileHeader::read(disk, file, salvage);
  };
  if (options.salvage && !FileHeader::peek(disk, Log::kName))
    return read(options.sentinel_file, true);

  if (!disk.exists(Log::kName)) {
    FileHeader header;
    header.page_size = static_cast<std::uint32_t>(options.page_size);
    header.database = random_identity();
    std::optional<os::Permissions> permissions = options.permissions;
    if (!options.sentinel_file.empty() && disk.exists(options.sentinel_file)) {
      if (!options.caller_handles_files) {
        read(options.sentinel_file, false);
        fail(ErrorCode::Damaged, "the file {} is missing", disk.path_of(Log::kName));
      }
      header = FileHeader::peek(disk, options.sentinel_file).value_or(header);
      header.commit += UINT32_MAX;  // The new log starts past any commit in the other files.
      permissions = disk.permissions(options.sentinel_file);
    }
    if (options.read_only) fail(ErrorCode::NotFound, "there is no database in {}", disk.path());
    Log::create(disk, header, permissions);
  }
  registry.exclude_other_machines();  // The log may not have existed when this process joined.
  FileHeader header = read(Log::kName, false);
  if (!header.is_log()) {
    fail(ErrorCode::Damaged, "{}, header page: this is the file {} under another name",
         disk.path_of(Log::kName), header.name);
  }
  // This check comes before recovery, which would otherwise replay another database's log.
  if (header.kind == FileKind::OpenLog && !options.sentinel_file.empty() && !options.salvage) {
    const std::optional<FileHeader> sentinel = FileHeader::peek(disk, options.sentinel_file);
    if (sentinel && !sentinel->removable && sentinel->database != header.database) {
      fail(ErrorCode::Damaged, "{}, header page: it belongs to another database than {} does",
           disk.path_of(Log::kName), options.sentinel_file);
    }
  }
  return header;
}

}  // namespace

Storage::Storage(std::unique_ptr<os::FileSystem> system, PagerOptions wanted)
    : options(checked(std::move(wanted))),
      disk(std::move(system), options.read_only),
      registry(disk, role_for(options), options.permissions),
      watermark(registry),
      log(disk, open_log(disk, registry, options)),
      commit_queue(disk, log, versions, registry.shared_header()),
      pool(disk, versions, options.cache_size, log.page_size()),
      files(disk, log, pool, registry, watermark, options.salvage) {
  if (registry.is_first()) {
    const LogTail tail = log.find_end(options.salvage);
    // A writer marks the log's header when it opens the database, even if it never commits.
    if (const LogState found = log.state(); found.is_open() || log.excludes_old_releases())
      recovery = {.start = found.start, .end = found.end, .tail = tail};
    try {
      log.sync_found_commits();
    } catch (const std::exception&) {
      // A salvage only reads, and must do so even from a disk that can no longer sync.
      if (!options.salvage) throw;
    }
    commit_queue.publish_log_state();
  }
  registry.release_open_lock();
}

}  // namespace quire::rbf
