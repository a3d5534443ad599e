// Dumps of what SQLite and PostgreSQL cannot hold as it is, and of random schemas.
#include <fmt/core.h>

#include <bit>
#include <cmath>

#include "base/names.h"
#include "base/text.h"
#include "rm/schema/ddl.h"
#include "rm/session.h"
#include "test/cli/postgres.h"
#include "test/support/catch.h"
#include "test/support/sqlite.h"

using namespace quire::test;
using quire::enquote;
using quire::join;
using Texts = std::vector<std::string>;

namespace {

// Runs a script in an empty schema, and drops that again.
std::string in_postgres(const std::string& script) {
  const std::string drop = "drop schema if exists quire_test_dumps cascade;\n";
  return psql(drop + "create schema quire_test_dumps;\n" + script + ";\n" + drop,
              "quire_test_dumps");
}

struct ForSqlite : TestShell {
  // Makes a database, and loads its dump with the foreign keys enforced.
  void transfer(const std::string& statements) {
    REQUIRE(run(statements) == "");
    REQUIRE(sqlite.attempt("pragma foreign_keys = on;" + run("dump for sqlite")) == "");
  }

  Sqlite sqlite;
};

// Statements for a table t of one row, which has one value in many columns.
std::string wide_table(std::size_t columns, const std::string& type, const std::string& value) {
  Texts definitions;
  for (std::size_t i = 0; i < columns; ++i) definitions.push_back(fmt::format("c{} {}", i, type));
  return fmt::format("create table t ({}); insert into t values ({});", join(definitions),
                     join(Texts(columns, value)));
}

template <class Item>
Item one_of(Random& random, const std::vector<Item>& items) {
  return *random.pick(items);
}

// Any bits, so every exponent is as likely as any other.
template <class Float, class Bits>
std::string random_float(Random& random) {
  const auto number = std::bit_cast<Float>(static_cast<Bits>(random.next()));
  return std::isfinite(number) ? fmt::format("{:.16e}", double{number}) : "0.1";
}

struct RandomColumn {
  std::string name;
  std::string type;
  std::size_t whole_digits = 0;  // Of a decimal, as is the scale.
  std::size_t scale = 0;
  Texts choices = {};  // If it has a foreign key, the values that the parent was offered.
};

std::string type_of(const RandomColumn& column) {
  return column.type == "decimal"
             ? fmt::format("decimal({},{})", column.whole_digits + column.scale, column.scale)
             : column.type;
}

std::string random_decimal(Random& random, const RandomColumn& column) {
  const auto digits = [&](std::size_t most) {
    std::string text(random.one_in(4) ? most : random.below(std::min<std::size_t>(most, 3) + 1),
                     '0');
    for (char& digit : text) digit = static_cast<char>('0' + random.below(10));
    return text;
  };
  const std::string whole = digits(column.whole_digits);
  const std::string fraction = digits(column.scale);
  return fmt::format("'{}0{}{}'", random.one_in(3) ? "-" : "", whole,
                     fraction.empty() ? "" : '.' + fraction);
}

std::string random_value(Random& random, const RandomColumn& column) {
  const std::string& type = column.type;
  if (!column.choices.empty()) return one_of(random, column.choices);
  if (type == "decimal") return random_decimal(random, column);
  if ((type == "double" || type == "real") && random.one_in(4))
    return one_of<std::string>(random,
                               {"'NaN'", "'Infinity'", "'-Infinity'", "-0.0", "0.1", "3.0"});
  if (type == "double") return random_float<double, std::uint64_t>(random);
  if (type == "real") return random_float<float, std::uint32_t>(random);
  if (type == "int") return std::to_string(static_cast<std::int32_t>(random.next()));
  if (type == "bigint") return std::to_string(static_cast<std::int64_t>(random.next()));
  if (type == "bool") return random.one_in(2) ? "true" : "false";
  if (type == "blob") return one_of<std::string>(random, {"x''", "x'00'", "x'5c27ff'", "x'3132'"});
  const std::string day = fmt::format(
      "{:04}-02-{:02}", one_of<int>(random, {1, 99, 1582, 2024, 9999}), random.between(1, 28));
  if (type == "date") return enquote(day, '\'');
  if (type == "timestamp")
    return enquote(day + one_of<std::string>(random, {"", " 03:04:05.5", " 23:59:59.999999"}),
                   '\'');
  return enquote(
      one_of<std::string>(random, {"", "007", "it's", "a\r\nb", "\n\\.\n", "\\", "é ", ":n"}) +
          random.letters(random.below(2)),
      '\'');
}

// Makes a few tables with keys, indexes, defaults and rows. The first column of each is n, which
// numbers the rows.
class RandomSchema {
 public:
  RandomSchema(TestShell& shell, std::uint64_t seed) : shell_(shell), random_(seed) {
    for (int count = random_.between(2, 5); count > 0; --count) add_table();
  }

