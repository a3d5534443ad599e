// libFuzzer's way in. The build says which target it is.
#include <cstddef>
#include <cstdint>

#include "test/fuzz/targets.h"

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  quire::test::QUIRE_FUZZ_TARGET({reinterpret_cast<const char*>(data), size});
  return 0;
}
