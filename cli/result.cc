#include "cli/result.h"

#include <set>

#include "base/text.h"
#include "transfer/csv/write.h"
#include "transfer/json/write.h"

namespace quire::cli {
namespace {

constexpr std::size_t kHeldRows = 1000;
// One long value must not pad every other row to its length.
constexpr std::size_t kWidestColumn = 200;

// A repeated key would hide one of its values from most readers of JSON.
std::vector<std::string> json_keys(std::span<const qe::Output> columns) {
  std::set<std::string> used;
  std::vector<std::string> keys;
  for (const qe::Output& column : columns) {
    std::string name = used.contains(column.name) && !column.table.empty()
                           ? column.table + '.' + column.name
                           : column.name;
    for (int n = 2; !used.insert(name).second; ++n) name = fmt::format("{}_{}", column.name, n);
    append_json_string(keys.emplace_back(), name);
  }
  return keys;
}

}  // namespace

Result::Result(Console& console, std::span<const qe::Output> columns) : console_(console) {
  start(columns);
}

Result::Result(Console& console, std::initializer_list<const char*> names) : console_(console) {
  std::vector<qe::Output> columns;
  for (const char* name : names) columns.push_back({.table = "", .name = name});
  start(columns);
}

void Result::start(std::span<const qe::Output> columns) {
  if (console_.format() == Format::Json) {
    json_keys_ = json_keys(columns);
    return;
  }
  widths_.resize(columns.size());
  std::vector<Datum> names;
  for (const qe::Output& column : columns) names.push_back(Datum::of_text(column.name));
  add(names);
}

void Result::add(Datums row) {
  switch (console_.format()) {
    case Format::Csv: add_csv(row); break;
    case Format::Json: add_json(row); break;
    case Format::Table: add_to_table(row); break;
  }
  ++rows_;
}

void Result::add_csv(Datums row) {
  line_.clear();
  for (std::size_t i = 0; i < row.size(); ++i) {
    transfer::append_cell(line_, row[i]);
    line_ += i + 1 < row.size() ? ',' : '\n';
  }
  console_.write(line_);
}

void Result::add_json(Datums row) {
  line_ = rows_ == 0 ? "[{" : ",\n{";
  for (std::size_t i = 0; i < row.size(); ++i) {
    (line_ += json_keys_[i]) += ':';
    transfer::append_json(line_, row[i]);
    line_ += i + 1 < row.size() ? ',' : '}';
  }
  console_.write(line_);
}

void Result::add_to_table(Datums row) {
  for (std::size_t i = 0; i < row.size(); ++i) {
    std::string text = row[i].kind() == Kind::Text ? printable(row[i].text()) : to_text(row[i]);
    const std::size_t width = display_width(text);
    widths_[i] = std::max(widths_[i], std::min(width, kWidestColumn));
    held_bytes_ += text.size() + sizeof(Cell);
    held_.push_back(
        {.text = std::move(text), .width = width, .is_number = is_number(row[i].kind())});
  }
  if (has_printed_header_ || rows_ == kHeldRows || held_bytes_ > 4 * kMiB) print_held_rows();
}

void Result::print_held_rows() {
  const std::size_t count = widths_.size();
  for (std::span<const Cell> rest = held_; !rest.empty(); rest = rest.subspan(count)) {
    line_.clear();
    for (std::size_t i = 0; i < count; ++i) {
      const std::size_t padding = widths_[i] - std::min(widths_[i], rest[i].width);
      line_.append(rest[i].is_number ? padding : 0, ' ').append(rest[i].text);
      if (i + 1 < count) line_.append(rest[i].is_number ? 0 : padding, ' ').append(" | ");
    }
    line_ += '\n';
    if (!std::exchange(has_printed_header_, true)) {
      for (std::size_t i = 0; i < count; ++i)
        line_.append(widths_[i], '-').append(i + 1 < count ? "-+-" : "\n");
    }
    console_.write(line_);
  }
  held_.clear();
}

void Result::finish() {
  if (console_.format() == Format::Table) print_held_rows();
  if (console_.format() == Format::Json) console_.write(rows_ == 0 ? "[]\n" : "]\n");
}

}  // namespace quire::cli
