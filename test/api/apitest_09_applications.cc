// What an application asks of SQL: its results' columns, parameters, scripts, functions and errors.
#include <fmt/core.h>

#include <set>
#include <stdexcept>
#include <type_traits>

#include "test/api/application.h"
#include "test/support/catch.h"

using namespace quire;
using namespace quire::test;

namespace {

// The names of the other public headers are still free for a program that includes only <quire.h>.
struct Command {};

using Shape = std::vector<std::pair<std::string, Type>>;

Shape shape_of(const std::vector<Column>& columns) {
  Shape shape;
  shape.reserve(columns.size());
  for (const Column& column : columns) shape.emplace_back(column.name, column.type.type);
  return shape;
}

using Broken = std::pair<Error::Rule, std::string>;

Broken rule_broken_by(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return {error.rule(), std::string(error.rule_name())};
  }
  return {Error::Rule::None, "no error"};
}

}  // namespace

static_assert(std::is_empty_v<Command>);

TEST_CASE_METHOD(Tracker, "a result has its columns' names and types before any row") {
  const Shape shape{{"title", Type::Text}, {"n", Type::BigInt}, {"at", Type::Timestamp}};
  const char* const text =
      "select title, count(*) as n, current_timestamp as at from tickets where id > ? "
      "group by title limit ?";
  CHECK(shape_of(tx.query(text, {99, 5}).columns()) == shape);
  CHECK(shape_of(tx.table("users").scan().columns()) ==
        Shape{{"id", Type::Int}, {"name", Type::Text}});
  CHECK(tx.query("delete from tickets where id = 9").columns().empty());

  const Statement statement = db.prepare(text);
  CHECK_FAILS(NotFound, "tickets", statement.columns());
  tx.commit();
  CHECK(shape_of(statement.columns()) == shape);
  CHECK(shape_of(db.prepare("delete from tickets returning title").columns()) ==
        Shape{{"title", Type::Text}});
  CHECK(db.read().table("tickets").count() == 3);
}

TEST_CASE_METHOD(Tracker, "any value can be had as text, and an exact integer as a double") {
  tx.execute_script(R"(
      create table v (a real, b decimal(6,2), c bool, d date, e timestamp, f blob, g text);
      insert into v values (0.1, 5, true, '2024-03-01', '2024-03-01 14:05', x'00ff', null))");
  const std::string expected = "0.1,5.00,true,2024-03-01,2024-03-01 14:05:00,\\x00ff,NULL";
  CHECK(ask("select * from v") == expected);
  CHECK(text_of_rows(tx.table("v").scan()) == expected);

  const Row row = *tx.query("select count(*), 9007199254740993 from tickets").begin();
  CHECK(row.get<double>(0) == 3);
  CHECK_FAILS(WrongType, "9007199254740993", row.get<double>(1));
  CHECK_FAILS(NotFound, "column", row.to_text(2));
}

TEST_CASE_METHOD(Tracker, "parameters may have names, in any order and more than once") {
  const char* const text = "select title from tickets where points >= :least and id <> :least + :n";
  CHECK(ask(text, {{"n", 0}, {"least", 3}}) == "Crash");
  CHECK(ask(text, std::vector<NamedValue>{{":least", 1}, {"N", 1}}) == "Crash;Slow");
  CHECK(ask("select points / :n, count(*) from tickets group by points / :n order by 1 limit :n",
            {{"n", 4}}) == "0,2;2,1");
  CHECK(ask("select :d || '!' where date '2024-03-01' = :d", {{"d", "2024-03-01"}}) ==
        "2024-03-01!");
  CHECK(db.prepare("select :n limit :n").columns().size() == 1);
  CHECK(ask("select :a::text || ':b'", {{"a", 5}}) == "5:b");

  CHECK_FAILS(Invalid, "no value is given for :least; did you mean", ask(text, {{"leest", 1}}));
  CHECK_FAILS(Invalid, "give it by name", ask(text, {1, 2}));
  CHECK_FAILS(Invalid, "has no parameter :b", ask("select :a", {{"a", 1}, {"b", 2}}));
  CHECK_FAILS(Invalid, ":a is given twice", ask("select :a", {{"a", 1}, {"a", 2}}));
  CHECK_FAILS(Invalid, "has no name", ask("select ?", {{"a", 1}}));
  CHECK_FAILS(Invalid, "both ? and :name", ask("select ?, :a", {1, 2}));
}

TEST_CASE_METHOD(Tracker, "values in spare braces are still given by position") {
  CHECK(ask("select ?", {{"Ada"}}) == "Ada");
  CHECK(ask("select ?, ?", {{"a", 1}}) == "a,1");
  CHECK(ask("select ?, ?", {{"a", "b"}}) == "a,b");
  CHECK(ask("select ?, ?", {{"a"}, {1}}) == "a,1");
  CHECK(ask("select ?, ?", {{1, 2}}) == "1,2");
}

