// Defines the public classes Index and Rows: lookups, range scans and table scans.
#include "api/state.h"
#include "base/names.h"
#include "base/unicode/case_folding.h"
#include "ix/estimate.h"

namespace quire {
namespace detail {
namespace {

struct IndexState final : TableState {
  IndexState(TransactionState& owner, rm::Table& opened, rm::Index& its) noexcept
      : TableState(owner, opened), index(&its) {}

  // The index's name may have passed to an index of another table, or on other columns.
  void reopen() override {
    const rm::TableDef& before = table->definition();
    const std::string& name = index->definition().name;
    const rm::Catalog::IndexRef found = transaction->session().catalog().index(name);
    if (!same_name(found.table->name, before.name) ||
        !std::ranges::equal(found.table->column_names(*found.index),
                            before.column_names(index->definition()), same_name))
      fail(ErrorCode::NotFound, "the index \"{}\" was dropped, and another has its name now", name);
    rm::Table& reopened = transaction->table(found.table->name);
    index = &reopened.index(*found.index);
    table = &reopened;
  }

  rm::Index* index;
};

// A heap scan compares bytes, so the tests of columns that ignore case are kept from it.
std::vector<rbf::Condition> take_caseless(std::vector<rbf::Condition>& conditions) {
  const auto caseless = std::ranges::partition(conditions, [](const rbf::Condition& test) {
    return test.column.collation == rbf::Collation::Binary || test.constant.get().is_null();
  });
  std::vector<rbf::Condition> taken(caseless.begin(), caseless.end());
  conditions.erase(caseless.begin(), caseless.end());
  return taken;
}

bool matches_in_any_case(const rbf::Condition& test, const rbf::RecordView& record) {
  const Datum value = record.get(test.column);
  return value.is_null()
             ? test.matches(record)
             : satisfies(compare_folded(value.text(), test.constant.get().text()), test.comparison);
}

struct ScanState final : RowsState {
  ScanState(TransactionState& owner, rm::Table& opened, std::vector<rbf::Condition> conditions)
      : RowsState(owner),
        table(opened),
        caseless(take_caseless(conditions)),
        scan(opened.scan(std::move(conditions))) {}

  bool next(RowState& into) override {
    require_unchanged(table);
    const auto passes = [&](const rbf::Condition& test) {
      return matches_in_any_case(test, scan.record());
    };
    do {
      if (!scan.next()) return false;
    } while (!std::ranges::all_of(caseless, passes));
    scan.share_record(into.record);
    into.finish(table, scan.rid());
    return true;
  }
  const rm::TableDef& definition() const override { return table.definition(); }

  rm::Table& table;
  std::vector<rbf::Condition> caseless;
  rbf::HeapScan scan;
};

struct RangeState final : RowsState {
  RangeState(IndexState& from, ix::KeyRange range, ix::Direction direction)
      : RowsState(*from.transaction),
        table(*from.table),
        scan(*from.index, from.table->heap(), std::move(range), direction) {}

  bool next(RowState& into) override {
    require_unchanged(table);
    if (!scan.next(into.record)) return false;
    into.finish(table, scan.rid());
    return true;
  }
  const rm::TableDef& definition() const override { return table.definition(); }

  rm::Table& table;
  rm::RowCursor scan;
};

}  // namespace

Index make_index(TransactionState& transaction, rm::Table& table, const rm::IndexDef& index) {
  return Access::make<Index>(transaction.new_handle<IndexState>(table, table.index(index)));
}

Rows make_scan(TransactionState& transaction, rm::Table& table,
               std::vector<rbf::Condition> conditions) {
  return Access::make<Rows>(new ScanState(transaction, table, std::move(conditions)));
}

}  // namespace detail

using detail::Access;
using detail::DatumList;

std::optional<Row> Index::find(const Key& key) const {
  return detail::guarded([&]() -> std::optional<Row> {
    auto& state = detail::state_of<detail::IndexState>(state_);
    rm::Table& table = state.current();
    const std::optional<Rid> rid = state.index->find(DatumList(key, *state.index).get());
    if (!rid) return std::nullopt;
    detail::RowState& found = state.transaction->new_row();
    Row row = Access::make<Row>(&found);
    if (!table.heap().read(*rid, found.record)) state.index->out_of_step(*rid);
    found.finish(table, *rid);
    return row;
  });
}

Rows Index::range(const Key& low, const Key& high, RangeOptions options) const {
  return detail::guarded([&] {
    auto& state = detail::state_of<detail::IndexState>(state_);
    state.current();
    ix::KeyRange range = state.index->range(
        {.values = DatumList(low, *state.index).get(), .inclusive = !options.exclude_low},
        {.values = DatumList(high, *state.index).get(), .inclusive = !options.exclude_high});
    const ix::Direction direction =
        options.reverse ? ix::Direction::Backward : ix::Direction::Forward;
    return Access::make<Rows>(new detail::RangeState(state, std::move(range), direction));
  });
}

std::uint64_t Index::estimate(const Key& low, const Key& high) const {
  return detail::guarded([&] {
    auto& state = detail::state_of<detail::IndexState>(state_);
    state.current();
    const ix::KeyRange range = state.index->range({DatumList(low, *state.index).get()},
                                                  {DatumList(high, *state.index).get()});
    return static_cast<std::uint64_t>(
        std::clamp(ix::estimate(state.index->tree(), range).entries, 0.0, 0x1p62));
  });
}

std::vector<Column> Rows::columns() const {
  return detail::guarded([&] {
    const auto& state = detail::state_of<detail::RowsState>(state_);
    state.transaction->require_open();
    return detail::columns_of(state.definition());
  });
}

Rows::Iterator Rows::begin() {
  auto& state = detail::state_of<detail::RowsState>(state_);
  if (!std::exchange(state.started, true)) detail::advance(state_);
  return Access::make<Iterator>(&state);
}

void detail::advance(const Handle& pass) {
  guarded([&] {
    auto& state = state_of<RowsState>(pass);
    state.transaction->require_usable();
    if (state.done) return;
    // The row is reused unless the caller has kept a copy of it.
    Handle row = std::move(Access::handle_of(state.row));
    if (row.get() == nullptr || row.get()->references > 1)
      row = Handle(&state.transaction->new_row());
    state.done = !state.next(*static_cast<RowState*>(row.get()));
    if (!state.done) Access::handle_of(state.row) = std::move(row);
  });
}

}  // namespace quire
