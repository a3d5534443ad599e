#include "rbf/cache/cached_file.h"

#include "base/fail.h"
#include "base/scope_exit.h"

namespace quire::rbf {

CachedFile::CachedFile(Disk& disk, FileId id, const FileHeader& header,
                       const std::optional<os::Permissions>& permissions)
    : PagedFile(disk, header, permissions), id_(id) {
  // A failure removes the new file. One that stays behind has a temporary name, so the next
  // recovery removes it.
  ScopeExit undo(
      [&] { attempt([&] { disk.remove(temporary_name(header.database, header.identity)); }); });
  load(header);
  undo.cancel();
}

void CachedFile::load(const FileHeader& header, VersionNumber since) {
  set_header(header);
  const std::scoped_lock lock(mutex_);
  as_loaded_ = {.since = since, .length = {.pages = header.length}};
  lengths_ = {as_loaded_};
  records_base_ = header.records;
  note_commit(header.commit, header.length);
  checkpointed_commit_ = header.commit;
  reads_before_open_ = header.counters.reads;
  loaded_ = true;
}

CachedFile::LengthVersion CachedFile::entry_at(VersionNumber version) const {
  const auto later = std::ranges::upper_bound(lengths_, version, {}, &LengthVersion::since);
  return later == lengths_.begin() ? LengthVersion{} : *std::prev(later);
}

// Adds an entry for `version`, and now and then drops the entries that nobody can read.
void CachedFile::add_entry(VersionNumber version, const VersionManager& versions) {
  constexpr std::size_t kFewEntries = 64;
  constexpr std::size_t kGroup = 8;
  const std::scoped_lock lock(mutex_);
  lengths_.push_back(lengths_.back());
  lengths_.back().since = version;
  if (lengths_.size() < std::max(kFewEntries, 2 * lengths_after_pruning_)) return;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < lengths_.size(); ++i) {
    // Tuning: most entries are dead, and one question settles that for a group of them.
    while (i + kGroup < lengths_.size() &&
           !versions.needs({lengths_[i].since, lengths_[i + kGroup].since}))
      i += kGroup;
    const VersionNumber until = i + 1 < lengths_.size() ? lengths_[i + 1].since : kForever;
    if (versions.needs({lengths_[i].since, until})) lengths_[kept++] = lengths_[i];
  }
  lengths_.resize(kept);
  lengths_after_pruning_ = kept;
}

FileLength CachedFile::length(VersionNumber version) const {
  const std::scoped_lock lock(mutex_);
  return entry_at(version).length;
}

void CachedFile::set_length(VersionNumber version, FileLength length,
                            const VersionManager& versions) {
  if (lengths_.back().since != version) add_entry(version, versions);
  const std::scoped_lock lock(mutex_);
  lengths_.back().length = length;
  last_resized_ = version;
}

void CachedFile::roll_back_length(VersionNumber to) noexcept {
  const std::scoped_lock lock(mutex_);
  while (!lengths_.empty() && lengths_.back().since > to) lengths_.pop_back();
}

std::optional<std::uint64_t> CachedFile::record_count(VersionNumber version) const {
  const std::scoped_lock lock(mutex_);
  if (!records_base_ || version < records_base_since_ || removable()) return std::nullopt;
  const LengthVersion entry = entry_at(version);
  const std::uint64_t records = *records_base_ + entry.records_added;
  // The base may have come from the disk, so an impossible result is not believed.
  if (records > entry.length.pages * page_size()) return std::nullopt;
  return records;
}

void CachedFile::learn_record_count(VersionNumber version, std::uint64_t records) {
  const std::scoped_lock lock(mutex_);
  if (version >= records_base_since_) records_base_ = records - entry_at(version).records_added;
}

void CachedFile::forget_record_count(VersionNumber replayed) {
  const std::scoped_lock lock(mutex_);
  records_base_.reset();
  records_base_since_ = replayed;
}

VersionNumber CachedFile::appended_at(PageId page) const {
  if (raw(page) < as_loaded_.length.pages) return as_loaded_.since;
  const std::scoped_lock lock(mutex_);
  const auto first = std::ranges::partition_point(
      lengths_, [&](const LengthVersion& entry) { return entry.length.pages <= raw(page); });
  return first == lengths_.end() ? 0 : first->since;
}

void CachedFile::note_commit(std::uint64_t commit, std::uint64_t pages) noexcept {
  last_commit_ = commit;
  committed_pages_ = pages;
}

void CachedFile::finish_checkpoint(std::uint64_t commit) {
  trim();
  disk_file().sync();
  checkpointed_commit_ = commit;
}

void CachedFile::note_checkpoint(std::uint64_t commit) noexcept {
  if (!awaits_checkpoint() || last_commit_ > commit) return;
  checkpointed_commit_ = last_commit_;
  note_header(committed_pages_, checkpointed_commit_);
}

std::uint64_t CachedFile::hits() const {
  const std::uint64_t reads = counters().reads - reads_before_open_;
  return reads - std::min(reads, misses());
}

}  // namespace quire::rbf