  struct Table {
    std::string name;
    std::vector<RandomColumn> columns = {};
  };
  std::vector<Table> tables;
  std::size_t foreign_keys = 0;  // Only those whose parent exists.

 private:
  // Names that are reserved, that clash with a generated one, or that differ only past 63 bytes.
  std::string new_name() {
    const Texts stems{"t",
                      "sqlite_",
                      "pg_",
                      "Odd \"one\"",
                      repeated("x", 60),
                      repeated("é", 31),
                      repeated("y", 70)};
    return enquote(one_of(random_, stems) + std::to_string(100 + names_++), '"');
  }

  std::string add_column(Table& table) {
    const Texts types{"int",     "bigint",     "real",    "double", "double",
                      "decimal", "decimal",    "decimal", "bool",   "timestamp",
                      "date",    "varchar(9)", "char(9)", "text",   "blob"};
    RandomColumn column{.name = "", .type = one_of(random_, types), .scale = random_.below(11)};
    std::string reference;
    if (!keys_.empty() && random_.one_in(3)) {
      std::tie(column, reference) = one_of(random_, keys_);
      reference += one_of<std::string>(random_, {"", " on delete cascade", " on delete restrict"});
      ++foreign_keys;
    }
    column.name = new_name();
    column.whole_digits = random_.one_in(3) ? 4 : 18 - column.scale;
    std::string definition = column.name + ' ' + type_of(column);
    if (random_.one_in(3)) definition += " not null";
    if (reference.empty() && random_.one_in(2))
      definition += " default " + random_value(random_, column);
    table.columns.push_back(column);
    return definition + reference;
  }

  void add_table() {
    Table& table = tables.emplace_back(Table{.name = new_name()});
    Texts parts{one_of<std::string>(
        random_, {"n int", "n bigint primary key", "n int autoincrement primary key"})};
    for (int count = random_.between(1, 6); count > 0; --count) parts.push_back(add_column(table));
    const RandomColumn key = one_of(random_, table.columns);
    parts.push_back(
        fmt::format("{} ({})", parts[0] == "n int" ? "primary key" : "unique", key.name));
    parts.emplace_back(random_.one_in(3) ? "later int references missing" : "later int");
    REQUIRE(shell_.run(fmt::format("create table {0} ({1}); create index {2} on {0} ({3}, n)",
                                   table.name, join(parts), new_name(),
                                   one_of(random_, table.columns).name)) == "");
    add_rows(table, key);
  }

  // A row that breaks a rule is refused, and only the others are dumped.
  void add_rows(const Table& table, RandomColumn key) {
    Texts stored_keys;
    for (int n = 1; n <= 12; ++n) {
      Texts values;
      std::string key_value;
      for (const RandomColumn& column : table.columns) {
        values.push_back(random_.one_in(12) ? "null" : random_value(random_, column));
        if (column.name == key.name) key_value = values.back();
      }
      if (shell_
              .run(fmt::format("insert into {} values ({}, {}, null)", table.name, n, join(values)))
              .empty())
        stored_keys.push_back(key_value);
    }
    key.choices = stored_keys;
    if (!stored_keys.empty())
      keys_.emplace_back(key, fmt::format(" references {} ({})", table.name, key.name));
  }

