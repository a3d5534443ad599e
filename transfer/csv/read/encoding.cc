#include "transfer/csv/read/encoding.h"

#include <iconv.h>

#include "base/fail.h"
#include "base/names.h"
#include "base/utf8.h"

namespace quire::transfer {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t kBlock = 32 * kKiB;

std::shared_ptr<void> open_converter(const std::string& from) {
  iconv_t converter = ::iconv_open("UTF-8", from.c_str());
  if (std::bit_cast<std::intptr_t>(converter) == -1) return nullptr;
  return {converter, ::iconv_close};
}

std::optional<std::string_view> known_binary(std::string_view start) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 10> kSignatures{{
      {"PK\3\4", "an Excel or OpenDocument workbook, or a zip archive; save the sheet as CSV"},
      {"\xD0\xCF\x11\xE0", "an Excel workbook (.xls); save the sheet as CSV"},
      {"\x1F\x8B", "compressed with gzip; unpack it, or pipe it to load '-'"},
      {"\x28\xB5\x2F\xFD", "compressed with zstd; unpack it, or pipe it to load '-'"},
      {"\xFD"
       "7zXZ",
       "compressed with xz; unpack it, or pipe it to load '-'"},
      {"%PDF-", "a PDF document"},
      {"PAR1\x15", "a Parquet file"},
      {"\x89PNG", "a PNG image"},
      {"SQLite format 3\0"sv, "an SQLite database"},
      {"QuireDB\0"sv, "a file of a Quire database"},
  }};
  for (const auto& [signature, what] : kSignatures) {
    if (start.starts_with(signature)) return what;
  }
  return std::nullopt;
}

std::optional<Encoding> marked_encoding(std::string_view start) {
  constexpr std::array<std::pair<std::string_view, const char*>, 5> kMarks{
      {{"\xEF\xBB\xBF", "UTF-8"},
       {"\xFF\xFE\0\0"sv, "UTF-32LE"},
       {"\0\0\xFE\xFF"sv, "UTF-32BE"},
       {"\xFF\xFE", "UTF-16LE"},
       {"\xFE\xFF", "UTF-16BE"}}};
  for (const auto& [mark, name] : kMarks) {
    if (start.starts_with(mark)) return Encoding{.name = name, .start = mark.size()};
  }
  return std::nullopt;
}

// Without a mark, UTF-16 shows by its zeros: digits and separators have one each, all on one side.
std::optional<Encoding> unmarked_utf16(std::string_view start) {
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < start.size(); ++i) zeros.at(i % 2) += start[i] == 0 ? 1 : 0;
  const auto [fewer, more] = std::ranges::minmax(zeros);
  if (more < 2 || more < start.size() / 8 || fewer > more / 8) return std::nullopt;
  return Encoding{.name = zeros[1] > zeros[0] ? "UTF-16LE" : "UTF-16BE"};
}

bool looks_binary(std::string_view start) {
  const auto controls = std::ranges::count_if(
      start, [](unsigned char c) { return c < '\t' || (c > '\r' && c < '\x1A'); });
  const bool zero_in_first_line =
      start.substr(0, start.find_first_of("\r\n")).find('\0') != std::string_view::npos;
  return zero_in_first_line ||
         (controls > 8 && static_cast<std::size_t>(controls) > start.size() / 20);
}

// What a pass over the file learns about its bytes above 127.
struct HighBytes {
  std::size_t valid = 0;    // Characters that are good UTF-8.
  std::size_t invalid = 0;  // Bytes that are not.
  std::string sample;       // The text around the latter.
};

HighBytes survey_high_bytes(const InputFile& file, const std::function<void()>& between_blocks) {
  constexpr std::size_t kSample = 64 * kKiB;
  HighBytes found;
  Buffer block;
  for (std::uint64_t offset = 0;; between_blocks()) {
    std::string_view text = text_of(block.resize(file.read(offset, block.resize(kBlock))));
    // Stop before a character that the block cuts in two.
    for (int back = 0; block.size() == kBlock && back < 4 && is_high(text.back()); ++back) {
      const bool is_lead = static_cast<unsigned char>(text.back()) >= 0xC0;
      text.remove_suffix(1);
      if (is_lead) break;
    }
    if (text.empty()) break;
    offset += text.size();
    if (is_utf8(text)) {
      found.valid += static_cast<std::size_t>(
          std::ranges::count_if(text, [](char c) { return is_high(c) && !is_continuation(c); }));
      continue;
    }
    for (std::string_view rest = text; !rest.empty();) {
      const std::size_t length = utf8_length(rest);
      found.valid += length > 1 ? 1 : 0;
      found.invalid += length == 0 ? 1 : 0;
      rest.remove_prefix(std::max<std::size_t>(length, 1));
    }
    for (std::string_view rest = text; !rest.empty() && found.sample.size() < kSample;) {
      const std::string_view line =
          rest.substr(0, std::min(rest.find_first_of("\r\n"), rest.size() - 1) + 1);
      if (std::ranges::any_of(line, is_high)) found.sample += line;
      rest.remove_prefix(line.size());
    }
  }
  return found;
}

}  // namespace

