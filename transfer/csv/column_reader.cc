#include "transfer/csv/column_reader.h"

#include "base/fail.h"
#include "base/names.h"
#include "base/text.h"

namespace quire::transfer {
namespace {

// Returns true if a text has backslashes, and each starts an escape that PostgreSQL and MySQL
// write.
bool seems_escaped(std::string_view text) {
  std::size_t at = text.find('\\');
  if (at == std::string_view::npos) return false;
  for (; at != std::string_view::npos; at = text.find('\\', at + 2)) {
    if (text.substr(at + 1, 1).find_first_of("\\nrt") != 0) return false;
  }
  return true;
}

}  // namespace

Datum ColumnReader::read(const Cell& cell, std::uint64_t line) {
  const CsvOptions& options = source_.options;
  const Kind kind = target_.kind();
  const bool needs_text = target_.not_null && kind == Kind::Text;
  if (cell.is_empty() && needs_text) {
    // Once the user has said what NULL is, nothing else need be.
    if (options.null && !options.null->empty()) return Datum::of_text("");
    throw Error(Error::Rule::NotNull, target_.name,
                fmt::format("{} line {}, column \"{}\": the cell is empty, and the column cannot "
                            "be NULL; with null "
                            "'NULL' it is the empty string",
                            source_.file.name, line, target_.name));
  }
  if (cell.is_empty() || (cell.text == options.null && (!cell.quoted || !is_string(kind))))
    return {};
  if (cell.is_escaped_null() && !options.null && !needs_text) return read_as_null(cell.text);
  if (kind == Kind::Text) return read_text(cell, line);
  if (const std::optional<Datum> value = parse_value(cell.text, kind, column_.reading, storage_))
    return *value;
  if (kind == Kind::Bool ? cell.text.empty() : is_missing_word(cell.text))
    return read_as_null(cell.text);
  refuse(cell, line);
}

Datum ColumnReader::read_text(const Cell& cell, std::uint64_t line) {
  // Quotes mark \N as text only if the writer left them off other cells.
  const bool may_be_null = cell.quoted ? cell.text == kEscapedNull && column_.survey.is_all_quoted()
                                       : is_missing_word(cell.text);
  if (may_be_null && !kept_words_.contains(cell.text)) kept_words_.emplace(cell.text, line);
  if (!first_with_escapes_ && seems_escaped(cell.text))
    first_with_escapes_ = {.text = std::string(cell.text), .line = line};
  return Datum::of_text(cell.text);
}

Datum ColumnReader::read_as_null(std::string_view word) {
  if (null_word_count_++ == 0) first_null_word_ = word;
  if (!null_words_.contains(word)) null_words_.emplace(word);
  return {};
}

void ColumnReader::refuse(const Cell& cell, std::uint64_t line) const {
  const CsvOptions& options = source_.options;
  const char* advice = "";
  Buffer unused;
  if (is_time(target_.kind()) && !options.dates &&
      parse_value(cell.text, target_.kind(), {.dates = DateOrder::YearFirst}, unused)) {
    advice = "; if its year comes first, say dates ymd";
  } else if (!layout_.has_header && !options.header && line == layout_.lines_above + 1) {
    advice =
        " (if this line is a header, it names none of the table's columns; the option header skips "
        "it)";
  }
  const std::string text = quoted(Datum::of_text(cell.text));
  fail(ErrorCode::WrongType, "{} line {}, column \"{}\": \"{}\" is not {} {}{}", source_.file.name,
       line, target_.name, text.substr(1, text.size() - 2), target_.type == Type::Int ? "an" : "a",
       rbf::type_of(target_), advice);
}

void ColumnReader::note(std::string_view what) const {
  source_.notices.push_back(fmt::format("column \"{}\": {}", column_.name, what));
}

// `null_words` are those that any column read as NULL.
void ColumnReader::note_kept_text(const std::set<std::string, std::less<>>& null_words) const {
  const auto may_mean_null = [&](const auto& kept) {
    const std::string& word = kept.first;
    if (target_.not_null || word == kEscapedNull) return word == kEscapedNull;
    // Only programs write these four. NA, None and - may well be text.
    return null_words.contains(word) || is_any(word, {"NULL", "(null)", "<NA>", "#N/A"});
  };
  if (const auto kept = std::ranges::find_if(kept_words_, may_mean_null);
      kept != kept_words_.end() && !source_.options.null) {
    const std::string word = enquote(kept->first, '\'');
    std::string reason = "; null " + word + " makes it NULL";
    if (kept->first == kEscapedNull)
      reason = target_.not_null ? ", since the column cannot be NULL" : ", since it is quoted";
    note(fmt::format("{} on line {} was kept as text{}", word, kept->second, reason));
  }
  const bool may_be_from_database =
      layout_.dialect.delimiter == '\t' || null_words.contains(kEscapedNull);
  if (first_with_escapes_ && may_be_from_database && !source_.options.escapes &&
      layout_.dialect.escapes == Escapes::None) {
    note(fmt::format("{} keeps its backslashes; if they are escapes, say escape '\\'",
                     first_with_escapes_->shown()));
  }
}

void ColumnReader::note_all(std::span<const ColumnReader> readers) {
  std::set<std::string, std::less<>> null_words;
  for (const ColumnReader& reader : readers)
    null_words.insert(reader.null_words_.begin(), reader.null_words_.end());
  for (const ColumnReader& reader : readers) {
    if (reader.null_word_count_ > 0) {
      reader.note(
          fmt::format("{} such as \"{}\" read as NULL{}", counted(reader.null_word_count_, "cell"),
                      reader.first_null_word_,
                      is_string(reader.target_.kind()) ? "; null '' keeps such cells" : ""));
    }
    reader.note_kept_text(null_words);
  }
}

}  // namespace quire::transfer
