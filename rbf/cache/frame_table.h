// The frames of the buffer pool, and the page table that leads from a page to its frames.
//
//   buckets: | . | . | 7 | . | -> frame 7: page 2, versions 9.. -> frame 3: page 2, versions 4..9
//
// The page table is a hash table with chaining. A page's number, offset by its file, is its index
// in `buckets`. The chain there holds the page's versions, newest first, and now and then another
// page that has the same index. The table's size follows the pool's, and does not grow with the
// data.
//
// find() takes no lock. Everything that changes a chain runs under the pool's mutex.
#pragma once

#include "base/os/memory.h"
#include "rbf/cache/page_key.h"
#include "rbf/cache/pins.h"

namespace quire::rbf {

// This is the part of a frame's state that readers look at without a lock.
struct Frame {
  // This is None unless the frame is ready, so that find() skips it. buffer_pool.h has the states.
  std::atomic<PageKey> visible_as;
  std::atomic<VersionNumber> begin;
  std::atomic<VersionNumber> end;
  std::atomic<FrameId> next;
  std::atomic<bool> referenced;  // The frame was used since the clock hand last passed.
  std::atomic<bool> dirty;       // The data file does not have these bytes.

  Lifetime lifetime() const {
    return {begin.load(std::memory_order_relaxed), end.load(std::memory_order_relaxed)};
  }
  bool holds(PageKey key, VersionNumber version) const {
    return visible_as == key && lifetime().contains(version);
  }
};

class FrameTable {
 public:
  // This is the part of a frame's state that the pool's mutex guards.
  struct Owner {
    PageKey key = PageKey::None;
    CachedFile* file = nullptr;
    FrameId previous = FrameId::None;  // The chain is doubly linked.
    bool loading = false;
    bool unverified = false;
    std::uint64_t pinned_in = 0;  // This numbers the last scan of the pins that found one on it.
  };

  FrameTable(std::size_t frames, std::size_t page_size)
      : count_(frames),
        page_size_(page_size),
        mask_(std::bit_ceil(4 * frames) - 1),
        buckets_((mask_ + 1) * sizeof(FrameId)),
        frames_((frames + 1) * sizeof(Frame)),
        owners_((frames + 1) * sizeof(Owner)),
        pages_(frames * page_size) {}

  std::size_t size() const { return count_; }
  std::size_t page_size() const { return page_size_; }
  Frame& operator[](FrameId id) const { return frames_.as<Frame>()[raw(id)]; }
  Owner& owner(FrameId id) const { return owners_.as<Owner>()[raw(id)]; }
  MutableBytes bytes(FrameId id) const {
    return {pages_.data() + ((raw(id) - 1) * page_size_), page_size_};
  }

  // A chain can change during the search. So a miss proves nothing, and a hit must be pinned and
  // then checked again.
  FrameId find(PageKey key, VersionNumber version) const {
    constexpr int kMaxSteps = 64;
    FrameId id = bucket(key).load(std::memory_order_acquire);
    for (int step = 0; id != FrameId::None && step < kMaxSteps; ++step) {
      if ((*this)[id].holds(key, version)) [[likely]]
        return id;
      id = (*this)[id].next.load(std::memory_order_acquire);
    }
    return FrameId::None;
  }

  // Visits the page's frames among the first `most` of its chain. `visit` may unlink the frame it
  // is given.
  template <class Visit>
  void for_each_version(PageKey key, const Visit& visit, std::size_t most = SIZE_MAX) const {
    for (FrameId id = bucket(key); id != FrameId::None && most-- > 0;) {
      const FrameId next = (*this)[id].next;
      if (owner(id).key == key) visit(id);
      id = next;
    }
  }

  // The frame stays invisible until its bytes are ready and the pool sets `visible_as`.
  void link(FrameId id, CachedFile& file, PageId page, Lifetime lifetime) const {
    const PageKey key = key_of(file.id(), page);
    owner(id) = {.key = key, .file = &file};
    if (bucket(key) != FrameId::None) owner(bucket(key)).previous = id;
    Frame& frame = (*this)[id];
    frame.begin.store(lifetime.begin, std::memory_order_relaxed);
    frame.end.store(lifetime.end, std::memory_order_relaxed);
    frame.next.store(bucket(key), std::memory_order_release);
    bucket(key).store(id, std::memory_order_release);
  }

  void unlink(FrameId id) const {
    const FrameId previous = owner(id).previous;
    const FrameId next = (*this)[id].next;
    std::atomic<FrameId>& link =
        previous != FrameId::None ? (*this)[previous].next : bucket(owner(id).key);
    link.store(next, std::memory_order_release);
    if (next != FrameId::None) owner(next).previous = previous;
    owner(id) = {};
  }

 private:
  std::atomic<FrameId>& bucket(PageKey key) const {
    return buckets_.as<std::atomic<FrameId>>()[position_of(key, mask_)];
  }

  std::size_t count_;
  std::size_t page_size_;
  std::size_t mask_;
  os::MappedMemory buckets_;
  os::MappedMemory frames_;
  os::MappedMemory owners_;
  os::MappedMemory pages_;
};

}  // namespace quire::rbf
