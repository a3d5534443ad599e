#include "cli/csv/survey.h"

#include "base/names.h"
#include "base/text.h"

namespace quire::cli {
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

ColumnSurvey::ColumnSurvey(const CsvOptions& options, std::optional<Kind> kind)
    : kind_(kind),
      century_(options.century.value_or(kUsualCentury)),
      null_(options.null),
      numbers_{.settled = options.decimal,
               .ambiguous = {},
               .possible = !kind || quire::is_number(*kind)},
      dates_{.settled = options.dates, .ambiguous = {}, .possible = !kind || is_time(*kind)},
      times_{.settled = options.dates, .ambiguous = {}, .possible = !kind},
      may_be_bool_(!kind) {}

void ColumnSurvey::examine(const Cell& cell, std::uint64_t line) {
  if (cell.text == null_) return;
  if (is_missing_word(cell.text)) {
    may_be_bool_ = may_be_bool_ && cell.text.empty();
    return;
  }
  ++values_;
  has_separator_ = has_separator_ || (cell.quoted && cell.text.find(',') != std::string_view::npos);
  const bool was_plain_text = is_plain_text();
  if (numbers_.possible) examine_number(cell.text, line);
  if (dates_.possible) examine_date(cell.text, line);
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
  ++(number ? amounts_.count : amounts_.others);
  if (!number) return;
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
  if (number.decimals == 0) return;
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

void ColumnSurvey::examine_date(std::string_view text, std::uint64_t line) {
  const bool fits = weigh(dates_, text, line, [&](DateOrder order) -> std::optional<Datum> {
    const std::optional<Day> day =
        kind_ == Kind::Timestamp ? parse_timestamp(text, {.dates = order, .century = century_})
                                 : parse_date(text, {.dates = order, .century = century_});
    if (!day || (day->is_loose && !kind_)) return std::nullopt;
    has_short_year_ = has_short_year_ || day->has_short_year;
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

Type ColumnSurvey::number_type(Decimal decimal) const {
  const Shape& shape = shapes_.at(raw(decimal));
  if (shape.has_fraction) return shape.exceeds_double ? Type::Text : Type::Double;
  // If every cell is like 555 123 456, they are telephone numbers.
  if (shape.separator == ' ' && !shape.has_ungrouped) return Type::Text;
  return shape.needs_bigint ? Type::BigInt : Type::Int;
}

}  // namespace quire::cli
