#include "qe/expr/functions.h"

#include <cmath>

#include "base/names.h"
#include "base/utf8.h"
#include "rbf/record/schema.h"

namespace quire::qe {
namespace {

Datum nullif(const Call& /*call*/, Datums args) {
  return compare(args[0], args[1]) == 0 ? Datum() : args[0];
}

Datum absolute(const Call& call, Datums args) {
  if (is_float(args[0].kind()))
    return {args[0].kind(), std::bit_cast<std::int64_t>(std::fabs(args[0].number()))};
  if (args[0].integer() == INT64_MIN) call.refuse_overflow();
  return {args[0].kind(), std::abs(args[0].integer())};
}

// Halves go away from zero. It rounds the digits that the number prints with: the double nearest to
// 2.675 is a little less than that, and would otherwise become 2.67.
Datum rounded(const Call& call, Datums args) {
  constexpr std::int64_t kFar = 400;
  const auto places =
      static_cast<int>(args.size() > 1 ? std::clamp(args[1].integer(), -kFar, kFar) : 0);
  std::optional<Scaled> digits = digits_of(args[0]);
  if (!digits) return Datum::of_double(args[0].number());
  if (places < digits->scale) {
    const auto units = units_at(places, *digits, Rounding::HalfAwayFromZero);
    if (units) digits = {.units = *units, .scale = places};
  }
  const std::optional<std::int64_t> whole = whole_number(*digits);
  if (call.expr.kind == Kind::Integer && whole) return Datum::of_integer(*whole);
  Buffer unused;
  const Datum result =
      from_text(fmt::format("{}e{}", digits->units, -digits->scale), call.expr.kind, unused);
  if (result.is_null()) call.refuse_overflow();
  if (args[0].kind() == Kind::Integer && exact_integer(result) != whole)
    fail_at(
        call.expr.position, ErrorCode::Limit,
        "{0} gives a double, which cannot hold all the digits of {1}; write cast({0} as bigint)",
        call.describe(call.expr), to_text(args[0]));
  return result;
}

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

// It counts from 1, or back from the end if the start is negative. A negative count takes what
// lies before the start.
Datum substr(const Call& /*call*/, Datums args) {
  const __int128_t size = length_of(args[0]);
  const __int128_t start = args[1].integer() + (args[1].integer() < 0 ? size : -1);
  const __int128_t stop = args.size() > 2 ? start + args[2].integer() : std::max(start, size);
  const std::string_view text = args[0].text();
  const auto offset_of = [&](__int128_t place) {
    auto left = static_cast<std::size_t>(std::clamp<__int128_t>(place, 0, size));
    if (size == std::ssize(text)) return left;
    std::size_t at = 0;
    while (at < text.size() && (is_continuation(text[at]) || left-- > 0)) ++at;
    return at;
  };
  const std::size_t begin = offset_of(std::min(start, stop));
  return {args[0].kind(), args[0].bytes().subspan(begin, offset_of(std::max(start, stop)) - begin)};
}

Datum trim(const Call& /*call*/, Datums args) {
  const std::string_view unwanted = args.size() > 1 ? args[1].text() : " ";
  std::string_view text = args[0].text();
  while (!text.empty()) {
    const std::size_t size = std::max<std::size_t>(1, utf8_length(text));
    if (unwanted.find(text.substr(0, size)) == std::string_view::npos) break;
    text.remove_prefix(size);
  }
  while (!text.empty()) {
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

}  // namespace

std::span<const Function> functions() {
  using enum Function::Takes;
  using enum Function::Nulls;
  constexpr Kind kAsFirst = Function::kAsFirst;
  static constexpr auto kFunctions = std::to_array<Function>({
      {"abs", 1, 1, {Number}, kAsFirst, absolute},
      {"coalesce", 1, SIZE_MAX, {Alike, Alike, Alike}, kAsFirst, nullptr, AreSkipped},
      {"length", 1, 1, {String}, Kind::Integer, length},
      {"lower", 1, 1, {Text}, Kind::Text, recase<lower>},
      {"nullif", 2, 2, {Comparable, Comparable}, kAsFirst, nullif, ArePassed},
      {"replace", 3, 3, {Text, Text, Text}, Kind::Text, replace},
      {"round", 1, 2, {Number, Integer}, Function::kAsRounded, rounded},
      {"substr", 2, 3, {String, Integer, Integer}, kAsFirst, substr},
      {"trim", 1, 2, {Text, Text}, Kind::Text, trim},
      {"upper", 1, 1, {Text}, Kind::Text, recase<upper>},
  });
  return kFunctions;
}

Datum concatenate(const Call& call, Datums args) {
  const Buffer& result = call.start_text();
  for (const Datum value : args) call.append_text(value.bytes());
  return {call.expr.kind, result};
}

}  // namespace quire::qe