TEST_CASE_METHOD(Tracker, "a list stands for all the values of an in") {
  const auto with = [&](const char* test, const Value& list) {
    return ask(fmt::format("select id from tickets where {} order by id", test), {list});
  };
  CHECK(with("id in (?)", Value::list(std::set{3, 1, 7})) == "1;3");
  CHECK(with("id in (?)", Value::list(std::vector<int>())) == "");
  CHECK(with("owner not in (?)", Value::list(std::vector<int>())) == "1;2;3");
  CHECK(with("id not in (?)", Value::list(std::vector<std::optional<int>>{1, {}})) == "");
  CHECK(with("id in (?)", 2) == "2");
  CHECK(with("title in (?)", Value::list(std::vector<std::string>{"Typo", "x"})) == "2");

  const Value list = Value::list(std::vector{1});
  CHECK_FAILS(WrongType, "is a list", with("id = ?", list));
  CHECK_FAILS(WrongType, "text", with("title in (?)", list));
  CHECK_FAILS(WrongType, "list", tx.table("users").insert({list, "Eve"}));
  CHECK_FAILS(WrongType, "another list", Value::list(std::vector{list}));
}

TEST_CASE_METHOD(Tracker, "one statement with changing lists agrees with the lists spelt out") {
  tx.execute("create table n (i int primary key, j int)");
  tx.execute("insert into n select value, value % 7 from generate_series(1, 300) as s(value)");
  Random random(1);
  for (int round = 0; round < 200; ++round) {
    const std::string start =
        fmt::format("select sum(i) from n where {} {}in (", random.one_in(2) ? "i" : "j + 1",
                    random.one_in(3) ? "not " : "");
    std::vector<std::optional<int>> values(1 + random.below(random.one_in(4) ? 80 : 4));
    std::string spelt;
    for (std::optional<int>& value : values) {
      if (!random.one_in(30)) value = random.between(-5, 40);
      spelt += (spelt.empty() ? "" : ", ") + (value ? std::to_string(*value) : "null");
    }
    REQUIRE(ask(start + "?)", {Value::list(values)}) == ask(start + spelt + ")"));
  }
}

TEST_CASE_METHOD(Tracker, "a script is all or nothing, and its error has its line") {
  tx.execute_script(
      "begin; -- a; comment\n insert into users values (3, 'a;b');; select 1; commit");
  CHECK(ask("select name from users where id = 3") == "a;b");

  CHECK_FAILS(Constraint, "line 3, column 1: table \"users\"",
              tx.execute_script("create table u (a int);\ndelete from tickets;\n"
                                "insert into users values (9, 'Ada')"));
  CHECK_FAILS(NotFound, "line 2, column 8",
              tx.execute_script("delete from tickets;\nselect nothing from users"));
  CHECK_FAILS(Invalid, "rollback", tx.execute_script("delete from tickets; rollback"));
  tx.savepoint("mine");
  CHECK_FAILS(NotFound, "mine", tx.execute_script("delete from tickets; rollback to mine"));
  CHECK(!tx.has_table("u"));
  CHECK(ask("select count(*) from tickets") == "3");

  tx.execute_script(
      "savepoint s; delete from tickets; rollback to s; delete from users where id = 3");
  CHECK(ask("select count(*), (select count(*) from users) from tickets") == "3,2");
  CHECK_FAILS(NotFound, "\"s\"", tx.rollback_to("s"));
}

TEST_CASE_METHOD(Tracker, "SQL calls a program's functions") {
  db.define_function("twice", {Type::Text}, Type::Text, [](const std::string& s) { return s + s; });
  db.define_function("or_zero", {Type::Int}, Type::Int,
                     [](std::optional<int> n) { return n.value_or(0); });
  db.define_function("told", {Type::Date, {Type::Decimal, 5, 2}}, Type::Text,
                     [](const Row& row) { return row.to_text(0) + '/' + row.to_text(1); });

  CHECK(ask("select twice(title), TWICE(null), or_zero(owner) from tickets where id > 1") ==
        "TypoTypo,NULL,2;SlowSlow,NULL,0");
  CHECK(ask("select told('2024-03-01', 7)") == "2024-03-01/7.00");
  CHECK(ask("select or_zero(owner) > 0, count(*) from tickets group by or_zero(owner) > 0 "
            "order by 2") == "false,1;true,2");
  CHECK(tx.execute("update users set name = twice(name) where or_zero(id) = ?", {1}) == 1);
  CHECK(ask("select name from users where id = 1") == "AdaAda");

  CHECK_FAILS(WrongType, "where text is needed", ask("select twice(id) from users"));
  CHECK_FAILS(NotFound, "twice() of 2 arguments", ask("select twice('a', 'b')"));
  for (const char* stored :
       {"create view v as select twice('a')", "create index on users (twice(name))",
        "create index on users (id) where twice(name) > 'a'",
        "create table s (a text default twice('a'))",
        "alter table users add check (twice(name) > '')"})
    CHECK_FAILS(Invalid, "other programs", tx.execute(stored));
  CHECK_FAILS(Invalid, "twice", Database::in_memory().read().query("select twice('a')"));
}

