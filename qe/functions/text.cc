// The functions of text and blobs.
#include "base/names.h"
#include "base/unicode/case_folding.h"
#include "base/utf8.h"
#include "qe/functions/functions.h"
#include "rbf/record/schema.h"

namespace quire::qe {
namespace {

// Returns the characters of a text, or the bytes of a blob.
std::int64_t length_of(Datum value) {
  return static_cast<std::int64_t>(value.kind() == Kind::Text ? count_characters(value.text())
                                                              : value.bytes().size());
}

Datum length(const Call& /*call*/, Datums args) { return Datum::of_integer(length_of(args[0])); }

template <char (*Change)(char)>
Datum recase(const Call& call, Datums args) {
  const std::string_view text = args[0].text();
  Buffer& result = call.start_text();
  std::ranges::transform(text, result.resize(text.size()).begin(),
                         [](char c) { return static_cast<std::byte>(Change(c)); });
  return {Kind::Text, result};
}

Datum casefold(const Call& call, Datums args) {
  Buffer& result = call.start_text();
  append_folded(args[0].text(), Folding::Full, result);
  if (result.size() > rbf::kMaxRowBytes) call.refuse_too_long();
  return {Kind::Text, result};
}

// Returns the characters from `begin` up to `end`, which count from 0 and may lie outside the
// value.
Datum slice(Datum value, std::int64_t length, __int128_t begin, __int128_t end) {
  const std::string_view text = value.text();
  const auto offset_of = [&](__int128_t place) {
    auto left = static_cast<std::size_t>(std::clamp<__int128_t>(place, 0, length));
    if (length == std::ssize(text)) return left;
    std::size_t at = 0;
    while (at < text.size() && (is_continuation(text[at]) || left-- > 0)) ++at;
    return at;
  };
  const std::size_t first = offset_of(begin);
  return {value.kind(), value.bytes().subspan(first, offset_of(end) - first)};
}

// As in SQLite, substr() counts from 1, or back from the end if the start is negative. A negative
// count takes what lies before the start.
Datum substr(const Call& /*call*/, Datums args) {
  const std::int64_t size = length_of(args[0]);
  const __int128_t start = __int128_t{args[1].integer()} + (args[1].integer() < 0 ? size : -1);
  const __int128_t stop =
      args.size() > 2 ? start + args[2].integer() : std::max<__int128_t>(start, size);
  return slice(args[0], size, std::min(start, stop), std::max(start, stop));
}

// As in standard SQL, substring() takes a start below 1 to lie before the text.
Datum substring(const Call& call, Datums args) {
  if (args.size() > 2 && args[2].integer() < 0) call.refuse("its count is negative");
  const std::int64_t size = length_of(args[0]);
  const __int128_t start = __int128_t{args[1].integer()} - 1;
  return slice(args[0], size, start, args.size() > 2 ? start + args[2].integer() : INT64_MAX);
}

// Returns where the second argument first stands in the first, counting from 1, or else 0.
Datum instr(const Call& /*call*/, Datums args) {
  const std::size_t offset = args[0].text().find(args[1].text());
  if (offset == std::string_view::npos) return Datum::of_integer(0);
  return Datum::of_integer(1 + length_of({args[0].kind(), args[0].bytes().first(offset)}));
}

Datum position_in(const Call& call, Datums args) {
  return instr(call, std::array{args[1], args[0]});
}

template <bool TrimsStart, bool TrimsEnd>
Datum trim(const Call& /*call*/, Datums args) {
  const std::string_view unwanted = args.size() > 1 ? args[1].text() : " ";
  std::string_view text = args[0].text();
  while (TrimsStart && !text.empty()) {
    const std::size_t size = std::max<std::size_t>(1, utf8_length(text));
    if (unwanted.find(text.substr(0, size)) == std::string_view::npos) break;
    text.remove_prefix(size);
  }
  while (TrimsEnd && !text.empty()) {
    std::size_t last = text.size() - 1;
    while (last > 0 && is_continuation(text[last])) --last;
    if (unwanted.find(text.substr(last)) == std::string_view::npos) break;
    text = text.substr(0, last);
  }
  return Datum::of_text(text);
}

Datum replace(const Call& call, Datums args) {
  std::string_view rest = args[0].text();
  const std::string_view old = args[1].text();
  const Buffer& result = call.start_text();
  for (std::size_t at = 0; !old.empty() && (at = rest.find(old)) != std::string_view::npos;) {
    call.append_text(bytes_of(rest.substr(0, at)));
    call.append_text(args[2].bytes());
    rest.remove_prefix(at + old.size());
  }
  call.append_text(bytes_of(rest));
  return {Kind::Text, result};
}

// A NULL has no bytes, so concat() skips it.
Datum concat(const Call& call, Datums args) {
  const Buffer& result = call.start_text();
  for (const Datum value : args) {
    if (value.kind() == Kind::Blob) call.refuse("it has a blob; join blobs with ||");
    call.append_text(value.bytes());
  }
  return {Kind::Text, result};
}

Datum hexadecimal(const Call& call, Datums args) {
  constexpr std::string_view kDigits = "0123456789ABCDEF";
  if (2 * args[0].bytes().size() > rbf::kMaxRowBytes) call.refuse_too_long();
  Buffer& result = call.start_text();
  for (const std::byte byte : args[0].bytes()) {
    result.put<char>(kDigits[raw(byte) / 16]);
    result.put<char>(kDigits[raw(byte) % 16]);
  }
  return {Kind::Text, result};
}

}  // namespace

std::span<const Function> text_functions() {
  using enum Function::Takes;
  using enum Function::Gives::Rule;
  using enum Function::Nulls;
  using enum Function::Results;
  static constexpr auto kRows = std::to_array<Function>({
      {"casefold", 1, 1, {Text}, Kind::Text, casefold},
      {"concat", 1, SIZE_MAX, {Printed, Printed, Printed}, Kind::Text, concat, ArePassed},
      {"hex", 1, 1, {Printed}, Kind::Text, hexadecimal, ArePassed},
      {"instr", 2, 2, {String, String}, Kind::Integer, instr},
      {"length", 1, 1, {String}, Kind::Integer, length},
      {"lower", 1, 1, {Text}, Kind::Text, recase<lower>},
      {"ltrim", 1, 2, {Text, Text}, Kind::Text, trim<true, false>},
      {"position", 2, 2, {String, String}, Kind::Integer, position_in},
      {"replace", 3, 3, {Text, Text, Text}, Kind::Text, replace},
      {"rtrim", 1, 2, {Text, Text}, Kind::Text, trim<false, true>},
      {"substr", 2, 3, {String, Integer, Integer}, AsFirst, substr},
      {"substring", 2, 3, {String, Integer, Integer}, AsFirst, substring, GiveNull, MayBeErrors},
      {"trim", 1, 2, {Text, Text}, Kind::Text, trim<true, true>},
      {"upper", 1, 1, {Text}, Kind::Text, recase<upper>},
  });
  return kRows;
}

Datum concatenate(const Call& call, Datums args) {
  const Buffer& result = call.start_text();
  for (const Datum value : args) call.append_text(value.bytes());
  return {call.expr.kind, result};
}

}  // namespace quire::qe
