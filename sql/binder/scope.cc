#include "sql/binder/scope.h"

#include "base/names.h"
#include "sql/binder/exactness.h"
#include "sql/parser/lexer.h"

namespace quire::sql {
namespace {

bool is_in_reach(const Scope::Column& column, const ParsedExpr& reference) {
  return reference.table.empty() ? !column.needs_table : same_name(reference.table, column.table);
}

}  // namespace

Expr Scope::Column::value() const {
  if (expression) return *expression;
  return {.op = Op::Column, .kind = kind, .column = id, .name = name, .declared = declared};
}

Scope Scope::of(RelationId relation, const rm::TableDef& table, const std::string& alias) {
  Scope scope;
  scope.columns.reserve(table.schema.columns.size());
  for (const rbf::Column& column : table.schema.columns) {
    scope.columns.push_back({.table = alias,
                             .name = column.name,
                             .id = column_id(relation, scope.columns.size()),
                             .kind = column.kind(),
                             .declared = qe::DeclaredType::of(column)});
  }
  return scope;
}

Scope Scope::of(const logical::Project& subquery, const std::string& alias) {
  Scope scope;
  for (std::size_t i = 0; i < subquery.values.size(); ++i) {
    scope.columns.push_back({.table = alias,
                             .name = subquery.outputs[i].name,
                             .id = column_id(subquery.relation, i),
                             .kind = subquery.outputs[i].kind,
                             .declared = declared_type_of(subquery.values[i])});
  }
  return scope;
}

const Scope::Column* Scope::find(const ParsedExpr& reference) const {
  const Column* found = nullptr;
  for (const Column& column : columns) {
    if (!same_name(reference.name, column.name) || !is_in_reach(column, reference)) continue;
    if (found == nullptr) {
      found = &column;
    } else if (found->table.empty() || column.table.empty() || found->table == column.table) {
      fail_at(reference.position, ErrorCode::Invalid,
              "\"{}\" is ambiguous: give the subquery's columns aliases", reference.name);
    } else {
      fail_at(reference.position, ErrorCode::Invalid,
              "\"{0}\" is ambiguous: write {1}.{0} or {2}.{0}", reference.name, found->table,
              column.table);
    }
  }
  if (found != nullptr || !reference.table.empty()) return found;
  const auto alias = aliases.find(lower(reference.name));
  return alias == aliases.end() ? nullptr : &alias->second;
}

const Scope::Column& Scope::get(const ParsedExpr& reference) const {
  if (const Column* found = find(reference)) return *found;
  for (const Scope* around = outer; around != nullptr; around = around->outer) {
    if (around->find(reference) != nullptr)
      refuse_unsupported(
          reference.position,
          fmt::format("subqueries that refer outward, as to \"{}\"", reference.full_name()));
  }
  std::vector<std::string> others;
  for (const Column& column : columns) {
    if (is_in_reach(column, reference)) others.push_back(column.name);
  }
  if (others.empty() && !reference.table.empty())
    fail_at(reference.position, ErrorCode::NotFound, "the statement has no table \"{}\" here",
            reference.table);
  fail_at(reference.position, ErrorCode::NotFound, "there is no column \"{}\"{}",
          reference.full_name(), suggestion(reference.name, others));
}

}  // namespace quire::sql
