#include "transfer/csv/load.h"

#include <set>

#include "base/fail.h"
#include "base/names.h"
#include "rm/schema/ddl.h"
#include "transfer/csv/column_reader.h"
#include "transfer/row_inserter.h"

namespace quire::transfer {
namespace {

class Loader {
 public:
  Loader(rm::Session& session, const std::string& table, const InputFile& file,
         const CsvOptions& options, std::vector<std::string>& notices)
      : session_(session),
        table_name_(table),
        existing_(session.catalog().find(table)),
        file_(file),
        options_(options),
        notices_(notices),
        encoding_(
            detect_encoding(file, options.encoding, notices, [&] { session.tick("reading", 0); })),
        source_{.file = file,
                .encoding = encoding_,
                .options = options,
                .schema = existing_ ? &existing_->schema : nullptr,
                .notices = notices,
                .between_records =
                    [&session, records = std::uint64_t{0}]() mutable {
                      session.tick("reading", ++records);
                    }},
        layout_(detect_layout(source_)) {}

  std::uint64_t run() {
    if (existing_) existing_->require_changeable();
    if (layout_.first_row.empty()) {
      load_nothing();
      return 0;
    }
    if (existing_) {
      match_columns();
    } else {
      name_columns();
    }
    survey();
    decide_columns(columns_, layout_, options_, file_.name, notices_);
    if (!existing_) create_table();
    insert_rows();
    return stored_rows_;
  }

 private:
  static constexpr std::size_t kNowhere = SIZE_MAX;

  void load_nothing() const {
    // If the first record is malformed, this says how.
    for (CsvReader reader = source_.open(layout_.dialect, layout_.lines_above); reader.next();)
      continue;
    if (!existing_)
      fail(ErrorCode::Invalid, "{} is empty, so there is no header to make a table from",
           file_.name);
    notices_.emplace_back("the file has no rows");
  }

  // Columns

  void add_column(std::string name, std::size_t target, std::optional<rbf::Column> type) {
    columns_.push_back({.name = std::move(name),
                        .survey = {options_, type ? std::optional(type->kind()) : std::nullopt},
                        .type = std::move(type)});
    targets_.push_back(target);
  }

  // The column names of a new table: empty ones are made up, and repeated ones numbered.
  std::vector<std::string> distinct_names() const {
    std::vector<std::string> names = layout_.first_row;
    std::set<std::string> written;
    for (std::string& name : names)
      written.insert(lower(name = std::string(layout_.has_header ? name_in(name) : "")));
    std::set<std::string> used;
    for (std::size_t i = 0; i < names.size(); ++i) {
      const std::string original = names[i];
      const std::string stem = names[i] =
          original.empty() ? fmt::format("column{}", i + 1) : original;
      for (int n = 2; used.contains(lower(names[i])) ||
                      (names[i] != original && written.contains(lower(names[i])));
           ++n)
        names[i] = fmt::format("{}_{}", stem, n);
      used.insert(lower(names[i]));
    }
    return names;
  }

  void name_columns() {
    rbf::Schema names;
    for (std::string& name : distinct_names()) names.add({.name = std::move(name)});
    for (std::optional<rbf::Column>& type : given_types(names, options_, file_.name))
      add_column(names.columns[columns_.size()].name, columns_.size(), std::move(type));
  }

  void match_columns() {
    const rbf::Schema& schema = existing_->schema;
    require_unchanged_types(*existing_, options_);
    const std::vector<std::string> names = distinct_names();
    const bool by_name =
        layout_.has_header && std::ranges::any_of(names, [&](const std::string& name) {
          return column_for(schema, name).has_value();
        });
    if (by_name) {
      match_by_name(names);
    } else {
      match_by_position();
    }
    for (std::size_t i = 0; i < schema.columns.size(); ++i) {
      if (std::ranges::count(targets_, i) == 0)
        notices_.push_back(describe_missing(schema.columns[i]));
    }
  }

  // A narrower file may lack the generated column, and last ones that have defaults.
  void match_by_position() {
    const std::vector<rbf::Column>& all = existing_->schema.columns;
    const std::size_t width = options_.pads ? all.size() : layout_.first_row.size();
    std::vector<std::size_t> targets;
    for (std::size_t i = 0; i < all.size(); ++i) {
      if (width >= all.size() || i != existing_->generated_column()) targets.push_back(i);
    }
    while (targets.size() > width && all[targets.back()].has_default()) targets.pop_back();
    for (const std::size_t target : targets) add_column(all[target].name, target, all[target]);
  }

