#include "cli/printer.h"

#include <set>

#include "base/fail.h"
#include "base/text.h"
#include "commands/outline.h"

namespace quire::cli {
namespace {

class CsvPrinter final : public Printer {
 public:
  CsvPrinter(Console& console, const Header& header)
      : console_(console), columns_(header.names.size()) {
    for (std::size_t i = 0; i < columns_; ++i) add(i, {Cell::Type::Text, header.names[i]});
  }

  void add(std::size_t column, const Cell& cell) override {
    if (cell.type == Cell::Type::Text) {
      append_csv_text(line_, cell.text);
    } else if (cell.type != Cell::Type::Null) {
      line_ += cell.text;
    }
    line_ += column + 1 < columns_ ? ',' : '\n';
    if (column + 1 < columns_) return;
    console_.write(line_);
    line_.clear();
  }

 private:
  Console& console_;
  std::size_t columns_;
  std::string line_;
};

class JsonPrinter final : public Printer {
 public:
  // A repeated key would hide one of its values from most readers of JSON.
  JsonPrinter(Console& console, const Header& header) : console_(console) {
    std::set<std::string> used;
    for (const std::string& own : header.names) {
      const std::string table = header.tables.empty() ? "" : header.tables[keys_.size()];
      std::string name =
          used.contains(own) && !table.empty() ? fmt::format("{}.{}", table, own) : own;
      for (int n = 2; !used.insert(name).second; ++n) name = fmt::format("{}_{}", own, n);
      append_json_string(keys_.emplace_back(), name);
    }
  }

  // A value that JSON has no type for, such as a date, a blob or NaN, is written as a string.
  void add(std::size_t column, const Cell& cell) override {
    if (column == 0) line_ = std::exchange(has_rows_, true) ? ",\n{" : "[{";
    (line_ += keys_[column]) += ':';
    if (cell.type == Cell::Type::Null) {
      line_ += "null";
    } else if (cell.type == Cell::Type::Bool ||
               (cell.type == Cell::Type::Number && is_digit(cell.text.back()))) {
      line_ += cell.text;
    } else {
      append_json_string(line_, cell.text);
    }
    line_ += column + 1 < keys_.size() ? ',' : '}';
    if (column + 1 == keys_.size()) console_.write(line_);
  }

  void finish() override { console_.write(has_rows_ ? "]\n" : "[]\n"); }

 private:
  Console& console_;
  std::vector<std::string> keys_;
  bool has_rows_ = false;
  std::string line_;
};

// Each value has a line, as "name = Ada", and a blank line stands between two rows.
class LinesPrinter final : public Printer {
 public:
  LinesPrinter(Console& console, const Header& header) : console_(console) {
    std::size_t widest = 0;
    for (const std::string& name : header.names)
      widest = std::max(widest, display_width(labels_.emplace_back(printable(name))));
    for (std::string& label : labels_) label.insert(0, widest - display_width(label), ' ') += " = ";
  }

  void add(std::size_t column, const Cell& cell) override {
    if (column == 0 && std::exchange(has_rows_, true)) console_.write("\n");
    console_.write(labels_[column]);
    console_.write(cell.type == Cell::Type::Text ? printable(cell.text) : cell.text);
    console_.write("\n");
  }

 private:
  Console& console_;
  std::vector<std::string> labels_;
  bool has_rows_ = false;
};

Cell::Type cell_type(Type type) {
  switch (type) {
    case Type::Char:
    case Type::Varchar:
    case Type::Text: return Cell::Type::Text;
    case Type::Bool: return Cell::Type::Bool;
    case Type::Date:
    case Type::Timestamp:
    case Type::Blob: return Cell::Type::Other;
    default: return Cell::Type::Number;
  }
}

// Only a text could be mistaken for the word NULL, so no other value needs a test of its own.
void print_cell(const Row& row, std::size_t column, Cell::Type type, Printer& printer) {
  if (type == Cell::Type::Text && !row.is_null(column)) {
    printer.add(column, {type, row.get<std::string_view>(column)});
  } else {
    const std::string text = row.to_text(column);
    printer.add(column, {text == std::string_view("NULL") ? Cell::Type::Null : type, text});
  }
}

void print(Rows& rows, Console& console, bool may_be_cut) {
  Header header{.names = {}, .tables = commands::tables_of(rows), .may_be_cut = may_be_cut};
  std::vector<Cell::Type> types;
  for (const Column& column : rows.columns()) {
    header.names.push_back(column.name);
    types.push_back(cell_type(column.type.type));
  }
  const std::unique_ptr<Printer> printer = new_printer(console, header);
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < types.size(); ++i) print_cell(row, i, types[i], *printer);
  }
  printer->finish();
}

}  // namespace

std::unique_ptr<Printer> new_printer(Console& console, const Header& header) {
  switch (console.format()) {
    case Format::Lines: return std::make_unique<LinesPrinter>(console, header);
    case Format::Csv: return std::make_unique<CsvPrinter>(console, header);
    case Format::Json: return std::make_unique<JsonPrinter>(console, header);
    default: return new_table_printer(console, header);
  }
}

// The faults that `check` has listed must be shown, though it then fails. The lines of a plan are
// never cut, since they end in its figures.
std::optional<std::uint64_t> run_and_print(const Command& command, const Snapshot& snapshot,
                                           Console& console) {
  using Kind = commands::Outline::Kind;
  const Kind kind = commands::outline_of(command).kind;
  Command::Result result = command.run(snapshot, [&](std::string_view text) {
    console.write(text);
    if (kind == Kind::Check) console.flush();
  });
  for (Rows& rows : result.tables) print(rows, console, kind != Kind::Explain);
  return result.rows_changed;
}

}  // namespace quire::cli