  TestShell& shell_;
  Random random_;
  int names_ = 0;
  // Each column that a later table can refer to, and the clause that does so.
  std::vector<std::pair<RandomColumn, std::string>> keys_;
};

// The quoted names that a dump gives its tables, in their order.
Texts table_names(const std::string& dump) {
  const std::string start = "create table ";
  Texts names;
  for (const std::string& line : lines_of(dump)) {
    if (line.starts_with(start))
      names.push_back(line.substr(start.size(), line.find(" (") - start.size()));
  }
  return names;
}

// Adds a row of defaults to a table, unless its rules refuse that. Returns whether it did.
bool insert_defaults(TestShell& shell, const std::string& table) {
  return shell.run("insert into " + table + " (n) values (100)").empty();
}

// Checks that a target's rows, given as CSV, are those of a table. In SQLite NaN is NULL, and -0 is
// 0.
void check_rows(TestShell& shell, const RandomSchema::Table& table, const std::string& csv,
                bool is_from_sqlite) {
  Texts definitions{"n bigint"};
  Texts expected{"n"};
  for (const RandomColumn& column : table.columns) {
    const bool changes = is_from_sqlite && (column.type == "double" || column.type == "real");
    definitions.push_back(column.name + ' ' + type_of(column));
    expected.push_back(
        changes ? fmt::format("case when {0} = 0 then abs({0}) else nullif({0}, 'NaN') end",
                              column.name)
                : column.name);
  }
  CHECK(shell.run(fmt::format("create table copy ({}, later int); load copy {} no header skip 0 "
                              "delimiter ',' decimal '.'",
                              join(definitions), shell.file(csv))) == "");
  CHECK(shell.rows("select * from copy order by n; drop table copy") ==
        shell.rows(fmt::format("select {}, later from {} order by n", join(expected), table.name)));
}

// SQLite's own text of a decimal is what its users see.
std::string select_in_sqlite(const RandomSchema::Table& table, const std::string& name) {
  Texts results;
  for (const RandomColumn& column : table.columns) {
    results.push_back(column.type == "decimal" ? "cast(" + column.name + " as text)" : column.name);
  }
  return fmt::format("select n, {}, later from {}", join(results), name);
}

}  // namespace

TEST_CASE_METHOD(ForSqlite, "NaN becomes NULL in SQLite, also where a column is not null") {
  transfer(
      "create table t (k real primary key, d double not null, e double not null default 'NaN', f "
      "double not null); insert into t values ('NaN', 1, 1, 1), (2, 'NaN', 2, -0.0)");
  for (const std::string column : {"k", "d", "e"})
    CHECK_HAS(notices(), "column \"" + column + "\": its NaN becomes NULL");
  CHECK_HAS(notices(), "column \"f\": SQLite stores -0 as 0");
  CHECK(sqlite.run("insert into t (k, d, f) values (3, 3, 3); select * from t") ==
        ",1,1,1\n2,,2,0\n3,3,,3\n");
  CHECK_HAS(sqlite.attempt("update t set f = null"), "NOT NULL");
}

TEST_CASE_METHOD(ForSqlite, "wide decimals keep their digits, keys and defaults in SQLite") {
  transfer(
      "create table a (k decimal(18,2) primary key);"
      "create table b (k decimal(18,2) primary key references a on delete cascade);"
      "create table c (k decimal(4,2) references b on delete cascade, d decimal(18,2) default "
      "1234567890123456.78, whole decimal(18,1), small decimal(18,2));"
      "insert into a values (5), (1234567890123456.78); insert into b values (5);"
      "insert into c values (5, 1, '92345678901234500.0', 1234567890123.45)");
  CHECK_HAS(notices(), "table \"c\", column \"k\": it is text in the dump");
  CHECK(sqlite.run("select k, whole, typeof(small) from c; pragma foreign_key_check") ==
        "5.00,92345678901234500.0,real\n");
  CHECK(sqlite.run("delete from a; insert into c (k) values (null); select d from c") ==
        "1234567890123456.78\n");
}

TEST_CASE_METHOD(ForSqlite, "a key to a missing table is left out, and the rows arrive") {
  transfer("create table t (n int, p int references missing); insert into t values (1, null)");
  CHECK_HAS(notices(), "there is no table \"missing\"");
  CHECK(sqlite.run("select * from t") == "1,\n");
}

