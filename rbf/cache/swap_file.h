// The swap file takes the page versions that the buffer pool must evict but may not write to their
// data files: uncommitted changes, old versions that a snapshot still reads, and commits that await
// a checkpoint.
//
// It is an anonymous temporary file. Recovery needs none of it, so it is never synced. A hash table
// in memory, of about 36 bytes a page, says what it holds. The buffer pool's mutex guards it.
#pragma once

#include <deque>

#include "rbf/cache/page_key.h"
#include "rbf/file/temporary_file.h"

namespace quire::rbf {

class SwapFile {
 public:
  // A place is the position of one page in the file, counted from 1.
  enum class Place : std::uint32_t { None = 0 };
  struct Entry {
    PageKey key = PageKey::None;
    Lifetime lifetime;
    Place next = Place::None;
    Place previous = Place::None;
  };

  SwapFile(Disk& disk, std::size_t page_size) : disk_(disk), page_size_(page_size) {}

  void swap_out(PageKey key, Lifetime lifetime, Bytes page);
  // This call needs no mutex, as long as nobody removes the version meanwhile.
  void read(Place place, MutableBytes into);
  void remove(Place place) noexcept;
  std::size_t size() const { return count_; }
  // Gives the file's space back if it holds no page.
  void shrink() noexcept;

  // Visits the page's versions among the first `most` of its chain. `visit(place, entry)` may
  // remove the version that it is given.
  template <class Visit>
  void for_each_version(PageKey key, const Visit& visit, std::size_t most = SIZE_MAX) {
    if (count_ == 0) return;
    for (Place place = bucket(key); place != Place::None && most-- > 0;) {
      const Place next = at(place).next;
      if (at(place).key == key) visit(place, at(place));
      place = next;
    }
  }

  template <class Visit>
  void for_each(const Visit& visit) {
    for (std::uint32_t i = 1; i <= entries_.size(); ++i) {
      if (at(Place{i}).key != PageKey::None) visit(Place{i}, at(Place{i}));
    }
  }

 private:
  Entry& at(Place place) { return entries_[raw(place) - 1]; }
  Place& bucket(PageKey key) { return buckets_[position_of(key, buckets_.size() - 1)]; }
  std::uint64_t offset_of(Place place) const { return std::uint64_t{raw(place) - 1} * page_size_; }
  void add_place();
  void link(Place place) noexcept;

  Disk& disk_;
  std::size_t page_size_;
  std::optional<TemporaryFile> file_;
  std::deque<Entry> entries_;
  std::vector<Place> buckets_;
  Place free_ = Place::None;
  std::size_t count_ = 0;
};

}  // namespace quire::rbf
