// The build runs this program to print the table that case_folding.cc includes.
#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <span>

namespace {

struct Range {
  utf8proc_int32_t first;
  utf8proc_int32_t last;
};

// These ranges have all the letters that Unicode 15 folds, and none that a later version has added.
constexpr auto kUnicode15 = std::to_array<Range>({{0xB5, 0x587},
                                                  {0x10A0, 0x13FD},
                                                  {0x1C80, 0x1C88},
                                                  {0x1C90, 0x2CF2},
                                                  {0xA640, 0xA7C9},
                                                  {0xA7D0, 0xA7D0},
                                                  {0xA7D6, 0xA7D8},
                                                  {0xA7F5, 0xA7F5},
                                                  {0xAB70, 0xABBF},
                                                  {0xFB00, 0xFB17},
                                                  {0xFF21, 0xFF3A},
                                                  {0x10400, 0x10595},
                                                  {0x10C80, 0x10CB2},
                                                  {0x118A0, 0x118BF},
                                                  {0x16E40, 0x16E5F},
                                                  {0x1E900, 0x1E921}});

bool is_in_unicode_15(utf8proc_int32_t code) {
  return std::ranges::any_of(
      kUnicode15, [&](Range range) { return code >= range.first && code <= range.last; });
}

void print_as_string(std::span<const utf8proc_int32_t> codes) {
  std::printf(", {\"");
  for (const utf8proc_int32_t code : codes) {
    std::array<utf8proc_uint8_t, 4> bytes{};
    const auto length = static_cast<std::size_t>(::utf8proc_encode_char(code, bytes.data()));
    for (const unsigned byte : std::span(bytes).first(length)) std::printf("\\%03o", byte);
  }
  std::printf("\"}");
}

}  // namespace

int main() {
  constexpr utf8proc_int32_t kLastCode = 0x10FFFF;
  for (utf8proc_int32_t code = 0x80; code <= kLastCode; ++code) {
    if (!is_in_unicode_15(code)) continue;
    std::array<utf8proc_int32_t, 4> full{};
    const utf8proc_ssize_t length =
        ::utf8proc_decompose_char(code, full.data(), full.size(), UTF8PROC_CASEFOLD, nullptr);
    if (length < 1 || length > std::ssize(full)) return 1;
    if (length == 1 && full[0] == code) continue;
    std::printf("{%d", code);
    print_as_string(std::array{length == 1 ? full[0] : ::utf8proc_tolower(code)});
    print_as_string(std::span(full).first(static_cast<std::size_t>(length)));
    std::printf("},\n");
  }
  return std::fflush(stdout) == 0 ? 0 : 1;
}
