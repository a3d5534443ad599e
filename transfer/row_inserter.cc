#include "transfer/row_inserter.h"

#include "base/names.h"

namespace quire::transfer {

void RowInserter::insert(std::span<Datum> row, std::span<const std::size_t> given) {
  table_.compute_defaults(row, given);
  const bool is_in_conflict =
      on_conflict_ != OnConflict::Fail && table_.find_conflict(table_.conformed(row), nullptr);
  ++rows_;
  conflicts_ += is_in_conflict ? 1 : 0;
  if (!is_in_conflict || (on_conflict_ == OnConflict::Replace && !overwrite(row)))
    table_.insert(row, &statement_);
}

// One row that is in the way is overwritten where it lies, so that the rows which refer to it stay.
// Any others are erased. Returns false if that has erased the one as well, by a cascade.
bool RowInserter::overwrite(Datums row) {
  const rm::TableDef& definition = table_.definition();
  const Datums conformed = table_.conformed(row);
  const std::vector<Datum> keys(conformed.begin(), conformed.end());
  std::optional<Rid> place = table_.find_conflict(keys, definition.primary_key());
  if (!place) place = table_.find_conflict(keys, nullptr);
  for (const rm::IndexDef& index : definition.indexes) {
    const std::optional<Rid> other =
        index.is_unique() ? table_.find_conflict(keys, &index) : std::nullopt;
    if (other && other != place) table_.erase(*other, &statement_);
  }
  statement_.run_cascades();
  if (rbf::StoredRecord unused; !table_.heap().read(place.value(), unused)) return false;

  // A NULL for the generated column asks for an id, and the old row has one.
  std::vector<std::size_t> columns;
  std::vector<Datum> values;
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (row[i].is_null() && i == definition.generated_column()) continue;
    columns.push_back(i);
    values.push_back(row[i]);
  }
  table_.update(place.value(), columns, values, &statement_);
  statement_.run_cascades();
  return true;
}

std::uint64_t RowInserter::finish(std::vector<std::string>& notices) {
  statement_.run();
  if (conflicts_ == 0) return rows_;
  notices.push_back(fmt::format("{} a key that was in the table, and {}",
                                counted(conflicts_, "row had", "rows had"),
                                on_conflict_ == OnConflict::Replace ? "replaced what had it"
                                : conflicts_ == 1                   ? "was skipped"
                                                                    : "were skipped"));
  return on_conflict_ == OnConflict::Replace ? rows_ : rows_ - conflicts_;
}

}  // namespace quire::transfer
