// Times, money, rules and the catalog through the direct calls, on a database in memory.
#include <quire.h>

#include <thread>

#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;
using namespace std::chrono_literals;
using std::chrono::sys_days;
using std::chrono::sys_seconds;
using Microseconds = std::chrono::sys_time<std::chrono::microseconds>;

namespace {

enum class Status : std::uint8_t { New = 1, Paid = 200 };

struct Shop {
  Database db = Database::in_memory();
  Transaction tx = db.write();
  Table customers = tx.create_table("customers",
                                    {{"id", Type::BigInt, PrimaryKey | GeneratedId},
                                     {"email", Type::Text},
                                     {"name", Type::Text, NotNull, "unknown"}},
                                    {.indexes = {{"one_email", {"email"}, Unique}}});
  Table orders = tx.create_table(
      "orders",
      {{"id", Type::Int, PrimaryKey | GeneratedId},
       {"customer", Type::BigInt},
       {"status", Type::Int, NotNull, Status::New},
       {"total", {Type::Decimal, 10, 2}, NoConstraint, Decimal{5, 1}},
       {"placed", Type::Timestamp, DefaultNow},
       {"seal", Type::Blob}},
      {.foreign_keys = {
           {.columns = {"customer"}, .parent = "customers", .on_delete = OnDelete::Cascade}}});
};

}  // namespace

TEST_CASE_METHOD(Shop, "an insert by name fills in the rest, and gives the row back") {
  const auto before = std::chrono::system_clock::now() - 1us;
  const auto [id, name] =
      customers.insert_by_name({{"email", "ada@example.org"}}).get<int, std::string>("id", 2);
  CHECK((id == 1 && name == "unknown"));
  const Row order = orders.insert_by_name({{"customer", id}});
  CHECK(order.get<int, std::optional<int>, Status, std::string>() ==
        std::tuple(1, std::optional(1), Status::New, "0.50"));
  CHECK((order.get<Microseconds>("placed") >= before &&
         order.get<Microseconds>("placed") <= std::chrono::system_clock::now()));
  CHECK_FAILS(Constraint, "no row of \"customers\" with id = 2",
              orders.insert_by_name({{"customer", 2}}));
  CHECK_FAILS(Invalid, "given twice", orders.insert_by_name({{"id", 2}, {"ID", 3}}));
  CHECK_FAILS(NotFound, "did you mean \"total\"", orders.insert_by_name({{"totl", 2}}));
  CHECK(orders.get(orders.insert({nullptr, 1, 1, 1, nullptr, nullptr})).value().get<int>("id") ==
        2);
}

TEST_CASE_METHOD(Shop, "times, decimals, enums and bytes go in and come out, or say why not") {
  const auto time = sys_days(1969y / 7 / 20) + 20h + 17min + 1500999ns;
  const std::vector<unsigned char> bytes{0, 255};
  const Row row = orders.insert_by_name(
      {{"placed", time}, {"total", "19.99"}, {"status", Status::Paid}, {"seal", bytes}});
  CHECK(row.get<std::chrono::system_clock::time_point>("placed") == time - 999ns);
  CHECK((row.get<Decimal>("total").units == 1999 && row.get<Decimal>("total").scale == 2));
  CHECK(row.get<double>("total") == 19.99);
  CHECK(row.get<Status>("status") == Status::Paid);
  CHECK(row.get<std::vector<unsigned char>>("seal") == bytes);
  CHECK(row.get<std::vector<std::byte>>("seal").back() == std::byte{255});
  CHECK_FAILS(WrongType, "too coarse", row.get<sys_seconds>("placed"));
  CHECK_FAILS(WrongType, "cannot be read as an integer", row.get<int>("total"));

  const Row late = orders.insert_by_name({{"placed", sys_days(9999y / 12 / 31)}, {"status", 256}});
  CHECK(late.get<sys_seconds>("placed") == sys_days(9999y / 12 / 31));
  CHECK_FAILS(WrongType, "too narrow", late.get<std::chrono::system_clock::time_point>("placed"));
  CHECK_FAILS(WrongType, "so narrow", late.get<Status>("status"));
  CHECK_FAILS(WrongType, "\"placed\"",
              orders.insert_by_name({{"placed", sys_days(9999y / 12 / 31) + 24h}}));
  CHECK_FAILS(WrongType, "years 1 to 9999",
              orders.insert_by_name({{"placed", sys_seconds::max()}}));
  CHECK_FAILS(WrongType, "too many digits after", orders.insert_by_name({{"total", 0.1 + 0.2}}));
  CHECK_FAILS(WrongType, "is no decimal", orders.insert_by_name({{"total", Decimal{1, 19}}}));
  CHECK_FAILS(Invalid, "1 to 18 digits", orders.add_column({"tax", {Type::Decimal, 4, 258}}));
}

