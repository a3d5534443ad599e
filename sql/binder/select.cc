// Binding the clauses of a select.
#include "base/names.h"
#include "base/text.h"
#include "sql/binder/select_binder.h"
#include "sql/logical/expression_index.h"
#include "sql/parser/lexer.h"
#include "sql/types/collation.h"
#include "sql/types/exactness.h"

namespace quire::sql {
namespace {

bool has_aggregate(const Expr& expr) { return contains(expr, Op::Aggregate); }

bool is_grouped(const QueryBlock& block) {
  bool is_found = std::ranges::any_of(block.items.values, has_aggregate) ||
                  std::ranges::any_of(block.order, has_aggregate, &SortKey::value);
  for (const logical::Window& node : block.windows)
    logical::for_each_argument(
        node.window, [&](const Expr& value) { is_found = is_found || has_aggregate(value); });
  return is_found;
}

// Windows come after the groups, but an alias could bring one's value into an earlier clause.
void refuse_early_windows(const QueryBlock& block) {
  RelationSet windows;
  for (const logical::Window& node : block.windows) windows.add(node.relation);
  const auto refuse_in = [&](const Expr& expr) {
    if (relations_of(expr).overlaps(windows))
      fail_at(
          expr.position, ErrorCode::Invalid,
          "{} needs a window function, which has no value yet here; put its select in a subquery",
          describe(expr));
  };
  for (const logical::Window& node : block.windows)
    logical::for_each_argument(node.window, refuse_in);
  if (!block.grouping) return;
  for (const auto* list : {&block.grouping->group_keys, &block.grouping->calls, &block.having})
    std::ranges::for_each(*list, refuse_in);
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

// A view must keep its columns when a table gains one, so its text has each such * spelt out.
void SelectBinder::expand_star(const Item& star, const Scope& scope, logical::Project& into) const {
  std::vector<std::string> names;
  bool is_of_table = false;
  const std::size_t before = into.values.size();
  for (const Scope::Column& column : scope.columns) {
    if (column.is_second_name ||
        (star.name.empty() ? column.needs_table : !same_name(star.name, column.table)))
      continue;
    Expr& value = into.values.emplace_back(column.value());
    value.position = star.position;
    into.outputs.push_back({.table = column.table, .name = column.name, .kind = column.kind});
    if (names_.view == nullptr) continue;
    is_of_table = is_of_table || column.names_sought != nullptr;
    names.push_back((column.table.empty() ? "" : enquote(column.table, '"') + '.') +
                    enquote(column.name, '"'));
  }
  if (into.values.size() == before)
    fail_at(star.position, ErrorCode::NotFound, "this * stands for no table's columns");
  if (is_of_table) names_.view->stars[star.position] = {star.length, join(names)};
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
    const Scope::Column* column =
        parsed.op == Op::Column ? scope.find_outward(parsed).column : nullptr;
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

// Binds a key of "order by" or "group by". There, "2" and "total" may mean items of the select
// list.
Expr SelectBinder::bind_or_take_item(const ParsedExpr& parsed, const Scope& scope,
                                     const logical::Project& items, bool prefers_alias) {
  const auto key_for = [&](Expr value) {
    if (parsed.collate) set_collation(value, *parsed.collate, arguments_);
    return comparison_key(std::move(value));
  };
  if (parsed.op == Op::Constant && parsed.constant.get().kind() == Kind::Integer) {
    const std::int64_t n = parsed.constant.get().integer();
    if (n < 1 || std::cmp_greater(n, items.values.size()))
      fail_at(parsed.position, ErrorCode::Invalid, "the select list has no item {}", n);
    return key_for(items.values[static_cast<std::size_t>(n - 1)]);
  }
  if (prefers_alias && parsed.op == Op::Column && parsed.table.empty()) {
    if (const auto alias = scope.aliases.find(lower(parsed.name)); alias != scope.aliases.end())
      return key_for(alias->second.value());
    if (const Expr* column = only_column_named(parsed.name, items)) return key_for(*column);
  }
  return key_for(bind_value(parsed, scope));
}

QueryBlock SelectBinder::select_star_from(logical::NodePtr node, RelationId relation,
                                          std::span<const Expr> like,
                                          std::vector<qe::Output> outputs) {
  QueryBlock block;
  block.items = {.relation = new_relation(), .values = {}, .outputs = std::move(outputs)};
  for (std::size_t i = 0; i < like.size(); ++i) {
    block.items.values.push_back({.op = Op::Column,
                                  .kind = like[i].kind,
                                  .position = like[i].position,
                                  .column = column_id(relation, i),
                                  .name = block.items.outputs[i].name,
                                  .declared = declared_type_of(like[i])});
  }
  block.update_kinds();
  block.from.inputs = {std::move(node)};
  return block;
}

QueryBlock SelectBinder::select_star_from(QueryBlock block) {
  const logical::NodePtr node = std::move(block).to_plan();
  const logical::Project& items = *node->as<logical::Project>();
  return select_star_from(node, items.relation, items.values, items.outputs);
}

// In "select random() r ... order by r", the sort and the result must see the same value. So the
// items are worked out first, along with any other columns that the order needs.
QueryBlock SelectBinder::project_before_sort(QueryBlock block) {
  std::vector<Expr>& values = block.items.values;
  const std::size_t width = values.size();
  std::vector<SortKey> order = std::exchange(block.order, {});
  ExpressionIndex known(values);
  for (SortKey& key : order) {
    walk(key.value, [&](Expr& part) {
      const std::size_t place = known.find(part).value_or(values.size());
      if (place == values.size() && part.op != Op::Column) return true;
      if (place == values.size()) values.push_back(part);
      part = logical::column_for(part, column_id(block.items.relation, place), part.declared);
      return false;
    });
  }
  block.items.outputs.resize(values.size());
  const bool is_distinct = std::exchange(block.is_distinct, false);
  QueryBlock outer = select_star_from(std::move(block));
  outer.items.values.resize(width);
  outer.items.outputs.resize(width);
  outer.is_distinct = is_distinct;
  outer.order = std::move(order);
  return outer;
}

void SelectBinder::bind_order(const Select& select, const Scope& scope, QueryBlock& block) {
  for (const auto& [value, ordering] : select.order_by)
    block.order.push_back({bind_or_take_item(value, scope, block.items, true), ordering});
}

QueryBlock SelectBinder::bind_core(const Select& select, const SelectCore& core,
                                   const Scope* outer) {
  Sources sources = core.from ? bind_source(*core.from, outer, false)
                              : Sources{.from = {}, .scope = new_scope(outer)};
  Scope& scope = sources.scope;
  QueryBlock block;
  BlockWindows windows{.named = core.windows, .bound = block.windows};
  block.from = std::move(sources.from);
  scope.items = core.items;
  bind_clause(core.where, scope, block.from.tests);
  Scope::Aliases aliases;
  windows_ = &windows;
  block.items = bind_items(core.items, scope, aliases);
  scope.aliases = std::move(aliases);

  windows_ = nullptr;
  std::vector<Expr> groups;
  for (const ParsedExpr& group : core.group_by)
    refuse_aggregates(groups.emplace_back(bind_or_take_item(group, scope, block.items, false)));
  if (core.having) add_tests(bind_value(*core.having, scope), block.having);
  windows_ = &windows;
  bind_order(select, scope, block);
  windows_ = nullptr;
  block.is_distinct = core.is_distinct;
  if (block.is_distinct) require_order_of_values(block);

  if (!groups.empty() || core.having || is_grouped(block)) {
    block.grouping = {.relation = new_relation(), .group_keys = std::move(groups), .calls = {}};
    bind_to_groups(block);
  }
  if (!block.windows.empty()) refuse_early_windows(block);
  block.items.relation = new_relation();
  if ((block.is_distinct || !block.order.empty()) &&
      std::ranges::any_of(block.items.values, qe::is_volatile))
    return project_before_sort(std::move(block));
  return block;
}

// `defined` is the table of "with" whose select this is, if any.
QueryBlock SelectBinder::bind_block(const Select& select, const Scope* outer, WithTable* defined) {
  constexpr std::size_t kMostExpanded = 20'000;
  if (++selects_ > kMostExpanded + written_selects_)
    fail_at(
        select.position, ErrorCode::Limit,
        "the statement is too complex: its views and tables of \"with\" expand to over {} selects",
        kMostExpanded);
  const OpenWith with(*this, select.with, outer);
  const Setting windows(windows_, nullptr);
  const auto* core = std::get_if<SelectCore>(&select.body);
  const auto deeper =
      depth_.descend(core != nullptr ? Depth::kSelect : Depth::kName, select.position);
  QueryBlock block = core != nullptr ? bind_core(select, *core, outer)
                                     : bind_values_or_compound(select, outer, defined);
  if (select.limit) bind_limit(select, outer, block);
  return block;
}

// The order of a compound or of "values" knows only the columns of the result.
[[gnu::noinline]] QueryBlock SelectBinder::bind_values_or_compound(const Select& select,
                                                                   const Scope* outer,
                                                                   WithTable* defined) {
  const auto* compound = std::get_if<Compound>(&select.body);
  QueryBlock block = compound == nullptr
                         ? bind_values(std::get<ValuesClause>(select.body), select.position, outer)
                     : compound->terms.size() > 1
                         ? bind_compound(*compound, outer, defined)
                         : bind_block(names_.selects[compound->terms[0].select], outer, defined);
  if (select.order_by.empty() && !select.limit) return block;
  if (!select.order_by.empty() && !block.from.inputs.empty() &&
      block.from.inputs[0]->as<logical::RecursiveUnion>() != nullptr && defined != nullptr)
    refuse_unsupported(select.order_by[0].value.position,
                       "order by inside a recursive table; sort the select that reads it");
  if (!block.is_simple()) block = select_star_from(std::move(block));
  Scope scope = Scope::of(block.items, "");
  scope.outer = outer;
  scope.depth = open_.depth();
  bind_order(select, scope, block);
  for (const SortKey& key : block.order) refuse_aggregates(key.value);
  return block;
}

QueryBlock SelectBinder::bind(const Select& select, const Scope* outer) {
  const Setting tables(tables_, 0);
  return bind_block(select, outer);
}

}  // namespace quire::sql
