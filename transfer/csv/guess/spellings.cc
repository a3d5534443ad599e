// Numbers, amounts and bools. See times.cc for the rest.
#include "transfer/csv/guess/spellings.h"

#include <fmt/core.h>
#include <utf8proc.h>

#include <charconv>
#include <limits>

#include "base/names.h"
#include "base/text.h"

namespace quire::transfer {
namespace {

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

// Returns true if printing the double to as many digits gives those digits back.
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
  number.decimals = digits.size() - whole_digits;
  if (!keeps_digits(value, digits)) {
    // Programs print a double with up to 17 digits, and not always the nearest ones.
    const std::size_t significant = digits.size() - digits.find_first_not_of('0');
    number.is_rounded =
        number.decimals > 0 && significant <= std::numeric_limits<double>::max_digits10;
    number.is_lossy = number.is_lossy || !number.is_rounded;
  }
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
                .is_lossy = text.size() > 1 && text[0] == '0' && is_digit(text[1]),
                .decimals = scale == 0 ? 0 : text.size() - 1 - text.find(decimal_sign)};
}

// Amounts

// Takes one character.
std::int32_t take_character(std::string_view& text) {
  std::int32_t character = 0;
  const auto size = ::utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                       std::ssize(text), &character);
  text.remove_prefix(static_cast<std::size_t>(std::max<std::ptrdiff_t>(size, 1)));
  return character;
}

// What a character is within a number, or 0. Full-width, Arabic, Persian and Devanagari digits
// count.
char in_number(std::int32_t character) {
  constexpr std::int32_t kFullWidth = 0xFF10 - '0';
  for (const std::int32_t zero : {0x660, 0x6F0, 0x966}) {
    if (character >= zero && character <= zero + 9)
      return static_cast<char>('0' + character - zero);
  }
  if (character == 0x66B || character == 0x66C) return character == 0x66B ? '.' : ',';
  if (character == 0xA0 || character == 0x202F || character == 0x2009 || character == 0x3000)
    return ' ';
  if (character == 0x2212 || character == 0x2019) return character == 0x2212 ? '-' : '\'';
  if (character > kFullWidth + ' ') character -= kFullWidth;
  constexpr std::string_view kParts = "0123456789.,'+-() ";
  return character > 0 && character < 0x80 &&
                 kParts.find(static_cast<char>(character)) != std::string_view::npos
             ? static_cast<char>(character)
             : '\0';
}

// A sign such as $ or US$, or one of the usual codes.
bool is_currency(std::string_view word) {
  if (is_any(word, {"USD", "EUR", "GBP", "JPY", "CHF", "CAD", "AUD", "NZD", "CNY", "INR",
                    "BRL", "MXN", "SEK", "NOK", "DKK", "PLN", "CZK", "HUF", "RUB", "ZAR",
                    "kr",  "zł",  "Kč",  "Ft",  "Rs",  "Fr",  "円",  "元",  "원"}))
    return true;
  for (int letters = 0; letters < 2 && !word.empty() && word[0] >= 'A' && word[0] <= 'Z'; ++letters)
    word.remove_prefix(1);
  return !word.empty() && ::utf8proc_category(take_character(word)) == UTF8PROC_CATEGORY_SC &&
         word.empty();
}

// Without its separators, so that no digit is lost to a double.
std::optional<Datum> exact_value(std::string_view text, Decimal decimal, Datum rough,
                                 Buffer& storage) {
  std::string plain = rough.number() < 0 ? "-" : "";
  for (const char c : text) {
    const bool is_exponent_sign = c == '-' && plain.ends_with('e');
    if (is_digit(c) || lower(c) == 'e' || is_exponent_sign) plain += lower(c);
    if (c == (decimal == Decimal::Point ? '.' : ',')) plain += '.';
  }
  const std::optional<Scaled> digits = parse_scaled(plain);
  if (!digits) return std::nullopt;
  const Datum value = to_decimal(*digits);
  storage.assign(bytes_of(plain));
  return value.is_null() ? Datum(Kind::Text, storage) : value;  // The table will say why not.
}

