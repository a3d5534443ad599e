#include "sql/binder/scope.h"

#include "base/names.h"
#include "base/text.h"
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

void Scope::Column::note_sought(std::string_view sought) const {
  if (names_sought != nullptr) names_sought->insert(lower(sought));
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

Scope Scope::of(logical::Project items, const std::string& alias) {
  Scope scope;
  for (std::size_t i = 0; i < items.values.size(); ++i) {
    scope.columns.push_back({.table = alias,
                             .name = std::move(items.outputs[i].name),
                             .kind = items.values[i].kind,
                             .expression = std::make_shared<Expr>(std::move(items.values[i]))});
  }
  return scope;
}

const Scope::Column* Scope::find(const ParsedExpr& reference) const {
  const Column* found = nullptr;
  for (const Column& column : columns) {
    if (column.names_sought != nullptr && is_in_reach(column, reference))
      column.note_sought(reference.name);
    if (!same_name(reference.name, column.name) || !is_in_reach(column, reference)) continue;
    if (found == nullptr || found->is_second_name != column.is_second_name) {
      if (found == nullptr || found->is_second_name) found = &column;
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

Scope::Found Scope::find_outward(const ParsedExpr& reference) const {
  for (const Scope* scope = this; scope != nullptr; scope = scope->outer) {
    if (const Column* column = scope->is_out_of_reach ? nullptr : scope->find(reference))
      return {column, scope};
  }
  return {};
}

void Scope::refuse(const ParsedExpr& reference) const {
  std::vector<std::string> others;
  for (const Scope* scope = this; scope != nullptr; scope = scope->outer) {
    if (scope->is_out_of_reach && scope->find(reference) != nullptr)
      refuse_unsupported(
          reference.position,
          fmt::format("\"lateral\", so one source in a from cannot read \"{}\" of another",
                      reference.full_name()));
    for (const Column& column : scope->columns) {
      if (!scope->is_out_of_reach && is_in_reach(column, reference)) others.push_back(column.name);
    }
  }
  if (others.empty() && !reference.table.empty())
    fail_at(reference.position, ErrorCode::NotFound, "the statement has no table \"{}\" here",
            reference.table);
  const auto is_its_alias = [&](const Item& item) {
    return item.is_alias && same_name(item.name, reference.name);
  };
  if (reference.table.empty() && std::ranges::any_of(items, is_its_alias))
    fail_at(reference.position, ErrorCode::NotFound,
            "there is no column \"{}\" here, only an alias; repeat its expression, or put this "
            "select in a subquery",
            reference.name);
  std::string hint = suggestion(reference.name, others);
  if (reference.is_quoted && reference.table.empty() && hint.empty())
    hint = "; double quotes hold a name, so for text write " + enquote(reference.name, '\'');
  fail_at(reference.position, ErrorCode::NotFound, "there is no column \"{}\"{}",
          reference.full_name(), hint);
}

}  // namespace quire::sql
