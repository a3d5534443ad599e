// Guessing the code page of a file that is not Unicode.
//
// A detector makes the first guess. On a few words it is often wrong, so the text that it gives is
// compared with that of the usual code pages, and the one that looks most like words is taken.
#include <uchardet/uchardet.h>
#include <utf8proc.h>

#include "base/fail.h"
#include "base/names.h"
#include "rbf/record/value.h"
#include "transfer/csv/read/encoding.h"

namespace quire::transfer {
namespace {

// On a few accents a detector's answer is close to random. Western text is the likeliest, and
// shows as single letters or signs between plain ones.
bool looks_western(std::string_view sample, std::string_view detected) {
  constexpr std::size_t kEnoughToDetect = 24;
  constexpr std::string_view kUnlikely =
      "\x81\x8D\x8F\x90\x9D\x87\x88\x9F\xA5\xA6\xB6\xB8\xB9\xB3\xAF";
  const auto high = static_cast<std::size_t>(std::ranges::count_if(sample, is_high));
  const bool is_central = detected == "windows-1250" || detected == "iso-8859-2";
  if ((is_central && high >= kEnoughToDetect) ||
      sample.find_first_of(kUnlikely) != std::string_view::npos)
    return false;
  return std::ranges::search_n(sample, 3, true, {}, is_high).empty();
}

// The detector needs a paragraph to tell a two-byte encoding. These go by the shape of the pairs.
std::optional<std::string> guess_east_asian(const std::string& sample) {
  const auto pairs_start_within = [&](unsigned char least, unsigned char most,
                                      unsigned char least_second) {
    std::size_t pairs = 0;
    for (std::size_t i = 0; i < sample.size(); i += is_high(sample[i]) ? 2 : 1) {
      if (!is_high(sample[i])) continue;
      const auto first = static_cast<unsigned char>(sample[i]);
      if (first < least || first > most || static_cast<unsigned char>(sample[i + 1]) < least_second)
        return false;
      ++pairs;
    }
    return pairs >= 3;
  };
  if (pairs_start_within(0x81, 0x9F, 0x40)) return "cp932";
  if (!pairs_start_within(0xA1, 0xD7, 0xA1)) return std::nullopt;
  // Only Japanese has kana, whose pairs start with A4 and A5.
  for (std::size_t i = 0; i < sample.size(); i += is_high(sample[i]) ? 2 : 1) {
    if (sample[i] == '\xA4' || sample[i] == '\xA5') return "euc-jp";
  }
  // Hangul lies within the range of common Chinese, but only Korean puts spaces between its words.
  const auto has_space = std::ranges::adjacent_find(sample, [](char a, char b) {
                           return is_high(a) && b == ' ';
                         }) != sample.end();
  return has_space && pairs_start_within(0xA1, 0xC8, 0xA1) ? "cp949" : "gbk";
}

std::string ask_detector(const std::string& sample) {
  const std::unique_ptr<uchardet, void (*)(uchardet_t)> detector(::uchardet_new(),
                                                                 ::uchardet_delete);
  ::uchardet_handle_data(detector.get(), sample.data(), sample.size());
  ::uchardet_data_end(detector.get());
  const std::string name = as_windows_writes(lower(::uchardet_get_charset(detector.get())));
  return name == "utf-8" || name == "iso-8859-1" || !is_encoding(name) ? "" : name;
}

std::string first_guess(const std::string& sample, const std::string& detected) {
  constexpr std::size_t kEnoughToDetect = 200;
  if (detected.empty() || std::cmp_less(std::ranges::count_if(sample, is_high), kEnoughToDetect)) {
    const bool has_a_run = !std::ranges::search_n(sample, 2, true, {}, is_high).empty();
    if (const auto asian = has_a_run ? guess_east_asian(sample) : std::nullopt) return *asian;
  }
  return !detected.empty() && !looks_western(sample, detected) ? detected : "windows-1252";
}

// The one that Windows has for the same languages.
std::string windows_twin(const std::string& name) {
  for (const auto& [standard, twin] : {std::pair("iso-8859-2", "windows-1250"),
                                       {"iso-8859-16", "windows-1250"},
                                       {"iso-8859-5", "windows-1251"},
                                       {"iso-8859-7", "windows-1253"},
                                       {"iso-8859-8", "windows-1255"},
                                       {"iso-8859-6", "windows-1256"},
                                       {"iso-8859-13", "windows-1257"},
                                       {"iso-8859-4", "windows-1257"},
                                       {"iso-8859-3", "windows-1254"},
                                       {"gb18030", "gbk"},
                                       {"gbk", "gb18030"},
                                       {"euc-jp", "euc-jp-ms"},
                                       {"cp950", "big5-hkscs"}}) {
    if (name == standard) return twin;
  }
  return name;
}

// How often the text does what words do not: a control character, a sign or a capital in the
// middle of a word, or two alphabets in one.
std::size_t count_oddities(std::string_view text) {
  const auto is_letter = [](std::int32_t c) {
    return ::utf8proc_category(c) >= UTF8PROC_CATEGORY_LU &&
           ::utf8proc_category(c) <= UTF8PROC_CATEGORY_MC;
  };
  const auto is_latin = [](std::int32_t c) { return c < 0x370 || (c >= 0x1E00 && c < 0x1F00); };
  const auto is_cased = [](std::int32_t c) {
    return ::utf8proc_category(c) == UTF8PROC_CATEGORY_LU ||
           ::utf8proc_category(c) == UTF8PROC_CATEGORY_LL;
  };
  const auto is_small = [](std::int32_t c) {
    return ::utf8proc_category(c) == UTF8PROC_CATEGORY_LL;
  };
  const auto is_among = [](std::int32_t c, std::u32string_view list) {
    return list.find(static_cast<char32_t>(c)) != std::u32string_view::npos;
  };
  constexpr std::u32string_view kAfterWords = U"™®©°¹²³†‡€£¥¢›„±½¼¾";
  constexpr std::u32string_view kBetweenLetters = U"\u00A0\u00AD’‘´–—…•·“”«»×";
  std::vector<std::int32_t> all(text.size() + 2, ' ');
  ::utf8proc_decompose(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text),
                       &all[1], std::ssize(text), utf8proc_option_t());
  std::size_t count = 0;
  for (std::size_t i = 1; i + 1 < all.size(); ++i) {
    const auto [before, c, after] = std::tie(all[i - 1], all[i], all[i + 1]);
    if (c < 0x80 && before < 0x80) continue;
    const bool is_control = c >= 0x80 && c < 0xA0;
    const bool is_within = is_letter(after) || after >= 0x80;
    const bool splits_word = c >= 0x80 && c < 0x3000 && !is_letter(c) && is_cased(before) &&
                             !is_among(c, kBetweenLetters) &&
                             (is_within || !is_among(c, kAfterWords));
    const bool is_late_capital = c >= 0x80 && ::utf8proc_category(c) == UTF8PROC_CATEGORY_LU &&
                                 (is_small(before) || (is_cased(before) && is_small(after)));
    const bool mixes = is_cased(c) && is_cased(before) && is_latin(c) != is_latin(before);
    count += is_control || splits_word || is_late_capital || mixes ? 1 : 0;
  }
  return count;
}

// The first cell that has more than ASCII.
std::string example_from(const std::string& text) {
  constexpr const char* kSeparators = ",;|\t\r\n\"";
  const auto at = static_cast<std::size_t>(std::ranges::find_if(text, is_high) - text.begin());
  const std::size_t start = text.find_last_of(kSeparators, at) + 1;
  return at == text.size() ? "" : text.substr(start, text.find_first_of(kSeparators, at) - start);
}

struct Candidate {
  std::string name;
  std::size_t oddities;
  std::string example;
};

}  // namespace

