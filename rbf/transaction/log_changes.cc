// This part of WriteCoordinator writes a transaction's changes to the write-ahead log.
//
// A small transaction costs one append to the log. A bulk transaction, which is one that appended
// many pages, writes those straight to their data files and syncs them before it writes to the log.
// So they are written once and not twice.
#include "base/fail.h"
#include "rbf/log/log_entry.h"
#include "rbf/transaction/savepoint_diff.h"

namespace quire::rbf {
namespace {

// With few pages, writing them twice is cheaper than a sync for each file.
bool is_bulk(std::uint64_t fresh_pages, const BufferPool& pool) {
  constexpr std::size_t kFewPages = 256;
  return fresh_pages > std::min(kFewPages, pool.frame_count() / 2);
}

std::uint64_t fresh_pages(const ChangeSet& changes) {
  std::uint64_t fresh = 0;
  for (const FileAccess* file : changes.files)
    fresh += file->page_count() - file->file().committed_pages();
  return fresh;
}

bool is_full(const Buffer& record) { return record.size() >= kMaxBody / 2; }

void write_if_full(Log& log) {
  if (is_full(log.record())) log.write_record();
}

FileEntry entry_for(const CachedFile& file) {
  return {.identity = file.identity(),
          .page_count = 0,
          .name = file.name(),
          .removable = file.removable(),
          .format_version = file.format_version()};
}

// A page gets its checksum only on its way to the disk.
Buffer copy_with_checksum(FileAccess& file, PageId page) {
  Buffer copy(FileVersions::find(file, page).bytes());
  if (!copy.empty()) file.file().set_checksum(page, copy.resize(copy.size()));
  return copy;
}

}  // namespace

void WriteCoordinator::prepare_commit(ChangeSet& changes, VersionNumber version, Pins& pins,
                                      bool durable) {
  if (is_shared_writer() && !process_lock_.is_held()) storage_.registry.shared_header().damaged();
  if (durable) commit_queue().drain();
  std::ranges::sort(changes.copies, {}, &ChangeSet::Copy::key);
  const bool frees_space = !changes.dropped().empty();
  if (frees_space) {
    checkpointer_.abandon();
  } else {
    checkpointer_.require_space();
  }
  const bool bulk = is_bulk(fresh_pages(changes), pool_);
  if (log_.needs_reset()) checkpointer_.reset_log();
  log_.begin_commit(frees_space);
  try {
    prepare_files(changes, bulk, version, pins);
  } catch (const SystemError& error) {
    // The log keeps the space of checkpointed commits for reuse, and gives it back on a full disk.
    if (!is_lack_of_space(error)) throw;
    commit_queue().drain();
    if (!log_.shrink()) throw;
    prepare_files(changes, bulk, version, pins);
  }
  for (FileAccess* file : changes.files) {
    if (!changes.is_dropped(file->file().id())) log_file(*file, changes, !bulk, pins);
  }
  for (const auto& [id, file] : changes.dropped()) {
    if (!file || changes.is_created(id)) continue;
    FileEntry entry = entry_for(*file);
    entry.dropped = true;
    append_file_entry(log_.record(), entry);
    write_if_full(log_);
  }
  log_.end_commit(durable);
}

std::uint64_t WriteCoordinator::confirm_commit(const ChangeSet& changes) noexcept {
  log_.confirm_commit();
  for (FileAccess* file : changes.files)
    file->file().note_commit(log_.last_commit(), file->page_count());
  return log_.last_commit();
}

// If this fails, a recovery may or may not find the commit, just as after a sync that failed.
void WriteCoordinator::revoke_commit() noexcept {
  try {
    log_.revoke_commit();
  } catch (...) {
    disk_.note_failed_sync();
  }
}

// Makes durable all that the log's record will rely on: new files, and a bulk commit's pages. For a
// small commit it reserves the space that the checkpoint will need.
void WriteCoordinator::prepare_files(const ChangeSet& changes, bool bulk, VersionNumber version,
                                     Pins& pins) {
  const std::vector<PageKey> dirty_pages = bulk ? pool_.dirty_pages() : std::vector<PageKey>();
  for (const FileAccess* access : changes.files) {
    CachedFile& file = access->file();
    if (changes.is_dropped(file.id())) continue;
    const bool grew = access->page_count() > file.committed_pages();
    if (grew && bulk) checkpointer_.write_to_data_file(pins, file, dirty_pages, version);
    if (grew && !bulk) file.reserve(file.committed_pages(), access->page_count());
    if (grew && storage_.options.caller_handles_files)
      file.disk_file().resize(file.bytes_for(access->page_count()));
    if ((grew && bulk) || changes.is_created(file.id())) file.disk_file().sync();
  }
  if (!changes.created().empty()) disk_.sync_directory();
}

void WriteCoordinator::log_file(FileAccess& access, const ChangeSet& changes, bool with_fresh_pages,
                                Pins& pins) {
  CachedFile& file = access.file();
  file.raise_format_version(access.format_version());
  FileEntry entry = entry_for(file);
  entry.page_count = access.page_count();
  entry.created = changes.is_created(file.id());
  append_file_entry(log_.record(), entry);
  write_if_full(log_);

  auto copy = std::ranges::lower_bound(changes.copies, key_of(file.id(), PageId{0}), {},
                                       &ChangeSet::Copy::key);
  for (PageKey last = PageKey::None;
       copy != changes.copies.end() && file_of(copy->key) == file.id(); last = copy++->key) {
    if (copy->key != last && !file.is_fresh(page_of(copy->key)))
      log_page(access, page_of(copy->key), pins);
  }
  if (!with_fresh_pages) return;
  for (std::uint64_t page = file.committed_pages(); page < access.page_count(); ++page)
    log_page(access, static_cast<PageId>(page), pins);
}

void WriteCoordinator::log_page(FileAccess& access, PageId id, Pins& pins) {
  CachedFile& file = access.file();
  const PageGuard after = access.pin(id, Access::Once);
  PageGuard before;
  if (!file.is_fresh(id))
    before = pool_.pin(pins, file, id, storage_.versions.latest(), Access::Once);
  if (!before || pool_.is_clean(before)) ++storage_.dirty_page_count;
  file.set_checksum(id, pool_.change(after));
  append_page_entry(log_.record(), id, before.bytes(), after.bytes());
  write_if_full(log_);
}

// This builds the same entries as prepare_commit() does, and only counts their bytes.
SavepointDiff::CommitSize SavepointDiff::commit_size() {
  std::uint64_t fresh = 0;
  for_each_file(
      [&](FileVersions& file) { fresh += file.after.page_count() - file.before.page_count(); });
  const bool bulk = is_bulk(fresh, transaction_.pager().pool());
  CommitSize size{.unlogged_pages = bulk ? fresh : 0};
  Buffer record;
  record.resize(kRecordHeaderSize);
  const auto end_record = [&] {
    size.logged_bytes += record_size(record.size() - kRecordHeaderSize);
    record.resize(kRecordHeaderSize);
  };
  const auto add_file = [&](const CachedFile& file) {
    append_file_entry(record, entry_for(file));
    if (is_full(record)) end_record();
  };
  for_each_file([&](FileVersions& file) {
    add_file(file.after.file());
    file.for_each_page([&](PageId page) {
      if (bulk && raw(page) >= file.before.page_count()) return;
      append_page_entry(record, page, copy_with_checksum(file.before, page),
                        copy_with_checksum(file.after, page));
      if (is_full(record)) end_record();
    });
  });
  const ChangeSet& changes = transaction_.changed_;
  for (const auto& [id, file] : changes.dropped()) {
    if (file && changes.file_operations_of(id, file_operations_) == 1) add_file(*file);
  }
  if (size.logged_bytes > 0 || record.size() > kRecordHeaderSize) end_record();
  return size;
}

}  // namespace quire::rbf
