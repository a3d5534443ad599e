// The build runs this program to print the table that case_folding.cc includes.
#include <utf8proc.h>

#include <array>
#include <cstdio>
#include <span>

namespace {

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
