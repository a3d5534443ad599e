// Catch2, version 2 or 3, and the assertions that the project adds.
#pragma once

#if __has_include(<catch2/catch_test_macros.hpp>)
#include <catch2/catch_test_macros.hpp>
#include <catch2/generators/catch_generators.hpp>
#include <catch2/generators/catch_generators_range.hpp>
#else
#define CATCH_CONFIG_DISABLE_MATCHERS
#include <catch2/catch.hpp>
#endif

#include "test/support/helpers.h"

// The statement throws an Error with that code, whose message contains `words`.
#define CHECK_FAILS(error_code, words, ...) \
  CHECK(::quire::test::complaint(::quire::ErrorCode::error_code, words, [&] { __VA_ARGS__; }) == "")

#define CHECK_HAS(text, words) CHECK(::quire::test::unless_it_has(text, words) == "")
