// Binding the clauses of a select.
#include "base/names.h"
#include "base/text.h"
#include "sql/binder/select_binder.h"
#include "sql/logical/expression_index.h"

namespace quire::sql {
namespace {

bool has_aggregate(const Expr& expr) { return contains(expr, Op::Aggregate); }

void expand_star(const Item& star, const Scope& scope, logical::Project& into) {
  const std::size_t before = into.values.size();
  for (const Scope::Column& column : scope.columns) {
    if (star.name.empty() ? column.needs_table : !same_name(star.name, column.table)) continue;
    into.values.emplace_back(column.value()).position = star.position;
    into.outputs.push_back({.table = column.table, .name = column.name, .kind = column.kind});
  }
  if (into.values.size() == before)
    fail_at(star.position, ErrorCode::NotFound, "this * stands for no table's columns");
}

// Rows that "distinct" takes for one may differ in anything else.
void require_order_of_values(const QueryBlock& block) {
  ExpressionIndex values(block.items.values);
  for (const SortKey& key : block.order) {
    walk(key.value, [&](const Expr& node) {
      if (values.find(node)) return false;
      if (node.op == Op::Column || node.op == Op::Aggregate)
        fail_at(node.position, ErrorCode::Invalid,
                "with distinct, \"{}\" must be in the select list to be in order by",
                describe(node));
      return true;
    });
  }
}

// In "select a.id from a, b order by id" there is no doubt which is meant.
const Expr* only_column_named(const std::string& name, const logical::Project& items) {
  const auto has_name = [&](const qe::Output& output) { return same_name(output.name, name); };
  if (std::ranges::count_if(items.outputs, has_name) != 1) return nullptr;
  const Expr& value = items.values[static_cast<std::size_t>(
      std::ranges::find_if(items.outputs, has_name) - items.outputs.begin())];
  return value.op == Op::Column ? &value : nullptr;
}

}  // namespace

// The projection comes last, so that it is worked out only for the rows that are given.
logical::NodePtr QueryBlock::to_plan() && {
  logical::NodePtr node = filtered(logical::joined(std::move(from.inputs)), std::move(from.tests));
  if (grouping) node = filtered(logical::make(std::move(*grouping), {node}), std::move(having));
  if (is_distinct) node = make(logical::Distinct{items.values}, {node});
  if (!order.empty()) node = make(logical::Sort{std::move(order)}, {node});
  if (limit) node = make(logical::Limit{std::move(*limit)}, {node});
  return logical::make(std::move(items), {node});
}

logical::Project SelectBinder::bind_items(std::span<const Item> items, const Scope& scope,
                                          Scope::Aliases& aliases) {
  logical::Project bound{.relation = 0, .values = {}, .outputs = {}};
  bound.values.reserve(items.size());
  for (const Item& item : items) {
    if (!item.value) {
      expand_star(item, scope, bound);
      continue;
    }
    const std::optional<ParsedExpr> plain = without_quantifier(*item.value, scope);
    const ParsedExpr& parsed = plain ? *plain : *item.value;
    std::string name = item.name;
    if (plain && !item.is_alias)
      name.erase(0, name.find_first_not_of(" \t\n\v\f\r", std::size("all") - 1));
    const Scope::Column* column = parsed.op == Op::Column ? scope.find(parsed) : nullptr;
    if (!item.is_alias && column != nullptr) name = column->name;

    const Expr& value = bound.values.emplace_back(bind_value(parsed, scope));
    if (item.is_alias) {
      aliases.try_emplace(lower(name), Scope::Column{.table = "",
                                                     .name = name,
                                                     .kind = value.kind,
                                                     .expression = std::make_shared<Expr>(value)});
    }
    bound.outputs.push_back({.table = "", .name = std::move(name), .kind = value.kind});
  }
  return bound;
}

// "order by 2" and "order by total" mean items of the select list.
Expr SelectBinder::bind_or_take_item(const ParsedExpr& parsed, const Scope& scope,
                                     const logical::Project& items, bool prefers_alias) {
  if (parsed.op == Op::Constant && parsed.constant.get().kind() == Kind::Integer) {
    const std::int64_t n = parsed.constant.get().integer();
    if (n < 1 || std::cmp_greater(n, items.values.size()))
      fail_at(parsed.position, ErrorCode::Invalid, "the select list has no item {}", n);
    return items.values[static_cast<std::size_t>(n - 1)];
  }
  if (prefers_alias && parsed.op == Op::Column && parsed.table.empty()) {
    if (const auto alias = scope.aliases.find(lower(parsed.name)); alias != scope.aliases.end())
      return alias->second.value();
    if (const Expr* column = only_column_named(parsed.name, items)) return *column;
  }
  return bind_value(parsed, scope);
}

Expr SelectBinder::bind_count(const Count& count) {
  if (const auto* written = std::get_if<std::uint64_t>(&count))
    return Expr::of(
        Datum::of_integer(static_cast<std::int64_t>(std::min<std::uint64_t>(*written, INT64_MAX))));
  Expr parameter = bind_value(std::get<ParsedExpr>(count), {});
  const Datum value = arguments_.value_of(parameter);
  if (value.kind() != Kind::Integer || value.integer() < 0)
    fail_at(parameter.position, ErrorCode::WrongType,
            "{} is not a number of rows, which has an integer type and is not negative",
            quoted(value));
  arguments_.require_row_count(parameter);
  return parameter;
}

QueryBlock SelectBinder::bind_block(const Select& select, const Scope* outer) {
  Sources sources = select.from ? bind_source(*select.from, outer, false) : Sources();
  Scope& scope = sources.scope;
  scope.outer = outer;
  QueryBlock block;
  block.from = std::move(sources.from);
  bind_clause(select.where, scope, block.from.tests);
  Scope::Aliases aliases;
  block.items = bind_items(select.items, scope, aliases);
  scope.aliases = std::move(aliases);

  std::vector<Expr> groups;
  for (const ParsedExpr& group : select.group_by)
    refuse_aggregates(groups.emplace_back(bind_or_take_item(group, scope, block.items, false)));
  if (select.having) add_tests(bind_value(*select.having, scope), block.having);
  for (const auto& [value, ordering] : select.order_by)
    block.order.push_back({bind_or_take_item(value, scope, block.items, true), ordering});
  block.is_distinct = select.is_distinct;
  if (block.is_distinct) require_order_of_values(block);

  if (!groups.empty() || select.having || std::ranges::any_of(block.items.values, has_aggregate) ||
      std::ranges::any_of(block.order, has_aggregate, &SortKey::value)) {
    block.grouping = {.relation = new_relation(), .group_keys = std::move(groups), .calls = {}};
    bind_to_groups(block);
  }
  if (select.limit)
    block.limit = {.count = bind_count(*select.limit), .offset = bind_count(select.offset)};
  block.items.relation = new_relation();
  return block;
}

QueryBlock SelectBinder::bind(const Select& select, const Scope* outer) {
  const std::size_t tables = std::exchange(tables_, 0);
  QueryBlock block = bind_block(select, outer);
  tables_ = tables;
  return block;
}

}  // namespace quire::sql
