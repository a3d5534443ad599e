// A statement is compiled once, and again only when that matters.
#include <fmt/core.h>

#include <thread>

#include "sql/parser/parameterize.h"
#include "sql/sql_text.h"
#include "test/qe/sql_generator.h"
#include "test/support/catch.h"
#include "test/support/sql_session.h"

using namespace quire;
using namespace quire::test;

namespace {

Datum number(std::int64_t value) { return Datum::of_integer(value); }

// Each row of the table has a `rank` of its own, in another order than its `id`.
struct KeptPlans : SqlSession {
  KeptPlans() {
    create_numbers(20'000);
    run("create table t (id int primary key, rank int, day date, pad text)");
    run(fmt::format("insert into t select n, n * 7919 % 20000, '2024-03-01', '{}' from numbers",
                    std::string(100, '.')));
    run("create index by_rank on t (rank)");
  }

  Work again(sql::Execution& execution, const std::vector<Datum>& parameters) {
    return run(execution, session(), parameters);
  }
};

std::string parameterized(std::string_view text) {
  const std::optional<sql::ParameterizedText> result = sql::parameterize(text);
  if (!result) return "unchanged";
  std::string words = result->text + " with";
  for (const OwnedDatum& value : result->values) words += ' ' + to_text(value.get());
  return words;
}

// Returns true for the "limit 1" of a subquery that stands for a value, and for a frame's offset.
bool is_fixed(const sql::Token& last, const sql::Lexer& lexer) {
  return (last.is("limit") && lexer.peek().text == "1") ||
         lexer.peek(1).is_any({"preceding", "following"});
}

// A statement with a "?" in place of some of its integers and texts. A 0 stays, since it may be
// the guard of a division.
class Template {
 public:
  Template(const std::string& text, Random& random) : random_(random) {
    sql::Token last;
    std::size_t copied = 0;
    for (sql::Lexer lexer(text); !lexer.at_end(); last = lexer.take()) {
      const sql::Token& token = lexer.peek();
      const bool is_text = token.kind == sql::Token::Kind::String;
      if (!(is_text ||
            (token.kind == sql::Token::Kind::Number && !contains(std::string(token.text), "."))) ||
          !last.is_any(
              {"=", "<", ">", "<=", ">=", "<>", "between", "like", "limit", "offset", "when"}) ||
          token.text == "0" || is_fixed(last, lexer) || random.one_in(4))
        continue;
      holes_.push_back({.before = text.substr(copied, token.position - copied),
                        .is_text = is_text,
                        .is_count = last.is_any({"limit", "offset"})});
      copied = token.position + token.text.size();
    }
    rest_ = text.substr(copied);
  }

  std::vector<Datum> random_values() const {
    constexpr std::array kTexts{"", "a", "A%", "ab", "%b", "é", "_"};
    std::vector<Datum> values;
    for (const Hole& hole : holes_) {
      const Datum value = hole.is_text ? Datum::of_text(*random_.pick(kTexts))
                                       : number(random_.between(0, random_.one_in(4) ? 3000 : 6));
      values.push_back(!hole.is_count && random_.one_in(9) ? Datum() : value);
    }
    return values;
  }

  // Without values, it has the question marks.
  std::string text(const std::vector<Datum>& values = {}) const {
    std::string whole;
    for (std::size_t i = 0; i < holes_.size(); ++i)
      whole += holes_[i].before + (values.empty() ? "?" : sql::literal_text(values[i]));
    return whole + rest_;
  }

 private:
  struct Hole {
    std::string before;
    bool is_text;
    bool is_count;
  };