  void match_by_name(const std::vector<std::string>& names) {
    const rbf::Schema& schema = existing_->schema;
    for (std::size_t i = 0; i < names.size(); ++i) {
      const std::optional<std::size_t> target = column_for(schema, names[i]);
      if (target && std::ranges::count(targets_, *target) == 0) {
        add_column(schema.columns[*target].name, *target, schema.columns[*target]);
      } else if (layout_.first_row[i].empty()) {
        add_column(names[i], kNowhere, rbf::Column{.name = "", .type = Type::Text});
      } else {
        at_line(file_.name, layout_.lines_above + 1, [&] { existing_->column(names[i]); });
        fail(ErrorCode::Invalid, "{} line {}: the header names the column \"{}\" twice", file_.name,
             layout_.lines_above + 1, names[i]);
      }
    }
  }

  // A separator at the end of each line makes a last column with no name and no values.
  bool may_be_padding(std::size_t column) const {
    const bool has_no_name = column < layout_.first_row.size() && layout_.first_row[column].empty();
    return existing_ ? targets_[column] == kNowhere : has_no_name && column > 0;
  }

  // `marked_line` is the first row that starts as the file's comments do, or 0.
  void note_comments(std::uint64_t marked_line) {
    if (comments_ > 0)
      notices_.push_back(fmt::format(
          "the file opens with a comment, so {} among its rows {} skipped, such as {}",
          counted(comments_, "comment"), comments_ == 1 ? "was" : "were", first_comment_.shown()));
    if (marked_line > 0)
      notices_.push_back(
          fmt::format("line {0} starts with {1}, and was loaded as a row; if it is a comment, say "
                      "comment '{1}'",
                      marked_line, layout_.comment_mark));
  }

  void survey() {
    required_cells_ = columns_.size();
    while (required_cells_ > 0 && may_be_padding(required_cells_ - 1)) --required_cells_;
    std::uint64_t total_line = 0;
    std::uint64_t marked_line = 0;
    const std::string& mark = layout_.comment_mark;
    for_each_row("reading", [&](std::span<const Cell> cells, std::uint64_t line) {
      for (std::size_t i = 0; i < cells.size(); ++i) columns_[i].survey.observe(cells[i], line);
      total_line = same_name(cells[0].text, "total") || same_name(cells[0].text, "sum") ? line : 0;
      if (marked_line == 0 && !mark.empty() && !cells[0].quoted && cells[0].text.starts_with(mark))
        marked_line = line;
    });
    note_comments(marked_line);
    if (total_line > 0)
      notices_.push_back(fmt::format(
          "line {} looks like a total, and is loaded as a row like the others", total_line));
    while (columns_.size() > required_cells_ && columns_.back().survey.is_empty())
      columns_.pop_back();
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (targets_[i] == kNowhere && !columns_[i].survey.is_empty()) {
        fail(ErrorCode::Invalid,
             "{} line {}: column {} has values and no name, so it fits no column of table \"{}\"",
             file_.name, layout_.lines_above + 1, i + 1, table_name_);
      }
      if (!existing_ && layout_.has_header && columns_[i].name != layout_.first_row[i]) {
        const std::string& written = layout_.first_row[i];
        const char* fault = name_in(written) != written ? "too long a" : "a repeated";
        notices_.push_back(fmt::format("column {} has {} name, so it is called \"{}\"", i + 1,
                                       written.empty() ? "no" : fault, columns_[i].name));
      }
    }
  }

  void create_table() {
    rm::TableSpec spec{.name = table_name_};
    for (const CsvColumn& column : columns_)
      spec.columns.emplace_back(column.type.value()).name = column.name;
    at_line(file_.name, layout_.lines_above + 1, [&] { rm::create_table(session_, spec); });
  }

  // Rows

  // A line of separators is a spreadsheet's blank row. Export starts a row of NULLs with a space.
  bool is_row_of_nulls(std::span<const Cell> cells) const {
    return cells.size() == columns_.size() && cells[0].trimmed &&
           std::ranges::none_of(cells.subspan(1), &Cell::trimmed);
  }

  std::string_view advice_for(std::span<const Cell> cells, std::string_view otherwise) const {
    if (cells[0].text.starts_with('#') && !cells[0].quoted)
      return "; if it is a comment, say comment '#'";
    const auto ends_with_backslash = [](const Cell& cell) { return cell.text.ends_with('\\'); };
    return !options_.escapes && std::ranges::any_of(cells, ends_with_backslash) ? kEscapeAdvice
                                                                                : otherwise;
  }

  void skip_guessed_comments(CsvReader& reader, const CommentTest& is_comment) {
    comments_ = 0;
    reader.skip_comments([&](std::string_view line) {
      if (!is_comment(line)) return false;
      if (comments_++ == 0)
        first_comment_ = {.text = std::string(line), .line = reader.next_line()};
      return true;
    });
  }