std::optional<Datum> number_of_kind(std::string_view text, Kind kind, Decimal decimal,
                                    Buffer& storage) {
  const std::optional<Number> number = parse_number(text, decimal);
  if (!number) return std::nullopt;
  if (number->value.kind() == Kind::Integer || is_float(kind)) return number->value;
  if (is_decimal(kind)) return exact_value(text, decimal, number->value, storage);
  // Past 2^53 a double no longer says which integer was written.
  constexpr double kExactLimit = 0x1p53;
  const double rough = number->value.number();
  return rough >= kExactLimit || rough <= -kExactLimit ? std::nullopt
                                                       : std::optional(number->value);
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

std::optional<Amount> split_amount(std::string_view text) {
  constexpr std::size_t kLongest = 64;
  constexpr std::size_t kLongestUnit = 6;
  if (text.size() > kLongest) return std::nullopt;
  Amount amount;
  std::string_view word;
  std::size_t digits_before = 0;
  for (std::string_view rest = text; !rest.empty();) {
    const char* start = rest.data();
    if (const char c = in_number(take_character(rest)); c != 0) {
      const bool is_its_dot = c == '.' && start == word.end() && is_any(word, {"kr", "Rs", "Fr"});
      if (!is_its_dot && (c != ' ' || std::ranges::any_of(amount.number, is_digit)))
        amount.number += c;
    } else if (word.empty() || start == word.end()) {
      word = {word.empty() ? start : word.begin(), rest.begin()};
      digits_before = static_cast<std::size_t>(std::ranges::count_if(amount.number, is_digit));
    } else {
      return std::nullopt;
    }
  }
  const auto digits = static_cast<std::size_t>(std::ranges::count_if(amount.number, is_digit));
  if (digits == 0) return std::nullopt;
  const std::size_t end = amount.number.find_last_of("0123456789");
  amount.number.erase(std::remove(amount.number.begin() + static_cast<std::ptrdiff_t>(end),
                                  amount.number.end(), ' '),
                      amount.number.end());
  if (word.empty()) return amount;
  const bool is_after = digits_before == digits;
  if (is_currency(word) && (is_after || digits_before == 0)) {
    amount.currency = word;
  } else if (is_after && word.size() <= kLongestUnit) {
    amount.unit = word;
  } else {
    return std::nullopt;
  }
  return amount;
}

bool is_amount(std::string_view text) {
  const std::optional<Amount> amount = split_amount(text);
  return amount && (parse_number(amount->number, Decimal::Point) ||
                    parse_number(amount->number, Decimal::Comma));
}

std::optional<bool> parse_bool(std::string_view text, bool loosely) {
  if (is_any(text, {"true", "yes"}) || (loosely && is_any(text, {"t", "y", "on", "1"})))
    return true;
  if (is_any(text, {"false", "no"}) || (loosely && is_any(text, {"f", "n", "off", "0"})))
    return false;
  return std::nullopt;
}

bool is_missing_word(std::string_view text) {
  constexpr std::size_t kLongest = 6;
  return text.empty() ||
         (text.size() <= kLongest && !is_digit(text.back()) &&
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
  if (is_time(kind)) {
    const std::optional<Day> day =
        kind == Kind::Date ? parse_date(text, reading) : parse_timestamp(text, reading);
    return day ? std::optional(day->value) : std::nullopt;
  }
  if (const std::optional<Datum> number = number_of_kind(text, kind, reading.decimal, storage))
    return number;
  if (is_float(kind) && text == "NaN")
    return Datum::of_double(std::numeric_limits<double>::quiet_NaN());
  const std::optional<Amount> amount = split_amount(text);
  return amount && amount->unit.empty()
             ? number_of_kind(amount->number, kind, reading.decimal, storage)
             : std::nullopt;
}

}  // namespace quire::transfer
