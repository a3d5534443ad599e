#include "qe/expr/value_set.h"

#include "qe/expr/packing.h"
#include "rbf/file/external_sort.h"

namespace quire::qe {
namespace {

Datum unpacked(Bytes packed) {
  Datum value;
  unpack(packed, {&value, 1});
  return value;
}

// With its kind, its size and its offsets.
std::size_t footprint(Datum value) {
  return 24 + (is_string(value.kind()) ? value.bytes().size() : 0);
}

}  // namespace

ValueSet::ValueSet(std::vector<Datum> values)
    : is_loaded_(true), has_null_(std::erase_if(values, std::mem_fn(&Datum::is_null)) > 0) {
  std::ranges::sort(values, [](Datum a, Datum b) { return compare(a, b) < 0; });
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (i == 0 || compare(values[i - 1], values[i]) != 0) add(values[i]);
  }
}

void ValueSet::forget() {
  is_loaded_ = has_null_ = false;
  size_ = 0;
  held_ = {};
  offsets_ = std::vector<std::uint32_t>();
  file_.reset();
  cached_block_.reset();
  block_starts_ = std::vector<std::uint64_t>();
}

Datum ValueSet::held_at(std::uint32_t offset) const {
  return unpacked(held_.view().subspan(offset));
}

std::size_t ValueSet::held_bytes() const {
  return held_.size() + (offsets_.size() * sizeof(std::uint32_t));
}

void ValueSet::add(Datum value) {
  ++size_;
  if (!file_ || offsets_.empty() || written_ >= stride_ * footprint(value)) {
    offsets_.push_back(static_cast<std::uint32_t>(held_.size()));
    pack({&value, 1}, held_);
    if (file_) block_starts_.push_back(file_->flush());
    written_ = 0;
  }
  if (!file_) return;
  pack({&value, 1}, file_->add(packed_size({&value, 1})));
  written_ += footprint(value);
}

void ValueSet::spill(std::size_t stride) {
  stride_ = stride;
  const Buffer all = std::exchange(held_, {});
  size_ = 0;
  file_.emplace(*source_.disk);
  for (const std::uint32_t offset : std::exchange(offsets_, {}))
    add(unpacked(all.view().subspan(offset)));
}

void ValueSet::read_source() {
  constexpr std::size_t kLeastStride = 32;
  forget();
  const std::size_t half = std::max<std::size_t>(source_.memory_budget / 2, 1);
  rbf::ExternalSort sorter(*source_.disk, half);
  std::size_t total = 0;
  Buffer key;
  Buffer packed;
  source_.run([&](Datum value) {
    has_null_ = has_null_ || value.is_null();
    if (value.is_null()) return;
    key.clear();
    packed.clear();
    append_sort_key(value, key);
    pack({&value, 1}, packed);
    sorter.add(key, packed);
    total += footprint(value);
  });
  while (sorter.next()) {
    if (size_ > 0 && equal_bytes(key, sorter.key())) continue;
    key.assign(sorter.key());
    if (!file_ && size_ > 0 && held_bytes() > half) spill(std::max(kLeastStride, total / half));
    add(unpacked(sorter.payload()));
  }
  if (file_) block_starts_.push_back(file_->flush());
  is_loaded_ = true;
}

bool ValueSet::may_spill() const {
  return source_.expected_size * static_cast<double>(footprint({})) >
         static_cast<double>(source_.memory_budget);
}

bool ValueSet::has_same_constants(const ValueSet& other) const {
  return has_null_ == other.has_null_ && equal_bytes(held_, other.held_);
}

bool ValueSet::is_empty() {
  load();
  return size_ == 0 && !has_null_;
}

Datum ValueSet::only() {
  load();
  return size_ == 0 ? Datum() : held(0);
}

bool ValueSet::contains(Datum value) {
  load();
  const auto after = std::ranges::partition_point(
      offsets_, [&](std::uint32_t offset) { return compare(held_at(offset), value) <= 0; });
  if (after == offsets_.begin()) return false;
  const auto index = static_cast<std::size_t>(after - offsets_.begin()) - 1;
  if (!file_) return compare(held(index), value) == 0;
  if (cached_block_ != index) {
    cached_block_.reset();
    cached_.clear();
    rbf::SpillFile::Reader block(*file_, block_starts_[index], block_starts_[index + 1]);
    for (Bytes item; block.next(item);) cached_.append(item);
    cached_block_ = index;
  }
  for (Bytes rest = cached_; !rest.empty();) {
    Datum member;
    rest = unpack(rest, {&member, 1});
    if (const int order = compare(member, value); order >= 0) return order == 0;
  }
  return false;
}

ValueSet::Reader::Reader(ValueSet& set, bool backward) : set_(&set), backward_(backward) {
  set.load();
  if (set.file_) from_file_.emplace(*set.file_, 0, set.block_starts_.back());
}

bool ValueSet::Reader::next(Datum& value) {
  if (given_ == set_->size_) return false;
  if (Bytes item; from_file_ && from_file_->next(item)) {
    value = unpacked(item);
  } else {
    value = set_->held(backward_ ? set_->size_ - 1 - given_ : given_);
  }
  ++given_;
  return true;
}

}  // namespace quire::qe
