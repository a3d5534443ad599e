#include "sql/bound_index.h"

#include "qe/expr/value_set.h"
#include "sql/binder/select_binder.h"
#include "sql/parser/parser.h"
#include "sql/types/collation.h"

namespace quire::sql {
namespace {

// Puts the stored expression's constants in the places of the written one's parameters, and lists
// the equalities under which that changes nothing.
void take_constants(Expr& written, const Expr& stored, std::vector<Expr>& equalities) {
  if (written.op == Op::Parameter && stored.op == Op::Constant && written.kind == stored.kind) {
    equalities.push_back(Expr::comparing(std::exchange(written, stored), Compare::Equal, stored));
  } else if (written.args.size() == stored.args.size()) {
    for (std::size_t i = 0; i < stored.args.size(); ++i)
      take_constants(written.args[i], stored.args[i], equalities);
  }
}

// Returns the comparison with its constant or parameter on the right, or nothing if it has none.
std::optional<Expr> with_value_last(const Expr& test) {
  if (test.op != Op::Compare) return std::nullopt;
  if (is_constant_or_parameter(test.args[1])) return test;
  if (!is_constant_or_parameter(test.args[0])) return std::nullopt;
  return Expr::comparing(test.args[1], mirrored(test.comparison), test.args[0]);
}

// Returns the members of a short list, or nothing for any other test.
std::vector<Expr> members_of_list(const Expr& in) {
  constexpr std::size_t kFew = 64;
  std::vector<Expr> members;
  if (in.op != Op::In || !in.list || in.args.size() > 1 || in.list->size() > kFew) return members;
  for (const Datum value : in.list->constants.held()) members.push_back(Expr::of(value));
  for (const std::uint32_t number : in.list->parameters)
    members.push_back({.op = Op::Parameter, .parameter = number});
  return members;
}

// These tests are not true if one of their operands is NULL.
std::span<const Expr> operands_not_null(const Expr& test) {
  if (test.op == Op::Compare || test.op == Op::Like) return test.args;
  if (test.op == Op::In || test.op == Op::Between) return std::span(test.args).first(1);
  return {&test, 1};
}

}  // namespace

BoundIndex::BoundIndex(rm::Session& session, Arguments& arguments, RelationId relation,
                       const rm::TableDef& table, const rm::IndexDef& index)
    : arguments_(&arguments), relation_(relation), index_(&index) {
  if (!index.has_expressions()) return;
  SelectBinder binder(session, {.selects = {}}, arguments);
  const Scope scope = Scope::of(relation, table, table.name);
  for (const rm::KeyOptions& key : index.options)
    expressions_.push_back(key.expression.empty()
                               ? Expr()
                               : binder.bind_value(parse_stored_expression(key.expression), scope));
  if (index.is_partial())
    binder.bind_clause(parse_stored_expression(index.predicate), scope, predicate_);
}

bool BoundIndex::is_value(const Expr& expr, std::size_t key_column) const {
  const std::size_t column = index_->columns[key_column];
  if (column != rm::kNoColumn)
    return expr.op == Op::Column && expr.column == column_id(relation_, column);
  return contains(expr, Op::Column) && matches(expr, expressions_[key_column]);
}

bool BoundIndex::is_key(const Expr& expr, std::size_t key_column) const {
  return index_->ignores_case(key_column)
             ? is_case_folded(expr) && is_value(expr.args[0], key_column)
             : is_value(expr, key_column);
}

bool BoundIndex::has_rows_passing(std::span<const Expr* const> tests) const {
  return std::ranges::all_of(predicate_, [&](const Expr& needed) {
    return std::ranges::any_of(tests, [&](const Expr* test) { return implies(*test, needed); });
  });
}

bool BoundIndex::has_in_predicate(const Expr& test) const {
  return std::ranges::any_of(predicate_, [&](const Expr& part) { return matches(test, part); });
}

bool BoundIndex::matches(const Expr& written, const Expr& stored) const {
  if (written.op != stored.op) return false;
  if (!contains(written, Op::Parameter)) return is_same(written, stored);
  Expr with_constants = written;
  std::vector<Expr> equalities;
  take_constants(with_constants, stored, equalities);
  return is_same(with_constants, stored) && is_true(Expr::all_of(std::move(equalities)));
}

// Returns true if every row that passes `test` passes `needed`. It may miss that, but is never
// wrong.
bool BoundIndex::implies(const Expr& test, const Expr& needed) const {
  const auto is_implied = [&](const Expr& part) { return implies(test, part); };
  const auto suffices = [&](const Expr& part) { return implies(part, needed); };
  if (matches(test, needed)) return true;
  if (test.op == Op::Or) return std::ranges::all_of(test.args, suffices);
  if (test.op == Op::And && std::ranges::any_of(test.args, suffices)) return true;
  if (needed.op == Op::Or && std::ranges::any_of(needed.args, is_implied)) return true;
  if (needed.op == Op::Not && needed.args[0].op == Op::IsNull) {
    return std::ranges::any_of(operands_not_null(test), [&](const Expr& operand) {
      return matches(is_case_folded(operand) ? operand.args[0] : operand, needed.args[0].args[0]);
    });
  }
  if (const std::vector<Expr> members = members_of_list(test); !members.empty())
    return std::ranges::all_of(
        members, [&](const Expr& value) { return holds_for(needed, test.args[0], value); });
  if (test.op == Op::Column) return holds_for(needed, test, Expr::of(Datum::of_bool(true)));
  if (test.op == Op::Not) return holds_for(needed, test.args[0], Expr::of(Datum::of_bool(false)));
  const std::optional<Expr> comparison = with_value_last(test);
  if (!comparison) return false;
  return comparison->comparison == Compare::Equal
             ? holds_for(needed, comparison->args[0], comparison->args[1])
             : implies_bound(*comparison, needed);
}

// Returns true if `needed` is true whenever the subject equals the value. Equal numbers of two
// kinds, or 0.0 and -0.0, need not give the same results.
bool BoundIndex::holds_for(Expr needed, const Expr& subject, const Expr& value) const {
  if (arguments_->value_of(value).kind() != subject.kind || is_float(subject.kind)) return false;
  walk(needed, [&](Expr& part) {
    if (!matches(subject, part)) return true;
    part = value;
    part.kind = subject.kind;
    return false;
  });
  return !contains(needed, Op::Column) && is_true(std::move(needed));
}

// "x > 10" implies "x > 5", and "x >= 10" implies "x > 5" but not "x > 10".
bool BoundIndex::implies_bound(const Expr& test, const Expr& needed) const {
  const std::optional<Expr> bound = with_value_last(needed);
  const bool is_lower = admits_greater(test.comparison);
  if (!bound || test.comparison == Compare::NotEqual || !matches(test.args[0], bound->args[0]) ||
      !(is_lower ? admits_greater(bound->comparison) : admits_less(bound->comparison)))
    return false;
  const bool may_be_equal = !admits_equal(test.comparison) || admits_equal(bound->comparison);
  const Compare beyond = is_lower ? (may_be_equal ? Compare::GreaterEqual : Compare::Greater)
                                  : (may_be_equal ? Compare::LessEqual : Compare::Less);
  return is_true(Expr::comparing(test.args[1], beyond, bound->args[1]));
}

// The test reads only constants and parameters.
bool BoundIndex::is_true(Expr test) const {
  if (!arguments_->can_evaluate(test)) return false;
  if (contains(test, Op::Parameter)) {
    arguments_->derive(test);
    arguments_->freeze_as_constant(test);
  }
  return arguments_->evaluate(test).is_true();
}

}  // namespace quire::sql
