// The buffer pool: a fixed number of frames in memory that cache pages, for all files and all
// transactions. A page stays in its frame while it is pinned (pins.h). When a frame is needed, the
// clock algorithm chooses an unpinned one to evict.
//
// Under MVCC a page can have several versions at once (version_manager.h), each in a frame of its
// own. Only the writer makes or changes a version, and replay counts as the writer. A version that
// began after the latest commit is the writer's own, and nobody else sees it.
//
// Only a checkpoint may overwrite a committed page in its data file. So a version that must leave
// its frame, and is still needed, usually goes to a temporary swap file (swap_file.h):
//
//   the version is                          how to tell                    eviction
//   current, and the same in the data file  end is kForever; not dirty     drops it
//   current, appended and not committed     dirty; file.is_fresh(page)     writes it to the file
//   current, and newer than the data file   dirty                          swaps it out
//   replaced, and someone may read it       needs(its lifetime)            swaps it out
//   replaced, and nobody can read it        none of these                  drops it
//
// A page that is neither in a frame nor in the swap file is therefore current in its data file.
//
// A frame is in one of these states, and only the holder of the mutex moves it between them:
//
//   state        in a chain   visible_as   next state
//   free         no           None         loading; or ready, for the writer's new version
//   loading      yes          None         ready or unverified; or free, if the read fails
//   unverified   yes          None         ready at first use; or free. Replay has written to it.
//   ready        yes          its page     free, if it is evicted; or discarded
//   discarded    no           None         free, once it is found to have no pin
//
// Thread-safe. A hit takes no lock, and writes only to the caller's own pin and, if that is clear,
// to the frame's reference bit. Misses share a mutex, which is not held while a page is read.
#pragma once

#include <condition_variable>
#include <deque>

#include "rbf/cache/frame_table.h"
#include "rbf/cache/swap_file.h"

namespace quire::rbf {

// The way in which a page is about to be used.
enum class Access : std::uint8_t {
  Normal,
  Once,    // A scan reads it. It is evicted early, so that a large scan spares the hot pages.
  Replay,  // It may be torn, and the log will mend it. Its checksum is verified at its next use.
};

class BufferPool : Immovable {
 public:
  static constexpr std::size_t kMinFrames = 32;
  static constexpr std::size_t kMaxRun = 32;  // One system call reads at most this many pages.

  BufferPool(Disk& disk, const VersionManager& versions, std::size_t cache_bytes,
             std::size_t page_size);

  std::size_t frame_count() const { return frames_.size(); }

  const VersionManager& versions() const { return versions_; }
  PinRegistry& pin_registry() { return pin_registry_; }

  // Pins the page as it is at `version`, and reads it from the disk if it is not cached.
  [[gnu::always_inline]] PageGuard pin(Pins& pins, CachedFile& file, PageId page,
                                       VersionNumber version, Access access) {
    PageGuard guard(pins, page);
    const PageKey key = key_of(file.id(), page);
    const FrameId id = frames_.find(key, version);
    if (id != FrameId::None) [[likely]] {
      // Storing the pin stalls all later loads, so the page's bytes are prefetched first.
      __builtin_prefetch(frames_.bytes(id).data());
      // The pin is stored first, and the frame is then checked again. Eviction hides the frame
      // first, and then looks for pins. So one of the two always sees the other.
      guard.hazard_->frame = id;
      Frame& frame = frames_[id];
      if (frame.holds(key, version)) [[likely]] {
        if (access == Access::Normal && !frame.referenced.load(std::memory_order_relaxed)) {
          frame.referenced.store(true, std::memory_order_relaxed);
        }
        set_bytes(guard, id);
        return guard;
      }
    }
    set_bytes(guard, fetch(*guard.hazard_, file, page, version, access));
    return guard;
  }

  // Returns where the page probably is in memory, or null. The address is good only for a prefetch.
  const std::byte* guess(PageKey key, VersionNumber version) const {
    const FrameId id = frames_.find(key, version);
    return id == FrameId::None ? nullptr : frames_.bytes(id).data();
  }

  // Reads up to `count` pages from `first` on in one system call, as Access::Once would, and stops
  // at one that has a version in the pool. This is only a hint, so it reports no error.
  void read_ahead(CachedFile& file, PageId first, std::size_t count) noexcept;

  // A FrameState is a copy of what one frame holds, for `inspect cache`.
  struct FrameState {
    FrameId frame;
    std::string file;
    PageId page;
    std::size_t pins;
    bool dirty;
    bool referenced;
    Lifetime lifetime;
  };
  // Returns the frames that hold a page, in order.
  std::vector<FrameState> frames_in_use();

