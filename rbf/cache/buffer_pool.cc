#include "rbf/cache/buffer_pool.h"

#include <boost/container/static_vector.hpp>

#include "base/fail.h"

namespace quire::rbf {
namespace {

using Place = ParkedPages::Place;

constexpr std::size_t kMaxFrames = std::size_t{1} << 30;
// A scan recycles this many frames. Enough that its oldest page is no longer pinned.
constexpr std::size_t kScanFrames = 8;
// A heap page serves far fewer rows than an index page. So most are treated as a scan's are, and
// only one that keeps being missed is likely to displace another page.
constexpr std::size_t kAdmitOneIn = 16;

// The most frames that wait for one census.
constexpr std::size_t kMaxBatch = 64;
// The writer's business is usually this near the start of a page's chain, however long that is.
constexpr std::size_t kNewestVersions = 4;

}  // namespace

BufferPool::BufferPool(Disk& disk, const Stamps& stamps, std::size_t cache_bytes,
                       std::size_t page_size)
    : stamps_(stamps),
      frames_(std::clamp(cache_bytes / page_size, kMinFrames, kMaxFrames), page_size),
      parked_(disk, page_size) {}

FrameId BufferPool::fetch(PinSlot& slot, CachedFile& file, PageId page, Stamp stamp,
                          Access access) {
  const PageKey key = key_of(file.id(), page);
  slot.frame = FrameId::None;
  std::unique_lock lock(mutex_);
  FrameId found = FrameId::None;
  loaded_.wait(lock, [&] {
    bool loading = false;
    found = FrameId::None;
    frames_.for_each_version(key, [&](FrameId id) {
      loading = loading || frames_.owner(id).loading;
      if (frames_[id].lifetime().contains(stamp)) found = id;
    });
    return !loading;
  });
  if (found == FrameId::None) found = load(lock, file, page, stamp, access);
  if (frames_.owner(found).unverified && access != Access::Replay) {
    file.verify(page, frames_.bytes(found));
    frames_.owner(found).unverified = false;
    show(found);
  }
  slot.frame.store(found, std::memory_order_release);
  return found;
}

FrameId BufferPool::load(std::unique_lock<std::mutex>& lock, CachedFile& file, PageId page,
                         Stamp stamp, Access access) {
  const PageKey key = key_of(file.id(), page);
  const FrameId id = allocate();
  file.count_miss();

  // The version at home began when the last version held elsewhere ended.
  Lifetime lifetime{.born = file.appended_at(page)};
  Lifetime parked_lifetime;
  Place place = Place::None;
  const auto follow = [&](Lifetime other) {
    if (other.died <= stamp) lifetime.born = std::max(lifetime.born, other.died);
  };
  frames_.for_each_version(key, [&](FrameId other) { follow(frames_[other].lifetime()); });
  parked_.for_each_version(key, [&](Place other, const ParkedPages::Version& version) {
    follow(version.lifetime);
    if (version.lifetime.contains(stamp))
      std::tie(place, parked_lifetime) = std::pair(other, version.lifetime);
  });
  frames_.link(id, file, page, place == Place::None ? lifetime : parked_lifetime);
  frames_.owner(id).loading = true;

  lock.unlock();
  try {
    const MutableBytes bytes = frames_.bytes(id);
    place == Place::None ? file.read_page(page, bytes) : parked_.read(place, bytes);
    if (access != Access::Replay) file.verify(page, bytes);
  } catch (...) {
    lock.lock();
    frames_.unlink(id);
    free(id);
    loaded_.notify_all();
    throw;
  }
  lock.lock();

  if (place != Place::None) parked_.remove(place);
  frames_.owner(id).loading = false;
  frames_.owner(id).unverified = access == Access::Replay;
  frames_[id].dirty.store(place != Place::None, std::memory_order_relaxed);
  frames_[id].referenced.store(false, std::memory_order_relaxed);
  show(id);
  loaded_.notify_all();
  if (access == Access::Once ||
      (file.kind() == FileKind::Heap && ++heap_misses_ % kAdmitOneIn != 0)) {
    if (scanned_.size() >= frames_.size()) scanned_.pop_front();
    scanned_.emplace_back(id, key);
  }
  return id;
}

PageGuard BufferPool::add_version(Pins& pins, CachedFile& file, PageId page, Stamp stamp,
                                  const PageGuard* previous) {
  PageGuard guard(pins, page);
  const std::scoped_lock lock(mutex_);
  const FrameId id = allocate();
  point(guard, id);
  if (previous != nullptr) {
    std::memcpy(guard.data_, previous->data_, guard.size_);
    frames_[previous->frame()].died.store(stamp, std::memory_order_relaxed);
    frames_[previous->frame()].referenced.store(false, std::memory_order_relaxed);
  } else {
    std::memset(guard.data_, 0, guard.size_);
  }
  frames_.link(id, file, page, {.born = stamp});
  frames_[id].dirty.store(true, std::memory_order_relaxed);
  frames_[id].referenced.store(true, std::memory_order_relaxed);
  show(id);
  guard.slot_->frame.store(id, std::memory_order_release);
  return guard;
}

void BufferPool::distrust(const PageGuard& guard) {
  const std::scoped_lock lock(mutex_);
  frames_.owner(guard.frame()).unverified = true;
  show(guard.frame());
}

void BufferPool::show(FrameId id) noexcept {
  const FrameTable::Owner& owner = frames_.owner(id);
  frames_[id].visible_as.store(owner.unverified ? PageKey::None : owner.key,
                               std::memory_order_release);
}

// Finding a frame

FrameId BufferPool::allocate() {
  if (free_ == FrameId::None && used_ < frames_.size()) return FrameId{++used_};
  for (std::size_t steps = 0; free_ == FrameId::None; evict_some(steps)) {
    if (steps >= 4 * frames_.size()) {
      fail(ErrorCode::OutOfMemory,
           "all {} pages of the cache are in use at once; raise the cache size", frames_.size());
    }
  }
  return std::exchange(free_, frames_[free_].next);
}

// One that a scan is done with, or else the clock's choice.
FrameId BufferPool::next_victim(std::size_t& steps) {
  while (scanned_.size() > kScanFrames) {
    const auto [id, key] = scanned_.front();
    scanned_.pop_front();
    if (frames_.owner(id).key == key && !frames_[id].referenced) return id;
  }
  while (true) {
    hand_ = hand_ == used_ ? 1 : hand_ + 1;
    Frame& frame = frames_[FrameId{hand_}];
    // Readers may set reference bits as fast as the hand clears them, so a late round ignores them.
    if (++steps > 2 * frames_.size() || !frame.referenced.load(std::memory_order_relaxed))
      return FrameId{hand_};
    frame.referenced.store(false, std::memory_order_relaxed);
  }
}

// Hides the victims before it looks for pins, so that nobody can come to pin them afterwards.
void BufferPool::evict_some(std::size_t& steps) {
  boost::container::static_vector<FrameId, kMaxBatch> victims;
  for (std::size_t n = batch_size(); n > 0; --n) {
    const FrameId id = next_victim(steps);
    const FrameTable::Owner& owner = frames_.owner(id);
    if (owner.key == PageKey::None || owner.loading || std::ranges::count(victims, id) > 0)
      continue;
    frames_[id].visible_as = PageKey::None;
    victims.push_back(id);
  }
  take_census();
  try {
    for (const FrameId id : victims) frames_.owner(id).pinned_in == census_ ? show(id) : evict(id);
  } catch (...) {
    for (const FrameId id : victims) show(id);
    throw;
  }
}

void BufferPool::evict(FrameId id) {
  const Frame& frame = frames_[id];
  const FrameTable::Owner& owner = frames_.owner(id);
  const Lifetime lifetime = frame.lifetime();
  if (lifetime.current() ? frame.dirty.load() : stamps_.needs(lifetime)) {
    const PageId page = page_of(owner.key);
    Bytes bytes = frames_.bytes(id);
    if (lifetime.born > stamps_.latest() && !owner.unverified)
      owner.file->seal(page, frames_.bytes(id));
    if (lifetime.current() && owner.file->is_fresh(page)) {
      owner.file->write_pages(page, std::span(&bytes, 1));
    } else {
      parked_.park(owner.key, lifetime, bytes);
    }
  }
  frames_.unlink(id);
  free(id);
}

// A census reads every transaction's pins. The more of those there are, the more frames share one.
std::size_t BufferPool::batch_size() const {
  return std::min({1 + (pin_board_.size() / 8), kMaxBatch, frames_.size() / 16});
}

void BufferPool::take_census() noexcept {
  ++census_;
  pin_board_.for_each_pinned([&](FrameId id) { frames_.owner(id).pinned_in = census_; });
  for (FrameId rest = std::exchange(discarded_, FrameId::None); rest != FrameId::None;) {
    const FrameId id = std::exchange(rest, frames_[rest].next);
    FrameId& list = frames_.owner(id).pinned_in == census_ ? discarded_ : free_;
    frames_[id].next.store(std::exchange(list, id), std::memory_order_release);
  }
  discarded_since_census_ = 0;
}

void BufferPool::free(FrameId id) noexcept {
  frames_[id].next.store(std::exchange(free_, id), std::memory_order_release);
}

// Dropping versions

// The empty lifetime tells a writer that still has it pinned to look again.
void BufferPool::discard(FrameId id) noexcept {
  if (frames_.owner(id).loading) return;
  frames_[id].visible_as = PageKey::None;
  frames_[id].died.store(0, std::memory_order_relaxed);
  frames_.unlink(id);
  frames_[id].next.store(std::exchange(discarded_, id), std::memory_order_release);
  ++discarded_since_census_;
}

void BufferPool::free_discarded() noexcept {
  if (discarded_since_census_ >= batch_size()) take_census();
}

bool BufferPool::has_version(PageKey key) {
  const std::scoped_lock lock(mutex_);
  bool found = false;
  const auto note = [&](const auto&...) { found = true; };
  frames_.for_each_version(key, note);
  parked_.for_each_version(key, note);
  return found;
}

// A page may have a version for each stamp that is held. The more of those there are, the more
// rarely its whole chain is walked, so a commit costs the same however many snapshots are open.
void BufferPool::prune(PageKey key) noexcept {
  const std::scoped_lock lock(mutex_);
  dice_ = (dice_ * 6364136223846793005) + 1;  // Knuth's linear congruential generator.
  const bool walks_all = (dice_ >> 32) % (1 + (stamps_.count() / kNewestVersions)) == 0;
  const std::size_t most = walks_all ? SIZE_MAX : kNewestVersions;
  frames_.for_each_version(
      key,
      [&](FrameId id) {
        if (!stamps_.needs(frames_[id].lifetime())) discard(id);
      },
      most);
  parked_.for_each_version(
      key,
      [&](Place place, const ParkedPages::Version& version) {
        if (!stamps_.needs(version.lifetime)) parked_.remove(place);
      },
      most);
  free_discarded();
}

void BufferPool::prune_parked() noexcept {
  const std::scoped_lock lock(mutex_);
  parked_.for_each([&](Place place, const ParkedPages::Version& version) {
    if (!stamps_.needs(version.lifetime)) parked_.remove(place);
  });
  parked_.shrink();
}

void BufferPool::shrink_parked() noexcept {
  const std::scoped_lock lock(mutex_);
  parked_.shrink();
}

void BufferPool::roll_back(PageKey key, Stamp to) noexcept {
  const std::scoped_lock lock(mutex_);
  if (!roll_back_among(key, to, kNewestVersions)) roll_back_among(key, to, SIZE_MAX);
  free_discarded();
}

// Looks at the start of the page's chains. Returns true if that was certainly enough: the revived
// version was replaced by the current one directly, so there is none between them.
bool BufferPool::roll_back_among(PageKey key, Stamp to, std::size_t most) noexcept {
  std::optional<Stamp> current_born;
  std::optional<Stamp> revived_died;
  // Whether the version stays.
  const auto roll_back = [&](Lifetime& lifetime) {
    if (lifetime.born > to) {
      if (lifetime.current()) current_born = lifetime.born;
      return false;
    }
    if (lifetime.died > to) revived_died = std::exchange(lifetime.died, kForever);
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
          frame.died = kForever;
          // The version just dropped may have been written over this one at home.
          if (frames_.owner(id).file->is_fresh(page_of(key))) frame.dirty = true;
        }
      },
      most);
  parked_.for_each_version(
      key,
      [&](Place place, ParkedPages::Version& version) {
        if (!roll_back(version.lifetime)) parked_.remove(place);
      },
      most);
  return current_born && current_born == revived_died;
}