TEST_CASE_METHOD(Tracker,
                 "a new definition reaches kept statements, and leaves stored ones alone") {
  tx.execute("create view loud as select upper(name) from users where id = 1");
  const Statement prepared = db.prepare("select upper('a')");
  for (const char* result : {"first", "second"}) {
    CHECK(ask("select upper('a')") != result);
    db.define_function("upper", {Type::Text}, Type::Text, [=](const Row&) { return result; });
    CHECK(ask("select upper('a')") == result);
    CHECK(text_of_rows(tx.query(prepared)) == result);
    CHECK(ask("select * from loud") == "ADA");
  }
}

TEST_CASE_METHOD(Tracker, "a function may return a view of its argument") {
  db.define_function("rest", {Type::Text}, Type::Text,
                     [](const std::string& s) { return std::string_view(s).substr(1); });
  db.define_function("same", {Type::Blob}, Type::Blob,
                     [](const std::vector<std::byte>& bytes) { return Blob(bytes); });
  CHECK(ask("select rest(?), same(?)", {repeated("a", 100), std::vector(20, std::byte{0x41})}) ==
        repeated("a", 99) + ",\\x" + repeated("41", 20));
}

TEST_CASE_METHOD(Tracker, "a function that goes wrong fails its statement, which changes nothing") {
  db.define_function("picky", {Type::BigInt}, Type::Int, [](int n) {
    if (n == 3) throw std::runtime_error("three is too many");
    return n;
  });
  db.define_function("wrong", {}, Type::Int, [] { return "text"; });
  db.define_function("meddle", {}, Type::Int, [&] { return tx.execute("delete from tickets"); });

  CHECK_FAILS(Invalid, "in picky(): three is too many",
              tx.execute("update tickets set points = picky(id)"));
  CHECK_FAILS(WrongType, "in wrong(): the result is int", ask("select wrong()"));
  CHECK_FAILS(Misuse, "in meddle()", ask("select meddle() from tickets"));
  CHECK(ask("select points from tickets") == "3;1;8");

  const auto identity = [](int n) { return n; };
  CHECK_FAILS(Invalid, "no name", db.define_function("select", {Type::Int}, Type::Int, identity));
  CHECK_FAILS(Exists, "aggregate", db.define_function("Count", {Type::Int}, Type::Int, identity));
  CHECK_FAILS(Invalid, "takes 1", db.define_function("f", {}, Type::Int, identity));
}

TEST_CASE_METHOD(Tracker, "an error tells the kind and the name of the rule that was broken") {
  using Rule = Error::Rule;
  const auto by = [&](const char* text) { return rule_broken_by([&] { tx.execute(text); }); };
  CHECK(by("insert into users values (1, 'Eve')") == Broken{Rule::PrimaryKey, "users_pkey"});
  CHECK(by("update users set name = 'Ada'") == Broken{Rule::Unique, "users_name_key"});
  CHECK(by("insert into users values (3, null)") == Broken{Rule::NotNull, "name"});
  CHECK(by("update tickets set points = 10") == Broken{Rule::Check, "few_points"});
  CHECK(by("update tickets set owner = 7") == Broken{Rule::ForeignKey, "tickets_owner_fkey"});
  CHECK(by("delete from users") == Broken{Rule::ForeignKey, "tickets_owner_fkey"});
  CHECK(by("create unique index u on tickets (points > 2)") == Broken{Rule::Unique, "u"});
  CHECK(by("alter table tickets add constraint c check (points > 1)") == Broken{Rule::Check, "c"});
  CHECK(by("alter table tickets alter column owner set not null") ==
        Broken{Rule::NotNull, "owner"});
  CHECK(by("drop table users") == Broken{Rule::ForeignKey, "tickets_owner_fkey"});
  CHECK(by("select 1 / 0") == Broken{Rule::None, ""});

  CHECK(rule_broken_by([&] { tx.table("users").insert({3, "Ada"}); }) ==
        Broken{Rule::Unique, "users_name_key"});
  CHECK(rule_broken_by([&] { tx.execute_script("select 1; update tickets set points = 10"); }) ==
        Broken{Rule::Check, "few_points"});
  tx.execute(
      "create table late (id int constraint k references users deferrable initially deferred)");
  tx.execute("insert into late values (7)");
  CHECK(rule_broken_by([&] { tx.commit(); }) == Broken{Rule::ForeignKey, "k"});
}
