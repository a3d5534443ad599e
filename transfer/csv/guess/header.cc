// Which of a file's first lines are titles, which is the header, and which are rows.
#include <set>

#include "base/fail.h"
#include "base/names.h"
#include "base/text.h"
#include "transfer/csv/guess/sample.h"
#include "transfer/csv/guess/spellings.h"

namespace quire::transfer {
namespace {

// What a cell looks like. A set of them has a bit for each.
using Shapes = unsigned;
constexpr Shapes kName = 1;
constexpr Shapes kWhole = 2;
constexpr Shapes kFraction = 4;
constexpr Shapes kDate = 8;
constexpr Shapes kTruth = 16;
constexpr Shapes kAmount = 32;  // $5, 12 kg, or a time. A name may look so too.
constexpr Shapes kValue = kWhole | kFraction | kDate | kTruth;

Shapes shape_of(std::string_view text) {
  if (is_missing_word(text)) return 0;
  if (same_name(text, "true") || same_name(text, "false")) return kTruth;
  Shapes shape = kName;
  for (const Decimal decimal : {Decimal::Comma, Decimal::Point}) {
    const std::optional<Number> number = parse_number(text, decimal);
    if (number && std::ranges::any_of(text, is_digit))
      shape = number->has_fraction ? kFraction : kWhole;
  }
  for (const DateOrder order : {DateOrder::DayFirst, DateOrder::MonthFirst}) {
    if (shape == kName && parse_date(text, {.dates = order})) shape = kDate;
    if (shape == kName && parse_timestamp(text, {.dates = order})) shape = kAmount;
  }
  return shape == kName && is_amount(text) ? kAmount : shape;
}

Shapes shapes_in(const Record& record) {
  Shapes shapes = 0;
  for (const std::string& cell : record.cells) shapes |= shape_of(cell);
  return shapes;
}

Shapes shapes_in(Records records, std::size_t column) {
  Shapes shapes = 0;
  for (const Record& record : records)
    shapes |= column < record.cells.size() ? shape_of(record.cells[column]) : 0;
  return shapes;
}

bool are_only(Shapes shapes, Shapes allowed) { return shapes != 0 && (shapes & ~allowed) == 0; }

// `test` gets the shape of a cell of the first record, those below it, and its text.
template <class Test>
bool has_column(Records records, const Test& test) {
  const std::vector<std::string>& top = records[0].cells;
  for (std::size_t i = 0; i < top.size(); ++i) {
    if (test(shape_of(top[i]), shapes_in(records.subspan(1), i), top[i])) return true;
  }
  return false;
}

bool has_name_over_values(Records records) {
  return has_column(records, [](Shapes top, Shapes below, std::string_view /*text*/) {
    return are_only(top, kName | kAmount) && are_only(below, kValue);
  });
}

std::int64_t whole_in(std::string_view text) {
  const std::optional<Number> number = parse_number(text, Decimal::Point);
  return number && !number->has_fraction && number->separator == 0 ? number->value.integer() : -1;
}

bool is_year(std::int64_t number) { return number >= 1900 && number <= 2100; }

// Returns true if a line's values number its columns: rising years, or 1, 2, 3.
bool is_series(const Record& record) {
  std::vector<std::int64_t> numbers;
  for (const std::string& cell : record.cells) {
    if ((shape_of(cell) & kValue) != 0) numbers.push_back(whole_in(cell));
  }
  if (numbers.size() < 2) return false;
  if (std::ranges::all_of(numbers, is_year))
    return std::ranges::adjacent_find(numbers, std::greater_equal()) == numbers.end();
  const auto skips = [](std::int64_t a, std::int64_t b) { return b - 1 != a; };
  return (numbers[0] == 0 || numbers[0] == 1) && std::ranges::min(numbers) >= 0 &&
         std::ranges::adjacent_find(numbers, skips) == numbers.end();
}

// Returns true if the values in the first record are of another sort than those below them.
bool has_values_as_names(Records records) {
  const Record& first = records[0];
  if (is_series(first) && (records.size() == 1 || !is_series(records[1]))) {
    const auto values = std::ranges::count_if(
        first.cells, [](const std::string& cell) { return shape_of(cell) == kWhole; });
    const bool is_unlike_rows =
        !has_column(records, [](Shapes top, Shapes below, std::string_view /*text*/) {
          return (top & below & kWhole) != 0;
        });
    const bool has_years = std::ranges::any_of(first.cells, is_year, whole_in);
    if (has_years || (records.size() > 1 &&
                      (is_unlike_rows || (values > 2 && shape_of(first.cells[0]) <= kName))))
      return true;
  }
  return has_column(records,
                    [](Shapes top, Shapes below, std::string_view text) {
                      return top == kDate ? are_only(below, ~(kDate | kAmount))
                                          : is_year(whole_in(text)) &&
                                                are_only(below, kName | kAmount | kFraction);
                    }) &&
         !has_column(records, [](Shapes top, Shapes below, std::string_view /*text*/) {
           return (top & below & kValue) != 0;
         });
}

bool is_header(Records records) {
  const Record& first = records[0];
  if (first.has_quoted_data && std::ranges::none_of(records.subspan(1), &Record::has_quoted_data))
    return true;
  if (has_name_over_values(records)) return true;
  if ((shapes_in(first) & kValue) != 0) return has_values_as_names(records);
  return first.has_quoted_data ||
         !has_column(records, [](Shapes top, Shapes below, std::string_view /*text*/) {
           return top == kAmount && below == kAmount;
         });
}

// A cell of the first record that also stands below it: in its own column, or else in any.
const std::string* recurring_cell(Records records, bool in_own_column) {
  const std::vector<std::string>& top = records[0].cells;
  for (const Record& record : records.subspan(1)) {
    for (std::size_t i = 0; i < std::min(top.size(), record.cells.size()) && record.cells != top;
         ++i) {
      const auto found = in_own_column ? top.begin() + static_cast<std::ptrdiff_t>(i)
                                       : std::ranges::find(top, record.cells[i]);
      if (found != top.end() && *found == record.cells[i] && !found->empty()) return &*found;
    }
  }
  return nullptr;
}

std::size_t count_names(const Record& record, const rbf::Schema* schema) {
  return static_cast<std::size_t>(std::ranges::count_if(record.cells, [&](const std::string& cell) {
    return schema != nullptr && column_for(*schema, cell);
  }));
}

// A title has one cell, or a few at the left. Names with gaps between them are the upper line of a
// header, and can go only if the lower one is plainly a whole header by itself.
bool may_be_title(Records records, std::size_t width) {
  const Record& record = records[0];
  const Record& next = records[1];
  if (record.filled == 1) return !record.cells[0].empty() || width > 2;
  const bool is_short = record.cells.size() < width;
  if (!is_short && 2 * record.filled > width + 1) return false;
  if (is_short)
    return next.follows_blank || record.is_comment() || 2 * record.filled <= width ||
           record.cells.size() + 1 != next.cells.size();
  if (next.filled == width && std::set(next.cells.begin(), next.cells.end()).size() == width &&
      has_name_over_values(records.subspan(1)) && (shapes_in(next) & kValue) == 0)
    return true;
  const auto starts_full = [&](const Record& line) {
    return line.cells.size() >= record.filled &&
           std::ranges::count(std::span(line.cells).first(record.filled), "") == 0;
  };
  return 2 * record.filled <= width &&
         (next.follows_blank || (starts_full(record) && starts_full(next)));
}

// In one column, only a name over values tells that the lines before are titles.
std::size_t find_start_of_column(const Sample& sample, const CsvSource& source) {
  const Records records = sample.records;
  for (std::size_t i = 1; i < std::min(records.size(), sample.most_titles()); ++i) {
    if (!records[i].follows_blank && !records[i - 1].is_comment()) continue;
    const bool is_name = source.schema != nullptr ? count_names(records[i], source.schema) >
                                                        count_names(records[0], source.schema)
                                                  : has_name_over_values(records.subspan(i));
    if (is_name && !records[i].is_comment() && !records[i].is_quoted &&
        records[i].cells.size() == 1)
      return i;
  }
  return 0;
}

// Returns true if the comments at the top, however many cells they have, are followed by a plain
// header.
bool has_header_after_comments(const Sample& sample, const CsvSource& source) {
  const std::size_t comments = sample.comments();
  if (comments == 0 || comments == sample.records.size() || sample.opening_comment_mark().empty() ||
      !source.options.header.value_or(true))
    return false;
  const Records rest = Records(sample.records).subspan(comments);
  if (rest[0].filled != sample.width) return false;
  const bool are_sentences =
      !rest[0].is_spaced &&
      std::ranges::all_of(Records(sample.records).first(comments), &Record::is_spaced);
  if (source.schema == nullptr)
    return (are_sentences || has_name_over_values(rest)) && (shapes_in(rest[0]) & kValue) == 0;
  return count_names(rest[0], source.schema) == sample.width &&
         count_names(sample.records[0], source.schema) == 0;
}

// The index of the table's first record.
std::size_t find_start(const Sample& sample, const CsvSource& source) {
  const Records records = sample.records;
  const CsvOptions& options = source.options;
  if (sample.width == 1) return find_start_of_column(sample, source);
  if (has_header_after_comments(sample, source)) return sample.comments();
  std::size_t start = 0;
  for (std::size_t i = 0; sample.score > 0 && i + 1 < records.size() && i < sample.most_titles();
       ++i) {
    const Record& record = records[i];
    const Record& next = records[i + 1];
    const bool is_short = record.cells.size() < sample.width;
    const bool is_header_itself = count_names(record, source.schema) == record.filled &&
                                  count_names(next, source.schema) <= record.filled;
    if (is_header_itself) return i;
    if (!may_be_title(records.subspan(i), sample.width)) break;
    const bool is_set_apart = next.follows_blank || record.filled == 1 || record.is_comment();
    const bool next_is_header =
        next.cells.size() + 1 >= sample.width && next.filled > record.filled &&
        options.header.value_or(true) &&
        (source.schema != nullptr && !options.header ? count_names(next, source.schema) > 0
                                                     : is_header(records.subspan(i + 1)));
    const bool next_is_row =
        next.cells.size() == sample.width && is_short && is_set_apart && !options.pads;
    if ((next_is_header && (is_set_apart || !is_short || 2 * record.filled <= sample.width)) ||
        next_is_row)
      start = i + 1;
  }
  return start;
}

void note_doubts(const Sample& sample, Records table, bool has_header,
                 std::vector<std::string>& notices) {
  const Record& first = table[0];
  if (!has_header) {
    notices.push_back(fmt::format(
        "line {} was taken as a row and not as a header; the option header can say otherwise",
        first.line));
  } else if (!has_name_over_values(table) &&
             ((shapes_in(first) & kValue) != 0 || recurring_cell(table, true) != nullptr)) {
    notices.push_back(
        fmt::format("line {} was taken as the header, and holds {}; if it is a row, say no header",
                    first.line, sample.shown(first)));
  } else if (sample.width == 1 && table.size() > 1 &&
             (table[1].follows_blank || table[1].cells[0].empty() || first.is_comment()) &&
             !has_name_over_values(table)) {
    const Record& later = *std::find_if(
        table.begin() + 1, table.end() - 1,
        [](const Record& record) { return !record.is_comment() && !record.cells[0].empty(); });
    notices.push_back(fmt::format("line {} was taken as the header; if it is a title, say skip {}",
                                  first.line, later.line - 1));
  }
}

// Returns true if the line below the header is unlike the rows: it has units, further names or
// years, and often a gap where every row has a cell.
bool may_continue_header(Records table) {
  if (table.size() < 3) return false;
  const Records rest = table.subspan(1);
  const Record& second = rest[0];
  const bool has_values = (shapes_in(second) & kValue) != 0;
  if (!has_values && second.filled > table[0].filled + 1) return true;
  const auto is_gap = [&](std::size_t column) {
    const auto is_filled = [&](const Record& row) {
      return column < row.cells.size() && !row.cells[column].empty();
    };
    return !is_filled(second) && std::ranges::all_of(rest.subspan(1), is_filled);
  };
  if (has_values) return is_gap(0) && has_values_as_names(rest);
  if (recurring_cell(rest, true) != nullptr) return false;
  // The header may have a third line too.
  const Records rows = rest.subspan(rest.size() > 2 && (shapes_in(rest[1]) & kValue) == 0 ? 2 : 1);
  for (std::size_t i = 0; i < second.cells.size(); ++i) {
    const bool is_over_values = are_only(shapes_in(rows, i), kValue);
    if (is_gap(i) ? is_over_values || i == 0 : is_over_values && shape_of(second.cells[i]) == kName)
      return true;
  }
  return false;
}

enum class Verdict : std::uint8_t { Table, List, Either };

Verdict table_or_list(const Sample& sample, const CsvSource& source) {
  const Record& first = sample.records[0];
  const Records table = Records(sample.records).subspan(sample.first_full);
  const char delimiter = sample.dialect.delimiter;
  if (count_names(table[0], source.schema) > 1) return Verdict::Table;
  if (count_names(first, source.schema) > 0) return Verdict::List;
  if (source.schema != nullptr)
    return source.schema->columns.size() == 1 ? Verdict::List : Verdict::Table;
  if (source.options.skip) return source.options.pads ? Verdict::Table : Verdict::List;
  const auto is_value = [](const Record& record) {
    return (shape_of(join(record.cells, ",")) & kValue) != 0;
  };
  if (delimiter == ',' && std::ranges::all_of(Records(sample.records).subspan(1), is_value))
    return Verdict::List;  // 1,5 under "price".
  if (delimiter == '\t' || has_name_over_values(table)) return Verdict::Table;
  if (delimiter != '|' && (table[0].follows_blank || (first.is_comment() && sample.score > 0)))
    return Verdict::Table;

  // The last line may be a footer.
  const auto is_uneven = [&](const Record& record) { return record.cells.size() != sample.width; };
  if (sample.score == 0 ||
      (!source.options.pads && std::any_of(table.begin(), table.end() - 1, is_uneven)))
    return Verdict::List;
  if (table[0].follows_blank) return Verdict::Table;
  if ((shapes_in(table[0]) & kValue) == 0 &&
      (delimiter == '|' || recurring_cell(table, false) != nullptr))
    return Verdict::List;
  const bool is_prose = std::ranges::all_of(table, &Record::is_spaced);
  const bool is_name = first.cells[0] == lower(first.cells[0]) &&
                       first.cells[0].find_first_of(" #:") == std::string::npos;
  if (is_prose != is_name) return Verdict::Either;
  return is_prose ? Verdict::List : Verdict::Table;
}

}  // namespace

bool starts_with_known_names(const Sample& sample, const CsvSource& source) {
  if (sample.records.empty()) return false;
  const Record& first = sample.records[0];
  return first.cells.size() > 1 && count_names(first, source.schema) == first.cells.size();
}

bool is_one_column(const Sample& sample, const CsvSource& source) {
  const Verdict verdict = table_or_list(sample, source);
  const Record& first = sample.records[0];
  const Record& wide = sample.records[sample.first_full];
  if (verdict == Verdict::Either) {
    fail(ErrorCode::Invalid,
         "{} line {}: {} may be the header of one column, or a title over {}; say which, with "
         "delimiter none or skip {}",
         source.file.name, first.line, sample.shown(first), sample.width, wide.line - 1);
  }
  if (verdict == Verdict::List && source.schema == nullptr && !source.options.skip) {
    source.notices.push_back(
        fmt::format("read as one column, like line {}, though line {} holds {}; if a table starts "
                    "there, say skip {}",
                    first.line, wide.line, sample.shown(wide), wide.line - 1));
  }
  return verdict == Verdict::List;
}

void find_table(const Sample& sample, const CsvSource& source, CsvLayout& layout) {
  const std::size_t start = source.options.skip ? 0 : find_start(sample, source);
  std::size_t comments = 0;
  for (const Record& title : Records(sample.records).first(start)) {
    // A comment that is too short to be a row or the header needs no notice of its own.
    if (title.is_comment() && title.cells.size() < sample.width && comments++ > 0) continue;
    source.notices.push_back(
        fmt::format("skipped line {} as a title: {}; the option skip can say otherwise", title.line,
                    sample.shown(title)));
  }
  if (comments > 1)
    source.notices.push_back(
        fmt::format("skipped {} of comment", counted(comments - 1, "more line")));
  const Records table = Records(sample.records).subspan(start);
  layout.lines_above = table[0].line - 1;
  layout.first_row = table[0].cells;
  layout.has_header = source.options.header.value_or(
      source.schema != nullptr ? count_names(table[0], source.schema) > 0 : is_header(table));
  layout.header_is_quoted = layout.has_header && table[0].is_quoted;
  if (!source.options.header && (source.schema == nullptr || !layout.has_header))
    note_doubts(sample, table, layout.has_header, source.notices);
  if (layout.has_header && may_continue_header(table)) {
    source.notices.push_back(fmt::format(
        "line {} may be the rest of the header, and was loaded as a row{}", table[1].line,
        source.schema != nullptr
            ? ""
            : fmt::format("; skip {} takes the names from it instead", table[1].line - 1)));
  }
  if (start == 0) return;
  layout.comment_mark = sample.opening_comment_mark();
  if (!layout.comment_mark.empty())
    layout.is_comment = {
        .mark = layout.comment_mark, .delimiter = sample.dialect.delimiter, .width = sample.width};
}

bool looks_like_data(std::string_view text) { return shape_of(text) > kName; }

}  // namespace quire::transfer
