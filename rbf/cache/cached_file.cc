#include "rbf/cache/cached_file.h"

#include "base/fail.h"

namespace quire::rbf {

CachedFile::CachedFile(Disk& disk, FileId id, const FileHeader& header,
                       const std::optional<Permissions>& permissions)
    : PagedFile(disk, header, permissions), id_(id) {
  try {
    load(header);
  } catch (...) {
    attempt([&] { disk.remove(temporary_name(header.database, header.identity)); });
    throw;
  }
}

void CachedFile::load(const FileHeader& header, Stamp since) {
  adopt(header);
  const std::scoped_lock lock(versions_mutex_);
  as_loaded_ = {.since = since, .extent = {.pages = header.length}};
  versions_ = {as_loaded_};
  note_commit(header.commit, header.length);
  saved_commit_ = header.commit;
  reads_before_open_ = header.counters.reads;
  loaded_ = true;
}

Extent CachedFile::extent(Stamp stamp) const {
  const std::scoped_lock lock(versions_mutex_);
  const auto later = std::ranges::upper_bound(versions_, stamp, {}, &Version::since);
  return later == versions_.begin() ? Extent() : std::prev(later)->extent;
}

void CachedFile::set_extent(Stamp stamp, Extent extent, const Stamps& stamps) {
  const std::scoped_lock lock(versions_mutex_);
  if (versions_.back().since == stamp) {
    versions_.back().extent = extent;
    return;
  }
  versions_.push_back({.since = stamp, .extent = extent});
  last_resized_ = stamp;
  if (versions_.size() < 2 * versions_after_pruning_) return;
  std::size_t kept = 0;
  for (std::size_t i = 0; i < versions_.size(); ++i) {
    const Stamp until = i + 1 < versions_.size() ? versions_[i + 1].since : kForever;
    if (stamps.needs({versions_[i].since, until})) versions_[kept++] = versions_[i];
  }
  versions_.resize(versions_after_pruning_ = kept);
}

void CachedFile::roll_back_extent(Stamp to) noexcept {
  const std::scoped_lock lock(versions_mutex_);
  while (!versions_.empty() && versions_.back().since > to) versions_.pop_back();
}

Stamp CachedFile::appended_at(PageId page) const {
  if (raw(page) < as_loaded_.extent.pages) return as_loaded_.since;
  const std::scoped_lock lock(versions_mutex_);
  const auto first = std::ranges::partition_point(
      versions_, [&](const Version& version) { return version.extent.pages <= raw(page); });
  return first == versions_.end() ? 0 : first->since;
}

void CachedFile::note_commit(std::uint64_t commit, std::uint64_t pages) noexcept {
  last_commit_ = commit;
  committed_pages_ = pages;
}

void CachedFile::finish_checkpoint(std::uint64_t commit) {
  trim();
  disk_file().sync();
  saved_commit_ = commit;
}

void CachedFile::note_checkpoint(std::uint64_t commit) noexcept {
  if (!awaits_checkpoint() || last_commit_ > commit) return;
  note_header(committed_pages_, saved_commit_ = last_commit_);
}

std::uint64_t CachedFile::hits() const {
  const std::uint64_t reads = counters().reads - reads_before_open_;
  return reads - std::min(reads, misses());
}

}  // namespace quire::rbf
