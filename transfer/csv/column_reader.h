// Converts the cells of one column to values, once the column's type and its spelling are decided.
#pragma once

#include <map>

#include "transfer/csv/guess/conventions.h"

namespace quire::transfer {

class ColumnReader {
 public:
  // `target` is the table's column that the values are for.
  ColumnReader(const CsvColumn& column, const rbf::Column& target, const CsvSource& source,
               const CsvLayout& layout)
      : column_(column), target_(target), source_(source), layout_(layout) {}

  // The value lasts until the next call. Throws if the cell is no value of the column's type.
  Datum read(const Cell& cell, std::uint64_t line);

  // Gives notices of the words that were read as NULL, and of the texts that may have meant NULL
  // or have escapes. What one column held is evidence about the others.
  static void note_all(std::span<const ColumnReader> readers);

 private:
  Datum read_text(const Cell& cell, std::uint64_t line);
  Datum read_as_null(std::string_view word);
  [[noreturn]] void refuse(const Cell& cell, std::uint64_t line) const;
  void note(std::string_view what) const;
  void note_kept_text(const std::set<std::string, std::less<>>& null_words) const;

  const CsvColumn& column_;
  const rbf::Column& target_;
  const CsvSource& source_;
  const CsvLayout& layout_;
  Buffer storage_;

  // Words such as NA that were read as NULL.
  std::set<std::string, std::less<>> null_words_;
  std::string first_null_word_;
  std::uint64_t null_word_count_ = 0;
  // Such words that were kept as text, each with the first line that has it.
  std::map<std::string, std::uint64_t, std::less<>> kept_words_;
  std::optional<Example> first_with_escapes_;
};

}  // namespace quire::transfer
