#include "qe/scan/record_decoder.h"

#include "base/names.h"

namespace quire::qe {
namespace {

using Records = std::span<const FoundRecord>;

// RecordView::peek() finds an ordinary value quickly, and get() deals with all the others.
template <class Stored>
void decode_numbers(Records records, const rbf::Column& column, Vector out) {
  const std::size_t field = column.field;
  const Kind kind = column.kind();
  for (std::size_t row = 0; row < records.size(); ++row) {
    const Bytes value = records[row].view.peek(field);
    if (value.size() == sizeof(Stored)) [[likely]] {
      out.kinds[row] = kind;
      out.bits[row] = load<Stored>(value.data());
    } else {
      out.set(row, records[row].view.get(column));
    }
  }
}

void decode_others(Records records, const rbf::Column& column, Vector out, TextArena& text) {
  const std::size_t field = column.field;
  const Kind kind = column.kind();
  for (std::size_t row = 0; row < records.size(); ++row) {
    const Bytes value = is_string(kind) ? records[row].view.peek(field) : Bytes();
    if (value.data() != nullptr) [[likely]] {
      out.set(row, Datum(kind, text.copy(value)));
    } else {
      out.set(row, text.copy(records[row].view.get(column)));
    }
  }
}

}  // namespace

ScanTarget ScanTarget::whole(rm::TableDefPtr table) {
  Positions columns = first_positions(table->schema.columns.size());
  std::string name = table->name;
  return {.table = std::move(table), .alias = std::move(name), .columns = std::move(columns)};
}

std::vector<Output> ScanTarget::outputs() const {
  std::vector<Output> all;
  all.reserve(columns.size());
  for (const std::size_t position : columns) {
    if (position == kRidColumn) {
      all.push_back({.table = alias, .name = "rid", .kind = Kind::Integer});
    } else {
      const rbf::Column& column = table->schema.columns[position];
      all.push_back({.table = alias, .name = column.name, .kind = column.kind()});
    }
  }
  return all;
}

std::string ScanTarget::describe() const {
  return same_name(table->name, alias) ? table->name : table->name + ' ' + alias;
}

RecordDecoder::RecordDecoder(const ScanTarget& target) {
  for (const std::size_t position : target.columns)
    columns_.push_back(position == kRidColumn ? nullptr : &target.table->schema.columns[position]);
}

void RecordDecoder::decode(Records records, BatchBuffer& out) const {
  out.make_room(records.size());
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const Vector values = out.column(i).from(out.size());
    const rbf::Column* column = columns_[i];
    if (column == nullptr) {
      for (std::size_t row = 0; row < records.size(); ++row)
        values.set(row, rid_as_value(records[row].rid));
    } else if (rbf::width_of(column->type) == sizeof(std::int64_t)) {
      decode_numbers<std::int64_t>(records, *column, values);
    } else if (column->type == Type::Int || column->type == Type::Date) {
      decode_numbers<std::int32_t>(records, *column, values);
    } else {
      decode_others(records, *column, values, out.text());
    }
  }
  out.add_rows(records.size());
}

void RecordDecoder::decode(const rbf::RecordView& record, Rid rid, BatchBuffer& out) const {
  out.make_room(1);
  for (std::size_t i = 0; i < columns_.size(); ++i) {
    const rbf::Column* column = columns_[i];
    out.column(i).set(out.size(),
                      column == nullptr ? rid_as_value(rid) : out.text().copy(record.get(*column)));
  }
  out.add_rows(1);
}

const rbf::RecordView* RecordFetcher::fetch(Rid rid) {
  const rbf::FileAccess& file = heap_.file();
  if (reuses_page_ && record_.page && record_.page.id() == rid.page && changes_ == file.changes()) {
    const rbf::Cell cell = rbf::cell_at(record_.page.bytes(), rid.slot);
    if (cell && cell.kind == rbf::CellKind::Record) {
      record_.view = rbf::RecordView(cell.bytes, file.file(), rid.page);
      return &record_.view;
    }
  }
  changes_ = file.changes();
  return heap_.read(rid, record_) ? &record_.view : nullptr;
}

}  // namespace quire::qe