bool is_encoding(const std::string& name) {
  return !name.empty() && name.find('/') == std::string::npos && open_converter(name) != nullptr;
}

bool needs_byte_order_mark(std::string_view start) {
  start = start.substr(0, kTellingBytes);
  return known_binary(start) || unmarked_utf16(start) || looks_binary(start);
}

std::optional<std::string> read_as(const InputFile& file, const std::string& name, bool keeps_text,
                                   const std::function<void()>& between_blocks) {
  TextStream stream(file, {.name = name});
  std::string text;
  std::vector<char> block(16 * kKiB);
  for (std::size_t size = 0; (size = stream.read(block)) > 0; between_blocks()) {
    if (keeps_text) text.append(block.data(), size);
  }
  return stream.problem() ? std::nullopt : std::optional(std::move(text));
}

Encoding detect_encoding(const InputFile& file, const std::optional<std::string>& chosen,
                         std::vector<std::string>& notices,
                         const std::function<void()>& between_blocks) {
  Buffer block;
  const std::string_view start = text_of(block.resize(file.read(0, block.resize(kTellingBytes))));
  if (const auto what = known_binary(start))
    fail(ErrorCode::Invalid, "{} is a binary file, not CSV: it is {}", file.name, *what);
  const std::optional<std::string> name = chosen ? iconv_name(*chosen) : std::nullopt;
  if (chosen && !name) {
    fail(ErrorCode::Invalid, "there is no encoding '{}'; try 'utf-8', 'utf-16le' or 'windows-1252'",
         *chosen);
  }
  if (const auto marked = marked_encoding(start)) return *marked;
  if (name)
    return {.name = *name, .advice = "without the option encoding, load looks for one that fits"};
  std::optional<Encoding> evident = unmarked_utf16(start);
  if (!evident && start.find("\x1B$B") != std::string_view::npos &&
      std::ranges::none_of(start, is_high))
    evident = {.name = "ISO-2022-JP"};
  if (evident) {
    notices.push_back(fmt::format(
        "not UTF-8, so read as {}, which is a guess; the option encoding can say otherwise",
        evident->name));
    return *evident;
  }
  if (looks_binary(start)) fail(ErrorCode::Invalid, "{} is a binary file, not CSV", file.name);
  if (read_as(file, "UTF-8", false, between_blocks)) return {};

  // Mostly good UTF-8 with a few bad bytes is damaged UTF-8, and reading it will say where.
  const HighBytes high = survey_high_bytes(file, between_blocks);
  if (high.invalid > high.valid) return guess_code_page(file, high.sample, notices, between_blocks);
  return {.advice = fmt::format(
              "any other encoding would garble the {} characters that are, so mend this line",
              high.valid)};
}

TextStream::TextStream(const InputFile& file, const Encoding& encoding)
    : file_(&file),
      encoding_(encoding.name),
      advice_(encoding.advice),
      offset_(encoding.start),
      converter_(encoding.name == "UTF-8" ? nullptr : open_converter(encoding.name)) {}

std::size_t TextStream::read(std::span<char> into) {
  if (!converter_) {
    const std::size_t size = file_->read(offset_, std::as_writable_bytes(into));
    const std::size_t valid = utf8_prefix({into.data(), size});
    stuck_ = valid == 0 && size > 0;
    offset_ += valid;
    return valid;
  }
  for (std::uint64_t before = UINT64_MAX; std::exchange(before, offset_) != offset_;) {
    if (const std::size_t size = convert(into)) return size;
  }
  stuck_ = !raw_.empty();
  return 0;
}

// Some encodings hold a letter back until they know that no accent follows. So bytes may give no
// text, and the end of the file may give some.
std::size_t TextStream::convert(std::span<char> into) {
  raw_.resize(file_->read(offset_, raw_.resize(std::min(kBlock, into.size()))));
  char* from = const_cast<char*>(text_of(raw_).data());
  char* to = into.data();
  std::size_t from_left = raw_.size();
  std::size_t to_left = into.size();
  ::iconv(converter_.get(), raw_.empty() ? nullptr : &from, &from_left, &to, &to_left);
  offset_ += raw_.size() - from_left;
  return into.size() - to_left;
}

std::optional<std::string> TextStream::problem() const {
  if (!stuck_) return std::nullopt;
  return fmt::format("the text is not valid {}; {}", encoding_,
                     advice_.empty() ? "the file is damaged here" : advice_);
}

}  // namespace quire::transfer
