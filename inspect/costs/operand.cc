#include "inspect/costs/operand.h"

#include "base/names.h"
#include "qe/expr/packing.h"

namespace quire::inspect {

void Operand::open(qe::Run& run, qe::Cursor& cursor, std::span<const qe::SortKey> keys) {
  cursor_ = &cursor;
  keys_.emplace(run, keys);
  has_sort_keys_ = true;
}

void Operand::open(qe::Run& run, qe::Cursor& cursor, std::span<const qe::Expr> keys) {
  cursor_ = &cursor;
  keys_.emplace(run, keys);
}

// Takes about a page of rows, and sets `keyed` to those of them that have a key.
const qe::Batch* Operand::next_batch(qe::Selection& keyed) {
  const std::size_t wanted = std::min(source_.row_size.rows_per_page(), qe::kBatchRows);
  return cursor_->next(wanted, [&](const qe::Batch& batch) {
    if (has_sort_keys_) keys_->encode_for_sorting(batch);
    keyed = has_sort_keys_ ? batch.all_rows() : keys_->encode_for_matching(batch);
  });
}

Rows Operand::scan() {
  if (scans_++ > 0) cursor_->rewind();
  qe::Selection keyed;
  Row row;
  while (const qe::Batch* batch = next_batch(keyed)) {
    rows_ = std::max(rows_, cursor_->rows_returned());
    for (std::size_t i = 0; i < batch->size; ++i) {
      row.can_match = !keyed.empty() && keyed[0] == i;
      if (row.can_match) keyed = keyed.subspan(1);
      row.key = row.can_match ? text_of((*keys_)[i]) : "";
      row.values.resize(qe::packed_size(*batch, i));
      qe::pack(*batch, i, std::as_writable_bytes(std::span(row.values)).data());
      co_yield row;
    }
  }
  ++whole_scans_;
}

std::uint64_t Operand::pages() const {
  if (is_table() && whole_scans_ == 0) return table_pages();
  return source_.row_size.pages_for(rows_);
}

void Operand::define_table(CostSheet& sheet) const {
  sheet.define(letter_, table_pages(),
               fmt::format("the pages of {}, which has {}", source_.name,
                           counted(source_.table_rows, "row")));
}

void Operand::define_symbols(CostSheet& sheet) const {
  if (is_table()) define_table(sheet);
  if (is_whole_table()) return;
  sheet.define(
      size_symbol(), pages(),
      fmt::format("the pages that {} of {} would fill", counted(rows_, "row"), source_.name));
}

void Operand::add_reading(CostSheet& sheet) const {
  if (is_table()) sheet.add_term(letter_, table_pages());
}

void Operand::explain_reads(CostSheet& sheet, std::uint64_t page_reads) const {
  if (!is_table() || page_reads <= scans_ * table_pages()) return;
  sheet.add_reason(
      fmt::format("reading {} took {} more than its pages: forwarded rows, long values and "
                  "subqueries add reads",
                  source_.name, counted(page_reads - (scans_ * table_pages()), "read")));
}

}  // namespace quire::inspect