TEST_CASE_METHOD(
    Shop, "a prepared statement reads the clock at each run, and follows a decimal's scale") {
  const Statement add =
      db.prepare("insert into orders (total) values (?) returning placed, total * 2");
  const auto [first, twice] =
      tx.query(add, {Decimal{125, 2}}).begin()->get<Microseconds, std::string>();
  while (std::chrono::system_clock::now() <= first + 1us) continue;
  CHECK(tx.query(add, {Decimal{125, 2}}).begin()->get<Microseconds>(0) > first);
  CHECK(twice == "2.50");
  for (const auto& [value, text] : {std::pair(Decimal{15, 1}, "1.5"), {Decimal{15, 2}, "0.15"}})
    CHECK(tx.query("select ?", {value}).begin()->get<std::string>(0) == text);
}

TEST_CASE_METHOD(Shop, "upsert changes the row that has the key, and try_insert leaves it") {
  CHECK(customers.upsert({{"email", "a"}, {"name", "Ada"}}, {"email"}).get<int>("id") == 1);
  CHECK(customers.upsert({{"email", "a"}, {"name", "Ida"}}, {"email"}).get<int>("id") == 1);
  CHECK(customers.upsert({{"id", 1}, {"email", "i"}}).get<std::string>("name") == "Ida");
  CHECK_FALSE(customers.try_insert({{"email", "i"}}));
  CHECK(customers.try_insert({{"email", "b"}}).value().get<int>("id") == 2);
  CHECK_FAILS(Constraint, "one_email", customers.try_insert({{"email", "i"}}, {"id"}));
  CHECK_FAILS(Constraint, "one_email", customers.upsert({{"id", 2}, {"email", "i"}}));
  CHECK_FAILS(NotFound, "unique index on (name)", customers.upsert({{"name", "x"}}, {"name"}));
  CHECK(customers.count() == 2);
}

TEST_CASE_METHOD(Shop, "erasing by key cascades, and a refusal half way undoes it all") {
  tx.execute("create table invoices (of_order int references orders)");
  tx.execute("insert into customers (id) values (1), (2)");
  tx.execute("insert into orders (customer) values (1), (1), (2), (2), (null)");
  const Rid invoice = tx.table("invoices").insert({2});
  CHECK_FAILS(Constraint, "a row of \"invoices\"", customers.erase("id", 1));
  CHECK_FAILS(Constraint, "a row of \"invoices\"", orders.erase("customer", 1));
  CHECK_FAILS(Invalid, "key is empty", orders.erase("id", {}));
  CHECK(orders.count() == 5);
  tx.table("invoices").erase(invoice);
  for (const Row& row : customers.scan({{"id", Compare::Equal, 1}})) customers.erase(row.rid());
  CHECK(customers.erase("id", 1) == 0);
  CHECK(orders.erase("customer", 2) == 2);
  CHECK(orders.count() == 1);
}

TEST_CASE_METHOD(Shop, "Is and IsNot test for NULL, which still equals nothing") {
  tx.execute("insert into orders (total) values (1), (2), (null)");
  const auto count = [&](Compare comparison, const Value& value) {
    return std::ranges::distance(orders.scan({{"total", comparison, value}}));
  };
  CHECK(std::array{count(Compare::Is, nullptr), count(Compare::IsNot, nullptr),
                   count(Compare::Is, 1), count(Compare::IsNot, 1),
                   count(Compare::Equal, nullptr)} == std::array<std::ptrdiff_t, 5>{1, 2, 1, 2, 0});
}

