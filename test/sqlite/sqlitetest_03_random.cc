// Random statements on Quire's tables and on native copies, in two connections that must agree.
#include <fmt/core.h>

#include "test/sqlite/attached.h"

using namespace quire;
using namespace quire::test;

namespace {

struct Field {
  std::string name;
  std::string type;
  std::string native_type;
  std::vector<std::string> values;  // It can hold these.
};

const std::vector<Field>& fields() {
  static const std::vector<Field> kFields{
      {"i", "int", "int", {"0", "1", "2", "5", "-3", "10", "2024"}},
      {"big",
       "bigint",
       "bigint",
       {"1", "5", "9007199254740992", "9007199254740993", "9223372036854775807",
        "-9223372036854775808"}},
      {"r", "real", "real", {"0.1", "1", "6.4", "-2.5", "5", "16777216"}},
      {"d",
       "double",
       "double",
       {"0", "0.1", "5", "6.4", "9007199254740992.0", "1e300", "-9e999", "'NaN'"}},
      {"money", "decimal(8,2)", "numeric", {"0.1", "5", "6.4", "19.99", "-2.5", "2024"}},
      {"flag", "bool", "int", {"0", "1"}},
      {"s",
       "text",
       "text",
       {"''", "'5'", "'05'", "'5.0'", "' 5'", "'10'", "'-3'", "'a'", "'A'", "'a '", "'ab'", "'é'",
        "'𝄞'", "'ｱ'", "'2024-03-01'"}},
      {"day",
       "date",
       "text collate quire_instant",
       {"'2024-03-01'", "'2024-03-02'", "'2023-12-31'", "'0001-01-01'"}},
      {"at",
       "timestamp",
       "text collate quire_instant",
       {"'2024-03-01 00:00:00'", "'2024-03-01 10:00:00'", "'2024-03-01 10:00:00.500000'",
        "'2024-03-02 00:00:00'", "'2024-01-01 00:00:00'"}},
      {"raw", "blob", "blob", {"x''", "x'00'", "x'35'", "x'61'", "x'ff'"}},
  };
  return kFields;
}

class Generator {
 public:
  explicit Generator(std::uint64_t seed) : random_(seed) {}

  std::string index(int number) {
    const std::string first = field().name;
    const std::string second = field().name;
    return fmt::format("create index ix{} on {} ({})", number, table(),
                       first == second || random_.one_in(2) ? first : first + ", " + second);
  }

  std::string row() {
    std::string values =
        fmt::format("({}, {}", random_.below(60),
                    random_.one_in(3) ? "null" : std::to_string(random_.below(60)));
    for (const Field& each : fields()) values += ", " + value_of(each);
    return values + ')';
  }

  std::string query() {
    const std::string from = table();
    const std::string other = table();
    const std::string x = field().name;
    const std::string y = field().name;
    const std::size_t form = random_.below(10);
    // SQLite takes s = cast(5 as int) to leave one value of s, and so orders its own tables
    // wrongly.
    std::string where = tests("p");
    while (form >= 3 && form <= 6 && contains(where, "cast(")) where = tests("p");
    const std::string link = fmt::format("q.{} {} {}p.{}", x, comparison(), one_of({"", "", "+"}),
                                         random_.one_in(2) ? x : y);
    const std::string way = one_of({"", "desc"});
    switch (form) {
      case 0:
        return fmt::format(
            "select id, (select count(*) from {} q where {}) from {} p where {} order by +id",
            other, link, from, where);
      case 1:
        return fmt::format(
            "select p.id, q.id from {} p {} join {} q on {} and {} order by +p.id, +q.id", from,
            one_of({"", "left", "cross", "full"}), other, link, where);
      case 2:
        return fmt::format("select id from {} p where {} {} select u from {} q where {} order by 1",
                           from, where, one_of({"union", "union all", "except", "intersect"}),
                           other, tests("q"));
      case 3:
        return fmt::format(
            "select id, rank() over (partition by {} order by {} {}) from {} p where {} order by "
            "+id",
            x, y, way, from, where);
      case 4:
        return fmt::format("select {0}, {1} from {2} p where {3} order by {0} {4}, {1} {5} limit 9",
                           x, y, from, where, way, one_of({way, way, "desc", "nulls last"}));
      case 5:
        return fmt::format("select {0} from {1} p where {2} order by {0} {3} limit 5", x, from,
                           where, way);
      case 6:
        return fmt::format(
            "select {0}, count(*), min({1}) from {2} p where {3} group by {0} order by 1 {4}", x, y,
            from, where, way);
      case 7:
        return fmt::format(
            "select id from {} p where p.{} {} (select {} from {} q where {}) order by +id", from,
            x, one_of({"in", "not in"}), y, other, tests("q"));
      default: return fmt::format("select * from {} p where {} order by id {}", from, where, way);
    }
  }

  // An update that could meet a conflict is of one row, since the order of several is not defined.
  std::string change() {
    const std::string conflict =
        one_of({"", "or ignore", "or replace", "or fail", "or abort", "or rollback"});
    const std::string target = table();
    const Field& column = field();
    const std::string value = value_of(column);
    const std::size_t id = random_.below(60);
    switch (random_.below(8)) {
      case 0:
        return fmt::format("delete from {} as p where id % 4 = {} and {}", target, id % 4,
                           tests("p"));
      case 1:
        return fmt::format("update {} as p set {} = {} where {}", target, column.name, value,
                           tests("p"));
      case 2:
        return fmt::format("update {} {} set {} = {} where id = {}", conflict, target,
                           one_of({"id", "u"}), (id * 7) % 60, id);
      case 3:
        return fmt::format("insert {} into {} select * from {} where id > {} order by +id limit 3",
                           conflict, target, table(), id);
      case 4:
      case 5:
        return one_of({"begin", "commit", "rollback", "savepoint a", "savepoint b", "rollback to a",
                       "rollback to b", "release a", "release b"});
      default: {
        const std::string first = row();
        return fmt::format("insert {} into {} values {}, {}", conflict, target, first, row());
      }
    }
  }

