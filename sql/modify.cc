// Plans insert, update and delete.
#include <set>

#include "qe/change.h"
#include "qe/packing.h"
#include "sql/access_path.h"
#include "sql/bind.h"

namespace quire::sql {
namespace {

std::size_t add_target(const rm::Table& table, const Name& name,
                       std::vector<std::size_t>& targets) {
  const std::size_t column =
      resolve(name, [&](const std::string& text) { return table.definition().column(text); });
  if (std::ranges::count(targets, column) > 0)
    fail_at(name.position, ErrorCode::Invalid, "the column \"{}\" is given twice", name.text);
  return targets.emplace_back(column);
}

std::shared_ptr<rm::Table> open_to_change(const Context& context, const Name& name) {
  std::shared_ptr<rm::Table> table = open_table(*context.session, name);
  table->require_changeable();
  return table;
}

// The table would refuse a parameter of the wrong type too, but could not say which it was.
void bind_for_column(Expr& formula, const Scope& scope, const rm::Table& table,
                     std::size_t column) {
  const bool has_parameter = contains(formula, Expr::Op::Parameter);
  refuse_aggregates(formula);
  bind_value(formula, scope);
  if (!has_parameter || formula.op != Expr::Op::Constant) return;
  try {
    rbf::conform(formula.constant.get(), table.schema().columns[column],
                 table.session().options().text);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::WrongType)
      fail_at(formula.position, error.code(), "table \"{}\": {}", table.definition().name,
              error.what());
  }
}

Buffer with_parameters(Insert& insert, Datums parameters, const rm::Table& table,
                       std::span<const std::size_t> columns) {
  Buffer packed;
  Bytes rest = insert.packed_values;
  auto formula = insert.formulas.begin();
  for (std::size_t place = 0; !rest.empty(); ++place) {
    std::array<Datum, 1> value;
    rest = qe::unpack(rest, value);
    if (formula != insert.formulas.end() && formula->first == place) {
      bind_for_column(formula->second, {.columns = {}, .parameters = parameters}, table,
                      columns[place % columns.size()]);
      value[0] = formula++->second.constant.get();
    }
    qe::pack(value, packed);
  }
  return packed;
}

void note_columns(Expr& expr, std::set<std::size_t>& columns) {
  qe::for_each_column(expr, [&](std::size_t column) { columns.insert(column); });
}

AccessPath rows_where(const Context& context, const Name& name, std::optional<Expr> where,
                      Datums parameters, std::set<std::size_t>& used_columns) {
  const std::shared_ptr<rm::Table> table = open_to_change(context, name);
  std::vector<Expr> tests;
  bind_clause(std::move(where), {qe::outputs_of(table->definition(), ""), parameters}, tests);
  for (Expr& test : tests) note_columns(test, used_columns);
  return choose_access_path(context, table, "", std::move(tests));
}

}  // namespace

OperatorPtr plan(const Context& context, Insert insert, Datums parameters) {
  std::shared_ptr<rm::Table> table = open_to_change(context, insert.table);
  std::vector<std::size_t> columns;
  for (const Name& name : insert.columns) add_target(*table, name, columns);
  while (insert.columns.empty() && columns.size() < table->schema().columns.size())
    columns.push_back(columns.size());
  if (columns.size() != insert.width) {
    fail_at(insert.table.position, ErrorCode::Invalid,
            "{} values were given for {} columns of table \"{}\"", insert.width, columns.size(),
            insert.table.text);
  }
  if (!insert.formulas.empty())
    insert.packed_values = with_parameters(insert, parameters, *table, columns);
  return qe::insert_rows(context, std::move(table), std::move(columns),
                         std::move(insert.packed_values));
}

OperatorPtr plan(const Context& context, Update update, Datums parameters) {
  std::set<std::size_t> used;
  const AccessPath path =
      rows_where(context, update.table, std::move(update.where), parameters, used);
  const rm::Table& table = path.scan->table();
  std::vector<std::size_t> columns;
  std::vector<Expr> formulas;
  for (auto& [name, formula] : update.assignments) {
    bind_for_column(formula, {path.scan->columns(), parameters}, table,
                    add_target(table, name, columns));
    note_columns(formula, used);
    formulas.push_back(std::move(formula));
  }
  path.scan->read_only({used.begin(), used.end()});
  return qe::update_rows(context, path.rows, *path.scan, std::move(columns), std::move(formulas));
}

OperatorPtr plan(const Context& context, Delete erase, Datums parameters) {
  std::set<std::size_t> used;
  const AccessPath path =
      rows_where(context, erase.table, std::move(erase.where), parameters, used);
  path.scan->read_only({used.begin(), used.end()});
  return qe::delete_rows(context, path.rows, *path.scan);
}

}  // namespace quire::sql
