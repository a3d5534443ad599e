// Binding the clauses of a select.
#include "base/names.h"
#include "base/text.h"
#include "sql/binder/binder.h"
#include "sql/binder/expression_index.h"

namespace quire::sql {
namespace {

using Op = Expr::Op;

bool has_aggregate(const Expr& expr) { return contains(expr, Op::Aggregate); }

void expand_star(const Item& star, const Scope& scope, Selection& into) {
  const std::size_t before = into.values.size();
  for (const Scope::Column& column : scope.columns) {
    if (star.name.empty() ? column.is_merged : !same_name(star.name, column.table)) continue;
    into.values.emplace_back(column.value).position = star.position;
    into.outputs.push_back({.table = column.table, .name = column.name, .kind = column.value.kind});
  }
  if (into.values.size() == before)
    fail_at(star.position, ErrorCode::NotFound, "this * stands for no table's columns");
}

// Rows that "distinct" takes for one may differ in anything else.
void require_order_of_values(const Selection& selection) {
  ExpressionIndex values(selection.values);
  for (const SortKey& key : selection.order) {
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

}  // namespace

Scope::Aliases Binder::bind_items(std::vector<Item> items, const Scope& scope, Selection& into) {
  Scope::Aliases aliases;
  for (Item& item : items) {
    if (!item.value) {
      expand_star(item, scope, into);
      continue;
    }
    Expr& value = *item.value;
    if (drop_quantifier(value, scope) && !item.is_alias)
      item.name.erase(0, item.name.find_first_not_of(" \t\n\v\f\r", std::size("all") - 1));
    const Scope::Column* column = value.op == Op::Column ? scope.find(value) : nullptr;
    if (!item.is_alias && column != nullptr) item.name = column->name;
    bind_value(value, scope);
    if (item.is_alias)
      aliases.try_emplace(lower(item.name),
                          Scope::Column{.table = "", .name = item.name, .value = value});
    into.outputs.push_back({.table = "", .name = std::move(item.name), .kind = value.kind});
    into.values.push_back(std::move(value));
  }
  return aliases;
}

// "order by 2" and "order by total" mean items of the select list.
void Binder::bind_or_take_item(Expr& expr, const Scope& scope, const Selection& selection,
                               bool prefers_alias) {
  if (expr.op == Op::Constant && expr.constant.get().kind() == Kind::Integer) {
    const std::int64_t n = expr.constant.get().integer();
    if (n < 1 || std::cmp_greater(n, selection.values.size()))
      fail_at(expr.position, ErrorCode::Invalid, "the select list has no item {}", n);
    expr = selection.values[static_cast<std::size_t>(n - 1)];
    return;
  }
  if (prefers_alias && expr.op == Op::Column && expr.table.empty()) {
    if (const auto alias = scope.aliases.find(lower(expr.name)); alias != scope.aliases.end()) {
      expr = alias->second.value;
      return;
    }
    // In "select a.id from a, b order by id" there is no doubt which is meant.
    const auto has_name = [&](const qe::Output& output) {
      return same_name(output.name, expr.name);
    };
    const auto& outputs = selection.outputs;
    if (std::ranges::count_if(outputs, has_name) == 1) {
      const Expr& value = selection.values[static_cast<std::size_t>(
          std::ranges::find_if(outputs, has_name) - outputs.begin())];
      if (value.op == Op::Column) {
        expr = value;
        return;
      }
    }
  }
  bind_value(expr, scope);
}

std::uint64_t Binder::bind_count(Count& count) {
  auto* parameter = std::get_if<Expr>(&count);
  if (parameter == nullptr) return std::get<std::uint64_t>(count);
  bind_value(*parameter, {});
  arguments_.settle(*parameter);
  const Datum value = parameter->constant.get();
  if (value.kind() != Kind::Integer || value.integer() < 0)
    fail_at(parameter->position, ErrorCode::WrongType, "{} is not a number of rows", quoted(value));
  return static_cast<std::uint64_t>(value.integer());
}

Selection Binder::bind_block(Select select, const Scope* outer) {
  Sources sources = select.from ? bind_source(*select.from, outer, false) : Sources();
  Scope& scope = sources.scope;
  scope.outer = outer;
  Selection selection;
  selection.from = std::move(sources.from);
  bind_clause(std::move(select.where), scope, selection.from.tests);
  scope.aliases = bind_items(std::move(select.items), scope, selection);

  selection.groups = std::move(select.group_by);
  for (Expr& group : selection.groups) {
    bind_or_take_item(group, scope, selection, false);
    refuse_aggregates(group);
  }
  if (select.having) {
    bind_value(*select.having, scope);
    split_tests(std::move(*select.having), selection.having);
  }
  selection.order = std::move(select.order_by);
  for (SortKey& key : selection.order) bind_or_take_item(key.value, scope, selection, true);
  selection.is_distinct = select.is_distinct;
  if (selection.is_distinct) require_order_of_values(selection);

  selection.is_grouped = !selection.groups.empty() || select.having ||
                         std::ranges::any_of(selection.values, has_aggregate) ||
                         std::ranges::any_of(selection.order, has_aggregate, &SortKey::value);
  if (selection.is_grouped) bind_to_groups(selection);
  if (select.limit) selection.limit = bind_count(*select.limit);
  selection.offset = bind_count(select.offset);
  return selection;
}

Selection Binder::bind(Select select, const Scope* outer) {
  const std::size_t tables = std::exchange(tables_, 0);
  Selection selection = bind_block(std::move(select), outer);
  tables_ = tables;
  return selection;
}

}  // namespace quire::sql
