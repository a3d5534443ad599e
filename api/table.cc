// TableView and Table.
#include "api/state.h"
#include "base/names.h"

namespace quire {
namespace detail {

void TableState::reopen() { table = &transaction->table(table->definition().name); }

rm::ColumnSpec spec_of(const Column& column) {
  require_at_most(column.constraints, NotNull | Unique | PrimaryKey, "Constraint");
  rm::ColumnSpec spec{.column = {.name = column.name,
                                 .type = column.type.type,
                                 .length = column.type.length,
                                 .not_null = (column.constraints & NotNull) != 0}};
  if ((column.constraints & Unique) != 0) spec.key = rm::IndexKind::Unique;
  if ((column.constraints & PrimaryKey) != 0) spec.key = rm::IndexKind::PrimaryKey;
  return spec;
}

}  // namespace detail

namespace {

using detail::Access;
using detail::DatumList;

template <class Action>
auto with_table(const detail::Handle& handle, const Action& action) {
  return detail::guarded([&] {
    auto& state = detail::state_of<detail::TableState>(handle);
    return action(*state.transaction, state.current());
  });
}

template <class Action>
auto change_rows(const detail::Handle& handle, const Action& action) {
  return with_table(handle, [&](detail::TransactionState& transaction, rm::Table& table) {
    return transaction.change([&] { return action(table); });
  });
}

template <class Action>
void change_schema(const detail::Handle& handle, const Action& action) {
  with_table(handle, [&](auto& /*transaction*/, rm::Table& table) {
    action(table.session(), table.definition());
  });
}

const rm::IndexDef& find_index(const rm::TableDef& table, std::string_view name, bool or_column) {
  for (const rm::IndexDef& index : table.indexes) {
    if (same_name(index.name, name)) return index;
  }
  const std::optional<std::size_t> column = or_column ? table.schema.find(name) : std::nullopt;
  if (const rm::IndexDef* index = column ? table.index_on(*column) : nullptr) return *index;
  std::vector<std::string> names;
  for (const rm::IndexDef& index : table.indexes) names.push_back(index.name);
  fail(ErrorCode::NotFound, "table \"{}\" has no index {}\"{}\"{}", table.name, column ? "on " : "",
       name, suggestion(name, names));
}

}  // namespace

std::vector<Column> TableView::columns() const {
  return with_table(state_, [](auto& /*transaction*/, const rm::Table& table) {
    std::vector<Column> columns;
    for (const rbf::Column& column : table.schema().columns) {
      columns.push_back({.name = column.name,
                         .type = {column.type, column.length},
                         .constraints = column.not_null ? NotNull : NoConstraint});
    }
    for (const rm::IndexDef& index : table.definition().indexes) {
      if (!index.is_unique() || index.columns.size() > 1) continue;
      Constraint& constraints = columns[index.columns[0]].constraints;
      constraints = constraints | (index.kind == rm::IndexKind::PrimaryKey ? PrimaryKey : Unique);
    }
    return columns;
  });
}

Rows TableView::scan(const std::vector<Where>& tests) const {
  return with_table(state_, [&](detail::TransactionState& transaction, rm::Table& table) {
    std::vector<rbf::Condition> conditions;
    for (const Where& test : tests) {
      require_at_most(test.comparison, Compare::GreaterEqual, "Compare");
      const std::size_t column = table.definition().column(test.column);
      const Datum value =
          rbf::adapt(Access::datum(test.value), kind_of(table.schema().columns[column].type));
      table.definition().require_comparable(column, value);
      conditions.push_back({.column = table.schema().columns[column],
                            .comparison = test.comparison,
                            .constant = value});
    }
    return detail::make_scan(transaction, table, std::move(conditions));
  });
}

std::optional<Row> TableView::get(Rid rid) const {
  return with_table(
      state_, [&](detail::TransactionState& transaction, rm::Table& table) -> std::optional<Row> {
        detail::RowState& state = transaction.new_row();
        Row row = Access::make<Row>(&state);
        if (!table.heap().read(rid, state.record)) return std::nullopt;
        state.finish(table, rid);
        return row;
      });
}

Index TableView::index(std::string_view name) const {
  return with_table(state_, [&](detail::TransactionState& transaction, rm::Table& table) {
    return detail::make_index(transaction, table, find_index(table.definition(), name, true));
  });
}

Rid Table::insert(std::span<const Value> row) {
  return change_rows(state_, [&](rm::Table& table) { return table.insert(DatumList(row).get()); });
}

void Table::update(Rid rid, std::span<const Value> row) {
  change_rows(state_, [&](rm::Table& table) { table.update(rid, DatumList(row).get()); });
}

void Table::set(Rid rid, std::string_view column, const Value& value) {
  change_rows(state_, [&](rm::Table& table) {
    table.update(rid, std::array{table.definition().column(column)},
                 std::array{Access::datum(value)});
  });
}

void Table::erase(Rid rid) {
  change_rows(state_, [&](rm::Table& table) { table.erase(rid); });
}

Index Table::create_index(std::string_view name, const std::vector<std::string>& columns,
                          IndexOptions options) {
  return with_table(state_, [&](auto& /*transaction*/, rm::Table& table) {
    rbf::Savepoint savepoint(table.session().transaction());
    Index created = index(rm::create_index(
        table.session(), {.name = std::string(name),
                          .table = table.definition().name,
                          .columns = columns,
                          .kind = options.unique ? rm::IndexKind::Unique : rm::IndexKind::Plain,
                          .policy = options.textbook ? ix::Policy::Textbook : ix::Policy::Tuned}));
    savepoint.release();
    return created;
  });
}

void Table::drop_index(std::string_view name) {
  change_schema(state_, [&](rm::Session& session, const rm::TableDef& table) {
    rm::drop_index(session, find_index(table, name, false).name);
  });
}

void Table::add_column(const Column& column) {
  change_schema(state_, [&](rm::Session& session, const rm::TableDef& table) {
    rm::add_column(session, table.name, detail::spec_of(column));
  });
}

void Table::drop_column(std::string_view name) {
  change_schema(state_, [&](rm::Session& session, const rm::TableDef& table) {
    rm::drop_column(session, table.name, name);
  });
}

void Table::vacuum() {
  change_schema(state_, [&](rm::Session& session, const rm::TableDef& table) {
    rm::vacuum(session, table.name);
  });
}

}  // namespace quire