  Random& random_;
  std::vector<Hole> holes_;
  std::string rest_;
};

}  // namespace

TEST_CASE_METHOD(KeptPlans, "other values of the same kind use the same plan") {
  for (const auto& [query, expected] : std::vector<std::pair<const char*, const char*>>{
           {"select id from t where id = ?", "3 "},
           {"select id from t where id = ? * 2 + 1", "7 "},
           {"select id from t where id in (?, 9)", "3 9 "},
           {"select id from t where id = ? or rank = 0", "0 3 "},
           {"select id from t where id > ? order by id limit 2", "4 5 "},
           {"select id from t order by id limit ?", "0 1 2 "},
           {"select y.id from t x join t y on y.rank = x.rank where x.id = ?", "3 "},
           {"update t set pad = 'new' where id = ? returning id", "3 "}}) {
    CAPTURE(query);
    sql::Execution execution(session(), prepare(query));
    for (const int value : {1, 2}) again(execution, {number(value)});
    CHECK(again(execution, {number(3)}).answer == expected);
    CHECK(execution.times_compiled() == 1);
  }
}

TEST_CASE_METHOD(KeptPlans, "text for a date is converted at each run, and refused if it is none") {
  sql::Execution execution(session(), prepare("select id from t where id = 5 and day < ?"));
  CHECK(again(execution, {Datum::of_text("2024-03-02")}).answer == "5 ");
  CHECK(again(execution, {Datum::of_text("2024-03-01")}).answer == "");
  CHECK(execution.times_compiled() == 1);
  CHECK_FAILS(WrongType, "soon", again(execution, {Datum::of_text("soon")}));
}

TEST_CASE_METHOD(KeptPlans,
                 "a value that makes another plan far better gets it, and both are kept") {
  const std::uint64_t pages = run("select max(pad) from t").reads;
  const bool starts_with_few = GENERATE(false, true);
  sql::Execution execution(session(), prepare("select count(pad) from t where rank < ?"));
  for (int round = 0; round < 6; ++round) {
    const bool wants_few = (round % 2 == 0) == starts_with_few;
    const int rows = (wants_few ? 5 : 19'000) + round;
    const Work work = again(execution, {number(rows)});
    CHECK(work.answer == fmt::format("{} ", rows));
    CHECK(work.reads < (wants_few ? 50 : pages + 50));
  }
  CHECK(execution.times_compiled() == 2);
}

TEST_CASE_METHOD(KeptPlans, "an optional condition uses its index whenever it is given") {
  sql::Execution execution(session(),
                           prepare("select count(pad) from t where ? is null or id = ?"));
  for (int round = 0; round < 2; ++round) {
    CHECK(again(execution, {Datum(), Datum()}).answer == "20000 ");
    const Work one = again(execution, {number(round), number(round)});
    CHECK(one.answer == "1 ");
    CHECK(one.reads < 20);
  }
  CHECK(execution.times_compiled() == 2);
}

TEST_CASE_METHOD(KeptPlans, "a table that has grown gets a new plan") {
  run("create table few (k int)");
  run("insert into few values (1)");
  sql::Execution execution(session(), prepare("select count(pad) from few join t on rank = k"));
  CHECK(again(execution, {}).reads < 60);
  run("insert into few select n from numbers");
  const Work work = again(execution, {});
  CHECK(work.answer == "20001 ");
  CHECK(work.reads < 1500);
}

TEST_CASE_METHOD(KeptPlans, "a change of schema is noticed, and so is its rollback") {
  run("create table s (k int, v int)");
  run("insert into s select n, -n from numbers");
  sql::Execution execution(session(), prepare("select * from s where k = ?"));
  const auto find = [&] { return again(execution, {number(7)}); };
  CHECK(find().reads > 50);
  run("savepoint start");
  run("create index by_k on s (k)");
  CHECK(find().reads < 20);
  run("alter table s add w int default 5");
  CHECK(find().answer == "7,-7,5 ");
  run("rollback to start");
  run("alter table s drop column v");
  CHECK(find().answer == "7 ");
  run("rollback to start");
  CHECK(find().answer == "7,-7 ");
  run("drop table s");
  run("create table s (v text, k bigint)");
  run("insert into s values ('new', 7)");
  CHECK(find().answer == "new,7 ");
  run("drop table s");
  CHECK_FAILS(NotFound, "no table \"s\"", find());
}

TEST_CASE_METHOD(KeptPlans, "other transactions and threads run a plan without compiling it") {
  session().transaction().commit();
  const sql::PreparedPtr statement = prepare(
      "select sum(y.id) from t x join t y on y.rank = x.rank where x.id in (?, 0) and y.id not in "
      "(select id from t where id > 50)");
  // Returns how often it has compiled the statement.
  const auto ask_all = [&](std::string& answers) {
    rm::Session snapshot(pager(), rm::Session::Mode::Read);
    sql::Execution execution(snapshot, statement);
    for (int id = 49; id < 53; ++id) answers += run(execution, snapshot, {number(id)}).answer;
    return execution.times_compiled();
  };
  std::array<std::string, 4> answers;
  CHECK(ask_all(answers[0]) == 1);
  std::uint64_t compiled_by_thread = 1;
  std::thread([&] { compiled_by_thread = ask_all(answers[1]); }).join();
  CHECK(compiled_by_thread == 0);
  {
    const std::jthread first([&] { ask_all(answers[2]); });
    const std::jthread second([&] { ask_all(answers[3]); });
  }
  for (const std::string& each : answers) CHECK(each == "49 50 0 0 ");
}

TEST_CASE_METHOD(SqlSession,
                 "a kept plan gives what the statement gives with its values written in") {
  const int seed = GENERATE(range(0, setting("QUIRE_TRIALS", 4)));
  const bool has_large_tables = seed % 4 == 1;
  Random random(static_cast<std::uint64_t>(seed));
  SqlGenerator generator(random.next(), has_large_tables);
  for (const std::string& table : SqlGenerator::tables()) run(table);
  for (const std::string& index : SqlGenerator::indexes()) run(index);
  for (int i = 0; i < 60; ++i) run(generator.insert(has_large_tables ? 50 : 1));

  std::uint64_t runs = 0;
  std::uint64_t compilations = 0;
  for (int i = 0; i < 200; ++i) {
    const SqlGenerator::Statement statement = generator.next();
    if (statement.text.starts_with("drop")) continue;
    const auto rows_of = [&](sql::Execution& execution, const std::vector<Datum>& values) {
      const rbf::Savepoint undone(session().transaction());
      std::vector<std::string> rows;
      for (execution.start(values); execution.next();) {
        std::string& row = rows.emplace_back();
        for (const Datum value : execution.row()) row += to_text(value) + ',';
      }
      if (!statement.is_ordered) std::ranges::sort(rows);
      rows.push_back(fmt::format("{} changed", execution.rows_changed()));
      execution.stop();
      return rows;
    };
    CHECK_HAS(answer("explain verbose " + statement.text), "[estimated rows: ");
    const Template pattern(statement.text, random);
    sql::Execution kept(session(), prepare(pattern.text()));
    for (int round = 0; round < 4; ++round, ++runs) {
      const std::vector<Datum> values = pattern.random_values();
      sql::Execution fresh(session(), prepare(pattern.text(values)));
      CAPTURE(seed, pattern.text(), pattern.text(values));
      REQUIRE(rows_of(kept, values) == rows_of(fresh, {}));
    }
    compilations += kept.times_compiled();
  }
  CHECK(compilations < runs / 2);
}

TEST_CASE("a repeated text finds its statement, until many others have been repeated") {
  sql::StatementCache cache;
  const auto get = [&](int number) {
    const std::string text = fmt::format("select {}", number);
    return cache.get(text, [&] { return sql::parse(text); });
  };
  const auto get_twice = [&](int number) {
    get(number);
    return get(number);
  };
  const sql::PreparedPtr first = get_twice(0);
  for (int i = 1; i < 128; ++i) get_twice(i);
  for (int i = 1000; i < 3000; ++i) get(i);
  CHECK(get(0) == first);
  get_twice(128);
  CHECK(get(0) != first);
}

TEST_CASE("the literals that a column is compared with become parameters, in place") {
  CHECK(parameterized("select 1 from t where id = 4711 and t.s <> 'it''s';") ==
        "select 1 from t where id = ?    and t.s <> ?      ; with 4711 it's");
  CHECK(parameterized("update t set a = 1 where (b >= 2) returning a = 3") ==
        "update t set a = 1 where (b >= ?) returning a = 3 with 2");
  CHECK(parameterized("select a = 1 from t join u on b = 2 group by a = 1") ==
        "select a = 1 from t join u on b = ? group by a = 1 with 2");
  for (const char* text :
       {"select 1 from t where a = 1 + 2", "select 1 from t where a = 1.5",
        "select 1 from t where a = 9223372036854775808", "select 1 from t where a = 1 and b = ?",
        "select 1 from t where a = 1 limit 5", "select (select 1 from t where a = 1)",
        "insert into t values (1) on conflict do update set a = 1", "select 1 from t where 1 = 1"})
    CHECK(parameterized(text) == "unchanged");
}

TEST_CASE("texts that differ only in such literals share a statement") {
  sql::StatementCache cache;
  std::vector<OwnedDatum> values;
  const auto get = [&](const std::string& text) {
    return cache.get_parameterized(text, [&] { return sql::parse(text); }, values);
  };
  get("select a from t where id = 16");
  const sql::PreparedPtr first = get("select a from t where id = 17");
  CHECK(get("select a from t where id = 42") == first);
  CHECK(values.at(0).get().integer() == 42);
  CHECK_FAILS(Invalid, "'c' stands where", get("select a from t where id = 4 and b c = 5"));
}
