// Defines the public calls that read and change a table's rows. schema.cc has those for its
// definition.
#include "api/state.h"

namespace quire {
namespace detail {

void TableState::reopen() { table = &transaction->table(table->definition().name); }

}  // namespace detail

namespace {

using detail::Access;
using detail::DatumList;
using detail::find_index;
using detail::with_table;

template <class Action>
auto change_rows(const detail::Handle& handle, const Action& action) {
  return with_table(handle, [&](detail::TransactionState& transaction, rm::Table& table) {
    return transaction.without_savepoint([&] { return action(table); });
  });
}

// A NamedRow is the row that values given by name make together with the defaults.
struct NamedRow {
  NamedRow(rm::Table& table, const std::vector<NamedValue>& given) : row(table.default_row()) {
    for (const auto& [name, value] : given) {
      const std::size_t column = table.definition().column(name);
      if (std::ranges::count(columns, column) > 0)
        fail(ErrorCode::Invalid, "the column \"{}\" is given twice", name);
      columns.push_back(column);
      row[column] = Access::datum(value);
    }
    table.compute_defaults(row, columns);
  }

  std::vector<std::size_t> columns;
  std::vector<Datum> row;
};

std::optional<Row> row_at(detail::TransactionState& transaction, rm::Table& table, Rid rid) {
  detail::RowState& state = transaction.new_row();
  Row row = Access::make<Row>(&state);
  if (!table.heap().read(rid, state.record)) return std::nullopt;
  state.finish(table, rid);
  return row;
}

// `store` returns the row's RID, if it has changed anything.
template <class Store>
std::optional<Row> store_named(const detail::Handle& handle, const std::vector<NamedValue>& values,
                               const Store& store) {
  return with_table(handle, [&](detail::TransactionState& transaction, rm::Table& table) {
    table.require_changeable();
    return transaction.without_savepoint([&] {
      const std::optional<Rid> rid = store(table, NamedRow(table, values));
      return rid ? row_at(transaction, table, *rid) : std::nullopt;
    });
  });
}

std::uint64_t erase_range(rm::Table& table, rm::Index& index, Datums key) {
  return table.session().atomically([&] {
    rm::EndOfStatementChecks statement;
    std::uint64_t count = 0;
    for (rm::IndexCursor rows(index, index.range({key}, {key})); rows.next(); ++count)
      table.erase(rows.rid(), &statement);
    statement.run();
    return count;
  });
}

}  // namespace

std::uint64_t TableView::count() const {
  return with_table(state_, [](auto& /*transaction*/, const rm::Table& table) {
    std::uint64_t rows = 0;
    for (rbf::HeapScan scan = table.scan(); scan.next();) ++rows;
    return rows;
  });
}

std::uint64_t TableView::estimate() const {
  return with_table(state_, [](auto& /*transaction*/, rm::Table& table) {
    return static_cast<std::uint64_t>(table.heap().estimated_records());
  });
}

Rows TableView::scan(const std::vector<Where>& tests) const {
  return with_table(state_, [&](detail::TransactionState& transaction, rm::Table& table) {
    std::vector<rbf::Condition> conditions;
    for (const Where& test : tests) {
      require_at_most(test.comparison, Compare::IsNot, "Compare");
      const std::size_t column = table.definition().column(test.column);
      const Datum value =
          rbf::adapt(Access::datum(test.value), table.schema().columns[column].kind());
      table.definition().require_comparable(column, value);
      conditions.push_back({.column = table.schema().columns[column],
                            .comparison = test.comparison,
                            .constant = value});
    }
    return detail::make_scan(transaction, table, std::move(conditions));
  });
}

std::optional<Row> TableView::get(Rid rid) const {
  return with_table(state_, [&](detail::TransactionState& transaction, rm::Table& table) {
    return row_at(transaction, table, rid);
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

Row Table::insert_by_name(const std::vector<NamedValue>& values) {
  return store_named(
             state_, values,
             [](rm::Table& table, const NamedRow& named) { return table.insert(named.row); })
      .value();
}

Row Table::upsert(const std::vector<NamedValue>& values, const std::vector<std::string>& key) {
  const auto store = [&](rm::Table& table, const NamedRow& named) {
    const rm::TableDef& definition = table.definition();
    const rm::IndexDef* index =
        key.empty() ? definition.primary_key() : &definition.unique_index_named_by(key);
    if (index == nullptr)
      definition.refuse(ErrorCode::NotFound,
                        "it has no primary key, so name the columns of a unique index");
    const std::optional<Rid> found = table.find_conflict(table.conformed(named.row), index);
    if (!found) return table.insert(named.row);
    // A NULL for the generated column asks for an id, and this row has one.
    std::vector<std::size_t> columns;
    std::vector<Datum> changes;
    for (const std::size_t column : named.columns) {
      if (named.row[column].is_null() && column == definition.generated_column()) continue;
      columns.push_back(column);
      changes.push_back(named.row[column]);
    }
    table.update(*found, columns, changes);
    return *found;
  };
  return store_named(state_, values, store).value();
}

std::optional<Row> Table::try_insert(const std::vector<NamedValue>& values,
                                     const std::vector<std::string>& key) {
  return store_named(state_, values, [&](rm::Table& table, const NamedRow& named) {
    const rm::IndexDef* index =
        key.empty() ? nullptr : &table.definition().unique_index_named_by(key);
    return table.find_conflict(table.conformed(named.row), index)
               ? std::nullopt
               : std::optional(table.insert(named.row));
  });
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

std::uint64_t Table::erase(std::string_view index, const Key& key) {
  return change_rows(state_, [&](rm::Table& table) -> std::uint64_t {
    table.require_changeable();
    rm::Index& searched = table.index(find_index(table.definition(), index, true));
    const DatumList list(key, searched);
    const Datums values = list.get();
    if (values.empty())
      fail(ErrorCode::Invalid, "the key is empty; to erase all rows, use SQL's delete");
    // Only a key that can match several rows needs the savepoint of erase_range().
    if (!searched.definition().is_unique() || values.size() < searched.parts().size() ||
        std::ranges::any_of(values, &Datum::is_null))
      return erase_range(table, searched, values);
    const std::optional<Rid> rid = searched.find(values);
    if (rid) table.erase(*rid);
    return rid ? 1 : 0;
  });
}

}  // namespace quire
