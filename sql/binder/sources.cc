// Binding a "from".
#include "base/names.h"
#include "sql/binder/binder.h"

namespace quire::sql {
namespace {

template <class T>
void move_all(std::vector<T>& from, std::vector<T>& to) {
  std::ranges::move(from, std::back_inserter(to));
}

// A subquery that only filters, joins and renames can be part of the select around it, whose tests
// and joins then reach the indexes of its tables. Each use of one of its columns is a copy of that
// expression, so those must be small. After a left join they must turn NULL with their tables.
bool can_merge(const Selection& inner, bool is_optional) {
  const std::size_t most_nodes = is_optional ? 1 : 16;
  const auto is_small = [&](const Expr& value) {
    std::size_t nodes = 0;
    walk(value, [&](const Expr& /*node*/) { return ++nodes <= most_nodes; });
    return nodes <= most_nodes && (!is_optional || value.op == Expr::Op::Column);
  };
  return !inner.from.relations.empty() && !inner.is_grouped && !inner.is_distinct && !inner.limit &&
         inner.order.empty() && std::ranges::all_of(inner.values, is_small);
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

Tables From::tables() const {
  Tables all = 0;
  for (const Relation& relation : relations) all |= relation.bit();
  for (const From& part : optional) all |= part.tables();
  return all;
}

Tables From::tables_keyed_by(std::span<const ColumnId> columns) const {
  Tables keyed = 0;
  for (const From& part : optional) keyed |= part.tables_keyed_by(columns);
  for (const Relation& relation : relations) {
    if (!relation.table) continue;
    const auto is_given = [&](std::size_t position) {
      return relation.table->schema().columns[position].not_null &&
             std::ranges::count(columns, column_id(relation.number, position)) > 0;
    };
    for (const rm::IndexDef& index : relation.table->definition().indexes) {
      if (index.is_unique() && std::ranges::all_of(index.columns, is_given))
        keyed |= relation.bit();
    }
  }
  return keyed;
}

void From::merge(From other) {
  move_all(other.relations, relations);
  move_all(other.optional, optional);
  move_all(other.tests, tests);
}

rm::TableDefPtr find_table(const rm::Session& session, const Name& name) {
  return resolve(name, [&](const std::string& text) { return session.catalog().table(text); });
}

std::shared_ptr<rm::Table> open_table(rm::Session& session, const Name& name) {
  return resolve(name, [&](const std::string& text) { return session.table(text); });
}

Relation Binder::new_relation(const Source& source) {
  if (tables_ == kMaxTables)
    fail_at(source.table.position, ErrorCode::Limit, "a select joins at most {} tables",
            kMaxTables);
  return {.number = tables_++, .alias = source.alias, .table = nullptr, .query = nullptr};
}

Binder::Sources Binder::bind_subquery_source(Source& source, const Scope* outer, bool is_optional) {
  const std::size_t first_number = tables_;
  Selection inner = bind_block(std::move(unbound_[source.subquery.value_or(0)]), outer);
  Sources sources;
  if (can_merge(inner, is_optional)) {
    for (std::size_t i = 0; i < inner.values.size(); ++i)
      sources.scope.columns.push_back({.table = source.alias,
                                       .name = inner.outputs[i].name,
                                       .value = std::move(inner.values[i])});
    sources.from = std::move(inner.from);
    return sources;
  }
  if (inner.values.size() > rbf::kMaxFields)
    fail_at(source.table.position, ErrorCode::Limit, "a subquery has at most {} columns",
            rbf::kMaxFields);
  tables_ = first_number;  // Its tables are planned apart.
  Relation& relation = sources.from.relations.emplace_back(new_relation(source));
  relation.query = std::make_shared<Selection>(std::move(inner));
  sources.scope = Scope::of(relation);
  return sources;
}

Expr Binder::bind_using(const Name& name, const Scope& left, Scope& right) {
  const Expr reference{.op = Expr::Op::Column, .position = name.position, .name = name.text};
  Scope::Column& merged =
      right.columns[static_cast<std::size_t>(&right.get(reference) - right.columns.data())];
  merged.is_merged = true;
  Expr test = Expr::comparing(left.get(reference).value, Compare::Equal, merged.value);
  test.args[0].position = test.args[1].position = name.position;
  check_types(test, arguments_);
  return test;
}

Binder::Sources Binder::bind_source(Source& source, const Scope* outer, bool is_optional) {
  if (source.subquery) return bind_subquery_source(source, outer, is_optional);
  if (source.sides.empty()) {
    Sources sources;
    Relation& relation = sources.from.relations.emplace_back(new_relation(source));
    relation.table = open_table(session_, source.table);
    if (relation.alias.empty()) relation.alias = relation.table->definition().name;
    sources.scope = Scope::of(relation);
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
  bind_clause(std::move(source.on), joined.scope, right.from.tests);
  if (source.is_left_join) {
    joined.from.optional.push_back(std::move(right.from));
  } else {
    joined.from.merge(std::move(right.from));
  }
  return joined;
}

}  // namespace quire::sql
