#include <fmt/core.h>

#include <cmath>

#include "base/names.h"
#include "base/time/dates.h"
#include "rbf/record/record.h"
#include "test/support/catch.h"
#include "test/support/store.h"

using namespace quire;
using namespace quire::rbf;
using namespace quire::test;

namespace {

Schema schema_of(std::initializer_list<Type> types) {
  Schema schema;
  for (const Type type : types) schema.add({.name = "c", .type = type, .length = 3});
  return schema;
}

struct Codec {
  Store store{kRawFormat};
  Buffer bytes;

  RecordView view() { return {bytes, store.file().file(), PageId{9}}; }
  std::string text(const Schema& schema) {
    std::vector<std::string> values;
    for (const rbf::Column& column : schema.columns) values.push_back(to_text(view().get(column)));
    return join(values, "|");
  }
};

Datum conformed(Datum value, Type type) {
  return conform(value, {.name = "c", .type = type, .length = 3}, TextRules::Strict);
}

}  // namespace

TEST_CASE_METHOD(Codec, "a record is a version, a directory of ends, and the values") {
  encode_record(schema_of({Type::Int, Type::Text, Type::Text}),
                std::array{Datum::of_integer(258), Datum(), Datum::of_text("hi")}, bytes);
  CHECK(to_text(Datum::of_blob(bytes)) == "\\x03000c000c800e00020100006869");
}

TEST_CASE_METHOD(Codec, "every type, and NULL in each, comes back as it went in") {
  using enum Type;
  const Schema schema =
      schema_of({Int, BigInt, Real, Double, Bool, Date, Char, Varchar, Text, Blob});
  std::vector row{Datum::of_integer(INT32_MIN), Datum::of_integer(INT64_MAX),
                  Datum::of_real(0.1F),         Datum::of_double(-0.0),
                  Datum::of_bool(true),         Datum::of_date(kFirstDate),
                  Datum::of_text("añb"),        Datum::of_text(""),
                  Datum::of_text("x"),          Datum::of_blob(bytes_of({"\0\xff", 2}))};
  encode_record(schema, row, bytes);
  CHECK(text(schema) == "-2147483648|9223372036854775807|0.1|-0|true|0001-01-01|añb||x|\\x00ff");
  for (std::size_t i = 0; i < row.size(); ++i) {
    row[i] = {};
    encode_record(schema, row, bytes);
    for (std::size_t j = 0; j < row.size(); ++j)
      CHECK(to_text(view().get(schema.columns[j])) == to_text(row[j]));
  }
}

TEST_CASE_METHOD(Codec, "records on both sides of 32 KiB keep their fields") {
  const Schema schema = schema_of({Type::Text, Type::Int, Type::Int});
  for (std::size_t size = 32750; size < 32775; ++size) {
    const std::string long_text(size, 'x');
    encode_record(schema, std::array{Datum::of_text(long_text), Datum(), Datum::of_integer(7)},
                  bytes);
    CHECK((text(schema) == long_text + "|NULL|7"));
  }
}

TEST_CASE_METHOD(Codec, "an old record reads under a new schema") {
  Schema schema = schema_of({Type::Int, Type::Int});
  encode_record(schema, std::array{Datum::of_integer(1), Datum::of_integer(2)}, bytes);
  schema.columns.erase(schema.columns.begin());
  schema.add({.name = "new", .type = Type::Text});
  CHECK(text(schema) == "2|NULL");
}

TEST_CASE_METHOD(Codec, "a record cut short blames its page") {
  const Schema schema = schema_of({Type::Int, Type::Text});
  encode_record(schema, std::array{Datum::of_integer(1), Datum::of_text("text")}, bytes);
  while (!bytes.empty()) {
    bytes.resize(bytes.size() - 1);
    CHECK_FAILS(Damaged, "db/file, page 9", text(schema));
  }
}

TEST_CASE("a column takes what it can hold, and says why not otherwise") {
  CHECK(conformed(Datum::of_double(3), Type::Int).integer() == 3);
  CHECK(conformed(Datum::of_text("日本語"), Type::Varchar).text() == "日本語");
  CHECK(to_text(conformed(Datum::of_text("2024-02-29"), Type::Date)) == "2024-02-29");
  CHECK_FAILS(WrongType, "not a whole number", conformed(Datum::of_double(2.5), Type::Int));
  CHECK_FAILS(WrongType, "out of its range", conformed(Datum::of_integer(1LL << 31), Type::Int));
  CHECK_FAILS(WrongType, "out of its range", conformed(Datum::of_double(1e39), Type::Real));
  CHECK_FAILS(WrongType, "'12' is text", conformed(Datum::of_text("12"), Type::Int));
  CHECK_FAILS(WrongType, "not a date", conformed(Datum::of_text("2023-02-29"), Type::Date));
  CHECK_FAILS(Limit, "it has 4 characters", conformed(Datum::of_text("日本語x"), Type::Varchar));
  for (const char* bad : {"\xff", "\xc0\x80", "\xed\xa0\x80", "\xf4\x90\x80\x80", "\xe2\x82",
                          "long enough for words \x80"}) {
    CHECK_FAILS(WrongType, "not UTF-8", conformed(Datum::of_text(bad), Type::Text));
  }
}

TEST_CASE("a double is printed in its shortest form, however few digits that has") {
  Random random(1);
  for (int i = 0; i < 20000; ++i) {
    const auto units = static_cast<double>(random.next() >> random.below(64));
    const double number = units / std::pow(10, random.between(0, 8)) * (i % 2 == 0 ? 1 : -1);
    for (const double each : {number, std::nextafter(number, 0)})
      REQUIRE(to_text(Datum::of_double(each)) == fmt::format("{}", each));
  }
}

TEST_CASE("numbers of different kinds compare exactly") {
  constexpr std::int64_t kBig = std::int64_t{1} << 53;
  CHECK(compare(Datum::of_integer(kBig + 1), Datum::of_double(static_cast<double>(kBig))) > 0);
  CHECK(compare(Datum::of_integer(INT64_MAX), Datum::of_double(0x1p63)) < 0);
  CHECK(compare(Datum::of_integer(-2), Datum::of_double(-2.5)) > 0);
  CHECK(compare(Datum::of_double(-0.0), Datum::of_real(0)) == 0);
  CHECK(compare(Datum::of_double(NAN), Datum::of_double(INFINITY)) > 0);
  CHECK(compare(Datum::of_double(NAN), Datum::of_real(NAN)) == 0);
}
