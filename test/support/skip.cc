#include <fmt/core.h>

#include "test/support/catch.h"

#if __has_include(<catch2/interfaces/catch_interfaces_capture.hpp>)
#include <catch2/interfaces/catch_interfaces_capture.hpp>
#endif

namespace quire::test {

void skip_test(const std::string& reason) {
  fmt::print("skipped: {}: {}\n", Catch::getResultCapture().getCurrentTestName(), reason);
}

}  // namespace quire::test
