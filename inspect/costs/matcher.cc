#include "inspect/costs/matcher.h"

#include <unordered_map>

#include "qe/expr/packing.h"

namespace quire::inspect {

Matcher::Matcher(Workspace& space, const qe::JoinShape& shape)
    : space_(space),
      shape_(shape),
      evaluator_(space.run),
      pairs_(shape.left_width + shape.right_width),
      pair_(shape.left_width + shape.right_width) {}

Results Matcher::join(Side held_side, Block held, Rows others) {
  std::unordered_map<std::string_view, std::vector<std::size_t>> by_key;
  for (std::size_t i = 0; i < held.size(); ++i) {
    if (held[i].can_match) by_key[held[i].key].push_back(i);
  }
  const bool holds_left = held_side == Side::Left;
  const bool gives_pairs = !needs_only_first_match(shape_.condition.type);
  std::vector<bool> has_match(held.size());
  for (const Row& other : others) {
    space_.tick();
    const auto same_key = other.can_match ? by_key.find(other.key) : by_key.end();
    std::vector<std::size_t> found;
    if (same_key != by_key.end()) found = matches(same_key->second, held_side, held, other);
    for (const std::size_t i : found) {
      has_match[i] = true;
      const Row& left = holds_left ? held[i] : other;
      const Row& right = holds_left ? other : held[i];
      if (gives_pairs) co_yield result(left, &right);
    }
    if (!holds_left && is_given_alone(!found.empty())) co_yield result(other, nullptr);
  }
  for (std::size_t i = 0; holds_left && i < held.size(); ++i) {
    if (is_given_alone(has_match[i])) co_yield result(held[i], nullptr);
  }
}

Results Matcher::join_by_blocks(Rows left, RowSize left_size, std::function<Rows()> scan_right) {
  BlockReader blocks(std::move(left), left_size, space_.pages - 2);
  while (!blocks.is_done()) {
    for (const Datums row : join(Side::Left, blocks.next_block(), scan_right())) co_yield row;
  }
}

// Returns the held rows, among those with the other row's key, that also pass the join's test.
std::vector<std::size_t> Matcher::matches(std::span<const std::size_t> candidates, Side held_side,
                                          const Block& held, const Row& other) {
  if (shape_.condition.test.is_no_test()) return {candidates.begin(), candidates.end()};
  std::vector<std::size_t> passed;
  std::vector<qe::RowNumber> selection(std::min(candidates.size(), qe::kBatchRows));
  for (std::size_t most = selection.size(); !candidates.empty();) {
    pairs_.clear();
    while (pairs_.size() < std::min(most, candidates.size()) && !pairs_.has_much_text()) {
      space_.tick();
      const Row& candidate = held[candidates[pairs_.size()]];
      set_pair(held_side == Side::Left ? candidate : other,
               held_side == Side::Left ? &other : &candidate);
      pairs_.append(pair_);
    }
    try {
      evaluator_.start(pairs_.batch());
      for (const std::size_t i :
           evaluator_.select(shape_.condition.test, pairs_.batch().all_rows(), selection.data()))
        passed.push_back(candidates[i]);
      candidates = candidates.subspan(pairs_.size());
    } catch (const qe::BatchTooLarge&) {
      most = pairs_.size() / 2;
    }
  }
  return passed;
}

// Without a right row, that side is all NULL.
void Matcher::set_pair(const Row& left, const Row* right) {
  const std::span<Datum> right_values = std::span(pair_).subspan(shape_.left_width);
  qe::unpack(bytes_of(left.values), std::span(pair_).first(shape_.left_width));
  if (right != nullptr) {
    qe::unpack(bytes_of(right->values), right_values);
  } else {
    std::ranges::fill(right_values, Datum());
  }
}

Datums Matcher::result(const Row& left, const Row* right) {
  set_pair(left, right);
  result_.clear();
  for (const std::size_t position : *shape_.condition.kept) result_.push_back(pair_[position]);
  return result_;
}

// Returns true if the join gives a left row with NULLs, once all its matches are known.
bool Matcher::is_given_alone(bool has_match) const {
  const qe::JoinType type = shape_.condition.type;
  return type != qe::JoinType::Inner && has_match == (type == qe::JoinType::Semi);
}

}  // namespace quire::inspect
