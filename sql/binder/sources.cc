// Binding a "from".
#include "base/names.h"
#include "sql/binder/select_binder.h"

namespace quire::sql {
namespace {

template <class T>
void move_all(std::vector<T>& from, std::vector<T>& to) {
  std::ranges::move(from, std::back_inserter(to));
}

// A subquery that only filters, joins and renames is merged into the select around it, whose tests
// and joins then reach the indexes of its tables. This is no rewrite, since it decides types too: a
// literal in its select list still adapts to the column that it meets outside.
//
// Each use of one of its columns is a copy of that expression, so those must be small. After a left
// join they must turn NULL with their tables.
bool can_merge(const QueryBlock& inner, bool is_optional) {
  const std::size_t most_nodes = is_optional ? 1 : 16;
  const auto is_small = [&](const Expr& value) {
    std::size_t nodes = 0;
    walk(value, [&](const Expr& /*node*/) { return ++nodes <= most_nodes; });
    return nodes <= most_nodes && (!is_optional || value.op == Op::Column);
  };
  return !inner.from.inputs.empty() && !inner.grouping && !inner.is_distinct && !inner.limit &&
         inner.order.empty() && std::ranges::all_of(inner.items.values, is_small);
}

void require_new_aliases(const Scope& left, const Scope& right, std::size_t position) {
  std::string_view checked;
  for (const Scope::Column& column : right.columns) {
    if (std::exchange(checked, column.table) == column.table || column.table.empty()) continue;
    if (std::ranges::any_of(left.columns, [&](const Scope::Column& other) {
          return same_name(other.table, column.table);
        }))
      fail_at(position, ErrorCode::Invalid, "\"{}\" occurs twice; give one an alias", column.table);
  }
}

}  // namespace

rm::TableDefPtr find_table(const rm::Session& session, const Name& name) {
  return resolve(name, [&](const std::string& text) { return session.catalog().table(text); });
}

void SelectBinder::count_table(const Source& source) {
  if (tables_++ == kMaxTables)
    fail_at(source.table.position, ErrorCode::Limit, "a select joins at most {} tables",
            kMaxTables);
}

SelectBinder::Sources SelectBinder::bind_subquery_source(const Source& source, const Scope* outer,
                                                         bool is_optional) {
  const std::size_t tables_before = tables_;
  QueryBlock inner = bind_block(unbound_[source.subquery.value_or(0)], outer);
  logical::Project& items = inner.items;
  Sources sources;
  if (can_merge(inner, is_optional)) {
    for (std::size_t i = 0; i < items.values.size(); ++i)
      sources.scope.columns.push_back(
          {.table = source.alias,
           .name = items.outputs[i].name,
           .kind = items.values[i].kind,
           .expression = std::make_shared<Expr>(std::move(items.values[i]))});
    sources.from = std::move(inner.from);
    return sources;
  }
  if (items.values.size() > rbf::kMaxFields)
    fail_at(source.table.position, ErrorCode::Limit, "a subquery has at most {} columns",
            rbf::kMaxFields);
  tables_ = tables_before;  // Its tables are joined apart from these.
  count_table(source);
  sources.scope = Scope::of(items, source.alias);
  sources.from.inputs.push_back(std::move(inner).to_plan());
  return sources;
}

Expr SelectBinder::bind_using(const Name& name, const Scope& left, Scope& right) {
  const ParsedExpr reference{.op = Op::Column, .position = name.position, .name = name.text};
  Scope::Column& merged =
      right.columns[static_cast<std::size_t>(&right.get(reference) - right.columns.data())];
  merged.needs_table = true;
  Expr test = Expr::comparing(left.get(reference).value(), Compare::Equal, merged.value());
  test.args[0].position = test.args[1].position = name.position;
  check_types(test, arguments_);
  return test;
}

SelectBinder::Sources SelectBinder::bind_source(const Source& source, const Scope* outer,
                                                bool is_optional) {
  if (source.subquery) return bind_subquery_source(source, outer, is_optional);
  if (source.sides.empty()) {
    count_table(source);
    rm::TableDefPtr table = find_table(session_, source.table);
    std::string alias = source.alias.empty() ? table->name : source.alias;
    const RelationId relation = new_relation();
    Sources sources{.from = {}, .scope = Scope::of(relation, *table, alias)};
    sources.from.inputs.push_back(
        make(logical::Scan{relation, std::move(table), std::move(alias)}));
    return sources;
  }

  Sources joined = bind_source(source.sides[0], outer, is_optional);
  joined.scope.outer = outer;
  Sources right = bind_source(source.sides[1], &joined.scope, is_optional || source.is_left_join);
  right.scope.outer = nullptr;
  require_new_aliases(joined.scope, right.scope, source.sides[1].table.position);
  for (const Name& name : source.using_columns)
    right.from.tests.push_back(bind_using(name, joined.scope, right.scope));
  move_all(right.scope.columns, joined.scope.columns);
  bind_clause(source.on, joined.scope, right.from.tests);
  if (source.is_left_join) {
    joined.from.inputs.push_back(
        make(logical::OuterJoin{qe::JoinType::Left, std::move(right.from.tests)},
             {logical::joined(std::move(right.from.inputs))}));
  } else {
    move_all(right.from.inputs, joined.from.inputs);
    move_all(right.from.tests, joined.from.tests);
  }
  return joined;
}

}  // namespace quire::sql
