#include "sql/binder/scope.h"

#include "base/names.h"
#include "sql/binder/exactness.h"
#include "sql/parser/lexer.h"

namespace quire::sql {
namespace {

bool is_in_reach(const Scope::Column& column, const Expr& reference) {
  return reference.table.empty() ? !column.is_merged : same_name(reference.table, column.table);
}

}  // namespace

Scope Scope::of(const Relation& relation) {
  Scope scope;
  const auto add = [&](const std::string& name, Kind kind,
                       std::optional<qe::DeclaredType> declared) {
    Expr value = Expr::of(column_id(relation.number, scope.columns.size()),
                          {.table = "", .name = name, .kind = kind});
    value.declared = declared;
    scope.columns.push_back({.table = relation.alias, .name = name, .value = std::move(value)});
  };
  if (relation.table) {
    for (const rbf::Column& column : relation.table->schema().columns)
      add(column.name, column.kind(), qe::DeclaredType::of(column));
  } else {
    for (const qe::Output& output : relation.query->outputs)
      add(output.name, output.kind, declared_type_of(relation.query->values[scope.columns.size()]));
  }
  return scope;
}

const Scope::Column* Scope::find(const Expr& reference) const {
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

const Scope::Column& Scope::get(const Expr& reference) const {
  if (const Column* found = find(reference)) return *found;
  for (const Scope* around = outer; around != nullptr; around = around->outer) {
    if (around->find(reference) != nullptr)
      refuse_beyond(reference.position, fmt::format("subqueries that refer outward, as to \"{}\"",
                                                    describe(reference)));
  }
  std::vector<std::string> others;
  for (const Column& column : columns) {
    if (is_in_reach(column, reference)) others.push_back(column.name);
  }
  if (others.empty() && !reference.table.empty())
    fail_at(reference.position, ErrorCode::NotFound, "the statement has no table \"{}\" here",
            reference.table);
  fail_at(reference.position, ErrorCode::NotFound, "there is no column \"{}\"{}",
          describe(reference), suggestion(reference.name, others));
}

}  // namespace quire::sql
