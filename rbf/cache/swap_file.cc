#include "rbf/cache/swap_file.h"

#include "base/fail.h"

namespace quire::rbf {

void SwapFile::add_place() {
  if (entries_.size() >= buckets_.size()) {
    buckets_ = std::vector<Place>(std::max<std::size_t>(256, 2 * buckets_.size()));
    for_each([&](Place place, const Entry& /*entry*/) { link(place); });
  }
  entries_.emplace_back();
  free_ = static_cast<Place>(entries_.size());
}

void SwapFile::link(Place place) noexcept {
  Entry& entry = at(place);
  entry.previous = Place::None;
  entry.next = std::exchange(bucket(entry.key), place);
  if (entry.next != Place::None) at(entry.next).previous = place;
}

void SwapFile::swap_out(PageKey key, Lifetime lifetime, Bytes page) {
  if (!file_) file_.emplace(disk_);
  if (free_ == Place::None) add_place();
  file_->write(offset_of(free_), page);
  const Place place = std::exchange(free_, at(free_).next);
  at(place) = {.key = key, .lifetime = lifetime};
  link(place);
  ++count_;
}

void SwapFile::read(Place place, MutableBytes into) {
  if (file_->read(offset_of(place), into) < into.size()) {
    fail(ErrorCode::Io, "a temporary file in {} was cut short", disk_.path());
  }
}

void SwapFile::remove(Place place) noexcept {
  const Entry& entry = at(place);
  Place& link_to_it = entry.previous != Place::None ? at(entry.previous).next : bucket(entry.key);
  link_to_it = entry.next;
  if (entry.next != Place::None) at(entry.next).previous = entry.previous;
  at(place) = {.key = PageKey::None, .lifetime = {}, .next = std::exchange(free_, place)};
  --count_;
}

void SwapFile::shrink() noexcept {
  if (count_ > 0) return;
  file_.reset();
  entries_.clear();
  buckets_ = std::vector<Place>();
  free_ = Place::None;
}

}  // namespace quire::rbf
