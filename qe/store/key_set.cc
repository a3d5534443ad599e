#include "qe/store/key_set.h"

#include <climits>

namespace quire::qe {

bool KeySet::add(HashedKey key) {
  if (newest_.find(key) != KeyTable::kNone || is_in_runs(key)) return false;
  if (newest_.is_full()) make_run();
  newest_.add(key, 0);
  return true;
}

std::array<std::size_t, 2> KeySet::bits_of(HashedKey key) const {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  const std::uint64_t second_hash = key.hash * kGoldenRatio >> 32;
  return {key.hash % bloom_filter_.size(), second_hash % bloom_filter_.size()};
}

bool KeySet::is_in_runs(HashedKey key) {
  if (runs_.empty()) return false;
  for (const std::size_t bit : bits_of(key)) {
    if (!bloom_filter_[bit]) return false;
  }
  return std::ranges::any_of(runs_, [&](const std::unique_ptr<SortedRows>& run) {
    return run->row_with_key(run->lower_bound(key.bytes), key.bytes).has_value();
  });
}

void KeySet::make_run() {
  bloom_filter_.resize(budget_ / 2 * CHAR_BIT);
  rbf::ExternalSort sorter(disk_, budget_ / 4);
  std::uint64_t count = 0;
  for (KeyTable::Entry entry = 0; entry != newest_.end(); entry = newest_.after(entry), ++count) {
    for (const std::size_t bit : bits_of(HashedKey(newest_.key(entry)))) bloom_filter_[bit] = true;
    sorter.add(newest_.key(entry), {});
  }
  newest_.clear();
  for (; !runs_.empty() && runs_.back()->size() <= count; runs_.pop_back()) {
    SortedRows& run = *runs_.back();
    for (std::uint64_t i = 0; i < run.size(); ++i, ++count) sorter.add(run.at(i).key, {});
  }
  runs_.push_back(std::make_unique<SortedRows>(sorter, disk_, budget_ / 16));
}

}  // namespace quire::qe
