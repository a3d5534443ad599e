// Defines what the SQLite extension needs beyond the public interface. See quire/detail.h.
#include "api/state.h"
#include "base/time/dates.h"
#include "base/unicode/case_folding.h"

namespace quire::detail {

namespace {

using std::chrono::microseconds;

rm::Session& session_behind(const Snapshot& snapshot) {
  return transaction_behind(snapshot).session();
}

rbf::Transaction& pages_behind(const Snapshot& snapshot) {
  return session_behind(snapshot).transaction();
}

template <class Action>
auto with_rows(const TableView& table, const Action& action) {
  return with_table(Access::handle_of(table),
                    [&](auto& /*transaction*/, rm::Table& rows) { return action(rows); });
}

}  // namespace

void prepare_commit(Transaction& transaction) {
  try {
    guarded([&] {
      session_behind(transaction).run_commit_checks();
      pages_behind(transaction).prepare_commit();
    });
  } catch (...) {
    transaction.rollback();
    throw;
  }
}

std::string name_writer(const Database& database) {
  const Snapshot snapshot = database.read();
  return pages_behind(snapshot).pager().name_writer();
}

bool start_from_same_commit(const Snapshot& a, const Snapshot& b) {
  const rbf::Transaction& first = pages_behind(a);
  const rbf::Transaction& second = pages_behind(b);
  return &first.pager() == &second.pager() && first.base() == second.base();
}

std::vector<ColumnRules> column_rules(const TableView& table) {
  return with_rows(table, [](const rm::Table& rows) {
    std::vector<ColumnRules> rules;
    for (const rbf::Column& column : rows.schema().columns)
      rules.push_back({.ignores_case = column.collation == rbf::Collation::NoCase,
                       .has_computed_default = column.default_kind == rbf::Default::Expression});
    return rules;
  });
}

std::size_t searchable_columns(const TableView& table, std::string_view index) {
  return with_rows(table, [&](const rm::Table& rows) {
    const rm::IndexDef& key = find_index(rows.definition(), index, false);
    const auto is_searchable = [&](std::size_t i) {
      return key.columns[i] != rm::kNoColumn && !key.is_reversed(i) &&
             key.options[i].collation == rows.schema().columns[key.columns[i]].collation;
    };
    std::size_t count = 0;
    while (!key.is_partial() && count < key.columns.size() && is_searchable(count)) ++count;
    return count;
  });
}

Value computed_default(Table& table, std::size_t column) {
  return with_rows(table,
                   [&](rm::Table& rows) { return Access::value_of(rows.default_of(column)); });
}

std::optional<Rid> find_conflict(Table& table, std::span<const Value> row, std::string_view index) {
  return with_rows(table, [&](rm::Table& rows) {
    return rows.find_conflict(rows.conformed(DatumList(row).get()),
                              &find_index(rows.definition(), index, false));
  });
}

int compare_in_any_case(std::string_view a, std::string_view b) { return compare_folded(a, b); }

std::optional<std::chrono::sys_time<microseconds>> parse_instant(std::string_view text) {
  const std::optional<std::int64_t> timestamp = parse_iso_timestamp(text);
  if (!timestamp) return std::nullopt;
  return std::chrono::sys_time<microseconds>(microseconds(*timestamp));
}

}  // namespace quire::detail
