#include "cli/csv/spellings.h"

#include <fmt/core.h>

#include <charconv>
#include <limits>

#include "base/dates.h"
#include "base/names.h"
#include "base/text.h"

namespace quire::cli {
namespace {

bool is_any(std::string_view text, std::initializer_list<std::string_view> words) {
  return std::ranges::any_of(words, [&](std::string_view word) { return same_name(text, word); });
}

// Numbers

char take_separator(std::string_view& text, Decimal decimal) {
  if (skip(text, "\u00A0") || skip(text, "\u202F") || skip(text, "\u2009")) return 'N';
  if (skip(text, "'") || skip(text, "\u2019")) return '\'';
  if (skip(text, " ")) return ' ';
  if (decimal == Decimal::Point) return skip(text, ",") ? ',' : 0;
  return skip(text, ".") ? '.' : 0;
}

// Groups of three digits after a first of one to three, all with the same separator.
bool take_groups(std::string_view& text, Decimal decimal, std::string& digits, Number& number) {
  const bool may_have_groups = !digits.empty() && digits.size() <= 3 && digits[0] != '0';
  while (const char separator = take_separator(text, decimal)) {
    const std::string_view group = take_digits(text);
    if (!may_have_groups || group.size() != 3 ||
        (number.separator != 0 && number.separator != separator))
      return false;
    number.separator = separator;
    digits += group;
  }
  return true;
}

// Whether printing the double to as many digits gives those digits back.
bool keeps_digits(double value, std::string_view digits) {
  const std::size_t first = digits.find_first_not_of('0');
  if (first == std::string_view::npos) return true;
  digits = digits.substr(first, digits.find_last_not_of('0') + 1 - first);
  if (digits.size() <= std::numeric_limits<double>::digits10) return true;
  const std::string exact = fmt::format("{:.{}e}", value, digits.size() - 1).erase(1, 1);
  std::string shortest = fmt::format("{}", value);
  std::erase(shortest, '.');
  return exact.starts_with(digits) || shortest.find(digits) != std::string::npos;
}

std::optional<Number> parse_special(std::string_view text) {
  if (!is_any(text, {"Infinity", "inf"})) return std::nullopt;
  return Number{.value = Datum::of_double(std::numeric_limits<double>::infinity()),
                .has_fraction = true};
}

std::optional<Number> parse_unsigned(std::string_view text, Decimal decimal, bool negative) {
  Number number;
  std::string digits(take_digits(text));
  if (digits.empty() && !text.empty() && lower(text[0]) == 'i') return parse_special(text);
  number.is_lossy = digits.size() > 1 && digits[0] == '0';
  if (!take_groups(text, decimal, digits, number)) return std::nullopt;
  const std::size_t whole_digits = digits.size();
  number.has_fraction = skip(text, decimal == Decimal::Point ? "." : ",");
  if (number.has_fraction) digits += take_digits(text);
  if (digits.empty()) return std::nullopt;
  number.is_lossy = number.is_lossy || (number.has_fraction && digits.size() == whole_digits);

  if (std::uint64_t size = 0; text.empty() && !number.has_fraction) {
    const bool parsed =
        std::from_chars(digits.data(), digits.data() + digits.size(), size).ec == std::errc();
    if (parsed && size - (negative ? 1 : 0) <= INT64_MAX) {  // Not -0, which only a double has.
      number.value = Datum::of_integer(static_cast<std::int64_t>(negative ? 0 - size : size));
      return number;
    }
    number.is_lossy = number.is_lossy || !parsed || size != 0;
  }
  if (!text.empty() && lower(text[0]) != 'e') return std::nullopt;
  // Printed numbers have a point or a signed exponent. 0E0 and 12E3 are codes.
  number.is_lossy =
      number.is_lossy || (text.size() > 1 && !number.has_fraction && is_digit(text[1]));
  number.has_fraction = true;
  const std::string plain = (std::string(digits).insert(whole_digits, 1, '.')).append(text);
  double value = 0;
  const auto [stop, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  if (error != std::errc() || stop != plain.data() + plain.size()) return std::nullopt;
  number.is_lossy = number.is_lossy || !keeps_digits(value, digits);
  number.value = Datum::of_double(value);
  return number;
}

// Most cells are a few digits with at most a decimal sign. Up to 15 digits are exact in a double,
// and so is the power of ten, so one division rounds correctly.
std::optional<Number> parse_short(std::string_view text, char decimal_sign) {
  constexpr std::size_t kExactDigits = 15;
  if (text.empty() || text.size() > kExactDigits || !is_digit(text.front()) ||
      !is_digit(text.back()))
    return std::nullopt;
  std::int64_t digits = 0;
  std::int64_t scale = 0;
  for (const char c : text) {
    if (is_digit(c)) {
      digits = (10 * digits) + (c - '0');
      scale *= 10;
    } else if (c != decimal_sign || std::exchange(scale, 1) != 0) {
      return std::nullopt;
    }
  }
  return Number{.value = scale == 0 ? Datum::of_integer(digits)
                                    : Datum::of_double(static_cast<double>(digits) /
                                                       static_cast<double>(scale)),
                .has_fraction = scale != 0,
                .is_lossy = text.size() > 1 && text[0] == '0' && is_digit(text[1])};
}

// Dates

struct DatePart {
  int value = 0;
  std::size_t digits = 0;  // None for a month's name.
};

std::optional<DatePart> take_date_part(std::string_view& text) {
  constexpr std::array<std::string_view, 12> kMonths{
      "january", "february", "march",     "april",   "may",      "june",
      "july",    "august",   "september", "october", "november", "december"};
  if (const std::string_view digits = take_digits(text); !digits.empty()) {
    DatePart part{.digits = digits.size()};
    std::from_chars(digits.data(), digits.data() + digits.size(), part.value);
    if (is_any(text.substr(0, 2), {"st", "nd", "rd", "th"})) text.remove_prefix(2);
    return part;
  }
  const std::string_view word = text.substr(0, text.find_first_of(" ,./-"));
  text.remove_prefix(word.size());
  for (std::size_t i = 0; i < kMonths.size() && word.size() >= 3; ++i) {
    if (same_name(word, kMonths.at(i).substr(0, word.size())))
      return DatePart{.value = static_cast<int>(i) + 1};
  }
  return std::nullopt;
}

std::string_view take_date_separator(std::string_view& text) {
  const std::size_t size = std::min({text.find_first_not_of(" ,./-"), text.size(), std::size_t{2}});
  return std::exchange(text, text.substr(size)).substr(0, size);
}

std::optional<Day> make_day(DatePart year, DatePart month, DatePart day) {
  constexpr int kLastShortYear = 68;
  if ((year.digits != 2 && year.digits != 4) || month.digits > 2 || day.digits == 0 ||
      day.digits > 2)
    return std::nullopt;
  if (year.digits == 2) year.value += year.value <= kLastShortYear ? 2000 : 1900;
  const std::optional<std::int64_t> days = make_date(year.value, month.value, day.value);
  if (!days) return std::nullopt;
  return Day{.value = Datum::of_date(*days), .has_short_year = year.digits == 2};
}

}  // namespace

std::optional<Number> parse_number(std::string_view text, Decimal decimal) {
  const char sign = decimal == Decimal::Point ? '.' : ',';
  if (const std::optional<Number> number = parse_short(text, sign)) return number;
  // Accountants write (5) and 5-, but so do those who number footnotes and open ranges.
  const bool in_brackets = text.ends_with(')') && skip(text, "(");
  const bool sign_follows = in_brackets || text.ends_with('-');
  if (sign_follows) text.remove_suffix(1);
  const bool negative = sign_follows || skip(text, "-") || skip(text, "\u2212");
  const bool has_plus = !negative && skip(text, "+");
  std::optional<Number> number = parse_unsigned(text, decimal, negative);
  if (!number) return std::nullopt;
  number->is_lossy = number->is_lossy || has_plus || sign_follows;
  if (negative && number->value.kind() == Kind::Double)
    number->value = Datum::of_double(-number->value.number());
  return number;
}

std::optional<Day> parse_date(std::string_view text, DateOrder order) {
  if (const auto days = parse_iso_date(text)) return Day{.value = Datum::of_date(*days)};
  if (text.size() == 8 && std::ranges::all_of(text, is_digit)) {
    const auto days = parse_iso_date(
        fmt::format("{}-{}-{}", text.substr(0, 4), text.substr(4, 2), text.substr(6)));
    return days ? std::optional(Day{.value = Datum::of_date(*days), .is_loose = true})
                : std::nullopt;
  }
  const std::optional<DatePart> first = take_date_part(text);
  const std::string_view separator = take_date_separator(text);
  const std::optional<DatePart> second = take_date_part(text);
  const std::string_view other_separator = take_date_separator(text);
  const std::optional<DatePart> third = take_date_part(text);
  if (!first || !second || !third || separator.empty()) return std::nullopt;
  const bool has_name = first->digits == 0 || second->digits == 0;
  if (!has_name && (separator != other_separator || separator[0] == ' ' || separator[0] == ','))
    return std::nullopt;
  const bool at_midnight = is_any(text, {" 0:00", " 00:00", " 00:00:00", " 0:00:00", " 12:00:00 AM",
                                         "T00:00", "T00:00:00", "T00:00:00Z"});
  if (!text.empty() && !at_midnight) return std::nullopt;

  const bool month_first = has_name ? first->digits == 0 : order == DateOrder::MonthFirst;
  std::optional<Day> day;
  if (first->digits == 4) {
    day = make_day(*first, *second, *third);
  } else {
    day = month_first ? make_day(*third, *first, *second) : make_day(*third, *second, *first);
  }
  // 1.2.10 is more often a version, and 10-11-12 a sort code.
  if (day) day->is_loose = at_midnight || (day->has_short_year && !has_name && separator != "/");
  return day;
}

std::optional<bool> parse_bool(std::string_view text, bool loosely) {
  if (is_any(text, {"true", "yes"}) || (loosely && is_any(text, {"t", "y", "on", "1"})))
    return true;
  if (is_any(text, {"false", "no"}) || (loosely && is_any(text, {"f", "n", "off", "0"})))
    return false;
  return std::nullopt;
}

bool is_missing_word(std::string_view text) {
  return text.empty() ||
         (!is_digit(text.back()) &&
          is_any(text, {"NA", "N/A", "#N/A", "N.A.", "<NA>", "NaN", "null", "(null)", "none", "nil",
                        "\\N", "-", "--", "\u2013", "\u2014", "?"}));
}

std::optional<Datum> parse_value(std::string_view text, Kind kind, Reading reading,
                                 Buffer& storage) {
  if (kind == Kind::Text) return Datum::of_text(text);
  if (kind == Kind::Blob)
    return Datum::of_blob(text.starts_with("\\x") && parse_hex(text.substr(2), storage)
                              ? storage.view()
                              : bytes_of(text));
  if (kind == Kind::Bool) {
    const std::optional<bool> truth = parse_bool(text, true);
    return truth ? std::optional(Datum::of_bool(*truth)) : std::nullopt;
  }
  if (kind == Kind::Timestamp || is_decimal(kind)) {
    const Datum value = rbf::adapt(Datum::of_text(text), kind);
    return value.kind() == Kind::Text ? std::nullopt : std::optional(value);
  }
  if (kind == Kind::Date) {
    const std::optional<Day> day = parse_date(text, reading.dates);
    return day ? std::optional(day->value) : std::nullopt;
  }
  const std::optional<Number> number = parse_number(text, reading.decimal);
  if (!number)
    return is_float(kind) && text == "NaN"
               ? std::optional(Datum::of_double(std::numeric_limits<double>::quiet_NaN()))
               : std::nullopt;
  // Past 2^53 a double no longer says which integer was written.
  constexpr double kExactLimit = 0x1p53;
  const bool is_inexact =
      number->value.kind() == Kind::Double &&
      (number->value.number() >= kExactLimit || number->value.number() <= -kExactLimit);
  return kind == Kind::Integer && is_inexact ? std::nullopt : std::optional(number->value);
}

}  // namespace quire::cli
