// Each limit of the library, at the limit and one past it. The shell's are in clitest_01.
#include <sys/resource.h>

#include "quire.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;

namespace {

struct Db {
  TempDirectory directory;
  Database db{directory.path()};
  Transaction tx = db.write();

  void check_after_reopening() {
    tx.commit();
    db.close();
    CHECK(Database(directory.path()).check().empty());
  }
};

std::vector<Column> int_columns(int count) {
  std::vector<Column> columns;
  for (int i = 0; i < count; ++i) columns.push_back({"c" + std::to_string(i), Type::BigInt});
  return columns;
}

}  // namespace

TEST_CASE_METHOD(Db, "a table has up to 1,000 columns") {
  Table table =
      tx.create_table("t", int_columns(1000), {.layout = GENERATE(Layout::Slotted, Layout::Fixed)});
  CHECK(table.get(table.insert(std::vector<Value>(1000, 7))).value().get<int>("c999") == 7);
  CHECK_FAILS(Limit, "at most 1000 columns", table.add_column({"more", Type::Int}));
  CHECK_FAILS(Limit, "at most 1000 columns", tx.create_table("u", int_columns(1001)));
  check_after_reopening();
}

TEST_CASE_METHOD(Db, "a name has up to 255 bytes") {
  const std::string longest(255, 'n');
  Table table = tx.create_table(longest, {{longest, Type::Int, Unique}});
  table.create_index(longest, {longest});
  CHECK_FAILS(Limit, "the limit is 255", tx.create_table(longest + 'n', {{"a", Type::Int}}));
  CHECK_FAILS(Limit, "the limit is 255", table.add_column({longest + 'n', Type::Int}));
  CHECK_FAILS(Limit, "the limit is 255", table.create_index(longest + 'n', {longest}));
  check_after_reopening();
}

TEST_CASE_METHOD(Db, "a key has any length, and up to 16 columns") {
  Table table = tx.create_table("t", {{"key", Type::Blob, PrimaryKey}, {"other", Type::Text}});
  for (char c = 0; c < 40; ++c) table.insert({std::string(1023, '\0') + c, std::string(1025, 'x')});
  const std::string long_key(100'000, 'x');
  table.insert({long_key, ""});
  table.insert({long_key + 'y', std::string(2000, 'x')});
  CHECK_FAILS(Constraint, "duplicate key", table.insert({long_key, ""}));
  CHECK(table.create_index("others", {"other"}).find(std::string(2000, 'x')));
  CHECK(!table.index("key").find(std::string(5000, 'x')));

  Table wide = tx.create_table("wide", int_columns(17));
  std::vector<std::string> names;
  for (const Column& column : wide.columns()) names.push_back(column.name);
  CHECK_FAILS(Limit, "1 to 16", wide.create_index("i", names));
  names.pop_back();
  wide.create_index("i", names);
  wide.insert(std::vector<Value>(17, 1));
  check_after_reopening();
  const Snapshot reopened = Database(directory.path()).read();
  CHECK(reopened.query("select length(max(key)) from t").begin()->get<int>(0) == 100'001);
}

TEST_CASE_METHOD(Db, "a row has up to 64 MiB") {
  Table table = tx.create_table("t", {{"a", Type::Blob}, {"b", Type::Bool}});
  const std::string most(std::size_t{64} << 20, 'x');
  CHECK_FAILS(Limit, "the limit is 64 MiB", table.insert({std::string_view(most), true}));
  CHECK((table.get(table.insert({std::string_view(most), nullptr})).value().get<Blob>(0).size() ==
         most.size()));
  check_after_reopening();
}

TEST_CASE("a thousand tables work under a limit of 256 open files") {
  rlimit before{};
  ::getrlimit(RLIMIT_NOFILE, &before);
  const rlimit few{.rlim_cur = 256, .rlim_max = before.rlim_max};
  REQUIRE(::setrlimit(RLIMIT_NOFILE, &few) == 0);
  const TempDirectory directory;
  for (int round = 0; round < 2; ++round) {
    Database db(directory.path(), {.cache_size = 1 << 20});
    Transaction tx = db.write();
    for (int i = 0; i < 1000; ++i) {
      const std::string name = "t" + std::to_string(i);
      Table table = round == 0 ? tx.create_table(name, {{"a", Type::Int}}) : tx.table(name);
      table.insert({i});
      REQUIRE(std::ranges::distance(table.scan({{"a", Compare::Equal, i}})) == round + 1);
    }
    tx.commit();
    CHECK(db.check().empty());
    db.close();
  }
  ::setrlimit(RLIMIT_NOFILE, &before);
}

TEST_CASE("a table has up to 1,024 indexes") {
  Database db = Database::in_memory();
  Transaction tx = db.write();
  Table table = tx.create_table("t", int_columns(1));
  for (int i = 0; i < 1024; ++i) table.create_index("i" + std::to_string(i), {"c0"});
  CHECK_FAILS(Limit, "at most 1024 indexes", table.create_index("more", {"c0"}));
  table.drop_index("i500");
  table.create_index("more", {"c0"});
  table.insert({7});
  CHECK(table.index("i1023").find(7).has_value());
  tx.commit();
  CHECK(db.check().empty());
}

TEST_CASE("a table has at most 4,096 checks") {
  Database db = Database::in_memory();
  Transaction tx = db.write();
  std::string definition = "create table t (n int";
  for (int i = 0; i < 4096; ++i)
    definition += (i < 100 ? ", " : ", constraint c" + std::to_string(i)) + " check (n <> " +
                  std::to_string(i) + ')';
  tx.execute(definition + ')');
  CHECK_FAILS(Limit, "at most 4096 checks", tx.execute("alter table t add check (n > 0)"));
  CHECK_FAILS(Constraint, "\"t_n_check100\": n <> 99", tx.table("t").insert({99}));
  CHECK_FAILS(Constraint, "n <> 4095", tx.table("t").insert({4095}));
}
