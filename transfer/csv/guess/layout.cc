#include "transfer/csv/guess/layout.h"

#include <map>

#include "base/fail.h"
#include "base/names.h"
#include "base/utf8.h"
#include "rbf/file/file_header.h"
#include "transfer/csv/guess/sample.h"

namespace quire::transfer {
namespace {

constexpr std::size_t kSampleRecords = 200;
constexpr std::size_t kSampleBytes = 256 * kKiB;

Record keep(const CsvReader& reader) {
  constexpr std::size_t kKept = 2 * kKiB;
  Record record{.cells = {}, .line = reader.line(), .starts_quoted = reader.cells()[0].quoted};
  for (const Cell& cell : reader.cells()) {
    record.is_spaced = record.is_spaced && (record.cells.empty() || cell.trimmed);
    record.cells.emplace_back(cell.text.substr(0, kKept));
    record.filled += cell.is_empty() ? 0 : 1;
    record.is_quoted = record.is_quoted || cell.quoted;
    record.has_quoted_data =
        record.has_quoted_data || (cell.quoted && looks_like_data(record.cells.back()));
  }
  return record;
}

// The right delimiter gives many records of one width, and few others once those have begun.
void rate(Sample& sample) {
  std::map<std::size_t, std::size_t> counts;
  const std::size_t start = sample.comments() < sample.records.size() ? sample.comments() : 0;
  for (const Record& record : Records(sample.records).subspan(start)) ++counts[record.cells.size()];
  std::size_t most = 0;
  std::size_t& first = sample.first_full;
  for (std::size_t i = start; i < sample.records.size(); ++i) {
    const std::size_t width = sample.records[i].cells.size();
    if (width > 1 && counts[width] > most)
      std::tie(most, first, sample.width) = std::tuple(counts[width], i, width);
  }
  if (most == 0) return;
  const double share =
      static_cast<double>(most) / static_cast<double>(sample.records.size() - first);
  const bool is_plausible = sample.records[0].cells.size() > 1 ||
                            (most >= 2 && share > 0.5 && first <= sample.most_titles());
  if (is_plausible) sample.score = static_cast<double>(most) * share * share;
}

// If a file opens with a comment, those among its rows must not count against its delimiter.
// Returns whether the reader now skips them, which it does from the first line of several cells on.
bool skip_later_comments(const Sample& sample, CsvReader& reader) {
  const Record& last = sample.records.back();
  const std::string_view mark = sample.opening_comment_mark();
  if (mark.empty() || last.cells.size() == 1 || last.cells[0].starts_with(mark)) return false;
  reader.skip_comments(CommentTest{.mark = std::string(mark),
                                   .delimiter = sample.dialect.delimiter,
                                   .width = last.cells.size()});
  return true;
}

Sample take_sample(const CsvSource& source, const Dialect& dialect, std::uint64_t skip) {
  Sample sample{.dialect = dialect};
  CsvReader reader = source.open(dialect, skip);
  try {
    bool blank = false;
    bool skips_comments = false;
    for (std::size_t bytes = 0; sample.records.size() < kSampleRecords &&
                                (bytes < kSampleBytes || sample.records.size() < 3) &&
                                reader.next();) {
      Record record = keep(reader);
      record.follows_blank = std::exchange(blank, record.filled == 0);
      if (blank) continue;
      for (const Cell& cell : reader.cells()) {
        bytes += cell.text.size() + 1;
        if (!cell.quoted && cell.text.find('"') != std::string_view::npos)
          sample.has_stray_quote = true;
      }
      sample.records.push_back(std::move(record));
      skips_comments = skips_comments || skip_later_comments(sample, reader);
    }
  } catch (const Error& error) {
    // Quotes make no sense under a wrong delimiter. Under the right one, the load meets this again.
    if (error.code() != ErrorCode::Invalid && error.code() != ErrorCode::Limit) throw;
  }
  rate(sample);
  return sample;
}

// Whoever writes tabs or bars often does so because no cell has one, and so quotes nothing.
bool may_lack_quoting(char delimiter) { return delimiter == '\t' || delimiter == '|'; }

// Returns true if the file must say if its quotes enclose cells.
bool are_quotes_in_doubt(const CsvOptions& options, char delimiter) {
  return !options.quote && options.escapes != Escapes::InQuotes && may_lack_quoting(delimiter);
}

Sample sample_with(const CsvSource& source, char delimiter, std::uint64_t skip) {
  Dialect dialect{.delimiter = delimiter,
                  .quote = source.options.quote.value_or('"'),
                  .escapes = source.options.escapes.value_or(Escapes::None),
                  .comment = source.options.comment};
  Sample sample = take_sample(source, dialect, skip);
  if (!are_quotes_in_doubt(source.options, delimiter)) return sample;
  dialect.quote = kNoQuote;
  Sample unquoted = take_sample(source, dialect, skip);
  return unquoted.score > sample.score ? unquoted : sample;
}

Sample choose_delimiter(const CsvSource& source, std::uint64_t skip) {
  Sample best = sample_with(source, ',', skip);
  if (starts_with_known_names(best, source)) return best;
  // On a tie the comma loses, since it is the likeliest to be part of the data.
  for (const char delimiter : {'|', ';', '\t'}) {
    Sample other = sample_with(source, delimiter, skip);
    if (starts_with_known_names(other, source)) return other;
    // It cuts through cells that the best so far finds properly quoted.
    const bool finds_quotes =
        !best.has_stray_quote && std::ranges::any_of(best.records, &Record::is_quoted);
    if (other.has_stray_quote && finds_quotes) continue;
    const bool is_better =
        other.score > best.score ||
        (other.score == best.score &&
         (other.width >= best.width || (best.dialect.delimiter == ',' && delimiter != '|')));
    if (other.score > 0 && is_better) best = std::move(other);
  }
  const bool starts_narrow = best.width > 1 && best.records[0].cells.size() == 1;
  return starts_narrow && is_one_column(best, source) ? sample_with(source, kNoDelimiter, skip)
                                                      : best;
}

Sample best_sample(const CsvSource& source, std::optional<char> delimiter, std::uint64_t skip) {
  return delimiter ? sample_with(source, *delimiter, skip) : choose_delimiter(source, skip);
}

// The same file, under other options and with other notices.
CsvSource with(const CsvSource& source, const CsvOptions& options,
               std::vector<std::string>& notices) {
  return {source.file, source.encoding, options, source.schema, notices, source.between_records};
}

// Returns true if the whole file reads better if \" between quotes is a quote.
bool escapes_quotes(const CsvSource& source, std::optional<char> delimiter, std::uint64_t skip) {
  if (source.options.escapes || source.options.quote == kNoQuote || !may_have_backslash(source))
    return false;
  const auto misfits = [&](Escapes escapes) {
    CsvOptions options = source.options;
    options.escapes = escapes;
    std::vector<std::string> unheard;
    const CsvSource candidate = with(source, options, unheard);
    return count_misfits(best_sample(candidate, delimiter, skip), candidate, skip);
  };
  const std::uint64_t without = misfits(Escapes::None);
  return without > 0 && misfits(Escapes::InQuotes) < without;
}

CsvLayout detect_escaped(const CsvSource& source) {
  CsvOptions options = source.options;
  options.escapes = Escapes::InQuotes;
  source.notices.push_back(
      fmt::format("between quotes, \\{} was read as a quote and \\\\ as one backslash; escape '\\' "
                  "reads \\n and "
                  "other escapes too",
                  static_cast<char>(options.quote.value_or('"'))));
  return detect_layout(with(source, options, source.notices));
}

// A table that was copied out of Markdown.
CsvLayout detect_fenced(const CsvSource& source) {
  CsvOptions options = source.options;
  options.comment = kFence;
  source.notices.push_back(fmt::format(
      "skipped the lines that start with {}, as Markdown's fences; skip 0 keeps them", kFence));
  return detect_layout(with(source, options, source.notices));
}

}  // namespace

std::optional<char> declared_delimiter(std::string_view line) {
  if (line.size() == 7 && line.front() == '"' && line.back() == '"') line = line.substr(1, 5);
  if (line.size() < 5 || !same_name(line.substr(0, 4), "sep=") || !is_delimiter(line[4]))
    return std::nullopt;
  if (line.find_first_not_of(std::string{' ', line[4]}, 5) != std::string_view::npos)
    return std::nullopt;
  return line[4];
}

std::string_view name_in(std::string_view header) {
  constexpr std::size_t kRoomForNumber = 5;
  if (header.size() <= rbf::kMaxNameBytes) return header;
  return header.substr(0, utf8_prefix(header.substr(0, rbf::kMaxNameBytes - kRoomForNumber)));
}

std::optional<std::size_t> column_for(const rbf::Schema& schema, std::string_view header) {
  header = name_in(header);
  if (const auto exact = schema.find(header)) return exact;
  const auto simplified = [](std::string_view name) {
    std::string simple = lower(name);
    std::erase_if(simple, [](char c) { return c == ' ' || c == '_' || c == '-'; });
    return simple;
  };
  const std::string wanted = simplified(header);
  for (std::size_t i = 0; i < schema.columns.size() && !wanted.empty(); ++i) {
    if (simplified(schema.columns[i].name) == wanted) return i;
  }
  return std::nullopt;
}

CsvReader CsvSource::open(const Dialect& dialect, std::uint64_t lines_above) const {
  CsvReader reader({file, encoding}, dialect);
  reader.skip_lines(lines_above);
  return reader;
}

std::string Sample::shown(const Record& record) const {
  std::string text =
      join(record.cells, std::string(1, dialect.delimiter) + (record.is_spaced ? " " : ""));
  text.erase(text.find_last_not_of(dialect.delimiter) + 1);
  return quoted(Datum::of_text(text));
}

CsvLayout detect_layout(const CsvSource& source) {
  const CsvOptions& options = source.options;
  const std::string top = source.open({}, 0).skip_lines(1);
  if (options.comment.empty() && !options.skip && top.starts_with(kFence))
    return detect_fenced(source);
  const std::optional<char> declared = declared_delimiter(top);
  const std::uint64_t skip = std::max<std::uint64_t>(options.skip.value_or(0), declared ? 1 : 0);
  const std::optional<char> given = options.delimiter ? options.delimiter : declared;
  if (escapes_quotes(source, given, skip)) return detect_escaped(source);
  Sample sample = best_sample(source, given, skip);
  CsvLayout layout{.dialect = sample.dialect, .lines_above = skip, .first_row = {}};
  if (are_quotes_in_doubt(options, sample.dialect.delimiter)) {
    layout.dialect.quote = are_quotes_data(sample, source, skip) ? kNoQuote : '"';
    if (layout.dialect.quote != sample.dialect.quote)
      sample = take_sample(source, layout.dialect, skip);
  }
  if (!sample.records.empty()) find_table(sample, source, layout);
  if (options.comment.empty() && layout.comment_mark.empty() && skip > 0)
    layout.comment_mark = comment_mark(top);
  return layout;
}

}  // namespace quire::transfer