 private:
  std::string one_of(const std::vector<std::string>& items) { return *random_.pick(items); }
  std::string table() { return one_of({"a", "b"}); }
  const Field& field() { return *random_.pick(fields()); }
  std::string value_of(const Field& column) {
    return random_.one_in(6) ? "null" : one_of(column.values);
  }
  std::string comparison() { return one_of({"=", "=", "=", "<", "<=", ">", ">=", "is", "<>"}); }

  // Often of another type, or with an affinity or a collation of its own.
  std::string operand(const Field& column) {
    std::string value = value_of(random_.one_in(3) ? field() : column);
    if (random_.one_in(6))
      value = one_of({"'2024'",
                      "'2024-03'",
                      "'2024-03-01T10:00'",
                      "'2024-03-01 10:00'",
                      "'2024-03-01 10:00:00.50'",
                      "'2024-02-30'",
                      "'2024-3-1'",
                      "'20240301'",
                      "19.985",
                      "0.5",
                      "1e19",
                      "-1e19",
                      "9007199254740993",
                      "16777217",
                      "0.10000000149011612",
                      "cast(x'ff' as text)",
                      "hex(zeroblob(600))",
                      "'a' || char(0)",
                      "'nan'",
                      "'inf'",
                      "'true'"});
    if (random_.one_in(8))
      return "cast(" + value + " as " + one_of({"int", "real", "text", "blob", "numeric"}) + ')';
    return random_.one_in(10) ? value + " collate " + one_of({"nocase", "rtrim", "binary"}) : value;
  }

  std::string test(const std::string& alias) {
    const Field& column = field();
    const std::string name = alias + '.' + (random_.one_in(8) ? one_of({"id", "u"}) : column.name);
    const std::string first = operand(column);
    const std::string second = operand(column);
    switch (random_.below(8)) {
      case 0: return fmt::format("{} in ({}, {}, {})", name, first, second, operand(column));
      case 1: return fmt::format("{} between {} and {}", name, first, second);
      case 2:
        return fmt::format("{} {}", name,
                           one_of({"is null", "not null", "like 'a%'", "glob '2024*'"}));
      default: return fmt::format("{} {} {}", name, comparison(), first);
    }
  }

  std::string tests(const std::string& alias) {
    std::string all = test(alias);
    while (random_.one_in(3)) {
      all += one_of({" and ", " and ", " or "});
      all += test(alias);
    }
    return '(' + all + ')';
  }

  Random random_;
};

std::string definition(const std::string& table, std::string Field::* type) {
  // The rowid of one is its id, and that of the other its RID.
  std::string text = "create table " + table +
                     (table == "a" ? " (id int primary key" : " (id int not null unique") +
                     ", u int unique";
  for (const Field& each : fields()) text += ", " + each.name + ' ' + each.*type;
  return text + ')';
}

// The two word their errors differently, and may find another of two broken rules first.
std::string outcome(Sqlite& db, const std::string& statement) {
  const std::string result = db.attempt(statement);
  const std::size_t colon = result.find(": ");
  return colon == std::string::npos ? result : "error " + std::to_string(std::stoi(result) % 256);
}

}  // namespace

TEST_CASE_METHOD(Attached,
                 "random statements give on Quire's tables what they give on native ones") {
  const int seed = GENERATE(range(0, setting("QUIRE_TRIALS", 8)));
  Generator generator(static_cast<std::uint64_t>(seed));
  Sqlite native;
  if (seed % 4 == 3) {
    sqlite = Sqlite();
    for (Sqlite* each : {&sqlite, &native}) each->run("pragma encoding = 'utf-16le'");
    sqlite.load_extension();
  }
  native.load_extension();  // Its tables compare times by the same collation.
  // Up to 3.40, the Bloom filter of an automatic index takes texts of two lengths to differ.
  native.run("pragma automatic_index = off");
  for (const std::string table : {"a", "b"}) {
    own({definition(table, &Field::type)});
    native.run(definition(table, &Field::native_type));
  }
  for (int i = 0; i < seed % 8 * 4; ++i) own({generator.index(i)});
  attach();

  int answers = 0;
  for (int step = 0; step < 1200; ++step) {
    std::string statement = step % 5 == 0 ? generator.change() : generator.query();
    if (step < 120)
      statement =
          fmt::format("replace into {} values {}", step % 2 == 0 ? 'a' : 'b', generator.row());
    if (step == 0) statement = "begin";
    INFO("seed " << seed << ", step " << step << ": " << statement);
    const std::string expected = outcome(native, statement);
    REQUIRE(outcome(sqlite, statement) == expected);
    if (!expected.empty() && !expected.starts_with("error")) ++answers;
  }
  CHECK(answers > 300);
  sql("commit");
  native.attempt("commit");
  const std::string ids = native.run("select id from a union all select id from b order by 1");
  CHECK(sql("select id from a union all select id from b order by 1") == ids);
  CHECK(db.check().empty());
}
