// Binding the subqueries that stand in expressions.
//
// A plain "x in (select y ...)" is a search in a set. Every other "any" is spelt out in "exists",
// min and max, so that the rewrites need know only those. Under SQL's rules for NULL, that is:
//
//   x = any S     exists (S where y = x)           or (NULL if x or some y is NULL)
//   x > any S     exists S and x > (min(y) of S)   or (NULL if some y is NULL)
#include "base/names.h"
#include "qe/expr/packing.h"
#include "sql/binder/select_binder.h"
#include "sql/types/collation.h"
#include "sql/types/exactness.h"

namespace quire::sql {
namespace {

using qe::SubqueryUse;

Expr is_null(Expr value) { return Expr::around(Op::IsNull, std::move(value)); }

// Returns a test that is true if `found` is, and otherwise NULL if `is_unknown` is true.
Expr true_or_unknown(Expr found, Expr is_unknown) {
  return Expr::any_of({std::move(found), Expr::all_of({std::move(is_unknown), Expr()})});
}

void require_width(const QueryBlock& block, std::size_t width, std::size_t position) {
  if (block.items.values.size() != width)
    fail_at(position, ErrorCode::Invalid, "this subquery has {}, where {} needed",
            counted(block.items.values.size(), "column"),
            width == 1 ? "one is" : fmt::format("{} are", width));
}

void keep_only_item(QueryBlock& block, Expr value) {
  block.items.outputs = {{.table = "", .name = describe(value), .kind = value.kind}};
  block.items.values = {std::move(value)};
}

Datum pack_row(const qe::Call& call, Datums values) {
  Buffer& packed = call.start_text();
  qe::pack(values, packed);
  return Datum::of_blob(packed);
}

// The arguments are a packed row, and the number of one of its values, from 1.
Datum field_of_row(const qe::Call& /*call*/, Datums args) {
  Datum value;
  qe::unpack(qe::skip_values(args[0].bytes(), static_cast<std::size_t>(args[1].integer() - 1)),
             {&value, 1});
  return value;
}

// SQL cannot call these two. Only a plan shows their names.
constexpr std::array kAny{qe::Function::Takes::Comparable, qe::Function::Takes::Comparable,
                          qe::Function::Takes::Comparable};
constexpr qe::Function kPackRow{
    "row", 2, SIZE_MAX, kAny, Kind::Blob, pack_row, qe::Function::Nulls::ArePassed};
constexpr qe::Function kFieldOfRow{"field", 2, 2, kAny, Kind::Null, field_of_row};

}  // namespace

SelectBinder::BoundSubquery SelectBinder::bind_subquery(const ParsedExpr& use, const Scope& scope) {
  const Setting is_guarded(is_guarded_, false);
  const std::size_t volatile_before = volatile_calls_;
  open_.open();
  QueryBlock block = bind(names_.selects[use.number.value_or(0)], &scope);
  return {std::move(block), open_.close(), use.position, volatile_calls_ > volatile_before};
}

Expr SelectBinder::add_subquery(BoundSubquery subquery, SubqueryUse use) {
  const Expr& item = subquery.block.items.values[0];
  const auto number = static_cast<std::uint32_t>(plan_.subqueries.size());
  Expr expr{.op = use == SubqueryUse::Exists ? Op::Exists : Op::Subquery,
            .kind = item.kind,
            .position = subquery.position,
            .subquery = number,
            .declared = item.kind == Kind::Double ? declared_type_of(item) : std::nullopt};
  for (const Expr& value : subquery.correlation.values) expr.args.push_back(copy_of(value));
  plan_.subqueries.push_back({.number = number,
                              .use = use,
                              .position = subquery.position,
                              .root = std::move(subquery.block).to_plan(),
                              .variables = std::move(subquery.correlation.variables),
                              .is_volatile = subquery.is_volatile});
  return expr;
}

// Only an offset makes the values of the rows matter, since "distinct" may leave too few.
Expr SelectBinder::exists_in(BoundSubquery subquery) {
  QueryBlock& block = subquery.block;
  const auto constant = [](const Expr& count) {
    return count.op == Op::Constant ? count.constant.get().integer() : -1;
  };
  if (block.limit && constant(block.limit->count) > 0 && constant(block.limit->offset) == 0)
    block.limit.reset();
  block.order.clear();
  if (block.limit && block.is_distinct) block = select_star_from(std::move(block));
  block.is_distinct = false;
  block.windows.clear();
  keep_only_item(block, Expr::of(Datum::of_bool(true)));
  return add_subquery(std::move(subquery), SubqueryUse::Exists);
}

// A row leaves its subquery as one packed value. If each of its values had a subquery of its own,
// two of those could have different plans, and under a limit choose different rows.
SelectBinder::Row SelectBinder::row_of(BoundSubquery subquery) {
  QueryBlock& block = subquery.block;
  if (block.items.values.size() == 1)
    return {add_subquery(std::move(subquery), SubqueryUse::Value)};
  if (subquery.is_volatile && !subquery.correlation.values.empty())
    fail_at(subquery.position, ErrorCode::Invalid,
            "a correlated subquery that stands for a row cannot call random()");
  if (block.is_distinct) block = select_star_from(std::move(block));
  const Row items = block.items.values;
  keep_only_item(block, {.op = Op::Call, .kind = Kind::Blob, .args = items, .function = &kPackRow});
  const Expr packed = add_subquery(std::move(subquery), SubqueryUse::Value);
  Row row;
  for (const Expr& item : items) {
    row.push_back({.op = Op::Call,
                   .kind = item.kind,
                   .args = {copy_of(packed), Expr::of(Datum::of_integer(std::ssize(row) + 1))},
                   .position = packed.position,
                   .function = &kFieldOfRow,
                   .declared = item.kind == Kind::Double ? declared_type_of(item) : std::nullopt});
  }
  return row;
}

// The subquery must be simple, so that tests can be added to it.
Expr SelectBinder::equals_any(Row row, const BoundSubquery& subquery) {
  BoundSubquery compared = subquery;
  std::vector<Expr> equalities;
  std::vector<Expr> own_nulls;
  std::vector<Expr> member_nulls;
  for (std::size_t i = 0; i < row.size(); ++i) {
    const Expr& member = subquery.block.items.values[i];
    own_nulls.push_back(is_null(copy_of(row[i])));
    member_nulls.push_back(is_null(copy_of(member)));
    equalities.push_back(
        compare_values(copy_of(member), Compare::Equal,
                       compared.correlation.pass_in(std::move(row[i]), arguments_)));
  }
  const auto exists_where = [&](BoundSubquery rows, std::vector<Expr> tests) {
    std::ranges::move(tests, std::back_inserter(rows.block.from.tests));
    return exists_in(std::move(rows));
  };
  // One NULL makes a comparison of single values unknown. With rows, another value may still
  // differ.
  const auto has_unknown = [&](std::vector<Expr> tests) {
    if (row.size() > 1) tests.push_back(is_null(Expr::all_of(equalities)));
    return exists_where(row.size() > 1 ? compared : subquery, std::move(tests));
  };
  Expr found = exists_where(compared, equalities);
  Expr by_member = has_unknown({Expr::any_of(std::move(member_nulls))});
  Expr by_own_value = Expr::all_of({Expr::any_of(std::move(own_nulls)), has_unknown({})});
  return true_or_unknown(std::move(found),
                         Expr::any_of({std::move(by_member), std::move(by_own_value)}));
}

// The subquery must be simple here too.
Expr SelectBinder::compare_with_extremes(Expr value, Compare comparison,
                                         const BoundSubquery& subquery) {
  const Expr& member = subquery.block.items.values[0];
  const auto compare_with = [&](qe::Aggregation which, Expr left) {
    BoundSubquery extreme = subquery;
    keep_only_item(extreme.block, call_of(which, copy_of(member)));
    extreme.block.grouping = {.relation = new_relation(), .group_keys = {}, .calls = {}};
    extreme.block.items.relation = new_relation();
    bind_to_groups(extreme.block);
    return compare_values(std::move(left), comparison,
                          add_subquery(std::move(extreme), SubqueryUse::Value));
  };
  std::vector<Expr> tests;
  if (admits_greater(comparison))
    tests.push_back(compare_with(qe::Aggregation::Min, copy_of(value)));
  if (admits_less(comparison))
    tests.push_back(compare_with(qe::Aggregation::Max, std::move(value)));
  Expr found = Expr::all_of({Expr::any_of(std::move(tests)), exists_in(subquery)});
  BoundSubquery nulls = subquery;
  nulls.block.from.tests.push_back(is_null(copy_of(member)));
  return true_or_unknown(std::move(found), exists_in(std::move(nulls)));
}

Expr SelectBinder::compare_with_any(Row row, Compare comparison, BoundSubquery subquery) {
  QueryBlock& block = subquery.block;
  const std::size_t position = subquery.position;
  require_width(block, row.size(), position);
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (!ignores_case(row[i]) && !ignores_case(block.items.values[i])) continue;
    if (block.is_distinct) block = select_star_from(std::move(block));
    collate_together(std::array{&row[i], &block.items.values[i]}, arguments_);
  }
  const bool is_in = comparison == Compare::Equal;
  if (is_in && row.size() == 1 && subquery.correlation.values.empty()) {
    Expr member = add_subquery(std::move(subquery), SubqueryUse::In);
    make_comparable(row[0], member, arguments_);
    plan_.subqueries.back().tested_kind = row[0].kind;
    return {.op = Op::In,
            .kind = Kind::Bool,
            .args = std::move(row),
            .position = position,
            .subquery = member.subquery};
  }
  if (block.gives_one_row())
    return compare_rows(std::move(row), Op::Compare, comparison, row_of(std::move(subquery)),
                        position);
  if (!is_in && row.size() > 1)
    fail_at(position, ErrorCode::Invalid,
            "a row can be compared with a subquery's rows only by in, = any and <> all");
  if (!block.limit) {
    block.order.clear();
    block.is_distinct = false;
  }
  if (!block.is_simple()) block = select_star_from(std::move(block));
  // The subquery is about to be copied. If it reads nothing from outside, the copies share its
  // rows.
  if (subquery.is_volatile && subquery.correlation.values.empty())
    block = read_stored(store(std::move(block), "the list", false));
  return is_in ? equals_any(std::move(row), subquery)
               : compare_with_extremes(std::move(row[0]), comparison, subquery);
}

[[gnu::noinline]] void SelectBinder::bind_subquery_use(const ParsedExpr& parsed, const Scope& scope,
                                                       Expr& expr) {
  Row tested = parsed.op == Op::In ? bind_row(parsed.args[0], scope) : Row();
  BoundSubquery subquery = bind_subquery(parsed, scope);
  if (parsed.op == Op::In) {
    expr = compare_with_any(std::move(tested), parsed.comparison, std::move(subquery));
  } else if (parsed.op == Op::Exists) {
    expr = exists_in(std::move(subquery));
  } else {
    require_width(subquery.block, 1, parsed.position);
    expr = add_subquery(std::move(subquery), SubqueryUse::Value);
  }
}

}  // namespace quire::sql
