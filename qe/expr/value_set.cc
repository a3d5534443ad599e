#include "qe/expr/value_set.h"

#include "qe/expr/packing.h"

namespace quire::qe {
namespace {

// Returns about how much memory a value takes, with the slack of a growing vector.
std::size_t footprint(Datum value) { return 24 + value.bytes().size(); }

// Returns how many of the sorted values are at most `value`.
std::size_t count_up_to(Datums sorted, Datum value) {
  const auto after = std::ranges::partition_point(
      sorted, [&](Datum member) { return compare(member, value) <= 0; });
  return static_cast<std::size_t>(after - sorted.begin());
}

bool is_among(Datums sorted, Datum value) {
  constexpr std::size_t kFew = 8;
  if (sorted.size() <= kFew && is_string(value.kind())) {
    return std::ranges::any_of(
        sorted, [&](Datum member) { return equal_bytes(member.bytes(), value.bytes()); });
  }
  const std::size_t count = count_up_to(sorted, value);
  return count > 0 && compare(sorted[count - 1], value) == 0;
}

}  // namespace

ValueSet::ValueSet(std::vector<Datum> list)
    : has_null_(std::erase_if(list, std::mem_fn(&Datum::is_null)) > 0) {
  std::ranges::sort(list, [](Datum a, Datum b) { return compare(a, b) < 0; });
  for (std::size_t i = 0; i < list.size(); ++i) {
    if (i == 0 || compare(list[i - 1], list[i]) != 0) add(list[i]);
  }
}

ValueSet::ValueSet(const Source& source, rbf::Disk& disk, std::size_t memory_budget) {
  constexpr std::size_t kLeastStride = 32;
  const std::size_t half = std::max<std::size_t>(memory_budget / 2, 1);
  rbf::ExternalSort sorter(disk, half);
  std::size_t total = 0;
  Buffer key;
  Buffer packed;
  source([&](Datum value) {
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
    if (!file_ && size_ > 0 && (held_.size() * sizeof(Datum)) + text_.size() > half)
      spill(disk, std::max(kLeastStride, total / half));
    Datum value;
    unpack(sorter.payload(), {&value, 1});
    add(value);
  }
  if (file_) block_starts_.push_back(file_->flush());
}

// The values must come in ascending order.
void ValueSet::add(Datum value) {
  ++size_;
  if (!file_ || held_.empty() || written_ >= stride_ * footprint(value)) {
    held_.push_back(text_.copy(value));
    if (file_) block_starts_.push_back(file_->flush());
    written_ = 0;
  }
  if (!file_) return;
  pack({&value, 1}, file_->add(packed_size({&value, 1})));
  written_ += footprint(value);
}

void ValueSet::spill(rbf::Disk& disk, std::size_t stride) {
  stride_ = stride;
  const TextArena old_text = std::exchange(text_, {});
  size_ = 0;
  file_.emplace(disk);
  for (const Datum value : std::exchange(held_, {})) add(value);
}

void ValueSet::read_block(std::size_t block, Buffer& bytes, std::vector<Datum>& values) const {
  bytes.clear();
  std::size_t count = 0;
  rbf::SpillFile::Reader reader(*file_, block_starts_[block], block_starts_[block + 1]);
  for (Bytes item; reader.next(item); ++count) bytes.append(item);
  values.resize(count);
  unpack(bytes, values);
}

bool ValueSet::contains(Datum value) const {
  if (!file_) return is_among(held_, value);
  const std::size_t blocks = count_up_to(held_, value);
  if (blocks == 0) return false;
  if (cached_block_ != blocks - 1) {
    cached_block_.reset();
    read_block(blocks - 1, cached_bytes_, cached_);
    cached_block_ = blocks - 1;
  }
  return is_among(cached_, value);
}

bool ValueSet::Reader::next(Datum& value) {
  const auto nth = [&](std::size_t n, std::size_t count) { return backward_ ? count - 1 - n : n; };
  const std::size_t blocks = set_->file_ ? set_->held_.size() : 0;
  if (given_ == block_.size() && blocks_read_ < blocks) {
    set_->read_block(nth(blocks_read_++, blocks), block_bytes_, block_);
    given_ = 0;
  }
  const Datums values = set_->file_ ? block_ : set_->held_;
  if (given_ == values.size()) return false;
  value = values[nth(given_++, values.size())];
  return true;
}

bool InList::operator==(const InList& other) const {
  const auto is_identical = [](Datum a, Datum b) {
    return a.kind() == b.kind() && compare(a, b) == 0;
  };
  return parameters == other.parameters && constants.has_null() == other.constants.has_null() &&
         std::ranges::equal(constants.held(), other.constants.held(), is_identical);
}

}  // namespace quire::qe
