// A fixed number of frames that hold versions of pages, for all files and all transactions.
//
// A version that someone needs is in exactly one of three places: a frame, the parked pages, or,
// if it is the page's newest, its home. So a page found in neither of the first two is at home.
//
// What becomes of a version when its frame is wanted:
//
//   the version is                        how to tell                    it is
//   current, and the same as its home     died is kForever; not dirty    dropped
//   current, and past the committed end   dirty; the page is fresh       written home
//   current, and newer than its home      dirty                          parked
//   replaced, and someone may read it     VersionManager::needs(its lifetime)    parked
//   replaced, and nobody can              none of these                  dropped
//
// Only the writer makes, changes or replaces a version, and replay counts as the writer. One that
// was born after the latest commit is its own, and is seen by nobody else.
//
// A frame is in one of these states, and only the holder of the mutex moves it between them:
//
//   state        in a chain   visible_as   next state
//   free         no           None         loading; ready, for the writer's new version
//   loading      yes          None         ready or unverified; free, if the read fails
//   unverified   yes          None         ready at first use; free. Replay has written to it.
//   ready        yes          its page     free, if a census finds no pin on it; discarded
//   discarded    no           None         free, once a census finds no pin on it
//
// Thread-safe. A hit takes no lock and writes only to the caller's own pin. Misses share a mutex,
// which is not held while a page is read or a commit is synced.
#pragma once

#include <condition_variable>
#include <deque>

#include "rbf/cache/frame_table.h"
#include "rbf/cache/swap_file.h"

namespace quire::rbf {

enum class Access : std::uint8_t {
  Normal,
  Once,    // Part of a scan: first in line for reuse, so that a big scan spares the hot pages.
  Replay,  // May be torn, and is about to be mended from the log. It is verified at its next use.
};

class BufferPool : Immovable {
 public:
  static constexpr std::size_t kMinFrames = 32;
  static constexpr std::size_t kMaxRun = 32;  // Pages read in one call.

  BufferPool(Disk& disk, const VersionManager& versions, std::size_t cache_bytes,
             std::size_t page_size);

  std::size_t frame_count() const { return frames_.size(); }

  const VersionManager& versions() const { return versions_; }
  PinRegistry& pin_registry() { return pin_registry_; }

  // The version of a page that `stamp` sees.
  [[gnu::always_inline]] PageGuard pin(Pins& pins, CachedFile& file, PageId page,
                                       VersionNumber version, Access access) {
    PageGuard guard(pins, page);
    const PageKey key = key_of(file.id(), page);
    const FrameId id = frames_.find(key, version);
    if (id != FrameId::None) [[likely]] {
      // The pin holds up all later reads, so the page is asked for before it.
      __builtin_prefetch(frames_.bytes(id).data());
      // Post the pin, then look again. evict_some() does the reverse, so one sees the other.
      guard.slot_->frame = id;
      Frame& frame = frames_[id];
      if (frame.holds(key, version)) [[likely]] {
        if (access == Access::Normal && !frame.referenced.load(std::memory_order_relaxed)) {
          frame.referenced.store(true, std::memory_order_relaxed);
        }
        point(guard, id);
        return guard;
      }
    }
    point(guard, fetch(*guard.slot_, file, page, version, access));
    return guard;
  }

  // Where the page probably is, or null. Good for a prefetch and nothing else.
  const std::byte* guess(PageKey key, VersionNumber version) const {
    const FrameId id = frames_.find(key, version);
    return id == FrameId::None ? nullptr : frames_.bytes(id).data();
  }

  // Reads in one call those pages from `first` on that are at home and nowhere else, but no more
  // than `count`. They are treated as a scan's. It is only a hint, and reports no error.
  void read_ahead(CachedFile& file, PageId first, std::size_t count) noexcept;

  // The rest is for the writer alone.

  Lifetime lifetime(const PageGuard& guard) const { return frames_[guard.frame()].lifetime(); }
  // The bytes of a version that no reader can see.
  MutableBytes change(const PageGuard& guard) {
    frames_[guard.frame()].dirty.store(true, std::memory_order_relaxed);
    return {guard.data_, guard.size_};
  }
  // A new version: a copy that replaces `previous`, or without one a page of zeros.
  PageGuard add_version(Pins& pins, CachedFile& file, PageId page, VersionNumber version,
                        const PageGuard* previous);
  bool has_version(PageKey key);
  // Drops the versions of a page that nobody needs.
  void prune(PageKey key) noexcept;
  // Walks all parked pages.
  void prune_swap_file() noexcept;
  // Gives back the disk space of the parked pages, if none is left.
  void shrink_swap_file() noexcept;
  // Drops the versions born after `to`, and revives the one they replaced.
  void roll_back(PageKey key, VersionNumber to) noexcept;
  // Drops every page of a file that is going away.
  void forget(const CachedFile& file) noexcept;
  // Has a page that replay writes to verified at its next use.
  void distrust(const PageGuard& guard);

  // The pages whose newest version is not at home, in order.
  std::vector<PageKey> dirty_pages();
  bool is_clean(const PageGuard& guard) const { return !frames_[guard.frame()].dirty; }
  void set_clean(const PageGuard& guard) {
    frames_[guard.frame()].dirty.store(false, std::memory_order_relaxed);
  }

  // Another process has written the page's newest version home.
  void set_clean(PageKey key) noexcept;

 private:
  using Place = SwapFile::Place;

  void point(PageGuard& guard, FrameId id) const {
    guard.data_ = frames_.bytes(id).data();
    guard.size_ = static_cast<std::uint32_t>(frames_.page_size());
  }
  FrameId fetch(PinSlot& slot, CachedFile& file, PageId page, VersionNumber version, Access access);
  FrameId load(std::unique_lock<std::mutex>& lock, CachedFile& file, PageId page,
               VersionNumber version, Access access);
  void finish_loading(FrameId id, bool dirty, bool unverified) noexcept;
  void abandon_loading(FrameId id) noexcept;
  void put_first_in_line(FrameId id);
  bool has_version_locked(PageKey key);
  FrameId allocate();
  FrameId allocate_for_scan(const CachedFile& file);
  FrameId next_scanned();
  FrameId next_victim(std::size_t& steps);
  void evict_some(std::size_t& steps);
  void evict(FrameId id);
  std::size_t batch_size() const;
  void scan_pins() noexcept;
  void show(FrameId id) noexcept;
  bool roll_back_among(PageKey key, VersionNumber to, std::size_t most) noexcept;
  void drop_versions(PageKey key) noexcept;

  void discard(FrameId id) noexcept;
  void free_discarded() noexcept;
  void free(FrameId id) noexcept;

  const VersionManager& versions_;
  FrameTable frames_;
  PinRegistry pin_registry_;

  alignas(kCacheLine) std::mutex mutex_;  // Guards what follows.
  std::condition_variable loaded_;
  SwapFile swap_file_;

  std::uint32_t used_ = 0;  // Frames past this one were never touched.
  std::uint32_t hand_ = 0;
  std::size_t heap_misses_ = 0;
  std::size_t reading_ahead_ = 0;  // Frames.
  std::uint64_t pin_scans_ = 0;
  std::uint64_t dice_ = 0;
  FrameId free_ = FrameId::None;
  FrameId discarded_ = FrameId::None;
  std::size_t discarded_since_pin_scan_ = 0;
  // Frames that are first in line for reuse, oldest first.
  std::deque<std::pair<FrameId, PageKey>> scanned_;
};

}  // namespace quire::rbf
