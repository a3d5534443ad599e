#include "qe/functions/like.h"

#include "base/cancellation.h"
#include "base/names.h"
#include "base/unicode/case_folding.h"
#include "base/utf8.h"
#include "qe/functions/functions.h"

namespace quire::qe {
namespace {

void skip_character(std::string_view& rest) {
  rest.remove_prefix(std::max<std::size_t>(1, utf8_length(rest)));
}

// Tuning: if the pattern starts with a plain ASCII character, this moves on to where the text may
// have that character. Two bytes that differ only in case are equal once bit 5 is set in both.
void skip_to_start_of(std::string_view pattern, std::string_view& rest) {
  constexpr char kCaseBit = 0x20;
  const char first = pattern[0];
  if (first == '%' || first == '_' || static_cast<unsigned char>(first) > 0x7F) return;
  const auto may_match = [=](char c) { return (c | kCaseBit) == (first | kCaseBit); };
  rest = {std::ranges::find_if(rest, may_match), rest.end()};
}

}  // namespace

Datum like(const Call& call, Datums args) {
  return Datum::of_bool(Pattern::of(call.expr, args.subspan(1)).matches(args[0].text()));
}

// The three texts are folded into one buffer, which may move until the last is in it.
Datum ilike(const Call& call, Datums args) {
  Buffer& folded = call.start_text();
  std::array<std::size_t, 4> ends{};
  for (std::size_t i = 0; i < args.size(); ++i) {
    append_folded(args[i].text(), Folding::Simple, folded);
    ends.at(i + 1) = folded.size();
  }
  std::array<Datum, 3> texts;
  for (std::size_t i = 0; i < args.size(); ++i)
    texts.at(i) = {Kind::Text, folded.view().subspan(ends.at(i), ends.at(i + 1) - ends.at(i))};
  return like(call, Datums(texts).first(args.size()));
}

Pattern Pattern::of(const Expr& like, Datums values) {
  if (values.size() == 1) return {.text = values[0].text(), .escape = ""};
  if (count_characters(values[1].text()) != 1)
    fail_at(like.args[2].position, ErrorCode::Invalid, "an escape is one character, and {} is not",
            quoted(values[1]));
  return {.text = values[0].text(), .escape = values[1].text()};
}

// Goes back only to the latest %, so no pattern takes exponential time. It could still go back by
// much at each character, if both the pattern and the text repeat themselves.
bool Pattern::matches(std::string_view value) const {
  constexpr std::size_t kStepsPerByte = 256;
  constexpr std::size_t kFreeSteps = 10'000'000;
  constexpr std::size_t kRetriesPerCheck = 4096;
  const std::size_t most_steps = kFreeSteps + (kStepsPerByte * value.size());
  std::size_t steps_back = 0;
  std::size_t retries = 0;
  std::string_view pattern = text;
  std::optional<std::pair<std::string_view, std::string_view>> retry;
  while (true) {
    const bool is_escaped = !escape.empty() && pattern.starts_with(escape);
    if (is_escaped) pattern.remove_prefix(escape.size());
    if (!is_escaped && pattern.starts_with('%')) {
      pattern.remove_prefix(1);
      if (pattern.empty()) return true;
      retry = {value, pattern};
    } else if (value.empty()) {
      return pattern.empty() && !is_escaped;
    } else if (!is_escaped && pattern.starts_with('_')) {
      skip_character(value);
      pattern.remove_prefix(1);
    } else if (!pattern.empty() && lower(pattern[0]) == lower(value[0])) {
      value.remove_prefix(1);
      pattern.remove_prefix(1);
    } else if (retry) {
      steps_back += retry->second.size() - pattern.size();
      if (steps_back > most_steps)
        fail(ErrorCode::Limit,
             "the pattern {} would take too long on a text that repeats it in part; keep it to {} "
             "bytes after each %",
             quoted(Datum::of_text(text)), kStepsPerByte);
      if (++retries % kRetriesPerCheck == 0) check_cancellation();
      skip_character(retry->first);
      if (escape.empty()) skip_to_start_of(retry->second, retry->first);
      std::tie(value, pattern) = *retry;
    } else {
      return false;
    }
  }
}

std::string Pattern::prefix() const {
  std::string start;
  for (std::string_view rest = text; !rest.empty(); rest.remove_prefix(1)) {
    const bool is_escaped = !escape.empty() && rest.starts_with(escape);
    if (is_escaped) rest.remove_prefix(escape.size());
    if (rest.empty() || (!is_escaped && (rest[0] == '%' || rest[0] == '_'))) break;
    start += upper(rest[0]);
  }
  return start;
}

bool next_case_variant(std::string& prefix, std::string_view value) {
  const auto is_above = [&](char letter, std::size_t at) {
    return static_cast<unsigned char>(letter) > static_cast<unsigned char>(value[at]);
  };
  std::ranges::transform(prefix, prefix.begin(), upper);
  const std::size_t length = std::min(prefix.size(), value.size());
  std::size_t same = 0;
  while (same < length && prefix[same] == upper(value[same])) ++same;
  // It parts from the value as late as it can, by the least letter that is greater.
  for (std::size_t at = same + 1; at-- > 0;) {
    if (at < length && !is_above(prefix[at], at)) {
      if (!is_above(lower(prefix[at]), at)) continue;
      prefix[at] = lower(prefix[at]);
    }
    prefix.replace(0, at, value, 0, at);
    return true;
  }
  return false;
}

}  // namespace quire::qe