Encoding guess_code_page(const InputFile& file, const std::string& sample,
                         std::vector<std::string>& notices,
                         const std::function<void()>& between_blocks) {
  const std::string detected = ask_detector(sample);
  const std::string first = first_guess(sample, detected);
  const InputFile lines = input_from_text("", sample);
  std::vector<Candidate> fitting;
  for (const std::string& name :
       std::vector<std::string>{first, windows_twin(first), "windows-1252", windows_twin(detected),
                                detected, "macintosh", "cp850", "windows-1250", "windows-1251"}) {
    if (std::ranges::count(fitting, name, &Candidate::name) > 0 || !is_encoding(name) ||
        !read_as(file, name, false, between_blocks))
      continue;
    const std::string text = read_as(lines, name, true, between_blocks).value_or("");
    fitting.push_back(
        {.name = name, .oddities = count_oddities(text), .example = example_from(text)});
  }
  if (fitting.empty()) return {.name = first};
  const auto gives = [](const Candidate& candidate) {
    return quoted(Datum::of_text(candidate.example));
  };
  const Candidate* best = fitting.data();
  for (const Candidate& other : fitting) {
    if (2 * other.oddities < best->oddities) best = &other;
  }
  if (best->oddities > 0 && fitting[0].name != first && fitting[0].name != windows_twin(first)) {
    fail(ErrorCode::Invalid,
         "{} is neither UTF-8 nor plainly in any other encoding; name one, as in: encoding '{}', "
         "which gives {}",
         file.name, best->name, gives(*best));
  }
  std::string advice = "the option encoding can say otherwise";
  const auto rival = std::ranges::find_if(fitting, [&](const Candidate& other) {
    return other.oddities <= best->oddities && other.example != best->example;
  });
  if (rival != fitting.end())
    advice = fmt::format("encoding '{}' would give {}", rival->name, gives(*rival));
  notices.push_back(fmt::format("not UTF-8, so read as {}, which is a guess and gives {}; {}",
                                best->name, gives(*best), advice));
  return {.name = best->name};
}

}  // namespace quire::transfer
