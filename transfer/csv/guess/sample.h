// The first records of a file, from which detect_layout() judges it, and the steps of that
// judgement.
#pragma once

#include "transfer/csv/guess/layout.h"

namespace quire::transfer {

struct Record {
  std::vector<std::string> cells;
  std::uint64_t line = 0;
  std::size_t filled = 0;  // Cells that are not empty.
  bool has_quoted_data = false;
  bool is_quoted = false;
  bool starts_quoted = false;
  bool is_spaced = true;  // A space follows each delimiter, as in a sentence.
  bool follows_blank = false;

  bool is_comment() const {
    return cells[0].starts_with("# ") || cells[0].starts_with("##") ||
           (cells.size() == 1 && cells[0].starts_with('#'));
  }
};
using Records = std::span<const Record>;

// The first records that are not blank, as one dialect would cut them.
struct Sample {
  Dialect dialect;
  std::vector<Record> records = {};
  std::size_t width = 1;       // The commonest number of cells, if any is above one.
  std::size_t first_full = 0;  // The first record that has that many.
  double score = 0;
  bool has_stray_quote = false;  // Some cell that is not quoted has a quote in it.

  // Counts the comments at the top. Further down, a line that starts with # is a row like any
  // other.
  std::size_t comments() const {
    return static_cast<std::size_t>(std::ranges::find_if_not(records, &Record::is_comment) -
                                    records.begin());
  }
  // Returns the mark of the comment that the file opens with, or "" if it has none or the user
  // named a mark.
  std::string_view opening_comment_mark() const {
    return dialect.comment.empty() && !records[0].starts_quoted ? comment_mark(records[0].cells[0])
                                                                : "";
  }
  // Returns how many records may be titles: a few, after any number of comments.
  std::size_t most_titles() const {
    constexpr std::size_t kFew = 30;
    return comments() + kFew;
  }
  // Returns a record's text, for a message.
  std::string shown(const Record& record) const;
};

// header.cc

// Returns true if the first record has several cells, and each names a column of the table to be
// loaded.
bool starts_with_known_names(const Sample& sample, const CsvSource& source);
// Returns true if the file is one column, and not a table under a title. The sample's first record
// must have one cell, and later ones more.
bool is_one_column(const Sample& sample, const CsvSource& source);
// Passes over the titles, and decides whether a header follows.
void find_table(const Sample& sample, const CsvSource& source, CsvLayout& layout);

// quotes.cc

// Returns true if, judged from the whole file, its quotes are plain characters.
bool are_quotes_data(const Sample& sample, const CsvSource& source, std::uint64_t lines_above);
// Returns false if no byte of the file is a backslash.
bool may_have_backslash(const CsvSource& source);
// Counts the whole file's records, titles aside, that have another width than the sample's, or an
// escaped quote outside quotes. Returns UINT64_MAX if the file cannot be read in the sample's
// dialect.
std::uint64_t count_misfits(const Sample& sample, const CsvSource& source,
                            std::uint64_t lines_above);

}  // namespace quire::transfer
