#include "qe/scan/key_ranges.h"

#include "qe/functions/like.h"
#include "qe/subquery/uncorrelated_subquery.h"

namespace quire::qe {
namespace {

// Returns true if `a` is an earlier place in an index than `b`.
bool is_before(const ix::Probe& a, const ix::Probe& b) {
  const int order = compare_bytes(a.key, b.key);
  return order != 0 ? order < 0 : !a.after && b.after;
}

}  // namespace

std::string describe(const KeyTests& tests, Parameters parameters) {
  const bool has_both = !tests.fixed.empty() && !tests.bounds.empty();
  return describe(tests.fixed, parameters, " and ") + (has_both ? " and " : "") +
         describe(tests.bounds, parameters, " and ");
}

KeyRanges::KeyRanges(Run& run, rm::Index& index, const KeyTests& tests, ix::Direction direction)
    : run_(run),
      index_(index),
      tests_(tests),
      direction_(direction),
      finds_single_rows_(index.definition().is_unique() && !tests.lets_errors_pass &&
                         tests.fixed.size() == index.parts().size() &&
                         std::ranges::count(tests.fixed, Op::IsNull, &Expr::op) == 0),
      compared_(run),
      prefix_(tests.fixed.size()),
      readers_(tests.fixed.size()) {
  for (const std::vector<Expr>* list : {&tests.fixed, &tests.bounds}) {
    for (const Expr& test : *list) {
      for (const Expr& value : std::span(test.args).subspan(1)) compared_.add(value);
    }
  }
}

// If a batch of several rows fails, its cursor tries fewer, until the row that fails is alone.
void KeyRanges::prepare(const Batch& outer) {
  has_failed_ = false;
  try {
    keyed_rows_ = compared_.evaluate_keys(outer);
  } catch (const Error& error) {
    if (!tests_.lets_errors_pass || outer.size > 1 || !error.position()) throw;
    keyed_rows_ = {};
    has_failed_ = true;
  }
}

void KeyRanges::start(std::size_t outer_row) {
  has_started_ = false;
  case_variant_.reset();
  has_ended_ = has_no_gaps(keyed_rows_) ? outer_row >= keyed_rows_.size()
                                        : !std::ranges::binary_search(keyed_rows_, outer_row);
  if (has_ended_) return;
  auto value = compared_.result().columns.begin();
  for (std::size_t i = 0; i < prefix_.size(); ++i) {
    if (tests_.fixed[i].op == Op::Compare) prefix_[i] = (*value++)[outer_row];
  }
  limits_.clear();
  while (value != compared_.result().columns.end()) limits_.push_back((*value++)[outer_row]);
}

bool KeyRanges::first_value(std::size_t column) {
  const Expr& test = tests_.fixed[column];
  if (test.op != Op::In) return true;
  const ValueSet& set = test.subquery
                            ? run_.subquery<UncorrelatedSubquery>(*test.subquery).members()
                            : run_.set_of(test);
  const bool descends =
      (direction_ == ix::Direction::Backward) != index_.parts()[column].descending;
  return readers_[column].emplace(set, descends).next(prefix_[column]);
}

bool KeyRanges::next_value(std::size_t column) {
  std::optional<ValueSet::Reader>& reader = readers_[column];
  return reader && reader->next(prefix_[column]);
}

// The lists count like the digits of a number: the last one runs through its values first.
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

// Of several bounds on one side, the tightest counts.
ix::KeyRange KeyRanges::bounded_range() {
  // With no lower bound, the range still starts after the NULLs.
  rm::Bound low = tests_.bounds.empty() ? rm::Bound{prefix()} : bound_at({}, false, low_key_);
  rm::Bound high{prefix()};
  auto limit = limits_.begin();
  for (const Expr& test : tests_.bounds) {
    if (test.op != Op::Compare) continue;
    const Datum value = *limit++;
    const bool inclusive = admits_equal(test.comparison);
    const auto is_tighter = [&](int order) { return order > 0 || (order == 0 && !inclusive); };
    if (!admits_less(test.comparison) && is_tighter(compare(value, low.values.back())))
      low = bound_at(value, inclusive, low_key_);
    if (!admits_greater(test.comparison) &&
        (high.values.size() == prefix_.size() || is_tighter(compare(high.values.back(), value))))
      high = bound_at(value, inclusive, high_key_);
  }
  return index_.range(low, high);
}

// In an index that ignores case, the keys of all matches start with the same bytes.
ix::KeyRange KeyRanges::folded_like_range(const std::string& start) {
  constexpr std::size_t kEndOfText = 2;
  ix::KeyRange range = index_.range(bound_at(Datum::of_text(start), true, low_key_), {});
  Buffer past(range.low.value().key);
  if (!index_.parts()[prefix_.size()].last) past.resize(past.size() - kEndOfText);
  if (ix::step_past(past)) range.high = {.key = std::move(past), .inclusive = false};
  return range;
}

// A prefix of n letters has 2^n case variants. So the index is asked for the next key that it has,
// and that says which case variant is the next worth a look.
bool KeyRanges::next_like_range(ix::KeyRange& range) {
  if (case_variant_ && index_.definition().ignores_case(prefix_.size())) {
    range = folded_like_range(*case_variant_);
    case_variant_.reset();
    return true;
  }
  while (case_variant_) {
    std::string& case_variant = *case_variant_;
    range = index_.range(bound_at(Datum::of_text(case_variant), true, low_key_), {prefix()});
    rm::IndexCursor cursor(index_, range);
    if (!cursor.next()) break;
    Buffer storage;
    const std::string_view found =
        ix::decode_key(cursor.key(), index_.parts(), storage)[prefix_.size()].text();
    if (found < case_variant) index_.out_of_step(cursor.rid());  // Or it would never end.
    if (!next_case_variant(case_variant, found)) break;
    if (!found.starts_with(case_variant)) continue;

    Buffer past(bytes_of(case_variant));
    const bool has_end = ix::step_past(past);
    range = index_.range(
        bound_at(Datum::of_text(case_variant), true, low_key_),
        has_end ? bound_at({Kind::Text, past}, false, high_key_) : rm::Bound{prefix()});
    if (!has_end || !next_case_variant(case_variant, text_of(past))) case_variant_.reset();
    return true;
  }
  case_variant_.reset();
  return false;
}

bool KeyRanges::next(ix::KeyRange& range) {
  if (std::exchange(has_failed_, false)) {
    range = {};
    return true;
  }
  if (tests_.bounds.empty() || tests_.bounds[0].op != Op::Like) {
    if (!next_prefix()) return false;
    range = bounded_range();
    return true;
  }
  while (!next_like_range(range)) {
    if (!next_prefix()) return false;
    case_variant_ = Pattern::of(tests_.bounds[0], limits_).prefix();
  }
  return true;
}

void merge_ranges(std::vector<ix::KeyRange>& ranges) {
  const auto start = [](const ix::KeyRange& range) {
    return ix::start_of(range).value_or(ix::Probe());
  };
  std::ranges::sort(ranges, is_before, start);
  std::vector<ix::KeyRange> merged;
  for (ix::KeyRange& range : ranges) {
    if (range.high && !is_before(start(range), *ix::end_of(range))) continue;
    if (merged.empty() ||
        (merged.back().high && is_before(*ix::end_of(merged.back()), start(range)))) {
      merged.push_back(std::move(range));
    } else if (ix::KeyRange& last = merged.back();
               last.high && (!range.high || is_before(*ix::end_of(last), *ix::end_of(range)))) {
      last.high = std::move(range.high);
    }
  }
  ranges = std::move(merged);
}

}  // namespace quire::qe
