#include "cli/printer.h"

#include <set>

#include "base/fail.h"
#include "base/text.h"
#include "commands/outline.h"

namespace quire::cli {
namespace {

class CsvPrinter final : public Printer {
 public:
  CsvPrinter(Console& console, const Header& header) : console_(console) {
    std::vector<Cell> names;
    for (const std::string& name : header.names) names.push_back({Cell::Type::Text, name});
    add(names);
  }

  void add(std::span<const Cell> row) override {
    line_.clear();
    for (const Cell& cell : row) {
      if (cell.type == Cell::Type::Text) {
        append_csv_text(line_, cell.text);
      } else if (cell.type != Cell::Type::Null) {
        line_ += cell.text;
      }
      line_ += &cell == &row.back() ? '\n' : ',';
    }
    console_.write(line_);
  }

 private:
  Console& console_;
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
  void add(std::span<const Cell> row) override {
    line_ = std::exchange(has_rows_, true) ? ",\n{" : "[{";
    for (std::size_t i = 0; i < row.size(); ++i) {
      const auto [type, text] = row[i];
      (line_ += keys_[i]) += ':';
      if (type == Cell::Type::Null) {
        line_ += "null";
      } else if (type == Cell::Type::Bool ||
                 (type == Cell::Type::Number && is_digit(text.back()))) {
        line_ += text;
      } else {
        append_json_string(line_, text);
      }
      line_ += i + 1 < row.size() ? ',' : '}';
    }
    console_.write(line_);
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

  void add(std::span<const Cell> row) override {
    if (std::exchange(has_rows_, true)) console_.write("\n");
    for (std::size_t i = 0; i < row.size(); ++i) {
      console_.write(labels_[i]);
      console_.write(row[i].type == Cell::Type::Text ? printable(row[i].text) : row[i].text);
      console_.write("\n");
    }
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

void print(Rows& rows, Console& console, bool may_be_cut) {
  Header header{.names = {}, .tables = commands::tables_of(rows), .may_be_cut = may_be_cut};
  std::vector<Cell::Type> types;
  for (const Column& column : rows.columns()) {
    header.names.push_back(column.name);
    types.push_back(cell_type(column.type.type));
  }
  const std::unique_ptr<Printer> printer = new_printer(console, header);
  std::vector<Cell> cells(types.size());
  std::vector<std::string> texts(types.size());
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < cells.size(); ++i) {
      if (row.is_null(i)) {
        cells[i] = {.type = Cell::Type::Null, .text = "NULL"};
      } else {
        cells[i] = {.type = types[i],
                    .text = types[i] == Cell::Type::Text ? row.get<std::string_view>(i)
                                                         : texts[i] = row.to_text(i)};
      }
    }
    printer->add(cells);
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
