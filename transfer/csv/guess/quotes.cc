// Whether the quotes of a file enclose cells or are part of them, and whether backslashes escape
// them.
//
// For the first question, the file is read as if they were data. A quote that encloses nothing is
// then a sign either way:
//
//   2 <tab> " <tab> 5          The line is a whole row, so the quote is data.
//   2 <tab> "first line        The line is not, so a quoted cell has cut it or added to it.
#include "base/fail.h"
#include "transfer/csv/guess/sample.h"

namespace quire::transfer {
namespace {

bool is_enclosed(std::string_view text, Escapes escapes) {
  if (text.size() < 2 || text.front() != '"' || text.back() != '"') return false;
  text = text.substr(1, text.size() - 2);
  const char* const special = escapes == Escapes::None ? "\"" : "\"\\";
  for (std::size_t at = text.find_first_of(special); at != std::string_view::npos;
       at = text.find_first_of(special, at + 2)) {
    if (text[at] == '"' && text.substr(at, 2) != "\"\"") return false;
  }
  return true;
}

// Returns true if a writer that quotes only where it must might have quoted this.
bool needs_quotes(std::string_view inside) {
  return inside.empty() || inside.find_first_of("\",;") != std::string_view::npos ||
         inside.front() == ' ' || inside.back() == ' ' || looks_like_data(inside);
}

struct Signs {
  void add(std::span<const Cell> cells, std::uint64_t line, bool is_whole_row) {
    bool is_loose = false;
    for (const Cell& cell : cells) {
      if (cell.text.find('"') == std::string_view::npos) {
        if (is_whole_row && has_seen_row && !cell.text.empty())
          has_bare[place_of(cell, cells)] = true;
      } else if (!is_enclosed(cell.text, escapes)) {
        is_loose = true;
        opens_cell = opens_cell || cell.text.front() == '"';
        if (is_whole_row && loose_example.empty()) loose_example = example(cell, line);
      } else {
        ++enclosed;
        if (!is_whole_row || !has_seen_row) continue;
        std::string& first = needless[place_of(cell, cells)];
        if (first.empty() && !needs_quotes(cell.text.substr(1, cell.text.size() - 2)))
          first = example(cell, line);
      }
    }
    if (is_loose && is_whole_row) ++whole_rows;
    if (is_loose && !is_whole_row) ++broken_rows;
    has_seen_row = has_seen_row || is_whole_row;
  }

  static std::size_t place_of(const Cell& cell, std::span<const Cell> cells) {
    return static_cast<std::size_t>(&cell - cells.data());
  }
  static std::string example(const Cell& cell, std::uint64_t line) {
    return fmt::format("{} on line {}", quoted(Datum::of_text(cell.text)), line);
  }

  Escapes escapes = Escapes::None;
  // For each column, below the header: whether a cell has no quotes, and the first that has no need
  // of them.
  std::vector<bool> has_bare;
  std::vector<std::string> needless;
  bool has_seen_row = false;
  std::uint64_t enclosed = 0;
  // whole_rows and broken_rows count only the lines that have a quote which encloses nothing.
  std::uint64_t whole_rows = 0;
  std::uint64_t broken_rows = 0;
  bool opens_cell = false;
  std::string loose_example = {};
};

bool can_enclose(Sample sample, const CsvSource& source, std::uint64_t lines_above) {
  sample.dialect.quote = '"';
  return count_misfits(sample, source, lines_above) != UINT64_MAX;
}

}  // namespace

bool may_have_backslash(const CsvSource& source) {
  constexpr std::size_t kBlockBytes = 64 * kKiB;
  Buffer block;
  for (std::uint64_t offset = 0;; offset += kBlockBytes, source.between_records()) {
    const std::size_t size = source.file.read(offset, block.resize(kBlockBytes));
    if (text_of(block.resize(size)).find('\\') != std::string_view::npos) return true;
    if (size < kBlockBytes) return false;
  }
}

std::uint64_t count_misfits(const Sample& sample, const CsvSource& source,
                            std::uint64_t lines_above) {
  const std::string escaped_quote{'\\', static_cast<char>(source.options.quote.value_or('"'))};
  const auto has_escaped_quote = [&](const Cell& cell) {
    return !cell.quoted && cell.text.find(escaped_quote) != std::string_view::npos;
  };
  const std::uint64_t first_line =
      sample.records.empty() ? 0 : sample.records[sample.first_full].line;
  std::uint64_t misfits = 0;
  try {
    for (CsvReader reader = source.open(sample.dialect, lines_above); reader.next();
         source.between_records()) {
      const std::span<const Cell> cells = reader.cells();
      const bool is_uneven = reader.line() >= first_line && cells.size() != sample.width &&
                             !std::ranges::all_of(cells, &Cell::is_empty);
      if (is_uneven || std::ranges::any_of(cells, has_escaped_quote)) ++misfits;
    }
  } catch (const Error& error) {
    if (error.code() != ErrorCode::Invalid && error.code() != ErrorCode::Limit) throw;
    return UINT64_MAX;
  }
  return misfits;
}

bool are_quotes_data(const Sample& sample, const CsvSource& source, std::uint64_t lines_above) {
  Signs signs{.escapes = sample.dialect.escapes,
              .has_bare = std::vector<bool>(sample.width),
              .needless = std::vector<std::string>(sample.width)};
  Dialect dialect = sample.dialect;
  dialect.quote = kNoQuote;
  dialect.escapes = Escapes::None;
  for (CsvReader reader = source.open(dialect, lines_above); reader.next();
       source.between_records())
    signs.add(reader.cells(), reader.line(), reader.cells().size() == sample.width);

  const bool is_data = signs.whole_rows > signs.broken_rows &&
                       (signs.opens_cell || signs.whole_rows >= signs.enclosed);
  if (is_data && (signs.opens_cell || signs.enclosed > 0))
    source.notices.push_back(fmt::format(
        "quotes were kept as data, because of {}{}", signs.loose_example,
        can_enclose(sample, source, lines_above) ? "; quote '\"' says that they enclose cells"
                                                 : ""));
  for (std::size_t i = 0; i < sample.width && !is_data; ++i) {
    if (!signs.has_bare[i] || signs.needless[i].empty()) continue;
    source.notices.push_back(
        fmt::format("the quotes of {} were taken to enclose it; if they are data, say quote none",
                    signs.needless[i]));
    break;
  }
  return is_data;
}

}  // namespace quire::transfer
