#include "transfer/csv/read/reader.h"

#include "base/fail.h"
#include "rbf/record/schema.h"

namespace quire::transfer {
namespace {

constexpr std::size_t kFirstRead = 2 * kKiB;
constexpr std::size_t kReadAhead = 128 * kKiB;
constexpr std::size_t kWord = 8;
constexpr std::size_t kMaxCells = 32 * kKiB;  // Spreadsheets pad their rows with up to 16,384.

bool is_line_end(char c) { return c == '\n' || c == '\r'; }

std::uint64_t count_lines(std::string_view text) {
  std::uint64_t lines = 0;
  for (std::size_t i = 0; i < text.size(); ++i)
    lines += text[i] == '\r' || (text[i] == '\n' && (i == 0 || text[i - 1] != '\r')) ? 1 : 0;
  return lines;
}

// The first delimiter or line end, found eight bytes at a time.
const char* find_cell_end(const char* at, char delimiter) {
  constexpr std::uint64_t kOnes = 0x0101010101010101;
  for (;; at += kWord) {
    const auto word = load<std::uint64_t>(bytes_of({at, kWord}).data());
    const auto matches = [&](char wanted) {
      const std::uint64_t zeroed = word ^ (kOnes * static_cast<unsigned char>(wanted));
      return (zeroed - kOnes) & ~zeroed;
    };
    const std::uint64_t found = (matches(delimiter) | matches('\n') | matches('\r')) & (kOnes << 7);
    if (found != 0) return at + (std::countr_zero(found) / 8);
  }
}

}  // namespace

CsvReader::CsvReader(TextStream text, const Dialect& dialect)
    : text_(std::move(text)),
      delimiter_(dialect.delimiter),
      quote_(dialect.quote),
      escapes_(dialect.escapes) {
  if (!dialect.comment.empty())
    skip_comments(
        [mark = dialect.comment](std::string_view line) { return line.starts_with(mark); });
}

void CsvReader::refuse(std::uint64_t line, std::string_view why, ErrorCode code) const {
  fail(code, "{} line {}: {}", text_.name(), line, why);
}

// Keeps what is not yet taken, and reads at least as much again, so a long record is not parsed
// over and over.
void CsvReader::read_more() {
  const auto kept = static_cast<std::size_t>(end_ - begin_);
  if (kept > kMaxCsvRecordBytes + 1) {
    refuse(open_quote_line_.value_or(next_line_),
           open_quote_line_
               ? "a quote opens here and is not closed within 64 MiB, the limit for a record"
               : "the record is longer than the limit of 64 MiB",
           ErrorCode::Limit);
  }
  if (kept > 0) std::memmove(buffer_.data(), begin_, kept);
  // Most readers only look at the first lines, so the buffer starts small.
  const std::size_t ahead =
      std::clamp(4 * static_cast<std::size_t>(text_.offset()), kFirstRead, kReadAhead);
  const std::size_t goal = std::min(kept + std::max(kept, ahead), kMaxCsvRecordBytes + ahead);
  buffer_.resize(std::max(buffer_.size(), goal + kWord));
  std::size_t size = kept;
  while (goal - size >= ahead / 2) {
    const std::size_t added = text_.read(std::span(buffer_).subspan(size, goal - size));
    if (added == 0) break;
    size += added;
  }
  if (size == kept) {
    at_eof_ = true;
    if (const auto problem = text_.problem())
      refuse(next_line_ + count_lines({buffer_.data(), size}), *problem);
    if (size > 0 && buffer_[size - 1] == '\x1A') --size;  // How DOS marked the end of a file.
  }
  buffer_[size] = '\n';
  begin_ = buffer_.data();
  end_ = begin_ + size;
}

// Reads on until the next line and its end are in the buffer. Gives nothing at the end of the file.
std::optional<std::string_view> CsvReader::peek_line() {
  while (!at_eof_ || begin_ != end_) {
    const char* at = std::find_if(begin_, end_, is_line_end);
    if (end_ - at >= 2 || at_eof_) return std::string_view(begin_, at);
    read_more();
  }
  return std::nullopt;
}

std::string CsvReader::skip_lines(std::uint64_t count) {
  constexpr std::size_t kReturned = 64;
  std::string last;
  for (; count > 0; --count, ++next_line_) {
    const std::optional<std::string_view> line = peek_line();
    if (!line) break;
    last = line->substr(0, kReturned);
    const char* at = begin_ + line->size();
    begin_ = std::min(end_, at + (at[0] == '\r' && at[1] == '\n' ? 2 : 1));
  }
  return last;
}

const char* CsvReader::skip_spaces(const char* at) const {
  while ((*at == ' ' || *at == '\t') && *at != delimiter_) ++at;
  return at;
}

const char* CsvReader::parse_plain(const char* at, Cell& cell) const {
  const char* end = find_cell_end(at, delimiter_);
  cell.text = {at, end};
  while (!cell.text.empty() && (cell.text.back() == ' ' || cell.text.back() == '\t'))
    cell.text.remove_suffix(1);
  return end;
}

// The same for a cell in which a backslash hides the next character, even a delimiter or a line
// end.
const char* CsvReader::parse_escaped(const char* at, Cell& cell) {
  const char* const start = at;
  const char* before_spaces = at;
  for (; *at != delimiter_ && !is_line_end(*at); ++at) {
    if (*at == ' ' || *at == '\t') continue;
    if (*at == '\\' && at + 1 != end_) {
      has_escapes_ = true;
      ++at;
      if (at[0] == '\r' && at[1] == '\n' && at + 1 != end_) ++at;
    }
    before_spaces = at + 1;
  }
  cell.text = {start, before_spaces};
  inner_lines_ += count_lines(cell.text);
  return at;
}

// `at` is just inside the opening quote. Returns end_ if the text runs out.
const char* CsvReader::find_closing_quote(const char* at) {
  const char quote = at[-1];
  const char escape = escapes_ == Escapes::None ? quote : '\\';
  for (;; at += 2) {
    at = std::find_if(at, end_, [&](char c) { return c == quote || c == escape; });
    if (at == end_ || (at[0] == quote && at[1] != quote)) return at;
    if (at + 1 == end_) return end_;
    has_escapes_ = true;
  }
}

// Returns advice for the error about a quoted cell that does not end as it should. `text` is what
// follows its opening quote.
std::string_view CsvReader::quote_advice(std::string_view text) const {
  const std::string escaped_quote{'\\', static_cast<char>(quote_)};
  return escapes_ == Escapes::None && text.find(escaped_quote) != std::string_view::npos
             ? kEscapeAdvice
             : "; if the file's quotes are data, say quote none";
}

// `at` is just inside the quote. Returns end_ if the text runs out.
const char* CsvReader::parse_quoted(const char* at, Cell& cell) {
  const std::uint64_t opened = next_line_ + inner_lines_;
  const char* close = find_closing_quote(at);
  if (close == end_) {
    if (at_eof_)
      refuse(opened,
             fmt::format("a quote opens here and is never closed{}", quote_advice({at, end_})));
    open_quote_line_ = opened;
    return end_;
  }
  cell.text = {at, close};
  cell.quoted = true;
  inner_lines_ += count_lines(cell.text);
  const char* after = skip_spaces(close + 1);
  if (*after == delimiter_ || is_line_end(*after)) return after;
  const std::string_view advice = quote_advice({at, after});
  if (opened == next_line_ + inner_lines_)
    refuse(opened,
           fmt::format(
               "cell {} goes on after its closing quote; a quote inside quotes is written twice{}",
               cells_.size(), advice));
  refuse(opened, fmt::format("a quote opens here and is never closed; the next one, on line {}, is "
                             "in the middle of a cell{}",
                             next_line_ + inner_lines_, advice));
}

// False if the record may go on past what has been read.
bool CsvReader::parse_record() {
  cells_.clear();
  inner_lines_ = 0;
  open_quote_line_.reset();
  has_escapes_ = false;
  const char* at = begin_;
  do {
    if (cells_.size() == kMaxCells)
      refuse(next_line_,
             fmt::format("the record has too many cells; a table has at most {} columns",
                         rbf::kMaxColumns),
             ErrorCode::Limit);
    const char* start = skip_spaces(cells_.empty() ? at : ++at);
    Cell& cell = cells_.emplace_back();
    cell.trimmed = start != at;
    if (*start == quote_) {
      at = parse_quoted(start + 1, cell);
    } else {
      at = escapes_ == Escapes::All ? parse_escaped(start, cell) : parse_plain(start, cell);
    }
  } while (!is_line_end(*at));
  if (!at_eof_ && (at == end_ || (at + 1 == end_ && *at == '\r'))) return false;
  if (static_cast<std::size_t>(at - begin_) > kMaxCsvRecordBytes)
    refuse(next_line_, "the record is longer than the limit of 64 MiB", ErrorCode::Limit);
  begin_ = std::min(end_, at + (at[0] == '\r' && at[1] == '\n' ? 2 : 1));
  return true;
}

// What a backslash and the next character stand for. Nothing if they stand for themselves.
std::optional<char> CsvReader::escaped_by_backslash(char next) const {
  if (escapes_ == Escapes::None) return std::nullopt;
  if (next == '\\' || next == quote_) return next;
  if (escapes_ == Escapes::InQuotes) return std::nullopt;
  if (next == delimiter_ || is_line_end(next) || next == '"' || next == '\'') return next;
  constexpr std::string_view kLetters = "0bfnrtvZ";
  constexpr std::array<char, kLetters.size()> kControls{'\0', '\b', '\f', '\n',
                                                        '\r', '\t', '\v', '\x1A'};
  const std::size_t letter = kLetters.find(next);
  return letter == std::string_view::npos ? std::nullopt : std::optional(kControls.at(letter));
}

// This works in place, which is safe only now that the record will not be parsed again.
void CsvReader::unescape(Cell& cell) {
  if (!cell.quoted && escapes_ != Escapes::All) return;
  const std::string_view text = cell.text;
  char* const start = buffer_.data() + (text.data() - buffer_.data());
  char* to = start;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const std::optional<char> escaped =
        text[i] == '\\' && i + 1 < text.size() ? escaped_by_backslash(text[i + 1]) : std::nullopt;
    const bool is_pair = escaped || (cell.quoted && text[i] == quote_);
    *to++ = escaped.value_or(text[i]);
    if (is_pair) ++i;
  }
  cell.text = {start, to};
  // \\N is the text \N, just as it is between quotes.
  if (cell.text == kEscapedNull && text.size() > cell.text.size()) cell.quoted = true;
}

bool CsvReader::next() {
  while (is_comment_) {
    const std::optional<std::string_view> line = peek_line();
    if (!line || !is_comment_(*line)) break;
    skip_lines(1);
  }
  while (begin_ == end_ || !parse_record()) {
    if (at_eof_) return false;
    read_more();
  }
  if (has_escapes_) std::ranges::for_each(cells_, [&](Cell& cell) { unescape(cell); });
  record_line_ = std::exchange(next_line_, next_line_ + inner_lines_ + 1);
  return true;
}

}  // namespace quire::transfer