  // Two ditto marks make one quoted cell of all that lies between them.
  void check_for_swallowed_rows(const CsvReader& reader) {
    std::uint64_t delimiters = 0;
    for (const Cell& cell : reader.cells())
      delimiters +=
          static_cast<std::uint64_t>(std::ranges::count(cell.text, layout_.dialect.delimiter));
    if (options_.quote || columns_.size() < 2 ||
        delimiters != reader.inner_lines() * (reader.cells().size() - 1) ||
        std::exchange(has_noted_quotes_, true))
      return;
    notices_.push_back(
        fmt::format("quotes make one row of lines {} to {}, which look like rows of their own; if "
                    "the quotes are data, say quote none",
                    reader.line(), reader.line() + reader.inner_lines()));
  }

  std::span<const Cell> fit_width(std::span<const Cell> cells, std::uint64_t line) const {
    while (cells.size() > columns_.size() && cells.back().is_empty())
      cells = cells.first(cells.size() - 1);
    if (cells.size() > columns_.size()) {
      fail(ErrorCode::Invalid, "{} line {}: {} where {} are expected; the first extra one is {}{}",
           file_.name, line, counted(cells.size(), "cell"), columns_.size(),
           quoted(Datum::of_text(cells[columns_.size()].text)),
           advice_for(cells, columns_.size() == 1 ? "; if each line is one cell, say delimiter none"
                                                  : ""));
    }
    if (cells.size() < required_cells_ && !options_.pads) {
      fail(ErrorCode::Invalid,
           "{} line {}: {} where {} are expected; after {} comes nothing for column \"{}\"{}",
           file_.name, line, counted(cells.size(), "cell"), required_cells_,
           quoted(Datum::of_text(cells.back().text)), columns_[cells.size()].name,
           advice_for(cells, "; the option pad fills such rows with NULL"));
    }
    return cells;
  }

  template <class Visit>
  void for_each_row(std::string_view activity, const Visit& visit) {
    CsvReader reader = source_.open(layout_.dialect, layout_.lines_above);
    if (layout_.has_header) reader.next();
    if (layout_.is_comment) skip_guessed_comments(reader, *layout_.is_comment);
    blank_rows_ = 0;
    std::uint64_t blank_lines = 0;
    for (std::uint64_t rows = 0; reader.next(); session_.tick(activity, ++rows)) {
      const std::span<const Cell> cells = reader.cells();
      if (std::ranges::all_of(cells, &Cell::is_empty) && !is_row_of_nulls(cells)) {
        if (cells.size() > 1) {
          ++blank_rows_;
        } else {
          ++blank_lines;
        }
        continue;
      }
      if (reader.inner_lines() > 0) check_for_swallowed_rows(reader);
      // With one column, a blank line between rows is an empty cell.
      for (; blank_lines > 0 && columns_.size() == 1; --blank_lines)
        visit(std::array<Cell, 1>{}, reader.line() - blank_lines);
      visit(fit_width(cells, reader.line()), reader.line());
    }
  }

  void insert_rows() {
    const std::shared_ptr<rm::Table> table = session_.table(table_name_);
    std::vector<Datum> row = table->default_row();
    RowInserter inserter(*table, options_.on_conflict);
    std::vector<ColumnReader> readers;
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      const rbf::Column& target =
          targets_[i] == kNowhere ? columns_[i].type.value() : table->schema().columns[targets_[i]];
      readers.emplace_back(columns_[i], target, source_, layout_);
    }
    for_each_row("loading", [&](std::span<const Cell> cells, std::uint64_t line) {
      for (std::size_t i = 0; i < columns_.size(); ++i) {
        if (targets_[i] != kNowhere)
          row[targets_[i]] = i < cells.size() ? readers[i].read(cells[i], line) : Datum();
      }
      at_line(file_.name, line, [&] { inserter.insert(row, targets_); });
    });
    stored_rows_ = inserter.finish(notices_);
    if (blank_rows_ > 0)
      notices_.push_back(
          fmt::format("skipped {} with nothing but separators", counted(blank_rows_, "row")));
    ColumnReader::note_all(readers);
  }

  rm::Session& session_;
  const std::string& table_name_;
  rm::TableDefPtr existing_;
  const InputFile& file_;
  const CsvOptions& options_;
  std::vector<std::string>& notices_;
  Encoding encoding_;
  CsvSource source_;
  CsvLayout layout_;

  // One of each for each column of the file.
  std::vector<CsvColumn> columns_;
  std::vector<std::size_t> targets_;

  std::size_t required_cells_ = 0;
  std::uint64_t stored_rows_ = 0;
  std::uint64_t blank_rows_ = 0;
  // This counts the lines below the header that were guessed to be comments, and skipped.
  std::uint64_t comments_ = 0;
  Example first_comment_;
  bool has_noted_quotes_ = false;
};

}  // namespace

std::uint64_t load_csv(rm::Session& session, const std::string& table, const InputFile& file,
                       const CsvOptions& options, std::vector<std::string>& notices) {
  return Loader(session, table, file, options, notices).run();
}

}  // namespace quire::transfer
