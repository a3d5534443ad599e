#include "qe/expr/functions.h"

#include <cmath>

#include "base/names.h"
#include "base/utf8.h"
#include "rbf/record/schema.h"

namespace quire::qe {
namespace {

// Most functions give NULL if any argument is NULL, and need only say what they do otherwise.
template <Datum (*Body)(const Expr&, Datums)>
Datum unless_null(const Expr& call, Datums row) {
  std::array<Datum, 3> args;
  for (std::size_t i = 0; i < call.args.size(); ++i) {
    args.at(i) = evaluate(call.args[i], row);
    if (args.at(i).is_null()) return {};
  }
  return Body(call, Datums(args).first(call.args.size()));
}

Datum coalesce(const Expr& call, Datums row) {
  for (const Expr& arg : call.args) {
    if (const Datum value = evaluate(arg, row); !value.is_null()) return value;
  }
  return {};
}

Datum nullif(const Expr& call, Datums row) {
  const Datum value = evaluate(call.args[0], row);
  return compare(value, evaluate(call.args[1], row)) == 0 ? Datum() : value;
}

Datum absolute(const Expr& call, Datums args) {
  if (is_float(args[0].kind()))
    return {args[0].kind(), std::bit_cast<std::int64_t>(std::fabs(args[0].number()))};
  if (args[0].integer() == INT64_MIN) refuse_overflow(call);
  return {args[0].kind(), std::abs(args[0].integer())};
}

// Halves go away from zero. It rounds the digits that the number prints with: the double nearest to
// 2.675 is a little less than that, and would otherwise become 2.67.
Datum rounded(const Expr& call, Datums args) {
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
  if (call.kind == Kind::Integer && whole) return Datum::of_integer(*whole);
  Buffer unused;
  const Datum result =
      from_text(fmt::format("{}e{}", digits->units, -digits->scale), call.kind, unused);
  if (result.is_null()) refuse_overflow(call);
  if (args[0].kind() == Kind::Integer && exact_integer(result) != whole)
    fail_at(
        call.position, ErrorCode::Limit,
        "{0} gives a double, which cannot hold all the digits of {1}; write cast({0} as bigint)",
        describe(call), to_text(args[0]));
  return result;
}

// Characters of text, and bytes of a blob.
std::int64_t length_of(Datum value) {
  return static_cast<std::int64_t>(value.kind() == Kind::Text ? count_characters(value.text())
                                                              : value.bytes().size());
}

Datum length(const Expr& /*call*/, Datums args) { return Datum::of_integer(length_of(args[0])); }

template <char (*Change)(char)>
Datum recase(const Expr& call, Datums args) {
  const std::string_view text = args[0].text();
  std::ranges::transform(text, call.result.resize(text.size()).begin(),
                         [](char c) { return static_cast<std::byte>(Change(c)); });
  return {Kind::Text, call.result};
}

// It counts from 1, or back from the end if the start is negative. A negative count takes what
// lies before the start.
Datum substr(const Expr& /*call*/, Datums args) {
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

Datum trim(const Expr& /*call*/, Datums args) {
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

Datum replace(const Expr& call, Datums args) {
  std::string_view rest = args[0].text();
  const std::string_view old = args[1].text();
  call.result.clear();
  for (std::size_t at = 0; !old.empty() && (at = rest.find(old)) != std::string_view::npos;) {
    append_result(call, bytes_of(rest.substr(0, at)));
    append_result(call, args[2].bytes());
    rest.remove_prefix(at + old.size());
  }
  append_result(call, bytes_of(rest));
  return {Kind::Text, call.result};
}

}  // namespace

std::span<const Function> functions() {
  using enum Function::Takes;
  constexpr Kind kAsFirst = Function::kAsFirst;
  static constexpr auto kFunctions = std::to_array<Function>({
      {"abs", 1, 1, {Number}, kAsFirst, unless_null<absolute>},
      {"coalesce", 1, SIZE_MAX, {Alike, Alike, Alike}, kAsFirst, coalesce},
      {"length", 1, 1, {String}, Kind::Integer, unless_null<length>},
      {"lower", 1, 1, {Text}, Kind::Text, unless_null<recase<lower>>},
      {"nullif", 2, 2, {Comparable, Comparable}, kAsFirst, nullif},
      {"replace", 3, 3, {Text, Text, Text}, Kind::Text, unless_null<replace>},
      {"round", 1, 2, {Number, Integer}, Function::kAsRounded, unless_null<rounded>},
      {"substr", 2, 3, {String, Integer, Integer}, kAsFirst, unless_null<substr>},
      {"trim", 1, 2, {Text, Text}, Kind::Text, unless_null<trim>},
      {"upper", 1, 1, {Text}, Kind::Text, unless_null<recase<upper>>},
  });
  return kFunctions;
}

void append_result(const Expr& expr, Bytes bytes) {
  if (expr.result.size() + bytes.size() > rbf::kMaxRowBytes)
    fail_at(expr.position, ErrorCode::Limit, "{} is longer than the limit of 64 MiB",
            describe(expr));
  expr.result.append(bytes);
}

}  // namespace quire::qe
