#include "transfer/json/reader.h"

#include "base/fail.h"
#include "base/scope_exit.h"
#include "base/text.h"
#include "base/utf8.h"
#include "rbf/record/schema.h"

namespace quire::transfer {

// Characters

bool JsonReader::refill() {
  object_bytes_ += end_;
  if (object_bytes_ > 8 * rbf::kMaxRowBytes)
    refuse("the object is far larger than a row may be", ErrorCode::Limit);
  at_ = 0;
  end_ = text_.read(buffer_);
  if (const std::optional<std::string> problem = end_ == 0 ? text_.problem() : std::nullopt)
    refuse(*problem);
  return end_ > 0;
}

// The caller must have seen the character with peek().
char JsonReader::take() {
  const char c = buffer_[at_++];
  if (c == '\n') ++line_;
  if (copy_ != nullptr) *copy_ += c;
  return c;
}

bool JsonReader::accept(char c) {
  if (peek() != c) return false;
  take();
  return true;
}

void JsonReader::skip_space() {
  while (accept(' ') || accept('\n') || accept('\r') || accept('\t')) continue;
}

void JsonReader::expect(char c, std::string_view what) {
  skip_space();
  if (!accept(c)) unexpected(what);
}

void JsonReader::refuse(std::string_view why, ErrorCode code) const {
  fail(code, "{} line {}: {}", text_.name(), line_, why);
}

void JsonReader::unexpected(std::string_view expected) {
  constexpr std::size_t kShown = 20;
  if (peek() == kEnd)
    refuse(fmt::format("the file ends where JSON has {}; it may have been cut short", expected));
  std::string_view rest(&buffer_[at_], std::min(kShown, end_ - at_));
  rest = rest.substr(
      0, std::max<std::size_t>(1, std::min(utf8_prefix(rest), rest.find_first_of("\r\n"))));
  refuse(fmt::format("{} stands where JSON has {}", quoted(Datum::of_text(rest)), expected));
}

// Objects

bool JsonReader::find_object() {
  const bool is_first = !std::exchange(has_started_, true);
  skip_space();
  if (is_first) is_in_array_ = accept('[');
  skip_space();
  if (is_in_array_ && accept(']')) {
    is_in_array_ = false;
    skip_space();
    if (peek() != kEnd) unexpected("nothing, after the end of its array");
  } else if (is_in_array_ && !is_first) {
    expect(',', "a comma or ]");
    skip_space();
  }
  return is_in_array_ || peek() != kEnd;
}

bool JsonReader::next() {
  object_bytes_ = 0;
  if (!find_object()) return false;
  object_line_ = line_;
  count_ = 0;
  expect('{', "an object, which is one row");
  skip_space();
  if (accept('}')) return true;
  do {
    if (count_ == rbf::kMaxColumns)
      refuse("the object has more keys than a table may have columns", ErrorCode::Limit);
    if (count_ == members_.size()) members_.emplace_back();
    Member& member = members_[count_++];
    expect('"', "a key in double quotes");
    read_string(member.key);
    expect(':', "a colon");
    member.type = read_value(member.text);
    skip_space();
  } while (accept(','));
  expect('}', "a comma or }");
  return true;
}

// Values

JsonType JsonReader::read_value(std::string& text) {
  skip_space();
  if (peek() != '{' && peek() != '[') return read_scalar(text);
  read_nested(text);
  return JsonType::Nested;
}

JsonType JsonReader::read_scalar(std::string& text) {
  if (accept('"')) {
    read_string(text);
    return JsonType::String;
  }
  text.clear();
  if (peek() == '-' || peek() == 'I' || (peek() >= '0' && peek() <= '9')) {
    read_number(text);
    return JsonType::Number;
  }
  read_word(peek() == 't'   ? "true"
            : peek() == 'f' ? "false"
            : peek() == 'N' ? "NaN"
                            : "null",
            text);
  return text == "null" ? JsonType::Null : text == "NaN" ? JsonType::Number : JsonType::Bool;
}

void JsonReader::read_word(std::string_view word, std::string& text) {
  if (!std::ranges::all_of(word, [&](char c) { return accept(c); })) unexpected("a value");
  text += word;
}

// The value is checked with a stack of its open brackets, and not by recursion, so any depth is
// safe.
void JsonReader::read_nested(std::string& text) {
  text.clear();
  const Setting copying(copy_, &text);
  std::string closers;
  std::string unused;
  do {
    if (closers.ends_with('}')) {
      expect('"', "a key in double quotes");
      read_string(unused);
      expect(':', "a colon");
    }
    skip_space();
    if (peek() == '{' || peek() == '[') {
      closers += take() == '{' ? '}' : ']';
      skip_space();
      if (peek() != closers.back()) continue;
    } else {
      read_scalar(unused);
    }
    for (skip_space(); !closers.empty() && accept(closers.back());) {
      closers.pop_back();
      if (!closers.empty()) skip_space();
    }
    if (!closers.empty()) expect(',', "a comma or a closing bracket");
  } while (!closers.empty());
}

void JsonReader::read_number(std::string& text) {
  const auto keep = [&](char c) { return accept(c) && !text.append(1, c).empty(); };
  const auto keep_digits = [&] {
    if (peek() < '0' || peek() > '9') unexpected("a digit");
    while (peek() >= '0' && peek() <= '9') text += take();
  };
  keep('-');
  if (peek() == 'I') {
    read_word("Infinity", text);
    return;
  }
  if (!keep('0')) keep_digits();
  if (keep('.')) keep_digits();
  if (!keep('e') && !keep('E')) return;
  if (!keep('+')) keep('-');
  keep_digits();
}

// The opening quote has been taken.
void JsonReader::read_string(std::string& text) {
  text.clear();
  while (!accept('"')) {
    if (peek() < ' ') unexpected("the rest of a string, whose control characters are escaped");
    text += take();
    if (text.back() == '\\' && peek() >= ' ') text += take();
  }
  constexpr std::size_t kShown = 6;
  if (!resolve_json_escapes(text))
    refuse(fmt::format("{} is no escape of JSON, or half of a surrogate pair",
                       quoted(Datum::of_text(std::string_view(text).substr(0, kShown)))));
}

}  // namespace quire::transfer
