#include "rbf/cache/cached_file.h"

#include "base/fail.h"

namespace quire::rbf {

CachedFile::CachedFile(Disk& disk, FileId id, const FileHeader& header,
                       const std::optional<os::Permissions>& permissions)
    : PagedFile(disk, header, permissions), id_(id) {
  try {
    load(header);
  } catch (...) {
    // A file that stays behind has a temporary name, so the next recovery removes it.
    attempt([&] { disk.remove(temporary_name(header.database, header.identity)); });
    throw;
  }
}

void CachedFile::load(const FileHeader& header, VersionNumber since) {
  set_header(header);
  const std::scoped_lock lock(mutex_);
  as_loaded_ = {.since = since, .extent = {.pages = header.length}};
  extents_ = {as_loaded_};
  note_commit(header.commit, header.length);
  checkpointed_commit_ = header.commit;
  reads_before_open_ = header.counters.reads;
  loaded_ = true;
}

Extent CachedFile::extent(VersionNumber version) const {
  const std::scoped_lock lock(mutex_);
  const auto later = std::ranges::upper_bound(extents_, version, {}, &ExtentVersion::since);
  return later == extents_.begin() ? Extent() : std::prev(later)->extent;
}

void CachedFile::set_extent(VersionNumber version, Extent extent, const VersionManager& versions) {
  const std::scoped_lock lock(mutex_);
  if (extents_.back().since == version) {
    extents_.back().extent = extent;
    return;
  }
  extents_.push_back({.since = version, .extent = extent});
  last_resized_ = version;
  if (extents_.size() < 2 * extents_after_pruning_) return;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < extents_.size(); ++i) {
    const VersionNumber until = i + 1 < extents_.size() ? extents_[i + 1].since : kForever;
    if (versions.needs({extents_[i].since, until})) extents_[kept++] = extents_[i];
  }
  extents_.resize(kept);
  extents_after_pruning_ = kept;
}

void CachedFile::roll_back_extent(VersionNumber to) noexcept {
  const std::scoped_lock lock(mutex_);
  while (!extents_.empty() && extents_.back().since > to) extents_.pop_back();
}

VersionNumber CachedFile::appended_at(PageId page) const {
  if (raw(page) < as_loaded_.extent.pages) return as_loaded_.since;
  const std::scoped_lock lock(mutex_);
  const auto first = std::ranges::partition_point(
      extents_, [&](const ExtentVersion& entry) { return entry.extent.pages <= raw(page); });
  return first == extents_.end() ? 0 : first->since;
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
