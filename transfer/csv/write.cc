#include "transfer/csv/write.h"

#include "base/names.h"
#include "base/text.h"
#include "rm/session.h"
#include "transfer/csv/guess/conventions.h"

namespace quire::transfer {
namespace {

bool could_be_formula(std::string_view text) {
  return !text.empty() && std::string_view("=+-@\t\r").find(text[0]) != std::string_view::npos;
}

bool has_other_delimiter(std::string_view text) {
  return text.find_first_of(";|\t") != std::string_view::npos;
}

// Returns true if a line in the middle of a text is \. alone. No quotes hide that from psql's
// \copy.
bool has_end_of_data_line(std::string_view text) {
  return text.find("\n\\.\n") != std::string_view::npos ||
         text.find("\n\\.\r\n") != std::string_view::npos;
}

// The text columns that a load would take for something else, were they not quoted.
std::vector<bool> find_disguised_text(rm::Table& table) {
  const std::vector<rbf::Column>& columns = table.schema().columns;
  std::map<std::size_t, ColumnSurvey> open;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (columns[i].kind() == Kind::Text) open.emplace(i, ColumnSurvey({}, std::nullopt));
  }
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan = table.scan(); !open.empty() && scan.next();
       table.session().tick("reading", ++rows)) {
    for (auto& [column, survey] : open)
      survey.observe({.text = scan.record().get(columns[column]).text()}, 0);
    std::erase_if(open, [](const auto& column) { return column.second.is_plain_text(); });
  }
  std::vector<bool> disguised(columns.size());
  for (const auto& [column, survey] : open)
    disguised[column] = survey.is_number() || survey.is_date() || survey.is_bool();
  return disguised;
}

// NULL is an empty cell.
void append_cell(std::string& out, Datum value, bool force_quotes) {
  if (value.kind() == Kind::Text) {
    append_csv_text(out, value.text(), force_quotes);
  } else if (!value.is_null()) {
    append_text(out, value);
  }
}

class Exporter {
 public:
  Exporter(OutputFile& file, bool for_spreadsheet)
      : file_(file), for_spreadsheet_(for_spreadsheet) {}

  template <class ForcesQuotes>
  void write_row(Datums row, const ForcesQuotes& forces_quotes) {
    if (would_be_skipped(row)) text_ += ' ';
    for (std::size_t i = 0; i < row.size(); ++i) {
      if (i > 0) text_ += ',';
      const bool is_text = row[i].kind() == Kind::Text;
      const bool is_formula = is_text && could_be_formula(row[i].text());
      formulas_ += is_formula ? 1 : 0;
      stops_psql_ = stops_psql_ || (is_text && has_end_of_data_line(row[i].text()));
      const std::string defused =
          is_formula && for_spreadsheet_ ? '\'' + std::string(row[i].text()) : "";
      // A spreadsheet that cuts at semicolons must not find a formula after one.
      const bool force = is_text && (forces_quotes(i) || ((row.size() == 1 || for_spreadsheet_) &&
                                                          has_other_delimiter(row[i].text())));
      append_cell(text_, defused.empty() ? row[i] : Datum::of_text(defused), force);
    }
    text_ += '\n';
    if (has_started_ || text_.size() >= kTellingBytes) flush();
  }

  void flush() {
    if (!std::exchange(has_started_, true) && (for_spreadsheet_ || needs_byte_order_mark(text_)))
      file_.write("\uFEFF");
    file_.write(text_);
    text_.clear();
  }

  std::uint64_t formulas() const { return formulas_; }
  bool stops_psql() const { return stops_psql_; }

 private:
  // Bare separators as a blank line, and a lone "sep=;" at the top as the name of the delimiter.
  bool would_be_skipped(Datums row) const {
    const bool is_lone_name = row.size() == 1 && text_.empty() && !has_started_;
    return is_lone_name ? declared_delimiter(row[0].text()).has_value()
                        : std::ranges::all_of(row, &Datum::is_null);
  }

  OutputFile& file_;
  bool for_spreadsheet_;
  bool has_started_ = false;
  std::string text_;  // Not yet written. The first lines wait until their encoding can be judged.
  std::uint64_t formulas_ = 0;
  bool stops_psql_ = false;
};

}  // namespace

void export_csv(rm::Table& table, OutputFile& file, bool for_spreadsheet, Output& output) {
  const std::vector<bool> disguised = find_disguised_text(table);
  Exporter exporter(file, for_spreadsheet);

  std::vector<Datum> row;
  for (const rbf::Column& column : table.schema().columns)
    row.push_back(Datum::of_text(column.name));
  exporter.write_row(row, [&](std::size_t i) {
    const std::string_view name = row[i].text();
    return looks_like_data(name) || has_other_delimiter(name) ||
           same_name(name.substr(0, 4), "sep=") || name.starts_with("\uFEFF") ||
           name.starts_with(kFence);
  });
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan = table.scan(); scan.next(); table.session().tick("exporting", ++rows)) {
    scan.record().get_all(table.schema(), row);
    exporter.write_row(row, [&](std::size_t i) { return disguised[i]; });
  }
  exporter.flush();
  file.finish();
  std::vector<std::string> texts;
  for (std::size_t i = 0; i < disguised.size(); ++i) {
    if (disguised[i]) texts.push_back(table.schema().columns[i].name);
  }
  if (!texts.empty()) {
    output.notice(
        "some text looks like other values, and only quotes mark it as text; for a new "
        "table, load it with " +
        types_option(texts, "text"));
  }
  if (exporter.stops_psql()) {
    output.notice(
        "a text has a line of only \\. in it, where PostgreSQL's \\copy may stop reading; \"dump "
        "for postgres\" has no such limit");
  }
  if (exporter.formulas() > 0 && !for_spreadsheet) {
    output.notice(
        fmt::format("{} of the text cells start with = + - or @, and a spreadsheet may run them as "
                    "formulas; \"for spreadsheet\" prevents that",
                    exporter.formulas()));
  }
}

}  // namespace quire::transfer
