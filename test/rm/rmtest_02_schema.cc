#include <filesystem>

#include "rm/schema/ddl.h"
#include "test/support/catch.h"
#include "test/support/workload.h"

using namespace quire;
using namespace quire::test;

namespace {

struct Db {
  SimulatedDisk disk;
  Database db = open_simulated(disk);

  void write(const std::function<void(Transaction&)>& change) {
    Transaction tx = db.write();
    change(tx);
    tx.commit();
    db.checkpoint();
  }
  std::string file(const std::string& name) const { return disk.files().at(name); }
  std::size_t total_size() const {
    std::size_t size = 0;
    for (const auto& [name, content] : disk.files()) size += content.size();
    return size;
  }
};

}  // namespace

TEST_CASE_METHOD(Db, "the catalog describes itself and every table, in tables") {
  write([](Transaction& tx) {
    tx.create_table(std::string(60, 'n'), {{"a", Type::Real}, {"b", {Type::Varchar, 7}}});
  });
  const Snapshot snapshot = db.read();
  std::string text;
  for (const Row& row : snapshot.table("Tables").scan())
    text +=
        std::to_string(row.get<int>("table-id")) + '=' + row.get<std::string>("file-name") + ' ';
  CHECK(text == "1=Tables 2=Columns 3=Indexes 4=4.tbl ");
  text.clear();
  for (const int table : {1, 4}) {
    for (const Row& row : snapshot.table("Columns").scan({{"table-id", Compare::Equal, table}})) {
      text += row.get<std::string>("column-name");
      for (const char* column : {"column-type", "column-length", "column-position"})
        text += ',' + std::to_string(row.get<int>(column));
      text += ' ';
    }
  }
  CHECK(text == "table-id,0,4,1 table-name,2,50,2 file-name,2,50,3 a,1,4,1 b,2,7,2 ");
}

TEST_CASE_METHOD(Db, "adding and dropping columns rewrites no row, in either layout") {
  const Layout layout = GENERATE(Layout::Slotted, Layout::Fixed);
  Rid first;
  write([&](Transaction& tx) {
    Table table =
        tx.create_table("t", {{"a", Type::Int}, {"id", Type::Int, PrimaryKey}, {"z", Type::Int}},
                        {.layout = layout});
    first = table.insert({1, 0, 2});
    for (int i = 1; i < 500; ++i) table.insert({1, i, 2});
  });
  const std::string pages = file("4.tbl").substr(4096);
  write([](Transaction& tx) {
    Table table = tx.table("t");
    table.drop_column("a");
    table.drop_column("z");
    table.add_column({"z", {Type::Char, 20}});
    CHECK_FAILS(Constraint, "primary key", table.drop_column("id"));
    CHECK_FAILS(Constraint, "must allow NULL", table.add_column({"b", Type::Int, NotNull}));
  });
  CHECK((file("4.tbl").substr(4096) == pages));

  db.close();
  db = open_simulated(disk);
  write([&](Transaction& tx) {
    CHECK(tx.table("t").get(first).value().is_null("z"));
    tx.table("t").set(first, "z", "wider than its slot");
    CHECK(tx.table("t").index("id").find(0).value().rid() == first);
    CHECK(tx.table("t").get(first).value().get<std::string>("z") == "wider than its slot");
  });
  CHECK(db.check().empty());
}

TEST_CASE_METHOD(Db, "a definition that makes no sense is refused") {
  Transaction tx = db.write();
  CHECK_FAILS(Invalid, "fixed-width",
              tx.create_table("t", {{"a", Type::Text}}, {.layout = Layout::Fixed}));
  CHECK_FAILS(Invalid, "two primary keys",
              tx.create_table("t", {{"a", Type::Int, PrimaryKey}, {"b", Type::Int, PrimaryKey}}));
  CHECK_FAILS(Exists, "already has a column",
              tx.create_table("t", {{"a", Type::Int}, {"A", Type::Int}}));
  CHECK_FAILS(Invalid, "needs a length", tx.create_table("t", {{"a", Type::Varchar}}));
  CHECK_FAILS(Invalid, "at least one column", tx.create_table("t", {}));
  CHECK_FAILS(NotFound, "no column \"b\"",
              tx.create_table("t", {{"a", Type::Int}}, {.primary_key = {"b"}}));
  CHECK_FAILS(Exists, "system table", tx.create_table("columns", {{"a", Type::Int}}));
  CHECK(tx.table_names().empty());
}