void BufferPool::drop_versions(PageKey key) noexcept {
  frames_.for_each_version(key, [&](FrameId id) { discard(id); });
  parked_.for_each_version(key,
                           [&](Place place, const auto& /*version*/) { parked_.remove(place); });
}

// Goes through the file's pages or through the pool's, whichever are fewer.
void BufferPool::forget(const CachedFile& file) noexcept {
  const std::uint64_t pages = file.extent(kForever).pages;
  const std::scoped_lock lock(mutex_);
  if (pages <= used_ + parked_.size()) {
    for (std::uint64_t page = 0; page < pages; ++page)
      drop_versions(key_of(file.id(), static_cast<PageId>(page)));
  } else {
    for (std::uint32_t i = 1; i <= used_; ++i) {
      if (file_of(frames_.owner(FrameId{i}).key) == file.id()) discard(FrameId{i});
    }
    parked_.for_each([&](Place place, const ParkedPages::Version& version) {
      if (file_of(version.key) == file.id()) parked_.remove(place);
    });
  }
  free_discarded();
}

void BufferPool::mark_saved(PageKey key) noexcept {
  const std::scoped_lock lock(mutex_);
  bool is_loading = false;
  frames_.for_each_version(key, [&](FrameId id) {
    is_loading = is_loading || frames_.owner(id).loading;
    if (frames_[id].lifetime().current()) frames_[id].dirty = false;
  });
  parked_.for_each_version(key, [&](Place place, const ParkedPages::Version& version) {
    if (version.lifetime.current() && !is_loading) parked_.remove(place);
  });
}

std::vector<PageKey> BufferPool::unsaved() {
  std::vector<PageKey> keys;
  std::unique_lock lock(mutex_);
  for (std::uint32_t i = 1; i <= used_; ++i) {
    const FrameTable::Owner& owner = frames_.owner(FrameId{i});
    const Frame& frame = frames_[FrameId{i}];
    if (owner.key != PageKey::None && !owner.loading && frame.dirty && frame.lifetime().current()) {
      keys.push_back(owner.key);
    }
  }
  parked_.for_each([&](Place /*place*/, const ParkedPages::Version& version) {
    if (version.lifetime.current()) keys.push_back(version.key);
  });
  lock.unlock();
  std::ranges::sort(keys);
  return keys;
}

}  // namespace quire::rbf
