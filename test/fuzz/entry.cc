// libFuzzer's way in. The build says which target it is.
#include <iconv.h>

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>

#include "test/fuzz/targets.h"

// The C library unloads a code page that nobody has open, which took longer than the input did.
// So one converter of each stays open.
iconv_t real_iconv_open(const char* to, const char* from) asm("__real_iconv_open");
iconv_t lasting_iconv_open(const char* to, const char* from) asm("__wrap_iconv_open");
iconv_t lasting_iconv_open(const char* to, const char* from) {
  static auto& kept = *new std::map<std::string, iconv_t>();
  if (!kept.contains(from)) kept[from] = real_iconv_open(to, from);
  return real_iconv_open(to, from);
}

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  quire::test::QUIRE_FUZZ_TARGET({reinterpret_cast<const char*>(data), size});
  return 0;
}
