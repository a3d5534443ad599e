#include <cmath>

#include "base/time/dates.h"
#include "ix/key.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::ix;

namespace {

Buffer key_of(Datums values, std::span<const KeyPart> parts) {
  Buffer key;
  for (std::size_t i = 0; i < values.size(); ++i) append_key(key, values[i], parts[i]);
  return key;
}

// Alone, and followed by a second column that pulls the other way.
void check_ascending(Type type, const std::vector<Datum>& values) {
  const std::array<KeyPart, 1> exclusive{{{.type = type}}};
  const std::array<KeyPart, 2> first{{{.type = type, .last = false}, {.type = Type::Int}}};
  Datum before;
  for (const Datum value : values) {
    CAPTURE(to_text(value));
    CHECK(compare(before, value) < 0);
    CHECK(compare_bytes(key_of(std::array{before}, exclusive),
                        key_of(std::array{value}, exclusive)) < 0);
    const Buffer key = key_of(std::array{value, Datum()}, first);
    CHECK(compare_bytes(key_of(std::array{before, Datum::of_integer(INT32_MAX)}, first), key) < 0);
    Buffer storage;
    CHECK(compare(decode_key(key, first, storage)[0], value) == 0);
    before = value;
  }
}

template <class T>
std::vector<Datum> all(Datum (*make)(T), std::initializer_list<std::type_identity_t<T>> values) {
  std::vector<Datum> made;
  for (const T value : values) made.push_back(make(value));
  return made;
}

}  // namespace

TEST_CASE("keys sort as their values do, with NULL first and NaN last") {
  using namespace std::string_view_literals;
  check_ascending(Type::Int,
                  all(Datum::of_integer, {INT32_MIN, -256, -1, 0, 1, 255, 256, INT32_MAX}));
  check_ascending(Type::BigInt, all(Datum::of_integer, {INT64_MIN, -1, 0, 1LL << 32, INT64_MAX}));
  check_ascending(Type::Real,
                  all(Datum::of_real, {-INFINITY, -1.5F, -1e-40F, 0, 1e-40F, 2, INFINITY, NAN}));
  check_ascending(Type::Double, all(Datum::of_double, {-HUGE_VAL, -1e300, -5e-324, 0, 5e-324, 0.1,
                                                       HUGE_VAL, -std::nan("")}));
  check_ascending(Type::Bool, all(Datum::of_bool, {false, true}));
  check_ascending(Type::Date, all(Datum::of_date, {kFirstDate, -1, 0, kLastDate}));
  check_ascending(Type::Text, all(Datum::of_text, {""sv, "\0"sv, "\0\0"sv, "\0a"sv, "a"sv, "a\0"sv,
                                                   "a\1"sv, "ab"sv, "é"sv, "\xff"sv}));
}

TEST_CASE("equal numbers have one key") {
  const std::array<KeyPart, 1> parts{{{.type = Type::Double}}};
  const auto key = [&](double value) { return key_of(std::array{Datum::of_double(value)}, parts); };
  CHECK(equal_bytes(key(-0.0), key(0.0)));
  CHECK(equal_bytes(key(std::nan("1")), key(-std::nan("2"))));
}

TEST_CASE("stepping past a prefix carries, and can run out") {
  Buffer prefix(bytes_of("a\xff\xff"));
  CHECK(step_past(prefix));
  CHECK(text_of(prefix) == "b");
  prefix.assign(bytes_of("\xff"));
  CHECK(!step_past(prefix));
}
