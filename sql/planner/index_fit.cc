#include "sql/planner/index_fit.h"

#include <cmath>

#include "qe/functions/like.h"
#include "sql/planner/estimates.h"

namespace quire::sql {
namespace {

// Returns how many values the test leaves a column, which for a bound is infinite.
double choices_left_by(const Planning& planning, const Expr& test) {
  if (test.op == Op::In) return std::max(members_of(planning, test), 1.0) + 1;
  const bool is_equality = test.op == Op::Compare && test.comparison == Compare::Equal;
  if (is_equality) return 0;  // This beats "is null", which even a unique index may have often.
  return test.op == Op::IsNull ? 1 : HUGE_VAL;
}

bool may_have_prefix(const Expr& like) {
  std::vector<Datum> values;
  for (const Expr& arg : std::span(like.args).subspan(1)) {
    if (arg.op != Op::Constant) return true;
    values.push_back(arg.constant.get());
  }
  return std::ranges::none_of(values, &Datum::is_null) &&
         !qe::Pattern::of(like, values).prefix().empty();
}

}  // namespace

bool IndexFit::restricts(const Expr& test, std::size_t key_column, const RelationSet& outer) const {
  const auto is_it = [&](const Expr& expr) { return bound_.is_key(expr, key_column); };
  const auto is_its_value = [&](const Expr& expr) { return bound_.is_value(expr, key_column); };
  const auto is_known = [&](const Expr& expr) {
    return relations_of(expr).is_within(outer) && !is_volatile(expr);
  };
  const std::vector<Expr>& args = test.args;
  switch (test.op) {
    case Op::Compare:
      return test.comparison != Compare::NotEqual &&
             ((is_it(args[0]) && is_known(args[1])) || (is_it(args[1]) && is_known(args[0])));
    case Op::In: return args.size() == 1 && is_it(args[0]);
    case Op::IsNull: return is_its_value(args[0]);
    case Op::Not: return args[0].op == Op::IsNull && is_its_value(args[0].args[0]);
    case Op::Like:
      return is_its_value(args[0]) && !index_->is_reversed(key_column) &&
             std::all_of(args.begin() + 1, args.end(), is_known) && may_have_prefix(test);
    default: return false;
  }
}

IndexFit::IndexFit(const Planning& planning, const logical::Scan& scan, const rm::IndexDef& index,
                   const TestRefs& tests, const RelationSet& outer)
    : planning_(&planning),
      scan_(&scan),
      index_(&index),
      bound_(planning.run.session(), planning.arguments, scan.relation, *scan.table, index),
      has_all_rows_(bound_.has_rows_passing(tests)) {
  if (!has_all_rows_) return;
  std::ranges::copy_if(tests, std::back_inserter(in_predicate_),
                       [&](const Expr* test) { return bound_.has_in_predicate(*test); });
  choose_tests(tests, outer);
  // A bound such as "6 / VARIABLE" is worked out before any row is read, and so before its guards.
  lets_errors_pass_ = std::ranges::any_of(tests, [&](const Expr* test) {
    return uses(inner_test(test)) &&
           (test != inner_test(test) || (contains(*test, Op::Variable) && can_refuse_value(*test)));
  });
}

void IndexFit::choose_tests(const TestRefs& tests, const RelationSet& outer) {
  const auto choices = [&](const Expr* test) { return choices_left_by(*planning_, *test); };
  for (std::size_t key_column = 0; key_column < index_->columns.size(); ++key_column) {
    TestRefs found;
    for (const Expr* test : tests) {
      if (restricts(*inner_test(test), key_column, outer)) found.push_back(inner_test(test));
    }
    if (found.empty()) return;
    const Expr* best = *std::ranges::min_element(found, {}, choices);
    if (choices(best) == HUGE_VAL) {
      const auto like = std::ranges::find(found, Op::Like, &Expr::op);
      if (like != found.end()) {
        used_.push_back(*like);
      } else {
        used_.insert(used_.end(), found.begin(), found.end());
      }
      return;
    }
    used_.push_back(best);
    ++fixed_;
    has_list_ = has_list_ || best->op == Op::In;
    if (best->op == Op::In) descents_ *= std::max(members_of(*planning_, *best), 1.0);
  }
}

TestRefs IndexFit::settled() const {
  TestRefs tests = used_;
  tests.insert(tests.end(), in_predicate_.begin(), in_predicate_.end());
  return tests;
}

bool IndexFit::is_whole_key() const {
  return index_->is_unique() && fixed_ == index_->columns.size() &&
         std::ranges::count(used_, Op::IsNull, &Expr::op) == 0;
}

bool IndexFit::is_measurable() const {
  return std::ranges::all_of(used_, [&](const Expr* test) {
    return test->op == Op::Not ||
           (!test->subquery && std::ranges::all_of(test->args, [&](const Expr& arg) {
             return reads_table(arg) || is_constant_or_parameter(arg);
           }));
  });
}

bool IndexFit::is_constant_column(std::size_t key_column) const {
  return key_column < fixed_ && used_[key_column]->op != Op::In;
}

std::size_t IndexFit::sorted_keys_of(std::span<const SortKey> order,
                                     ix::Direction& direction) const {
  const std::vector<std::size_t>& keyed = index_->columns;
  const auto is_never_null = [&](std::size_t position) {
    return position != rm::kNoColumn && scan_->table->schema.columns[position].not_null;
  };
  const bool can_go_back = std::ranges::count(used_, Op::Like, &Expr::op) == 0;
  const bool is_key =
      is_whole_key() || (index_->is_unique() && std::ranges::all_of(keyed, is_never_null));
  std::optional<bool> goes_back;
  std::size_t next = 0;
  std::size_t given = 0;
  for (; given < order.size(); ++given) {
    const Expr& value = order[given].value;
    std::size_t place = 0;
    while (place < keyed.size() && !bound_.is_key(value, place)) ++place;
    if (place == keyed.size() && (value.op != Op::Column || !reads_table(value))) break;
    while (is_constant_column(next)) ++next;
    // Once the keys so far settle a column, or the whole row, any order of it holds.
    if (place < next || is_constant_column(place) || (next == keyed.size() && is_key)) continue;
    if (place != next || next == keyed.size()) break;

    const qe::Ordering wanted = order[given].ordering;
    const bool is_backward = wanted.descending != index_->is_reversed(place);
    if (is_backward != goes_back.value_or(is_backward) || (is_backward && !can_go_back) ||
        (wanted.nulls_first == wanted.descending && !is_never_null(keyed[place])))
      break;
    goes_back = is_backward;
    ++next;
  }
  direction = goes_back.value_or(false) ? ix::Direction::Backward : ix::Direction::Forward;
  return given;
}

qe::KeyTests IndexFit::key_tests() const {
  qe::KeyTests tests{.fixed = {}, .bounds = {}, .lets_errors_pass = lets_errors_pass_};
  for (const Expr* used : used_) {
    Expr& test = (tests.fixed.size() < fixed_ ? tests.fixed : tests.bounds).emplace_back(*used);
    if (test.op != Op::Compare || reads_table(test.args[0])) continue;
    std::swap(test.args[0], test.args[1]);
    test.comparison = mirrored(test.comparison);
  }
  return tests;
}

}  // namespace quire::sql