TEST_CASE_METHOD(ForSqlite, "every double arrives in SQLite with the same bits") {
  Random random(1);
  Texts values{"(5e-324)", "(2.2250738585072014e-308)", "(1.7976931348623157e308)"};
  while (values.size() < 20'000)
    values.push_back('(' + random_float<double, std::uint64_t>(random) + ')');
  transfer("create table t (d double default 5e-324); insert into t values " + join(values));
  const std::string more = "insert into t default values; select d from t";
  CHECK((sqlite.run(more) == rows(more) + '\n'));
}

TEST_CASE_METHOD(TestShell,
                 "SQLite's shell reads odd names, texts and defaults as they were meant") {
  run("create table t (\"a\r\nb\" text default 'c\r\nd', at timestamp default current_date);"
      "insert into t values ('a" +
      std::string(1, '\0') + "b', null)");
  const std::string dump = run("dump for sqlite");
  CHECK_HAS(notices(), "is called \"a \\nb\"");
  CHECK_HAS(notices(), "a text with a zero byte");
  const Outcome outcome = run_program(
      {"sqlite3", "-bail"},
      dump + "insert into t default values; select hex(\"a \nb\"), substr(at, 11) from t;\n");
  CHECK(outcome.out + outcome.err == "610062|\n630D0A64| 00:00:00\n");
}

TEST_CASE_METHOD(TestShell, "names that PostgreSQL would cut or confuse are made distinct") {
  const std::string name = repeated("t", 63);
  REQUIRE(run(fmt::format(
              "create table pg_x (k int primary key); create table _pg_x (xmin int, _xmin int);"
              "create table {0} (id int generated by default as identity (start with 9999999999) "
              "primary key, {0}a int references pg_x, {0}b int references pg_x)",
              name)) == "");
  const std::string dump = run("dump for postgres");
  CHECK_HAS(notices(), "\"pg_x\" is called \"_pg_x_2\"");
  CHECK_HAS(notices(), "table \"_pg_x\": \"xmin\" is called \"_xmin_2\"");
  if (!has_postgres()) return;
  CHECK(in_postgres(dump + "select count(*) from pg_constraint where conrelid = '" + name +
                    "'::regclass and contype in ('p', 'f')") == "2147483647\n3\n");
}

TEST_CASE_METHOD(TestShell, "a row is refused for PostgreSQL just when it is too large there") {
  const auto [type, value, most] = GENERATE(table<std::string, std::string, std::size_t>({
      {"decimal(18,2)", "1234567890123456.78", 625},
      {"decimal(18,1)", "12345678901234567.8", 542},
      {"decimal(18,9)", "'-1000.00010000'", 1000},
      {"text", enquote(repeated("x", 23), '\''), 339},
      {"text", enquote(repeated("x", 24), '\''), 452},
      {"bigint", "1", 1000},
  }));
  CAPTURE(type, value);
  const std::string dump = run(wide_table(most, type, value) + "dump for postgres");
  CHECK(dump.ends_with("commit;\n"));
  CHECK(notices() == "");
  const std::string too_wide = wide_table(most + 1, type, value);
  if (most < 1000) {
    const std::string error = run("drop table t;" + too_wide + "dump for postgres");
    CHECK(error.starts_with("error: a row of table \"t\" would take"));
  }
  if (!has_postgres()) return;
  CHECK(in_postgres(dump + "select count(*) from t") == "1\n");
  if (most < 1000) CHECK_HAS(in_postgres(too_wide), "row is too big");
}

TEST_CASE_METHOD(TestShell, "what else PostgreSQL may refuse is said before the dump has a line") {
  run(wide_table(400, "text", enquote(repeated("abc", 20), '\'')) + "dump for postgres");
  CHECK_HAS(notices(), "depending on how its values compress");
  run("drop table t; create table t (v varchar(20000000)); dump for postgres");
  CHECK_HAS(notices(), "column \"v\": PostgreSQL has no varchar of that length");
  run("insert into t values " + repeated("('a long enough text'), ", 20'000) + "('a" +
      std::string(1, '\0') + "b')");
  CHECK(run("dump for postgres")
            .starts_with("error: table \"t\" has the text 'a\\x00b' in column \"v\""));
}

TEST_CASE("names and texts that only the course's classes allow get a notice in each dump") {
  using namespace quire;
  const TempDirectory directory;
  {
    const auto pager = rm::open_database(os::open_directory(directory / "db", true), {});
    rm::Session session(*pager, rm::Session::Mode::Write, {.text_rules = rbf::TextRules::AnyBytes});
    rm::create_table(
        session,
        {.name = "t", .columns = {{.name = "caf\xE9", .type = Type::Varchar, .length = 2}}});
    session.table("t")->insert(std::array{Datum::of_text("ab  ")});
    session.transaction().commit();
  }
  const Outcome own = run_quire({directory / "db", "dump"});
  CHECK_HAS(own.err, "SQL does not allow this name or length, so the dump will not load");
  CHECK_HAS(own.err, "a text is too long for its type");
  const Outcome other = run_quire({directory / "db", "dump for postgres"});
  CHECK_HAS(other.err, "is called \"caf_\"");
  CHECK_HAS(other.err, "a value is longer than its type allows, so it is text in the dump");
  if (has_postgres()) CHECK(in_postgres(other.out + "select caf_ from t") == "ab  \n");
}

TEST_CASE("a random schema's dump has the same rows, defaults and keys in Quire and SQLite") {
  std::size_t foreign_keys = 0;
  for (int seed = 1; seed <= setting("QUIRE_TRIALS", 40); ++seed) {
    TestShell shell;
    const RandomSchema schema(shell, static_cast<std::uint64_t>(seed));
    const std::string own_dump = shell.run("dump");
    const std::string dump = shell.run("dump for sqlite");
    CAPTURE(seed, dump);
    CHECK(TestShell().run(own_dump + "dump") == own_dump);
    Sqlite sqlite;
    REQUIRE(sqlite.attempt("pragma foreign_keys = on;" + dump + "pragma foreign_key_check") == "");
    CHECK(sqlite.run("select count(*) from sqlite_master t, pragma_foreign_key_list(t.name)") ==
          fmt::format("{}\n", schema.foreign_keys));
    const Texts names = table_names(dump);
    for (std::size_t i = 0; i < schema.tables.size(); ++i) {
      const RandomSchema::Table& table = schema.tables[i];
      if (insert_defaults(shell, table.name))
        sqlite.run("insert into " + names.at(i) + " (n) values (100)");
      check_rows(shell, table, sqlite.run(select_in_sqlite(table, names.at(i))), true);
    }
    foreign_keys += schema.foreign_keys;
  }
  CHECK(foreign_keys > 0);
}

TEST_CASE("a random schema's dump has the same rows, defaults and keys in PostgreSQL") {
  if (!has_postgres()) return;
  for (int seed = 1; seed <= setting("QUIRE_TRIALS", 20); ++seed) {
    TestShell shell;
    const RandomSchema schema(shell, static_cast<std::uint64_t>(seed));
    std::string script = shell.run("dump for postgres");
    const Texts names = table_names(script);
    for (std::size_t i = 0; i < schema.tables.size(); ++i) {
      if (insert_defaults(shell, schema.tables[i].name))
        script += "insert into " + names.at(i) + " (n) values (100);\n";
      script += fmt::format("\\o {}\ncopy {} to stdout csv force quote *;\n\\o\n",
                            shell.file("", std::to_string(i)), names.at(i));
    }
    CAPTURE(seed, script);
    const std::string printed = in_postgres(
        script +
        "select 'keys', count(*) from pg_constraint where contype = 'f' and connamespace "
        "= 'quire_test_dumps'::regnamespace");
    CAPTURE(printed);
    REQUIRE(printed.ends_with(fmt::format("keys,{}\n", schema.foreign_keys)));
    for (std::size_t i = 0; i < schema.tables.size(); ++i)
      check_rows(shell, schema.tables[i], read_file(shell.path(std::to_string(i))), false);
  }
}
