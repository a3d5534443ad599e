#include "course/language/query.h"

#include "base/names.h"
#include "sql/binder/binder.h"
#include "transfer/csv/guess/spellings.h"

namespace quire::course {
namespace {

using Op = Query::Op;
using qe::Expr;
using qe::OperatorPtr;

// Finds a column named as "Age" or "employee.Age". After a self-join both names occur twice, and
// the first is meant.
Expr attribute(const qe::Operator& rows, const Name& name) {
  std::vector<std::string> names;
  for (const qe::Output& column : rows.columns()) {
    if (same_name(name.text, column.name) ||
        same_name(name.text, column.table + '.' + column.name)) {
      Expr found = plans::column(rows, names.size());
      found.position = name.position;
      return found;
    }
    names.push_back(column.name);
  }
  fail_at(name.position, ErrorCode::NotFound, "there is no attribute \"{}\"{}", name.text,
          suggestion(name.text, names));
}

OwnedDatum typed(const Name& value, Kind kind) {
  Buffer storage;
  const std::optional<Datum> parsed = transfer::parse_value(value.text, kind, {}, storage);
  if (!parsed)
    fail_at(value.position, ErrorCode::WrongType, "{} is not {}",
            quoted(Datum::of_text(value.text)), name_of(kind));
  return rbf::adapt(*parsed, kind);
}

plans::IndexedColumn indexed_column(const rm::Session& session, const Query& input,
                                    const Name& column) {
  if (input.op != Op::Table)
    fail_at(column.position, ErrorCode::Invalid, "only a table has an index");
  const rm::TableDefPtr table = sql::find_table(session, input.table);
  const std::size_t position = attribute(*plans::table_scan(table), column).column;
  return resolve(column, [&](const std::string& /*as_typed*/) {
    return plans::IndexedColumn(table, table->schema.columns[position].name);
  });
}

OperatorPtr filtered(const rm::Session& session, const Query& query) {
  std::optional<plans::IndexedColumn> key;
  if (query.op == Op::IndexScan)
    key = indexed_column(session, query.inputs[0], query.attributes[0]);
  OperatorPtr rows = key ? plans::index_scan(*key) : plan(session, query.inputs[0]);
  Expr column = attribute(*rows, query.attributes[0]);
  if (!query.comparison) return rows;
  const OwnedDatum value = typed(query.value, column.kind);
  if (key) rows = plans::index_scan(*key, *query.comparison, Expr::of(value.get()));
  return plans::filter(rows, std::move(column), *query.comparison, Expr::of(value.get()));
}

OperatorPtr projected(const rm::Session& session, const Query& query) {
  OperatorPtr rows = plan(session, query.inputs[0]);
  if (query.attributes.size() == 1 && query.attributes[0].text == "*") return rows;
  std::vector<std::size_t> columns;
  for (const Name& name : query.attributes) columns.push_back(attribute(*rows, name).column);
  return plans::project(rows, columns);
}

OperatorPtr joined(const rm::Session& session, const Query& query) {
  const OperatorPtr left = plan(session, query.inputs[0]);
  std::optional<plans::IndexedColumn> key;
  if (query.method == plans::JoinMethod::Index)
    key = indexed_column(session, query.inputs[1], query.attributes[1]);
  const OperatorPtr right = key ? plans::index_scan(*key) : plan(session, query.inputs[1]);
  return plans::join(left, right,
                     {.method = query.method,
                      .size = query.size,
                      .comparison = query.comparison,
                      .left = attribute(*left, query.attributes[0]).column,
                      .right = attribute(*right, query.attributes[1]).column,
                      .right_index = key},
                     session.pager().page_size());
}

OperatorPtr aggregated(const rm::Session& session, const Query& query) {
  const OperatorPtr rows = plan(session, query.inputs[0]);
  std::optional<std::size_t> group;
  if (query.attributes.size() > 1) group = attribute(*rows, query.attributes[1]).column;
  return plans::aggregate(rows, query.function, attribute(*rows, query.attributes[0]), group);
}

}  // namespace

OperatorPtr plan(const rm::Session& session, const Query& query) {
  switch (query.op) {
    case Op::Table: return plans::table_scan(sql::find_table(session, query.table));
    case Op::Project: return projected(session, query);
    case Op::Join: return joined(session, query);
    case Op::Aggregate: return aggregated(session, query);
    default: return filtered(session, query);
  }
}

void insert_tuple(rm::Session& session, const InsertTuple& insert) {
  const std::shared_ptr<rm::Table> table = session.table(sql::find_table(session, insert.table));
  const std::vector<rbf::Column>& columns = table->schema().columns;
  std::vector<Datum> defaults = table->default_row();
  table->compute_defaults(defaults, {});
  std::vector<OwnedDatum> values(defaults.begin(), defaults.end());
  for (const auto& [name, value] : insert.values) {
    const std::size_t column =
        resolve(name, [&](const std::string& text) { return table->definition().column(text); });
    values[column] = value ? typed(*value, columns[column].kind()) : OwnedDatum();
  }
  std::vector<Datum> row(columns.size());
  std::ranges::transform(values, row.begin(), &OwnedDatum::get);
  table->insert(row);
}

}  // namespace quire::course
