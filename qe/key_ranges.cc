#include "qe/key_ranges.h"

#include "qe/expr/like.h"

namespace quire::qe {

std::string describe(const KeyTests& tests) {
  const bool has_both = !tests.fixed.empty() && !tests.bounds.empty();
  return describe(tests.fixed, " and ") + (has_both ? " and " : "") +
         describe(tests.bounds, " and ");
}

KeyRanges::KeyRanges(rm::Index& index, KeyTests tests, ix::Direction direction)
    : index_(&index),
      tests_(std::move(tests)),
      direction_(direction),
      finds_single_rows_(index.definition().is_unique() &&
                         tests_.fixed.size() == index.parts().size() &&
                         std::ranges::count(tests_.fixed, Expr::Op::IsNull, &Expr::op) == 0),
      prefix_(tests_.fixed.size()),
      readers_(tests_.fixed.size()) {}

void KeyRanges::start(Datums outer) {
  outer_ = outer;
  has_started_ = has_ended_ = false;
  spelling_.reset();
}

bool KeyRanges::first_value(std::size_t column) {
  const Expr& test = tests_.fixed[column];
  if (test.op == Expr::Op::In)
    return readers_[column]
        .emplace(*test.values, direction_ == ix::Direction::Backward)
        .next(prefix_[column]);
  if (test.op == Expr::Op::IsNull) return true;
  prefix_[column] = evaluate(test.args[1], outer_);
  return !prefix_[column].is_null();
}

bool KeyRanges::next_value(std::size_t column) {
  std::optional<ValueSet::Reader>& reader = readers_[column];
  return reader && reader->next(prefix_[column]);
}

bool KeyRanges::next_prefix() {
  if (has_ended_) return false;
  has_ended_ = true;
  std::size_t kept = 0;
  if (std::exchange(has_started_, true)) {
    for (kept = prefix_.size(); kept > 0 && !next_value(kept - 1);) --kept;
    if (kept == 0) return false;
  }
  for (; kept < prefix_.size(); ++kept) {
    if (!first_value(kept)) return false;
  }
  has_ended_ = false;
  return true;
}

rm::Bound KeyRanges::bound_at(Datum value, bool inclusive, std::vector<Datum>& key) const {
  key.assign(prefix_.begin(), prefix_.end());
  key.push_back(value);
  return {.values = key, .inclusive = inclusive};
}

// Of several bounds on one side, the tightest counts. False if one is NULL.
bool KeyRanges::bounded_range(ix::KeyRange& range) {
  // With no lower bound, the range still starts after the NULLs.
  rm::Bound low = tests_.bounds.empty() ? rm::Bound{prefix()} : bound_at({}, false, low_key_);
  rm::Bound high{prefix()};
  for (const Expr& test : tests_.bounds) {
    if (test.op != Expr::Op::Compare) continue;
    const Datum value = evaluate(test.args[1], outer_);
    if (value.is_null()) return false;
    const bool inclusive = admits_equal(test.comparison);
    const auto is_tighter = [&](int order) { return order > 0 || (order == 0 && !inclusive); };
    if (!admits_less(test.comparison) && is_tighter(compare(value, low.values.back())))
      low = bound_at(value, inclusive, low_key_);
    if (!admits_greater(test.comparison) &&
        (high.values.size() == prefix_.size() || is_tighter(compare(high.values.back(), value))))
      high = bound_at(value, inclusive, high_key_);
  }
  range = index_->range(low, high);
  return true;
}

// A prefix of n letters has 2^n spellings. So the index is asked for the next key that it has, and
// that says which spelling is the next worth a look.
bool KeyRanges::next_spelling(ix::KeyRange& range) {
  while (spelling_) {
    std::string& spelling = *spelling_;
    range = index_->range(bound_at(Datum::of_text(spelling), true, low_key_), {prefix()});
    ix::Cursor cursor(index_->tree(), range);
    if (!cursor.next()) break;
    Buffer storage;
    const std::string_view found =
        ix::decode_key(cursor.key(), index_->parts(), storage)[prefix_.size()].text();
    if (found < spelling) index_->out_of_step(cursor.rid());  // Or it would never end.
    if (!respell_for(spelling, found)) break;
    if (!found.starts_with(spelling)) continue;

    Buffer past(bytes_of(spelling));
    const bool has_end = ix::step_past(past);
    range = index_->range(
        bound_at(Datum::of_text(spelling), true, low_key_),
        has_end ? bound_at({Kind::Text, past}, false, high_key_) : rm::Bound{prefix()});
    if (!has_end || !respell_for(spelling, text_of(past))) spelling_.reset();
    return true;
  }
  spelling_.reset();
  return false;
}

bool KeyRanges::next(ix::KeyRange& range) {
  if (tests_.bounds.empty() || tests_.bounds[0].op != Expr::Op::Like)
    return next_prefix() && bounded_range(range);
  while (!next_spelling(range)) {
    const std::optional<Pattern> pattern = Pattern::of(tests_.bounds[0], outer_);
    if (!pattern || !next_prefix()) return false;
    spelling_ = pattern->prefix();
  }
  return true;
}

bool KeyRanges::next_row(Rid& rid) {
  while (next_prefix()) {
    if (const std::optional<Rid> found = index_->find(prefix_)) {
      rid = *found;
      return true;
    }
  }
  return false;
}

}  // namespace quire::qe
