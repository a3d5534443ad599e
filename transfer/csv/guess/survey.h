// Infers what type a column holds, from all of its cells, before any is loaded.
//
// 1,234 is a number in two ways and 01/02/2024 a date in two. Both readings are followed until a
// cell fits only one. If none does, the caller must decide or ask.
#pragma once

#include <set>

#include "transfer/csv/guess/spellings.h"
#include "transfer/csv/read/reader.h"

namespace quire::transfer {

struct Example {
  std::string text;
  std::uint64_t line = 0;

  // Returns a phrase for a message, such as: 'text' on line 2.
  std::string shown() const;
};

// The survey chooses between the first two values of `Choice`. Only an option selects a third.
template <class Choice>
struct Readings {
  std::optional<Choice> settled;
  std::optional<Example> ambiguous;  // The first cell that the two readings disagree on.
  bool possible = true;              // Every cell so far fits.
};

// The cells that are numbers to a person, in a column that is text to the loader.
struct Amounts {
  std::uint64_t count = 0;
  std::uint64_t others = 0;
  std::optional<Example> unusual = {};  // The first that is no plain number.
  std::optional<Example> other = {};
  bool has_unit = false;
  std::size_t whole_digits = 0;  // The most digits that any has before its decimal sign.
  std::size_t decimals = 0;
};

// What the cells of a column of dates leave in doubt.
struct DateDoubts {
  // The next three members are about the cells whose year has two digits.
  std::optional<Example> first_short_year = {};
  std::optional<Example> latest_short_year = {};
  std::int64_t latest_timestamp = INT64_MIN;
  std::optional<Example> like_code = {};  // The first cell that may be a version or a code.
  // Only dots separate the parts of the cells whose day and month could change places.
  bool has_only_dots = true;
  // This is true if every cell can be read with a two-digit year first.
  bool may_be_year_first = false;
  std::optional<Example> year_first = {};  // This is the first such cell.
};

class ColumnSurvey {
 public:
  // With a kind, the column's type is given, and only how it is spelt is in question.
  ColumnSurvey(const CsvOptions& options, std::optional<Kind> kind);

  void observe(const Cell& cell, std::uint64_t line) {
    if (cell.is_empty()) return;
    if (cell.quoted) {
      has_quoted_ = true;
    } else {
      has_unquoted_ = true;
    }
    if (!is_plain_text() || may_be_amounts() || times_.possible || date_doubts_.may_be_year_first)
      examine(cell, line);
  }

  bool is_empty() const { return !has_quoted_ && !has_unquoted_; }
  bool has_unquoted() const { return has_unquoted_; }
  bool is_all_quoted() const { return has_quoted_ && !has_unquoted_; }
  // Once this returns true, no further cell changes that.
  bool is_plain_text() const { return !numbers_.possible && !dates_.possible && !may_be_bool_; }
  // Returns true if no cell has a character that could have been the reason for its quotes.
  bool needs_no_quotes() const { return !has_separator_; }
  bool is_number() const { return values_ > 0 && numbers_.possible; }
  bool is_date() const { return values_ > 0 && dates_.possible; }
  bool is_bool() const {
    return values_ > 0 && may_be_bool_ && (has_word_true_or_false_ || (has_yes_ && has_no_));
  }

  const Readings<Decimal>& numbers() const { return numbers_; }
  const Readings<DateOrder>& dates() const { return dates_; }
  // Returns Int, BigInt or Double, or Text if the cells only look like numbers under that reading.
  Type number_type(Decimal decimal) const;
  char thousands_separator(Decimal decimal) const { return shapes_.at(raw(decimal)).separator; }
  bool has_decimal_sign(Decimal decimal) const { return shapes_.at(raw(decimal)).has_fraction; }
  // Returns the readings of the cells as timestamps, or null if they are not all dates, or none has
  // a time.
  const Readings<DateOrder>* times() const {
    return values_ > 0 && times_.possible && has_time_ ? &times_ : nullptr;
  }
  // Returns true if every cell parses as a date, though some, such as 1.2.24, may be something
  // else.
  bool has_loose_dates() const {
    return values_ > 0 && times_.possible && !has_time_ && !dates_.possible;
  }
  // Returns null unless most cells are amounts.
  const Amounts* amounts() const { return amounts_.count > amounts_.others ? &amounts_ : nullptr; }
  // Returns the currency signs that were found in a column whose type is given.
  const std::set<std::string>& currencies() const { return currencies_; }
  // Returns a cell such as 1.10, which ends in a zero that is lost if it is loaded as a number.
  const std::optional<Example>& padded() const { return padded_; }
  // Returns true if some cell has fewer decimals than the one that padded() returns, as 1.1 has
  // beside 1.10.
  bool has_uneven_decimals() const { return fewest_decimals_ < padded_decimals_; }
  // Returns true if the cells could be versions such as 3.10, and are not just amounts such as 2.50
  // and 3.25.
  bool may_be_versions() const;
  // Returns the first cell, if every cell could be a spreadsheet's number for a day of recent
  // decades.
  const Example* day_number() const {
    return has_only_day_numbers_ && first_number_ ? &*first_number_ : nullptr;
  }
  // Returns the first cell that has more digits than a double keeps, and so would be rounded.
  const std::optional<Example>& rounded() const { return rounded_; }
  const DateDoubts& date_doubts() const { return date_doubts_; }
  // Returns the cell that made the column text, if several before it were numbers, dates or bools.
  const std::optional<Example>& odd_one_out() const { return odd_one_out_; }

 private:
  struct Shape {
    char separator = 0;
    bool has_fraction = false;
    bool has_ungrouped = false;
    bool needs_bigint = false;
    bool exceeds_double = false;
  };

  bool may_be_amounts() const {
    constexpr std::uint64_t kMostExcessOthers = 100;
    return !kind_ && amounts_.others <= amounts_.count + kMostExcessOthers;
  }
  void examine(const Cell& cell, std::uint64_t line);
  void examine_amount(std::string_view text, std::uint64_t line);
  void examine_time(std::string_view text, std::uint64_t line);
  void note_digits(const Number& number, std::string_view text, std::uint64_t line);
  void examine_number(std::string_view text, std::uint64_t line);
  void examine_date(std::string_view text, std::uint64_t line);
  std::optional<Day> read_day(std::string_view text, DateOrder order) const;
  void examine_year_first(std::string_view text, std::uint64_t line);
  void examine_bool(std::string_view text);

  std::optional<Kind> kind_;
  int century_;
  std::optional<std::string> null_;
  Readings<Decimal> numbers_;
  Readings<DateOrder> dates_;
  Readings<DateOrder> times_;
  DateDoubts date_doubts_;
  std::array<Shape, 2> shapes_;
  Amounts amounts_;
  std::set<std::string> currencies_;
  std::optional<Example> padded_;
  std::size_t padded_decimals_ = 0;
  std::size_t fewest_decimals_ = SIZE_MAX;
  std::optional<Example> rounded_;
  std::optional<Example> first_number_;
  bool has_only_day_numbers_ = true;
  bool has_negative_ = false;
  bool has_only_quarters_ = true;
  bool has_time_ = false;
  bool may_be_bool_;
  bool has_word_true_or_false_ = false;
  bool has_yes_ = false;
  bool has_no_ = false;
  std::uint64_t values_ = 0;
  std::optional<Example> odd_one_out_;
  bool has_quoted_ = false;
  bool has_unquoted_ = false;
  bool has_separator_ = false;
};

}  // namespace quire::transfer
