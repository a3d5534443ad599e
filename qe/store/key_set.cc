#include "qe/store/key_set.h"

namespace quire::qe {

bool KeySet::add(HashedKey key) {
  const auto has_key = [&](const std::unique_ptr<SortedRows>& run) {
    return run->row_with_key(run->lower_bound(key.bytes), key.bytes).has_value();
  };
  if (newest_.find(key) != KeyTable::kNone || std::ranges::any_of(runs_, has_key)) return false;
  if (newest_.is_full()) make_run();
  newest_.add(key, 0);
  return true;
}

void KeySet::make_run() {
  rbf::ExternalSort sorter(disk_, budget_ / 4);
  std::uint64_t count = 0;
  for (KeyTable::Entry entry = 0; entry != newest_.end(); entry = newest_.after(entry), ++count)
    sorter.add(newest_.key(entry), {});
  newest_.clear();
  for (; !runs_.empty() && runs_.back()->size() <= count; runs_.pop_back()) {
    SortedRows& run = *runs_.back();
    for (std::uint64_t i = 0; i < run.size(); ++i, ++count) sorter.add(run.at(i).key, {});
  }
  runs_.push_back(std::make_unique<SortedRows>(sorter, disk_, budget_ / 16));
}

}  // namespace quire::qe
