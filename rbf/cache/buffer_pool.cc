// This part of BufferPool loads and evicts pages. page_versions.cc drops and restores versions.
#include "rbf/cache/buffer_pool.h"

#include <boost/container/static_vector.hpp>

#include "base/fail.h"
#include "base/scope_exit.h"

namespace quire::rbf {
namespace {

constexpr std::size_t kMaxFrames = std::size_t{1} << 30;
// A scan recycles this many frames, besides those that it reads ahead. That is enough for its
// oldest page to be no longer pinned.
constexpr std::size_t kScanFrames = 8;
// A committed page that awaits a checkpoint would have to be swapped out, and read again. The clock
// passes over this many of them in a row.
constexpr std::size_t kDirtyToSpare = 32;
// A heap page serves far fewer rows than an index page. So all but one in this many are evicted
// early, as a scan's are, and only a heap page that keeps being missed is likely to stay.
constexpr std::size_t kAdmitOneIn = 16;

// One scan of the pins serves a batch of this many frames.
constexpr std::size_t kMinBatch = 4;
constexpr std::size_t kMaxBatch = 64;

}  // namespace

BufferPool::BufferPool(Disk& disk, const VersionManager& versions, std::size_t cache_bytes,
                       std::size_t page_size)
    : versions_(versions),
      frames_(std::clamp(cache_bytes / page_size, kMinFrames, kMaxFrames), page_size),
      swap_file_(disk, page_size) {}

// Handles a miss of the lock-free search, under the mutex.
FrameId BufferPool::fetch(HazardPointer& hazard, CachedFile& file, PageId page,
                          VersionNumber version, Access access) {
  const PageKey key = key_of(file.id(), page);
  hazard.frame = FrameId::None;
  std::unique_lock lock(mutex_);
  FrameId found = FrameId::None;
  loaded_.wait(lock, [&] {
    bool loading = false;
    found = FrameId::None;
    frames_.for_each_version(key, [&](FrameId id) {
      loading = loading || frames_.owner(id).loading;
      if (frames_[id].lifetime().contains(version)) found = id;
    });
    return !loading;
  });
  if (found == FrameId::None) found = load(lock, file, page, version, access);
  if (frames_.owner(found).unverified && access != Access::Replay) {
    file.verify(page, frames_.bytes(found));
    frames_.owner(found).unverified = false;
    make_visible(found);
  }
  hazard.frame.store(found, std::memory_order_release);
  return found;
}

FrameId BufferPool::load(std::unique_lock<std::mutex>& lock, CachedFile& file, PageId page,
                         VersionNumber version, Access access) {
  const PageKey key = key_of(file.id(), page);
  const FrameId id = allocate();
  file.count_miss();

  // The data file's version began when the last earlier version in the pool ended.
  Lifetime lifetime{.begin = file.appended_at(page)};
  Lifetime swapped_lifetime;
  Place place = Place::None;
  const auto follow = [&](Lifetime other) {
    if (other.end <= version) lifetime.begin = std::max(lifetime.begin, other.end);
  };
  frames_.for_each_version(key, [&](FrameId other) { follow(frames_[other].lifetime()); });
  swap_file_.for_each_version(key, [&](Place other, const SwapFile::Entry& entry) {
    follow(entry.lifetime);
    if (entry.lifetime.contains(version))
      std::tie(place, swapped_lifetime) = std::pair(other, entry.lifetime);
  });
  frames_.link(id, file, page, place == Place::None ? lifetime : swapped_lifetime);
  frames_.owner(id).loading = true;

  lock.unlock();
  try {
    const MutableBytes bytes = frames_.bytes(id);
    if (place == Place::None) {
      file.read_page(page, bytes);
    } else {
      swap_file_.read(place, bytes);
    }
    if (access != Access::Replay) file.verify(page, bytes);
  } catch (...) {
    lock.lock();
    abandon_loading(id);
    throw;
  }
  lock.lock();

  if (place != Place::None) swap_file_.remove(place);
  finish_loading(id, place != Place::None, access == Access::Replay);
  if (access == Access::Once ||
      (file.kind() == FileKind::Heap && ++heap_misses_ % kAdmitOneIn != 0))
    queue_for_eviction(id);
  return id;
}

void BufferPool::finish_loading(FrameId id, bool dirty, bool unverified) noexcept {
  frames_.owner(id).loading = false;
  frames_.owner(id).unverified = unverified;
  frames_[id].dirty.store(dirty, std::memory_order_relaxed);
  frames_[id].referenced.store(false, std::memory_order_relaxed);
  make_visible(id);
  loaded_.notify_all();
}

void BufferPool::abandon_loading(FrameId id) noexcept {
  frames_.unlink(id);
  free(id);
  loaded_.notify_all();
}

void BufferPool::queue_for_eviction(FrameId id) {
  if (eviction_queue_.size() >= frames_.size()) eviction_queue_.pop_front();
  eviction_queue_.emplace_back(id, frames_.owner(id).key);
}

void BufferPool::read_ahead(CachedFile& file, PageId first, std::size_t count) noexcept {
  boost::container::static_vector<FrameId, kMaxRun> run;
  boost::container::static_vector<MutableBytes, kMaxRun> pieces;
  const auto page_at = [&](std::size_t index) { return static_cast<PageId>(raw(first) + index); };
  std::unique_lock lock(mutex_);
  count = std::min({count, kMaxRun, (frames_.size() / 8) - reading_ahead_});
  // If no more frames can be had, the run is only shorter.
  attempt([&] {
    while (run.size() < count && !has_version_locked(key_of(file.id(), page_at(run.size())))) {
      const PageId page = page_at(run.size());
      const FrameId id = allocate_for_scan(file);
      frames_.link(id, file, page, {.begin = file.appended_at(page)});
      frames_.owner(id).loading = true;
      run.push_back(id);
      pieces.push_back(frames_.bytes(id));
    }
  });
  if (run.empty()) return;
  reading_ahead_ += run.size();

  lock.unlock();
  std::size_t verified = 0;
  // A page that fails here is dropped, and the scan meets the error when it asks for that page.
  attempt([&] {
    for (const std::size_t read = file.read_pages(first, {pieces.data(), pieces.size()});
         verified < read; ++verified)
      file.verify(page_at(verified), frames_.bytes(run[verified]));
  });
  lock.lock();

  reading_ahead_ -= run.size();
  for (std::size_t i = 0; i < run.size(); ++i) {
    if (i >= verified) {
      abandon_loading(run[i]);
      continue;
    }
    file.count_miss();
    finish_loading(run[i], false, false);
    // A frame that is not queued is still evicted in time, by the clock.
    attempt([&] { queue_for_eviction(run[i]); });
  }
}

PageGuard BufferPool::add_version(Pins& pins, CachedFile& file, PageId page, VersionNumber version,
                                  const PageGuard* previous) {
  PageGuard guard(pins, page);
  const std::scoped_lock lock(mutex_);
  const FrameId id = allocate();
  set_bytes(guard, id);
  if (previous != nullptr) {
    std::memcpy(guard.data_, previous->data_, guard.size_);
    frames_[previous->frame()].end.store(version, std::memory_order_relaxed);
    frames_[previous->frame()].referenced.store(false, std::memory_order_relaxed);
  } else {
    std::memset(guard.data_, 0, guard.size_);
  }
  frames_.link(id, file, page, {.begin = version});
  frames_[id].dirty.store(true, std::memory_order_relaxed);
  frames_[id].referenced.store(true, std::memory_order_relaxed);
  make_visible(id);
  guard.hazard_->frame.store(id, std::memory_order_release);
  return guard;
}

void BufferPool::set_unverified(const PageGuard& guard) {
  const std::scoped_lock lock(mutex_);
  frames_.owner(guard.frame()).unverified = true;
  make_visible(guard.frame());
}

void BufferPool::make_visible(FrameId id) noexcept {
  const FrameTable::Owner& owner = frames_.owner(id);
  frames_[id].visible_as.store(owner.unverified ? PageKey::None : owner.key,
                               std::memory_order_release);
}

std::vector<BufferPool::FrameState> BufferPool::frames_in_use() {
  const std::scoped_lock lock(mutex_);
  std::vector<std::size_t> pins(used_ + 1);
  pin_registry_.for_each_pinned([&](FrameId id) { ++pins[raw(id)]; });
  std::vector<FrameState> states;
  for (std::uint32_t number = 1; number <= used_; ++number) {
    const FrameId id{number};
    const FrameTable::Owner& owner = frames_.owner(id);
    if (owner.key == PageKey::None) continue;
    states.push_back({.frame = id,
                      .file = owner.file->name(),
                      .page = page_of(owner.key),
                      .pins = pins[number],
                      .dirty = frames_[id].dirty,
                      .referenced = frames_[id].referenced,
                      .lifetime = frames_[id].lifetime()});
  }
  return states;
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

// A scan of a file that is larger than the pool would only push its own pages out again. So it
// recycles its frames even while others have never been used.
FrameId BufferPool::allocate_for_scan(const CachedFile& file) {
  if (free_ == FrameId::None && file.committed_pages() > frames_.size() &&
      eviction_queue_.size() > 2 * kMaxRun) {
    std::size_t steps = 0;
    evict_some(steps);
  }
  return allocate();
}

// Returns a frame that a scan is done with and nobody else has used, or None.
FrameId BufferPool::next_in_eviction_queue() {
  while (eviction_queue_.size() > kScanFrames + std::min(kMaxRun, frames_.size() / 8)) {
    const auto [id, key] = eviction_queue_.front();
    eviction_queue_.pop_front();
    if (frames_.owner(id).key == key && !frames_[id].referenced) return id;
  }
  return FrameId::None;
}

// The clock algorithm gives a frame that was used since the hand last passed a second chance.
FrameId BufferPool::next_victim(std::size_t& steps) {
  if (const FrameId queued = next_in_eviction_queue(); queued != FrameId::None) return queued;
  for (std::size_t spared = 0;;) {
    hand_ = hand_ == used_ ? 1 : hand_ + 1;
    Frame& frame = frames_[FrameId{hand_}];
    // Readers may set reference bits as fast as the hand clears them, so a late round ignores them.
    if (++steps > 2 * frames_.size()) return FrameId{hand_};
    if (frame.referenced.load(std::memory_order_relaxed)) {
      frame.referenced.store(false, std::memory_order_relaxed);
      continue;
    }
    const bool is_dirty =
        frame.dirty.load(std::memory_order_relaxed) && frame.lifetime().begin <= versions_.latest();
    if (!is_dirty || ++spared > kDirtyToSpare) return FrameId{hand_};
  }
}

// The victims are hidden before the pins are scanned, so that nobody can pin one after the scan.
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
  scan_pins();
  // A victim that is pinned, or whose eviction throws, stays. An evicted one has no page to show.
  const ScopeExit restore([&] {
    for (const FrameId id : victims) make_visible(id);
  });
  for (const FrameId id : victims) {
    if (frames_.owner(id).pinned_in != pin_scans_) evict(id);
  }
}

void BufferPool::evict(FrameId id) {
  const Frame& frame = frames_[id];
  const FrameTable::Owner& owner = frames_.owner(id);
  const Lifetime lifetime = frame.lifetime();
  if (lifetime.current() ? frame.dirty.load() : versions_.needs(lifetime)) {
    const PageId page = page_of(owner.key);
    Bytes bytes = frames_.bytes(id);
    if (lifetime.begin > versions_.latest() && !owner.unverified)
      owner.file->set_checksum(page, frames_.bytes(id));
    if (lifetime.current() && owner.file->is_fresh(page)) {
      owner.file->write_pages(page, std::span(&bytes, 1));
    } else {
      swap_file_.swap_out(owner.key, lifetime, bytes);
    }
  }
  frames_.unlink(id);
  free(id);
}

// A scan of the pins takes a lock and reads the pins of every transaction. So the more transactions
// there are, the more frames share one scan.
std::size_t BufferPool::batch_size() const {
  return std::min({kMinBatch + (pin_registry_.size() / 8), kMaxBatch, frames_.size() / 16});
}

// Notes which frames are pinned, and frees the discarded frames that are not.
void BufferPool::scan_pins() noexcept {
  ++pin_scans_;
  pin_registry_.for_each_pinned([&](FrameId id) { frames_.owner(id).pinned_in = pin_scans_; });
  for (FrameId rest = std::exchange(discarded_, FrameId::None); rest != FrameId::None;) {
    const FrameId id = std::exchange(rest, frames_[rest].next);
    FrameId& list = frames_.owner(id).pinned_in == pin_scans_ ? discarded_ : free_;
    frames_[id].next.store(std::exchange(list, id), std::memory_order_release);
  }
  discarded_since_pin_scan_ = 0;
}

void BufferPool::free(FrameId id) noexcept {
  frames_[id].next.store(std::exchange(free_, id), std::memory_order_release);
}

}  // namespace quire::rbf
