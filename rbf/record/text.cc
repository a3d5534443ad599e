#include "rbf/record/text.h"

#include <fmt/format.h>

#include <chrono>
#include <cmath>
#include <numeric>
#include <vector>

namespace quire {
namespace {

bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0) == 0x80; }

void append_float(std::string& out, Datum value) {
  const double number = value.number();
  if (std::isnan(number)) {
    out += "NaN";
  } else if (std::isinf(number)) {
    out += number < 0 ? "-Infinity" : "Infinity";
  } else if (value.kind() == Kind::Real) {
    fmt::format_to(std::back_inserter(out), "{}", static_cast<float>(number));
  } else {
    fmt::format_to(std::back_inserter(out), "{}", number);
  }
}

void append_date(std::string& out, std::int64_t days) {
  const std::chrono::year_month_day date{std::chrono::sys_days{std::chrono::days{days}}};
  fmt::format_to(std::back_inserter(out), "{:04}-{:02}-{:02}", static_cast<int>(date.year()),
                 static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()));
}

// Counts an exchange of two neighbours as one edit.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> above(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(above);
    above.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] =
          std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

void append_text(std::string& out, Datum value) {
  switch (value.kind()) {
    case Kind::Null: out += "NULL"; break;
    case Kind::Integer: {
      const fmt::format_int digits(value.integer());
      out.append(digits.data(), digits.size());
      break;
    }
    case Kind::Real:
    case Kind::Double: append_float(out, value); break;
    case Kind::Bool: out += value.is_true() ? "true" : "false"; break;
    case Kind::Date: append_date(out, value.integer()); break;
    case Kind::Text: out += value.text(); break;
    case Kind::Blob:
      out += "\\x";
      for (const std::byte byte : value.bytes()) {
        constexpr std::string_view kDigits = "0123456789abcdef";
        out += kDigits[raw(byte) / 16];
        out += kDigits[raw(byte) % 16];
      }
      break;
  }
}

std::string to_text(Datum value) {
  std::string text;
  append_text(text, value);
  return text;
}

std::string quoted(Datum value) {
  if (!is_string(value.kind())) return to_text(value);
  constexpr std::size_t kShown = 60;
  const std::string text =
      to_text({value.kind(), value.bytes().first(std::min(value.bytes().size(), kShown + 4))});
  std::string out = "'";
  std::string_view rest = text;
  while (!rest.empty() && text.size() - rest.size() < kShown) {
    const std::size_t length = utf8_length(rest);
    const auto first = static_cast<unsigned char>(rest[0]);
    out += length == 0 || first < ' ' || first == 0x7F ? fmt::format("\\x{:02x}", first)
                                                       : rest.substr(0, length);
    rest.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return out + (rest.empty() ? "'" : "...'");
}

void append_json_string(std::string& out, std::string_view text) {
  out += '"';
  while (!text.empty()) {
    const auto first = static_cast<unsigned char>(text[0]);
    const std::size_t length = utf8_length(text);
    if (first == '"' || first == '\\') {
      out += '\\';
      out += text[0];
    } else if (first == '\n') {
      out += "\\n";
    } else if (first < ' ' || length == 0) {
      fmt::format_to(std::back_inserter(out), "\\u{:04x}", first);
    } else {
      out += text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  out += '"';
}

std::optional<std::int64_t> make_date(int year, int month, int day) {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31)
    return std::nullopt;
  const std::chrono::year_month_day date = std::chrono::year{year} / month / day;
  if (!date.ok()) return std::nullopt;
  return std::chrono::sys_days{date}.time_since_epoch().count();
}

std::optional<std::int64_t> parse_iso_date(std::string_view text) {
  if (text.size() != 10 || text[4] != '-' || text[7] != '-') return std::nullopt;
  const auto number = [&](std::size_t start, std::size_t length) {
    int value = 0;
    for (const char digit : text.substr(start, length)) {
      if (digit < '0' || digit > '9') return -1;
      value = (10 * value) + (digit - '0');
    }
    return value;
  };
  return make_date(number(0, 4), number(5, 2), number(8, 2));
}

std::size_t utf8_length(std::string_view text) {
  const auto first = static_cast<unsigned char>(text[0]);
  if (first < 0x80) return 1;
  const auto length = static_cast<std::size_t>(std::countl_one(first));
  if (first < 0xC2 || first > 0xF4 || text.size() < length) return 0;
  if (!std::ranges::all_of(text.substr(1, length - 1), is_continuation)) return 0;
  // Overlong forms, surrogates, and code points past U+10FFFF.
  const auto second = static_cast<unsigned char>(text[1]);
  const bool forbidden = (first == 0xE0 && second < 0xA0) || (first == 0xED && second >= 0xA0) ||
                         (first == 0xF0 && second < 0x90) || (first == 0xF4 && second >= 0x90);
  return forbidden ? 0 : length;
}

std::size_t utf8_prefix(std::string_view text) {
  constexpr std::uint64_t kHighBits = 0x8080808080808080;
  const auto is_ascii_word = [bytes = bytes_of(text)](std::size_t at) {
    return (load<std::uint64_t>(&bytes[at]) & kHighBits) == 0;
  };
  std::size_t at = 0;
  while (at < text.size()) {
    // Most text is ASCII, which goes by a word at a time; the last word may overlap the one before.
    if (text.size() >= 8 && is_ascii_word(std::min(at, text.size() - 8))) {
      at += 8;
    } else if (const std::size_t length = utf8_length(text.substr(at))) {
      at += length;
    } else {
      return at;
    }
  }
  return text.size();
}

std::size_t count_characters(std::string_view utf8) {
  return utf8.size() - static_cast<std::size_t>(std::ranges::count_if(utf8, is_continuation));
}

std::string lower(std::string_view name) {
  std::string lowered(name);
  for (char& letter : lowered) letter = lower(letter);
  return lowered;
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
  return fmt::format("{}", fmt::join(parts, separator));
}

std::string suggestion(std::string_view name, std::span<const std::string> candidates) {
  constexpr std::size_t kLongestName = 255;
  if (name.size() > kLongestName) return {};
  const std::string* best = nullptr;
  std::size_t least = std::min(name.size(), 2 + (name.size() / 5));
  for (const std::string& candidate : candidates) {
    const std::size_t distance = edit_distance(lower(name), lower(candidate));
    if (distance > 0 && distance < least) std::tie(best, least) = std::pair(&candidate, distance);
  }
  return best != nullptr ? fmt::format("; did you mean \"{}\"?", *best) : "";
}

}  // namespace quire
