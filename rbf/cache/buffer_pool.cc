#include "rbf/cache/buffer_pool.h"

#include <boost/container/static_vector.hpp>

#include "base/fail.h"

namespace quire::rbf {
namespace {

constexpr std::size_t kMaxFrames = std::size_t{1} << 30;
// A scan recycles this many frames, and those that it reads ahead. Acquired that its oldest page is
// no longer pinned.
constexpr std::size_t kScanFrames = 8;
// A committed page that awaits a checkpoint would have to be parked, and read again. The clock
// passes over this many of them in a row.
constexpr std::size_t kDirtyToSpare = 32;
// A heap page serves far fewer rows than an index page. So most are treated as a scan's are, and
// only one that keeps being missed is likely to displace another page.
constexpr std::size_t kAdmitOneIn = 16;

// How many frames wait for one census.
constexpr std::size_t kMinBatch = 4;
constexpr std::size_t kMaxBatch = 64;

}  // namespace

BufferPool::BufferPool(Disk& disk, const VersionManager& versions, std::size_t cache_bytes,
                       std::size_t page_size)
    : versions_(versions),
      frames_(std::clamp(cache_bytes / page_size, kMinFrames, kMaxFrames), page_size),
      swap_file_(disk, page_size) {}

FrameId BufferPool::fetch(PinSlot& slot, CachedFile& file, PageId page, VersionNumber version,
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
      if (frames_[id].lifetime().contains(version)) found = id;
    });
    return !loading;
  });
  if (found == FrameId::None) found = load(lock, file, page, version, access);
  if (frames_.owner(found).unverified && access != Access::Replay) {
    file.verify(page, frames_.bytes(found));
    frames_.owner(found).unverified = false;
    show(found);
  }
  slot.frame.store(found, std::memory_order_release);
  return found;
}

FrameId BufferPool::load(std::unique_lock<std::mutex>& lock, CachedFile& file, PageId page,
                         VersionNumber version, Access access) {
  const PageKey key = key_of(file.id(), page);
  const FrameId id = allocate();
  file.count_miss();

  // The version at home began when the last version held elsewhere ended.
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
    place == Place::None ? file.read_page(page, bytes) : swap_file_.read(place, bytes);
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
    put_first_in_line(id);
  return id;
}

void BufferPool::finish_loading(FrameId id, bool dirty, bool unverified) noexcept {
  frames_.owner(id).loading = false;
  frames_.owner(id).unverified = unverified;
  frames_[id].dirty.store(dirty, std::memory_order_relaxed);
  frames_[id].referenced.store(false, std::memory_order_relaxed);
  show(id);
  loaded_.notify_all();
}

void BufferPool::abandon_loading(FrameId id) noexcept {
  frames_.unlink(id);
  free(id);
  loaded_.notify_all();
}

void BufferPool::put_first_in_line(FrameId id) {
  if (scanned_.size() >= frames_.size()) scanned_.pop_front();
  scanned_.emplace_back(id, frames_.owner(id).key);
}

void BufferPool::read_ahead(CachedFile& file, PageId first, std::size_t count) noexcept {
  boost::container::static_vector<FrameId, kMaxRun> run;
  boost::container::static_vector<MutableBytes, kMaxRun> pieces;
  const auto page_at = [&](std::size_t index) { return static_cast<PageId>(raw(first) + index); };
  std::unique_lock lock(mutex_);
  count = std::min({count, kMaxRun, (frames_.size() / 8) - reading_ahead_});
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
  std::size_t sound = 0;
  attempt([&] {
    for (const std::size_t read = file.read_pages(first, {pieces.data(), pieces.size()});
         sound < read; ++sound)
      file.verify(page_at(sound), frames_.bytes(run[sound]));
  });
  lock.lock();

  reading_ahead_ -= run.size();
  for (std::size_t i = 0; i < run.size(); ++i) {
    if (i >= sound) {
      abandon_loading(run[i]);
      continue;
    }
    file.count_miss();
    finish_loading(run[i], false, false);
    attempt([&] { put_first_in_line(run[i]); });
  }
}

PageGuard BufferPool::add_version(Pins& pins, CachedFile& file, PageId page, VersionNumber version,
                                  const PageGuard* previous) {
  PageGuard guard(pins, page);
  const std::scoped_lock lock(mutex_);
  const FrameId id = allocate();
  point(guard, id);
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

// A file that is larger than the pool would only push its own pages out again, so it leaves the
// untouched frames alone.
FrameId BufferPool::allocate_for_scan(const CachedFile& file) {
  if (free_ == FrameId::None && file.committed_pages() > frames_.size() &&
      scanned_.size() > 2 * kMaxRun) {
    std::size_t steps = 0;
    evict_some(steps);
  }
  return allocate();
}

// One that a scan is done with, if there is any.
FrameId BufferPool::next_scanned() {
  while (scanned_.size() > kScanFrames + std::min(kMaxRun, frames_.size() / 8)) {
    const auto [id, key] = scanned_.front();
    scanned_.pop_front();
    if (frames_.owner(id).key == key && !frames_[id].referenced) return id;
  }
  return FrameId::None;
}

FrameId BufferPool::next_victim(std::size_t& steps) {
  if (const FrameId scanned = next_scanned(); scanned != FrameId::None) return scanned;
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
  scan_pins();
  try {
    for (const FrameId id : victims)
      frames_.owner(id).pinned_in == pin_scans_ ? show(id) : evict(id);
  } catch (...) {
    for (const FrameId id : victims) show(id);
    throw;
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
      owner.file->seal(page, frames_.bytes(id));
    if (lifetime.current() && owner.file->is_fresh(page)) {
      owner.file->write_pages(page, std::span(&bytes, 1));
    } else {
      swap_file_.swap_out(owner.key, lifetime, bytes);
    }
  }
  frames_.unlink(id);
  free(id);
}

// A census takes a lock and reads every transaction's pins, so several frames share one: the more
// transactions there are, the more frames.
std::size_t BufferPool::batch_size() const {
  return std::min({kMinBatch + (pin_registry_.size() / 8), kMaxBatch, frames_.size() / 16});
}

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
