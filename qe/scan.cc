#include "qe/scan.h"

#include <numeric>

#include "base/names.h"

namespace quire::qe {

std::vector<Output> outputs_of(const rm::TableDef& table, const std::string& alias) {
  std::vector<Output> columns;
  for (const rbf::Column& column : table.schema.columns) {
    columns.push_back({.table = alias.empty() ? table.name : alias,
                       .name = column.name,
                       .kind = kind_of(column.type)});
  }
  return columns;
}

Scan::Scan(const Context& context, std::shared_ptr<rm::Table> table, const std::string& alias)
    : Operator(context, {}, outputs_of(table->definition(), alias)),
      table_(std::move(table)),
      wanted_(columns().size()),
      row_(columns().size()) {
  std::iota(wanted_.begin(), wanted_.end(), 0);
}

Datums Scan::decode(const rbf::RecordView& record) {
  const std::vector<rbf::Column>& stored = table_->schema().columns;
  for (const std::size_t column : wanted_) row_[column] = record.get(stored[column]);
  return row_;
}

std::string Scan::table_name() const {
  const std::string& name = table_->definition().name;
  return same_name(name, columns()[0].table) ? name : name + ' ' + columns()[0].table;
}

TableScan::TableScan(const Context& context, std::shared_ptr<rm::Table> table,
                     const std::string& alias, std::vector<rbf::Condition> conditions)
    : Scan(context, std::move(table), alias),
      conditions_(std::move(conditions)),
      scan_(this->table().scan(conditions_)) {}

std::string TableScan::describe() const {
  std::vector<std::string> tests;
  for (const auto& [column, comparison, constant] : conditions_) {
    tests.push_back(
        fmt::format("{} {} {}", column.name, symbol_of(comparison), quoted(constant.get())));
  }
  return "table scan " + table_name() + (tests.empty() ? "" : " where " + join(tests, " and "));
}

IndexScan::IndexScan(const Context& context, std::shared_ptr<rm::Table> table,
                     const std::string& alias, const rm::IndexDef& index, ix::Direction direction)
    : Scan(context, std::move(table), alias),
      index_(this->table().index(index)),
      direction_(direction) {}

void IndexScan::seek(std::vector<ix::KeyRange> ranges) {
  ranges_ = std::move(ranges);
  if (direction_ == ix::Direction::Backward) std::ranges::reverse(ranges_);
  rewind();
}

bool IndexScan::advance() {
  while (!scan_ || !scan_->next(record_)) {
    if (ranges_done_ == ranges_.size()) return false;
    scan_.emplace(index_, table().heap(), ranges_[ranges_done_++], direction_);
  }
  rid_ = scan_->rid();
  return yield_record(record_.view);
}

std::string IndexScan::describe() const {
  return fmt::format("index scan {} using {}{}{}", table_name(), index_.definition().name,
                     purpose_.empty() ? "" : " (" + purpose_ + ')',
                     direction_ == ix::Direction::Backward ? ", backward" : "");
}

ix::KeyRange range_for(const rm::Index& index, Datums prefix, std::span<const KeyTest> tests) {
  if (tests.empty()) return index.range({prefix}, {prefix});
  std::array<Datum, ix::kMaxKeyColumns> low_key;
  std::ranges::copy(prefix, low_key.begin());
  std::array high_key = low_key;
  // With no lower bound, the range still starts after the NULLs.
  rm::Bound low{.values = Datums(low_key).first(prefix.size() + 1), .inclusive = false};
  rm::Bound high{.values = prefix};
  for (const auto& [comparison, value] : tests) {
    if (value.is_null()) return ix::KeyRange::nothing();
    if (!admits_less(comparison)) {
      low_key[prefix.size()] = value;
      low.inclusive = admits_equal(comparison);
    }
    if (!admits_greater(comparison)) {
      high_key[prefix.size()] = value;
      high = {.values = Datums(high_key).first(prefix.size() + 1),
              .inclusive = admits_equal(comparison)};
    }
  }
  return index.range(low, high);
}

}  // namespace quire::qe
