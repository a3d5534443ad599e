// A PoolModel is a textbook's buffer pool, for `explain cache`. It holds no data, only which page
// is in which frame, and so can have any size and any replacement policy. The real pool is
// rbf/cache/buffer_pool.h.
//
// With three frames, and requests for the pages 1 2 3 1 4, the last must evict a page:
//
//   LRU     2, which has gone unused for longest
//   MRU     1, which was used last
//   clock   1: every reference bit is set, so the hand clears them all and comes round again
#pragma once

#include <cstdint>
#include <list>
#include <optional>
#include <unordered_map>
#include <vector>

namespace quire::inspect {

enum class Replacement : std::uint8_t { Lru, Mru, Clock };

// The pool starts empty, and fills its frames in order. No page stays pinned between two requests.
class PoolModel {
 public:
  using Page = std::uint64_t;

  struct Frame {
    Page page = 0;
    bool is_dirty = false;
    bool is_referenced = true;  // Loading a page sets its reference bit, and so does a hit.
  };
  struct Outcome {
    bool is_hit = false;
    std::optional<Frame> evicted = {};
  };

  PoolModel(std::size_t frames, Replacement policy) : capacity_(frames), policy_(policy) {}

  Outcome request(Page page);
  // The page must be in the pool.
  void set_dirty(Page page) { frames_[page_table_.at(page)].is_dirty = true; }

  const std::vector<Frame>& frames() const { return frames_; }
  // Returns the frame that the clock will look at first. Only an eviction moves the hand.
  std::size_t hand() const { return hand_; }

 private:
  std::size_t choose_victim();

  std::size_t capacity_;
  Replacement policy_;
  std::vector<Frame> frames_;
  std::unordered_map<Page, std::size_t> page_table_;
  std::list<std::size_t> by_last_use_;  // The frame that was used last is at the back.
  std::vector<std::list<std::size_t>::iterator>
      places_;  // Each frame's entry in that list is here.
  std::size_t hand_ = 0;
};

}  // namespace quire::inspect