TEST_CASE_METHOD(Shop, "what the catalog tells is enough to make the table again") {
  orders.insert_by_name({{"id", 7}});
  orders.add_column({"note", Type::Text, NotNull, "none"});
  orders.rename_column("customer", "buyer");
  customers.rename_index("one_email", "by_email");
  tx.rename_table("customers", "people");
  CHECK((tx.has_table("PEOPLE") && !tx.has_table("customers")));
  CHECK(tx.table("people").indexes().at(1).name == "by_email");
  CHECK(orders.indexes().at(0).constraint == PrimaryKey);
  CHECK(orders.scan().begin()->get<std::string_view>("note") == "none");

  Table copy = tx.create_table("copy", orders.columns(), {.foreign_keys = orders.foreign_keys()});
  const Row row = copy.insert_by_name({{"seal", "x"}});
  CHECK(row.get<int, Status, std::string, std::string>("id", "status", "total", "note") ==
        std::tuple(1, Status::New, "0.50", "none"));
  CHECK_FALSE(row.is_null("placed"));
  CHECK_FAILS(Constraint, "no row of \"people\"", copy.insert_by_name({{"buyer", 1}}));
}

TEST_CASE_METHOD(Shop,
                 "estimates are near the counts, and the schema's version changes only with it") {
  const std::uint64_t version = tx.schema_version();
  CHECK(orders.estimate() == 0);
  for (int i = 0; i < 20'000; ++i) orders.insert_by_name({{"status", 1}});
  CHECK((orders.estimate() > 15'000 && orders.estimate() < 25'000));
  CHECK(orders.index("id").estimate(11, 20) == 10);
  CHECK(
      (orders.index("id").estimate(10'000) > 5000 && orders.index("id").estimate(10'000) < 20'000));
  CHECK(tx.schema_version() == version);
  orders.drop_column("seal");
  CHECK(tx.schema_version() != version);
}

TEST_CASE_METHOD(Shop, "savepoints are shared with SQL, and end with the transaction") {
  for (int depth = 0; depth < 2000; ++depth) {
    depth % 2 == 0 ? tx.savepoint(std::to_string(depth))
                   : void(tx.execute("savepoint \"" + std::to_string(depth) + '"'));
    customers.insert_by_name({{"name", "x"}});
  }
  const Table later = tx.create_table("later", {{"n", Type::Int}});
  tx.rollback_to("1001");
  tx.execute("rollback to \"1000\"");
  tx.release("500");
  CHECK_FAILS(NotFound, "no savepoint \"501\"", tx.rollback_to("501"));
  CHECK_FAILS(NotFound, "no table \"later\"", later.count());
  CHECK(customers.insert_by_name({{"name", "y"}}).get<int>("id") == 1001);
  tx.commit();
  for (const bool commits : {false, true}) {
    Transaction next = db.write();
    CHECK_FAILS(NotFound, "no savepoint", next.release("0"));
    next.savepoint("0");
    next.execute("delete from customers where id = 1");
    if (commits) next.commit();
    CHECK(db.read().table("customers").count() == (commits ? 1000 : 1001));
  }
  CHECK(db.check().empty());
}

TEST_CASE_METHOD(Shop,
                 "a database in memory outgrows its cache, serves threads, and can be saved") {
  tx.commit();
  const Snapshot empty = db.read();
  std::thread([&] {
    for (int batch = 0; batch < 10; ++batch) {
      Transaction more = db.write();
      for (int i = 0; i < 500; ++i)
        more.table("customers").insert_by_name({{"name", std::string(5000, 'n')}});
      more.commit();
    }
  }).join();
  CHECK(empty.table("customers").count() == 0);
  const Snapshot full = db.read();
  CHECK(std::ranges::distance(
            full.query("select name, id from customers order by name, id desc")) == 5000);
  CHECK_FALSE(Database::in_memory().read().has_table("customers"));
  const TempDirectory directory;
  db.backup(directory / "saved");
  const Database saved(directory / "saved");
  CHECK(saved.read().table("customers").count() == 5000);
  CHECK(saved.check().empty());
}

TEST_CASE("an upsert with NULL for the generated id keeps the id of the row that it finds") {
  Database db = Database::in_memory();
  Transaction tx = db.write();
  tx.execute("create table tags (id int primary key autoincrement, name text unique, uses int)");
  for (const int uses : {1, 2}) {
    const Row row =
        tx.table("tags").upsert({{"id", nullptr}, {"name", "ink"}, {"uses", uses}}, {"name"});
    CHECK(row.get<int, int>("id", "uses") == std::tuple(1, uses));
  }
}