TEST_CASE_METHOD(Db, "handles follow a table through schema changes, and a loop does not") {
  Transaction tx = db.write();
  Table table = tx.create_table("t", {{"id", Type::Int, PrimaryKey}});
  table.insert({1});
  const Index index = table.index("id");
  Rows rows = table.scan();
  table.add_column({"more", Type::Int});
  CHECK(index.find(1).value().is_null("more"));
  CHECK_FAILS(Misuse, "was altered or dropped", rows.begin());
  tx.drop_table("t");
  CHECK_FAILS(NotFound, "no table", table.insert({2, 2}));
  CHECK_FAILS(NotFound, "no index", index.find(1));
}

TEST_CASE("someone else's file is stepped round, and survives") {
  const TempDirectory directory;
  write_file(directory / "4.tbl", "not Quire's");
  Database db(directory.path());
  for (const bool create : {true, false}) {
    Transaction tx = db.write();
    create ? void(tx.create_table("../escape", {{"a", Type::Int}})) : tx.drop_table("../escape");
    tx.commit();
    CHECK(std::filesystem::exists(directory / "4-1.tbl") == create);
  }
  CHECK(read_file(directory / "4.tbl") == "not Quire's");
}

TEST_CASE_METHOD(Db, "endless churn keeps the files level, and vacuum shrinks them") {
  write([](Transaction& tx) {
    tx.create_table("t", {{"id", Type::Int, PrimaryKey}, {"tag", Type::Text}, {"body", Type::Text}})
        .create_index("", {"tag"});
  });
  Random random(1);
  const auto body = [&](int id) {
    return std::string(id % 50 == 0 ? 9000 : random.below(400), 'b');
  };
  std::size_t settled = 0;
  for (int round = 0, id = 0; round < 60; ++round) {
    write([&](Transaction& tx) {
      Table table = tx.table("t");
      for (const Row& row : table.index("id").range()) {
        if (row.get<int>(0) < id - 800) {
          table.erase(row.rid());
        } else if (random.one_in(4)) {
          table.update(row.rid(), {row.get<int>(0), random.letters(20), body(row.get<int>(0))});
        }
      }
      for (int i = 0; i < 200; ++i, ++id) table.insert({id, random.letters(20), body(id)});
    });
    if (round == 19) settled = total_size();
  }
  CHECK(total_size() <= settled + (settled / 8));

  const std::size_t before = file("4.tbl").size();
  write([](Transaction& tx) {
    Table table = tx.table("t");
    for (const Row& row : table.scan()) {
      if (row.get<int>(0) % 10 != 1) table.erase(row.rid());
    }
    table.vacuum();
    CHECK(std::ranges::distance(table.index("tag").range()) == 100);
  });
  CHECK(file("4.tbl").size() < before / 5);
  CHECK(db.check().empty());
}

TEST_CASE("a schema change reads no more pages among many tables than among few") {
  SimulatedDisk disk;
  const auto pager = rm::open_database(disk.mount(), {});
  rm::Session session(*pager, rm::Session::Mode::Write);
  const auto create = [&](const std::string& name) {
    rm::create_table(
        session, {.name = name,
                  .columns = {{.name = "id"}},
                  .indexes = {{.name = "", .columns = {"id"}, .kind = rm::IndexKind::PrimaryKey}}});
  };
  const auto reads_of_scratch_table = [&] {
    const std::uint64_t before = session.transaction().reads();
    create("scratch");
    rm::drop_table(session, "scratch");
    return session.transaction().reads() - before;
  };
  const std::uint64_t among_few = reads_of_scratch_table();
  for (int i = 0; i < 1500; ++i) create("t" + std::to_string(i));
  CHECK(reads_of_scratch_table() <= among_few + 15);
  for (int i = 0; i < 1500; i += 2) rm::drop_table(session, "T" + std::to_string(i));
  session.transaction().commit();
  CHECK(disk.files().size() == 5 + 1500);
  for (int i = 0; i < 1500; ++i) {
    REQUIRE((session.catalog().find("t" + std::to_string(i)) != nullptr) == (i % 2 == 1));
    REQUIRE((session.catalog().find_index("t" + std::to_string(i) + "_pkey").index != nullptr) ==
            (i % 2 == 1));
  }
}
