// The names that people and other programs have for encodings, and the names that iconv knows.
#include "base/names.h"
#include "base/text.h"
#include "transfer/csv/read/encoding.h"

namespace quire::transfer {
namespace {

// Each name on the left is in lower case, without punctuation. Most are Python's.
constexpr auto kEncodingAliases = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"utf8", "UTF-8"},
    {"utf8sig", "UTF-8"},
    {"utf8bom", "UTF-8"},
    {"utf8nobom", "UTF-8"},
    {"utf8mb3", "UTF-8"},
    {"utf8mb4", "UTF-8"},
    {"utf", "UTF-8"},
    {"u8", "UTF-8"},
    {"cp65001", "UTF-8"},
    {"u16", "utf-16"},
    {"u32", "utf-32"},
    {"646", "ascii"},
    {"latin", "latin1"},
    {"8859", "latin1"},
    {"macroman", "macintosh"},
    {"maclatin2", "mac-centraleurope"},
    {"maccentraleurope", "mac-centraleurope"},
    {"maciceland", "mac-is"},
    {"shiftjis", "shift_jis"},
    {"sjis", "shift_jis"},
    {"mskanji", "shift_jis"},
    {"shiftjis2004", "shift_jisx0213"},
    {"shiftjisx0213", "shift_jisx0213"},
    {"eucjis2004", "euc-jisx0213"},
    {"eucjisx0213", "euc-jisx0213"},
    {"iso2022jp3", "iso-2022-jp-3"},
    {"euckr", "euc-kr"},
    {"ksc56011987", "euc-kr"},
    {"euccn", "gb2312"},
    {"tis620", "tis-620"},
    {"ptcp154", "pt154"},
    {"kz1048", "rk1048"},
});

std::string without_punctuation(std::string name) {
  std::erase_if(name, [](char c) { return c == '-' || c == '_' || c == ' '; });
  return name;
}

// The usual spelling of a name, or the name itself if it has none.
std::string usual_spelling(const std::string& name) {
  const std::string plain = without_punctuation(lower(name));
  for (const auto& [alias, usual] : kEncodingAliases) {
    if (plain == alias) return std::string(usual);
  }
  std::string_view number = plain;
  const bool is_standard = skip(number, "iso8859");
  if (!is_standard && !skip(number, "windows") && !skip(number, "win")) skip(number, "ms");
  if (number.empty() || !std::ranges::all_of(number, is_digit)) return name;
  return (is_standard ? "iso-8859-" : "cp") + std::string(number);
}

}  // namespace

std::string as_windows_writes(const std::string& name) {
  if (is_any(name, {"shift_jis", "shift-jis", "sjis"})) return "cp932";
  if (is_any(name, {"euc-kr", "uhc"})) return "cp949";
  if (is_any(name, {"gb2312"})) return "gbk";
  if (is_any(name, {"big5"})) return "cp950";
  if (is_any(name, {"tis-620", "iso-8859-11"})) return "cp874";
  return is_any(name, {"iso-8859-9"}) ? "windows-1254" : name;
}

std::optional<std::string> iconv_name(const std::string& name) {
  std::string hyphenated = name;
  std::ranges::replace(hyphenated, '_', '-');
  for (const std::string& spelling :
       {usual_spelling(name), name, hyphenated, without_punctuation(name)}) {
    if (std::string known = as_windows_writes(spelling); is_encoding(known)) return known;
  }
  return std::nullopt;
}

}  // namespace quire::transfer