  // Only the writer may make the calls below. That is the holder of the write lock or, during
  // replay, of LogFollower's mutex.

  Lifetime lifetime(const PageGuard& guard) const { return frames_[guard.frame()].lifetime(); }
  // Makes the frame dirty, and returns its bytes. No reader may be able to see this version.
  MutableBytes change(const PageGuard& guard) {
    frames_[guard.frame()].dirty.store(true, std::memory_order_relaxed);
    return {guard.data_, guard.size_};
  }
  // Adds a version that begins at `version`: a copy that replaces `previous`, or a page of zeros.
  PageGuard add_version(Pins& pins, CachedFile& file, PageId page, VersionNumber version,
                        const PageGuard* previous);
  // Returns true if any version of the page is in a frame or in the swap file.
  bool has_version(PageKey key);
  // Drops the versions of a page that nobody needs.
  void prune(PageKey key) noexcept;
  // Does the same for every page in the swap file.
  void prune_swap_file() noexcept;
  // Gives back the swap file's disk space, if it is empty.
  void shrink_swap_file() noexcept;
  // Drops the page's versions that began after `to`, and makes the one before them current again.
  void roll_back(PageKey key, VersionNumber to) noexcept;
  // Drops every page of a file that is going away.
  void forget(const CachedFile& file) noexcept;
  // Has the page's checksum verified at its next use, because replay is writing to it.
  void set_unverified(const PageGuard& guard);

  // Returns, in order, the pages whose current version is not in the data file.
  std::vector<PageKey> dirty_pages();
  bool is_clean(const PageGuard& guard) const { return !frames_[guard.frame()].dirty; }
  void set_clean(const PageGuard& guard) {
    frames_[guard.frame()].dirty.store(false, std::memory_order_relaxed);
  }

  // Records that another process has written the page's current version to the data file.
  void set_clean(PageKey key) noexcept;

 private:
  using Place = SwapFile::Place;

  void set_bytes(PageGuard& guard, FrameId id) const {
    guard.data_ = frames_.bytes(id).data();
    guard.size_ = static_cast<std::uint32_t>(frames_.page_size());
  }
  FrameId fetch(HazardPointer& hazard, CachedFile& file, PageId page, VersionNumber version,
                Access access);
  FrameId load(std::unique_lock<std::mutex>& lock, CachedFile& file, PageId page,
               VersionNumber version, Access access);
  void finish_loading(FrameId id, bool dirty, bool unverified) noexcept;
  void abandon_loading(FrameId id) noexcept;
  void queue_for_eviction(FrameId id);
  bool has_version_locked(PageKey key);
  FrameId allocate();
  FrameId allocate_for_scan(const CachedFile& file);
  FrameId next_in_eviction_queue();
  FrameId next_victim(std::size_t& steps);
  void evict_some(std::size_t& steps);
  void evict(FrameId id);
  std::size_t batch_size() const;
  void scan_pins() noexcept;
  void make_visible(FrameId id) noexcept;
  bool roll_back_among(PageKey key, VersionNumber to, std::size_t most) noexcept;
  void drop_versions(PageKey key) noexcept;

  void discard(FrameId id) noexcept;
  void free_discarded() noexcept;
  void free(FrameId id) noexcept;

  const VersionManager& versions_;
  FrameTable frames_;
  PinRegistry pin_registry_;

  alignas(kCacheLine) std::mutex mutex_;  // Guards the members below, and the frames' chains.
  std::condition_variable loaded_;  // This is notified when a frame leaves the state "loading".
  SwapFile swap_file_;

  std::uint32_t used_ = 0;         // Frames past this one were never touched.
  std::uint32_t hand_ = 0;         // This is the hand of the clock.
  std::size_t heap_misses_ = 0;    // This counts the heap pages that were read in.
  std::size_t reading_ahead_ = 0;  // This many frames are being read ahead.
  std::uint64_t pin_scans_ = 0;    // This counts the passes over all transactions' pins.
  std::uint64_t random_ = 0;       // This is the state of prune()'s random numbers.
  // These two lists are linked through Frame::next.
  FrameId free_ = FrameId::None;
  FrameId discarded_ = FrameId::None;
  std::size_t discarded_since_pin_scan_ = 0;
  // These frames are evicted before the clock is asked, oldest first.
  std::deque<std::pair<FrameId, PageKey>> eviction_queue_;
};

}  // namespace quire::rbf
