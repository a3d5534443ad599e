#include "transfer/csv/guess/survey.h"

#include <fmt/core.h>

#include <cmath>

#include "base/names.h"
#include "base/text.h"

namespace quire::transfer {
namespace {

// Returns whether the cell fits any reading that is still open.
template <class Choice, class Read>
bool weigh(Readings<Choice>& readings, std::string_view text, std::uint64_t line,
           const Read& read) {
  if (readings.settled) return read(*readings.settled).has_value();
  const std::optional<Datum> first = read(Choice{0});
  const std::optional<Datum> second = read(Choice{1});
  if (first.has_value() != second.has_value()) readings.settled = first ? Choice{0} : Choice{1};
  if (first && second && !readings.ambiguous && compare(*first, *second) != 0)
    readings.ambiguous = {.text = std::string(text), .line = line};
  return first || second;
}

}  // namespace

std::string Example::shown() const {
  return fmt::format("{} on line {}", quoted(Datum::of_text(text)), line);
}

ColumnSurvey::ColumnSurvey(const CsvOptions& options, std::optional<Kind> kind)
    : kind_(kind),
      century_(options.century.value_or(kUsualCentury)),
      null_(options.null),
      numbers_{.settled = options.decimal,
               .ambiguous = {},
               .possible = !kind || quire::is_number(*kind)},
      dates_{.settled = options.dates, .ambiguous = {}, .possible = !kind || is_time(*kind)},
      times_{.settled = options.dates, .ambiguous = {}, .possible = !kind},
      date_doubts_{.may_be_year_first = dates_.possible && !options.dates},
      may_be_bool_(!kind) {}

void ColumnSurvey::examine(const Cell& cell, std::uint64_t line) {
  if (null_ ? cell.text == *null_ : cell.is_escaped_null()) return;
  if (is_missing_word(cell.text)) {
    may_be_bool_ = may_be_bool_ && cell.text.empty();
    return;
  }
  ++values_;
  has_separator_ = has_separator_ || (cell.quoted && cell.text.find(',') != std::string_view::npos);
  const bool was_plain_text = is_plain_text();
  if (numbers_.possible) examine_number(cell.text, line);
  if (dates_.possible) examine_date(cell.text, line);
  if (date_doubts_.may_be_year_first) examine_year_first(cell.text, line);
  if (may_be_bool_) examine_bool(cell.text);
  if (numbers_.possible) {
    ++amounts_.count;
    times_.possible = false;
    return;
  }
  if (times_.possible && !dates_.possible) examine_time(cell.text, line);
  if (may_be_amounts()) examine_amount(cell.text, line);
  if (is_plain_text() && !was_plain_text && values_ > 2)
    odd_one_out_ = {.text = std::string(cell.text), .line = line};
}

void ColumnSurvey::examine_amount(std::string_view text, std::uint64_t line) {
  const std::optional<Amount> amount =
      dates_.possible || times_.possible ? std::nullopt : split_amount(text);
  const std::string_view digits = amount ? std::string_view(amount->number) : text;
  std::optional<Number> number = parse_number(digits, numbers_.settled.value_or(Decimal::Point));
  if (!number && amount) number = parse_number(digits, Decimal::Comma);
  std::optional<Example>& example = number ? amounts_.unusual : amounts_.other;
  if (!example) example = {.text = std::string(text), .line = line};
  if (!number) {
    ++amounts_.others;
    return;
  }
  ++amounts_.count;
  amounts_.has_unit = amounts_.has_unit || (amount && !amount->unit.empty());
  note_digits(*number, digits, line);
}

void ColumnSurvey::examine_time(std::string_view text, std::uint64_t line) {
  times_.possible = weigh(times_, text, line, [&](DateOrder order) -> std::optional<Datum> {
    const std::optional<Day> time = parse_timestamp(text, {.dates = order, .century = century_});
    has_time_ = has_time_ || (time && !time->is_loose);
    return time ? std::optional(time->value) : std::nullopt;
  });
}

void ColumnSurvey::note_digits(const Number& number, std::string_view text, std::uint64_t line) {
  amounts_.decimals = std::max(amounts_.decimals, number.decimals);
  if (text.size() - number.decimals > amounts_.whole_digits)
    amounts_.whole_digits =
        std::max(amounts_.whole_digits,
                 static_cast<std::size_t>(std::ranges::count_if(text, is_digit)) - number.decimals);
  constexpr double kDayNumberOf1950 = 18264;
  constexpr double kDayNumberOf2050 = 54789;
  const double value = number.value.number();
  if (!first_number_) first_number_ = {.text = std::string(text), .line = line};
  has_only_day_numbers_ = has_only_day_numbers_ && number.separator == 0 &&
                          value >= kDayNumberOf1950 && value < kDayNumberOf2050;
  has_negative_ = has_negative_ || value < 0;
  if (number.decimals == 0) return;
  has_only_quarters_ = has_only_quarters_ && std::fmod(value, 0.25) == 0;
  fewest_decimals_ = std::min(fewest_decimals_, number.decimals);
  if (number.decimals > padded_decimals_ && text.back() == '0' &&
      text.find_first_of("eE") == std::string_view::npos) {
    padded_ = {.text = std::string(text), .line = line};
    padded_decimals_ = number.decimals;
  }
  if (number.is_rounded && !rounded_) rounded_ = {.text = std::string(text), .line = line};
}

void ColumnSurvey::examine_number(std::string_view text, std::uint64_t line) {
  constexpr std::int64_t kExactInDouble = std::int64_t{1} << 53;
  const bool fits = weigh(numbers_, text, line, [&](Decimal decimal) -> std::optional<Datum> {
    std::optional<Number> number = parse_number(text, decimal);
    if (const auto amount = !number && kind_ ? split_amount(text) : std::nullopt) {
      number = parse_number(amount->number, decimal);
      if (!amount->currency.empty()) currencies_.emplace(amount->currency);
    }
    if (!number || (number->is_lossy && !kind_)) return std::nullopt;
    if (!kind_) note_digits(*number, text, line);
    Shape& shape = shapes_.at(raw(decimal));
    shape.has_fraction = shape.has_fraction || number->has_fraction;
    shape.has_ungrouped = shape.has_ungrouped || number->separator == 0;
    if (number->separator != 0) shape.separator = number->separator;
    if (const std::int64_t value = number->value.integer(); number->value.kind() == Kind::Integer) {
      shape.needs_bigint = shape.needs_bigint || !std::in_range<std::int32_t>(value);
      shape.exceeds_double =
          shape.exceeds_double || value > kExactInDouble || value < -kExactInDouble;
    }
    return number->value;
  });
  // In a column of a given type, a bad cell is an error for the load to report.
  numbers_.possible = fits || kind_.has_value();
}

std::optional<Day> ColumnSurvey::read_day(std::string_view text, DateOrder order) const {
  const Reading reading{.dates = order, .century = century_};
  return kind_ == Kind::Timestamp ? parse_timestamp(text, reading) : parse_date(text, reading);
}

void ColumnSurvey::examine_year_first(std::string_view text, std::uint64_t line) {
  const std::optional<Day> day = read_day(text, DateOrder::YearFirst);
  date_doubts_.may_be_year_first = day && day->has_short_year && (kind_ || !day->is_loose) &&
                                   is_digit(text[0]) && is_digit(text[1]);
  if (!date_doubts_.may_be_year_first) {
    date_doubts_.year_first.reset();
  } else if (!date_doubts_.year_first) {
    date_doubts_.year_first = {.text = std::string(text), .line = line};
  }
}

void ColumnSurvey::examine_date(std::string_view text, std::uint64_t line) {
  const auto example = [&] { return Example{.text = std::string(text), .line = line}; };
  const bool fits = weigh(dates_, text, line, [&](DateOrder order) -> std::optional<Datum> {
    const std::optional<Day> day = read_day(text, order);
    if (!day || (day->is_loose && !kind_)) return std::nullopt;
    DateDoubts& doubts = date_doubts_;
    if (day->separator != 0 && day->separator != '.') doubts.has_only_dots = false;
    if (day->may_be_code && !doubts.like_code) doubts.like_code = example();
    if (day->has_short_year && !doubts.first_short_year) doubts.first_short_year = example();
    if (day->has_short_year && day->value.timestamp() > doubts.latest_timestamp) {
      doubts.latest_timestamp = day->value.timestamp();
      doubts.latest_short_year = example();
    }
    return day->value;
  });
  dates_.possible = fits || kind_.has_value();
}

// A column that only ever says NO may be of countries.
void ColumnSurvey::examine_bool(std::string_view text) {
  may_be_bool_ = parse_bool(text, false).has_value();
  has_yes_ = has_yes_ || same_name(text, "yes");
  has_no_ = has_no_ || same_name(text, "no");
  has_word_true_or_false_ =
      has_word_true_or_false_ || same_name(text, "true") || same_name(text, "false");
}

bool ColumnSurvey::may_be_versions() const {
  return (padded_decimals_ == 2 || padded_decimals_ == 3) && !has_negative_ &&
         !has_only_quarters_ && thousands_separator(Decimal::Point) == 0;
}

Type ColumnSurvey::number_type(Decimal decimal) const {
  const Shape& shape = shapes_.at(raw(decimal));
  if (shape.has_fraction) return shape.exceeds_double ? Type::Text : Type::Double;
  // If every cell is like 555 123 456, they are telephone numbers.
  if (shape.separator == ' ' && !shape.has_ungrouped) return Type::Text;
  return shape.needs_bigint ? Type::BigInt : Type::Int;
}

}  // namespace quire::transfer
