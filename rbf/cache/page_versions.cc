// This part of BufferPool drops and restores versions of pages: the garbage collection of MVCC.
#include "rbf/cache/buffer_pool.h"

namespace quire::rbf {
namespace {

// The versions that a commit or a rollback concerns are usually among this many newest ones.
constexpr std::size_t kNewestVersions = 4;

}  // namespace

// A discarded frame may still be pinned. Its empty lifetime tells a writer to pin the page anew.
void BufferPool::discard(FrameId id) noexcept {
  if (frames_.owner(id).loading) return;
  frames_[id].visible_as = PageKey::None;
  frames_[id].end.store(0, std::memory_order_relaxed);
  frames_.unlink(id);
  frames_[id].next.store(std::exchange(discarded_, id), std::memory_order_release);
  ++discarded_since_pin_scan_;
}

void BufferPool::free_discarded() noexcept {
  if (discarded_since_pin_scan_ >= batch_size()) scan_pins();
}

bool BufferPool::has_version(PageKey key) {
  const std::scoped_lock lock(mutex_);
  return has_version_locked(key);
}

bool BufferPool::has_version_locked(PageKey key) {
  bool found = false;
  const auto note = [&](const auto&...) { found = true; };
  frames_.for_each_version(key, note);
  swap_file_.for_each_version(key, note);
  return found;
}

// A page may have a version for each version number that is held. The more of those there are, the
// more rarely its whole chain is walked, so a commit costs the same however many snapshots are
// open.
void BufferPool::prune(PageKey key) noexcept {
  const std::scoped_lock lock(mutex_);
  random_ = (random_ * 6364136223846793005) + 1;  // Knuth's linear congruential generator.
  const bool walks_all = (random_ >> 32) % (1 + (versions_.count() / kNewestVersions)) == 0;
  const std::size_t most = walks_all ? SIZE_MAX : kNewestVersions;
  frames_.for_each_version(
      key,
      [&](FrameId id) {
        if (!versions_.needs(frames_[id].lifetime())) discard(id);
      },
      most);
  swap_file_.for_each_version(
      key,
      [&](Place place, const SwapFile::Entry& entry) {
        if (!versions_.needs(entry.lifetime)) swap_file_.remove(place);
      },
      most);
  free_discarded();
}

void BufferPool::prune_swap_file() noexcept {
  const std::scoped_lock lock(mutex_);
  swap_file_.for_each([&](Place place, const SwapFile::Entry& entry) {
    if (!versions_.needs(entry.lifetime)) swap_file_.remove(place);
  });
  swap_file_.shrink();
}

void BufferPool::shrink_swap_file() noexcept {
  const std::scoped_lock lock(mutex_);
  swap_file_.shrink();
}

void BufferPool::roll_back(PageKey key, VersionNumber to) noexcept {
  const std::scoped_lock lock(mutex_);
  if (!roll_back_among(key, to, kNewestVersions)) roll_back_among(key, to, SIZE_MAX);
  free_discarded();
}

// Rolls back among the `most` newest versions. Returns true if that was certainly enough, because
// the restored version was replaced directly by the current one, with none between them.
bool BufferPool::roll_back_among(PageKey key, VersionNumber to, std::size_t most) noexcept {
  std::optional<VersionNumber> current_begin;
  std::optional<VersionNumber> revived_end;
  // This returns true if the version stays.
  const auto roll_back = [&](Lifetime& lifetime) {
    if (lifetime.begin > to) {
      if (lifetime.current()) current_begin = lifetime.begin;
      return false;
    }
    if (lifetime.end > to) revived_end = std::exchange(lifetime.end, kForever);
    return true;
  };
  frames_.for_each_version(
      key,
      [&](FrameId id) {
        Frame& frame = frames_[id];
        Lifetime lifetime = frame.lifetime();
        if (!roll_back(lifetime)) {
          discard(id);
        } else if (lifetime.current()) {
          frame.end = kForever;
          // The version just dropped may have been written over this one in the data file.
          if (frames_.owner(id).file->is_fresh(page_of(key))) frame.dirty = true;
        }
      },
      most);
  swap_file_.for_each_version(
      key,
      [&](Place place, SwapFile::Entry& entry) {
        if (!roll_back(entry.lifetime)) swap_file_.remove(place);
      },
      most);
  return current_begin && current_begin == revived_end;
}

void BufferPool::drop_versions(PageKey key) noexcept {
  frames_.for_each_version(key, [&](FrameId id) { discard(id); });
  swap_file_.for_each_version(
      key, [&](Place place, const auto& /*version*/) { swap_file_.remove(place); });
}

// This goes through the file's pages or through the pool's, whichever are fewer.
void BufferPool::forget(const CachedFile& file) noexcept {
  const std::uint64_t pages = file.length(kForever).pages;
  const std::scoped_lock lock(mutex_);
  if (pages <= used_ + swap_file_.size()) {
    for (std::uint64_t page = 0; page < pages; ++page)
      drop_versions(key_of(file.id(), static_cast<PageId>(page)));
  } else {
    for (std::uint32_t i = 1; i <= used_; ++i) {
      if (file_of(frames_.owner(FrameId{i}).key) == file.id()) discard(FrameId{i});
    }
    swap_file_.for_each([&](Place place, const SwapFile::Entry& entry) {
      if (file_of(entry.key) == file.id()) swap_file_.remove(place);
    });
  }
  free_discarded();
}

void BufferPool::set_clean(PageKey key) noexcept {
  const std::scoped_lock lock(mutex_);
  bool is_loading = false;
  frames_.for_each_version(key, [&](FrameId id) {
    is_loading = is_loading || frames_.owner(id).loading;
    if (frames_[id].lifetime().current()) frames_[id].dirty = false;
  });
  swap_file_.for_each_version(key, [&](Place place, const SwapFile::Entry& entry) {
    if (entry.lifetime.current() && !is_loading) swap_file_.remove(place);
  });
}

std::vector<PageKey> BufferPool::dirty_pages() {
  std::vector<PageKey> keys;
  std::unique_lock lock(mutex_);
  for (std::uint32_t i = 1; i <= used_; ++i) {
    const FrameTable::Owner& owner = frames_.owner(FrameId{i});
    const Frame& frame = frames_[FrameId{i}];
    if (owner.key != PageKey::None && !owner.loading && frame.dirty && frame.lifetime().current()) {
      keys.push_back(owner.key);
    }
  }
  swap_file_.for_each([&](Place /*place*/, const SwapFile::Entry& entry) {
    if (entry.lifetime.current()) keys.push_back(entry.key);
  });
  lock.unlock();
  std::ranges::sort(keys);
  return keys;
}

}  // namespace quire::rbf
