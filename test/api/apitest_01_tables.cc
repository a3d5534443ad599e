#include <cmath>

#include "quire.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;
using namespace std::chrono_literals;

namespace {

using Ids = std::vector<int>;

struct People {
  TempDirectory directory;
  Database db{directory.path()};
  Transaction tx = db.write();
  Table people = tx.create_table(
      "people",
      {{"id", Type::Int, PrimaryKey}, {"name", {Type::Varchar, 10}, Unique}, {"age", Type::Int}});

  People() {
    people.insert({3, "Grace", 85});
    people.insert({1, "Ada", 36});
    people.insert({4, nullptr, 36});
    people.insert({2, "Edsger", std::nullopt});
  }
};

Ids ids(Rows rows) {
  Ids all;
  for (const Row& row : rows) all.push_back(row.get<int>("id"));
  return all;
}

}  // namespace

static_assert(std::ranges::input_range<Rows>);

TEST_CASE("every type survives a commit and reopening, at every page size") {
  const std::size_t page_size = GENERATE(4096, 8192, 16384, 32768);
  const TempDirectory directory;
  const std::vector<std::byte> blob{std::byte{0}, std::byte{255}};
  const std::string long_text = Random(1).letters(100'000);
  {
    Database db(directory / "new/nested", {.page_size = page_size});
    Transaction tx = db.write();
    using enum Type;
    tx.create_table("t", {{"a", Int},
                          {"b", BigInt},
                          {"c", Real},
                          {"d", Double},
                          {"e", Bool},
                          {"f", Date},
                          {"g", {Char, 2}},
                          {"h", Text},
                          {"i", Blob},
                          {"j", Int}})
        .insert({-1, INT64_MIN, 0.1F, 0.1, true, 2024y / 2 / 29, "日本", long_text, blob, {}});
    tx.commit();
  }
  const Database db(directory / "new/nested", {.read_only = true});
  const Snapshot snapshot = db.read();
  const Row row = *snapshot.table("T").scan().begin();
  CHECK(row.get<int>("a") == -1);
  CHECK(row.get<std::int64_t>("B") == INT64_MIN);
  CHECK(row.get<float>(2) == 0.1F);
  CHECK(row.get<double>(3) == 0.1);
  CHECK(row.get<bool>(4));
  CHECK((row.get<Date>(5) == 2024y / 2 / 29));
  CHECK(row.get<std::string>(6) == "日本");
  CHECK((row.get<std::string_view>(7) == long_text));
  CHECK(std::ranges::equal(row.get<Blob>(8), blob));
  CHECK(!row.get<std::optional<int>>(9));
}

TEST_CASE_METHOD(People, "ranges have open or closed ends, and run both ways") {
  const Index by_id = people.index("id");
  CHECK(ids(by_id.range()) == Ids{1, 2, 3, 4});
  CHECK(ids(by_id.range(2, 3)) == Ids{2, 3});
  CHECK(ids(by_id.range(2, {}, {.exclude_low = true})) == Ids{3, 4});
  CHECK(ids(by_id.range({}, 4, {.exclude_high = true, .reverse = true})) == Ids{3, 2, 1});
  CHECK(ids(by_id.range(1.5, 3.5)) == Ids{2, 3});
  CHECK(ids(by_id.range(INT64_MIN, NAN)) == Ids{1, 2, 3, 4});
  CHECK(ids(by_id.range(3, 2)).empty());
  CHECK(ids(people.index("name").range()) == Ids{4, 1, 2, 3});
  CHECK(by_id.find(2.0).value().get<std::string>("name") == "Edsger");
  CHECK(!by_id.find(2.5));
  CHECK(!by_id.find((std::int64_t{1} << 32) + 1));
}

TEST_CASE_METHOD(People, "an index of several columns answers for its leading ones") {
  const Index index =
      people.create_index("by_age", {"age", "name"}, {.textbook = GENERATE(false, true)});
  CHECK(ids(index.range(36, 36)) == Ids{4, 1});
  CHECK(ids(index.range({36, "A"}, 85, {.exclude_high = true})) == Ids{1});
  CHECK(ids(index.range(36, {}, {.exclude_low = true})) == Ids{3});
  CHECK(index.find(nullptr).value().get<int>(0) == 2);
  CHECK(index.find({36, "Ada"}).value().get<int>(0) == 1);
  CHECK_FAILS(Invalid, "has 2 columns", index.find({1, "a", 2}));
}

TEST_CASE_METHOD(People, "a scan applies its tests, and NULL passes none") {
  CHECK(ids(people.scan()) == Ids{3, 1, 4, 2});
  CHECK(ids(people.scan({{"age", Compare::NotEqual, 85}})) == Ids{1, 4});
  CHECK(ids(people.scan({{"age", Compare::Less, 50.5}, {"name", Compare::GreaterEqual, "A"}})) ==
        Ids{1});
  CHECK_FAILS(WrongType, "cannot be compared with 'old'",
              people.scan({{"age", Compare::Less, "old"}}));
}

TEST_CASE_METHOD(People,
                 "a refused call names its cause, changes nothing, and the transaction goes on") {
  const Rid ada = people.index("id").find(1).value().rid();
  CHECK_FAILS(Constraint, "table \"people\": duplicate key: id = 1",
              people.insert({1, "Other", 1}));
  CHECK_FAILS(Constraint, "name = 'Ada'", people.insert({9, "Ada", 1}));
  CHECK_FAILS(Constraint, "name = 'Grace'", people.update(ada, {9, "Grace", 1}));
  CHECK_FAILS(Constraint, "\"id\" cannot be NULL", people.set(ada, "id", nullptr));
  CHECK_FAILS(WrongType, "column \"age\" is int, and 'x' is text", people.insert({9, "New", "x"}));
  CHECK_FAILS(Limit, "varchar(10)", people.insert({9, "Wolfeschlegelstein", 1}));
  CHECK_FAILS(Invalid, "has 3 columns", people.insert({9}));
  CHECK_FAILS(NotFound, "did you mean \"people\"", tx.table("peple"));
  CHECK_FAILS(NotFound, "no index on \"age\"", people.index("age"));
  CHECK_FAILS(Exists, "already exists", tx.create_table("PEOPLE", {{"a", Type::Int}}));
  CHECK_FAILS(Constraint, "age = 36", people.create_index("one_each", {"age"}, {.unique = true}));
  CHECK_FAILS(ReadOnly, "system table", tx.table("Tables").insert({9, "x", "x"}));
  CHECK_FAILS(WrongType, "too large", Value(UINT64_MAX));
  CHECK_FAILS(WrongType, "not a date", Value(2023y / 2 / 29));
  people.insert({5, nullptr, 1});
  tx.commit();
  CHECK(ids(db.read().table("people").scan()) == Ids{3, 1, 4, 2, 5});
  CHECK(db.check().empty());
  CHECK(list_directory(directory.path()) == std::vector<std::string>{"4-1.idx", "4-2.idx", "4.tbl",
                                                                     "Columns", "Indexes", "Tables",
                                                                     "quire.log", "quire.shared"});
}

TEST_CASE_METHOD(People, "a value is read only as what it is") {
  people.insert({1000, "Big", nullptr});
  const Row row = people.index("id").find(1000).value();
  CHECK_FAILS(WrongType, "'Big' cannot be read as an integer", row.get<int>("name"));
  CHECK_FAILS(WrongType, "ask for a std::optional", row.get<int>("age"));
  CHECK_FAILS(WrongType, "1000 cannot be read", row.get<std::int8_t>("id"));
  CHECK_FAILS(NotFound, "no column at position 3", row.get<int>(3));
}

TEST_CASE_METHOD(People, "a loop may change its rows, and each row stays as it was read") {
  std::vector<Row> seen;
  for (const Row& row : people.index("id").range()) {
    seen.push_back(row);
    row.get<int>(0) % 2 == 0 ? people.erase(row.rid())
                             : people.set(row.rid(), "name", row.get<std::string>("name") + "!");
  }
  REQUIRE(seen.size() == 4);
  CHECK(seen[0].get<std::string_view>("name") == "Ada");
  CHECK(people.get(seen[0].rid()).value().get<std::string_view>("name") == "Ada!");
  CHECK(!people.get(seen[1].rid()));
  CHECK_FAILS(NotFound, "has no row at page 1", people.erase(seen[1].rid()));
  CHECK(ids(people.index("name").range()) == Ids{1, 3});
}

TEST_CASE_METHOD(People,
                 "a handle kept past its transaction throws, even once the database is gone") {
  const Index index = people.index("id");
  const Row row = index.find(1).value();
  Rows rows = people.scan();
  CHECK_FAILS(Misuse, "already has a write transaction", db.write());
  CHECK_FAILS(Misuse, "while a transaction", db.close());
  tx.commit();
  {
    const Database gone = std::move(db);
  }
  CHECK_FAILS(Misuse, "has ended", people.insert({9, "x", 1}));
  CHECK_FAILS(Misuse, "has ended", index.find(1));
  CHECK_FAILS(Misuse, "has ended", row.get<int>(0));
  CHECK_FAILS(Misuse, "has ended", rows.begin());
  CHECK_FAILS(Misuse, "has ended", tx.commit());
  CHECK(Database(directory.path()).read().table_names() == std::vector<std::string>{"people"});
}

TEST_CASE_METHOD(People, "a snapshot keeps its rows and its schema, and a rollback undoes both") {
  tx.commit();
  const Snapshot before = db.read();
  {
    Transaction abandoned = db.write();
    abandoned.drop_table("people");
    abandoned.create_table("other", {{"a", Type::Int}});
  }
  tx = db.write();
  tx.table("people").add_column({"email", Type::Text});
  tx.table("people").insert({5, "Barbara", 80, "b@example.org"});
  tx.table("people").vacuum();
  tx.commit();
  CHECK(before.table("people").columns().size() == 3);
  CHECK(ids(before.table("people").index("id").range()) == Ids{1, 2, 3, 4});
  CHECK(ids(db.read().table("people").index("id").range(4)) == Ids{4, 5});
}

TEST_CASE("a snapshot may keep more rows than the pool has pages") {
  const TempDirectory directory;
  Database db(directory.path(), {.cache_size = 0});
  Transaction tx = db.write();
  Table table = tx.create_table("t", {{"id", Type::Int}, {"text", Type::Text}});
  for (int i = 0; i < 200; ++i)
    table.insert({i, std::string(3000, static_cast<char>('a' + (i % 26)))});
  tx.commit();
  const Snapshot snapshot = db.read();
  std::vector<std::pair<Row, std::string_view>> kept;
  for (const Row& row : snapshot.table("t").scan())
    kept.emplace_back(row, row.get<std::string_view>(1));
  for (const auto& [row, text] : kept) REQUIRE(text[2999] == 'a' + (row.get<int>(0) % 26));
}

TEST_CASE_METHOD(People, "an iterator outlives its Rows, and follows it when it moves") {
  const Index by_id = people.index("id");
  auto low = by_id.range().begin();
  auto high = by_id.range({}, {}, {.reverse = true}).begin();
  CHECK((++low)->get<int>(0) == 2);
  CHECK(high->get<int>(0) == 4);
  Rows rows = people.scan();
  auto at = rows.begin();
  Rows moved = std::move(rows);
  CHECK((++at)->get<int>(0) == 1);
  const Ids rest = ids(std::move(moved));
  CHECK(rest == Ids{1, 4, 2});
  CHECK((++at == Rows::end()));
  CHECK_FAILS(Misuse, "past the last row", at->get<int>(0));
  CHECK_FAILS(Misuse, "the handle is empty", *Rows::Iterator());
}

TEST_CASE_METHOD(People, "an Index follows its own index, and no other that takes its name") {
  const Index by = people.create_index("by", {"age"});
  people.drop_index("by");
  CHECK_FAILS(NotFound, "no index \"by\"", by.find(36));
  Table other = tx.create_table("other", {{"age", Type::Int}});
  other.create_index("by", {"age"});
  CHECK_FAILS(NotFound, "another has its name", by.find(36));
  other.drop_index("by");
  people.create_index("by", {"id"});
  CHECK_FAILS(NotFound, "another has its name", by.range());
  people.drop_index("by");
  people.create_index("by", {"age"});
  people.vacuum();
  CHECK(ids(by.range(36, 36)) == Ids{1, 4});
}

TEST_CASE("rows kept from any number of snapshots, ended or not, leave the cache usable") {
  const bool ended = GENERATE(true, false);
  const TempDirectory directory;
  Database db(directory.path(), {.cache_size = 1 << 20});
  const auto text_of = [](int id) { return std::to_string(id) + std::string(3000, 'x'); };
  Transaction tx = db.write();
  Table table = tx.create_table("t", {{"id", Type::Int, PrimaryKey}, {"text", Type::Text}});
  for (int id = 0; id < 600; ++id) table.insert({id, text_of(id)});
  tx.commit();
  std::vector<Snapshot> snapshots;
  std::vector<Rows::Iterator> iterators;
  std::vector<std::pair<Row, std::string_view>> kept;
  for (int id = 0; id < 600; ++id) {
    const Index index = snapshots.emplace_back(db.read()).table("t").index("id");
    const Row row = index.find(id).value();
    kept.emplace_back(row, row.get<std::string_view>(1));
    if (!ended) continue;
    iterators.push_back(index.range(id).begin());
    snapshots.clear();
  }
  for (int id = 0; id < 600; ++id)
    REQUIRE((kept[static_cast<std::size_t>(id)].second == text_of(id)));
}

TEST_CASE_METHOD(People, "a number that is no value of its enum is refused") {
  CHECK_FAILS(Invalid, "2 is not a value of quire::Layout",
              tx.create_table("t", {{"a", Type::Int}}, {.layout = Layout{2}}));
  CHECK_FAILS(Invalid, "no such type", tx.create_table("t", {{"a", Type{12}}}));
  CHECK_FAILS(Invalid, "quire::Constraint", people.add_column({"a", Type::Int, Constraint{32}}));
  CHECK_FAILS(Invalid, "quire::Compare", people.scan({{"age", Compare{8}, 1}}));
  CHECK_FAILS(Invalid, "quire::Sync", Database(directory / "other", {.sync = Sync{2}}));
  tx.commit();
  db.close();
  CHECK(Database(directory.path()).check().empty());
}

TEST_CASE_METHOD(People, "a value finds the row that it was stored in") {
  Table table = tx.create_table("t", {{"id", Type::Int}, {"r", Type::Real}, {"d", Type::Double}});
  const Index by_real = table.create_index("", {"r"});
  const Index by_double = table.create_index("", {"d"});
  int id = 0;
  for (const Value& value :
       std::vector<Value>{16777217, 9007199254740993, 0.1, 7.038531e-26, "-Infinity"}) {
    table.insert({++id, value, value});
    CHECK(by_real.find(value).value().get<int>(0) == id);
    CHECK(ids(by_double.range(value, value)) == Ids{id});
    CHECK(ids(table.scan({{"r", Compare::Equal, value}, {"d", Compare::Equal, value}})) == Ids{id});
  }
  CHECK(by_real.find(7.038531e-26).value().get<float>(1) == 7.038531e-26F);
}
