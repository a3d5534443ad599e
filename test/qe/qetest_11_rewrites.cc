// Each rewrite by itself: the plan that it makes, and the plans that it must leave alone.
#include "base/names.h"
#include "sql/compile.h"
#include "sql/rewrite/rewrite.h"
#include "sql/rewrite/unnest.h"
#include "test/support/catch.h"
#include "test/support/sql_session.h"

using namespace quire;
using namespace quire::sql::rewrite;
using namespace quire::test;

namespace {

using Rule = NodePtr (*)(const Node&);

NodePtr apply_everywhere(Rule rule, NodePtr node) {
  if (NodePtr rewritten = rule(*node)) node = std::move(rewritten);
  std::vector<NodePtr> inputs;
  for (const NodePtr& input : node->inputs) inputs.push_back(apply_everywhere(rule, input));
  return make(node->operation, std::move(inputs));
}

// A plan on one line, with each node's inputs in brackets.
std::string outline(const Node& node, qe::Parameters parameters) {
  std::vector<std::string> lines;
  describe(node, parameters, 0, lines);
  std::vector<std::string> inputs;
  for (const NodePtr& input : node.inputs) inputs.push_back(outline(*input, parameters));
  if (lines[0].starts_with("scan ")) return lines[0].substr(5);
  return inputs.empty() ? lines[0] : lines[0] + " [" + join(inputs) + ']';
}

struct Rewrites : SqlSession {
  Rewrites() {
    run("create table s (id int primary key, a int, b int, v text)");
    run("create table t (k int not null, c int, d int)");
    run("create table u (j int, e double)");
  }

  // The plan of "select 1 from ..." under its projection, after unnesting and the rules. It is
  // "unchanged" if the last of those did nothing.
  std::string after(std::initializer_list<Rule> rules, const std::string& from) {
    const sql::Statement statement = sql::parse("select 1 from " + from);
    qe::Run run(session());
    sql::Arguments arguments(run, {}, true);
    sql::logical::Plan plan = bind(std::get<sql::Query>(statement.body), session(), arguments).plan;
    std::string before = outline(plan.root->input(), run.parameters());
    unnest_subqueries(plan);
    NodePtr root = plan.root;
    for (const Rule rule : rules) {
      before = outline(root->input(), run.parameters());
      root = apply_everywhere(rule, root);
    }
    const std::string now = outline(root->input(), run.parameters());
    return now == before ? "unchanged" : now;
  }
};

}  // namespace

TEST_CASE_METHOD(Rewrites, "constant tests are dropped") {
  const auto plan = [&](const char* from) { return after({drop_constant_tests}, from); };
  CHECK(plan("s where 1 = 1 and (1 = 2 or a = 1)") == "filter a = 1 [s]");
  CHECK(plan("s where a = 1 or 2 > 1") == "s");
  CHECK(plan("s where null or (a = 1 and b = 2)") == "filter a = 1 and b = 2 [s]");
  CHECK(plan("s left join t on true and k = id") == "join [s, left join on k = id [t]]");
  CHECK(plan("s where a = 1 and 1 = 2 and b = 2") == "filter a = 1 and false [s]");
  CHECK(plan("s where not (null or a = 1)") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "what every branch of an \"or\" has is factored out") {
  const auto plan = [&](const char* from) { return after({factor_or}, from); };
  CHECK(plan("s, t where (id = k and a = 1) or (c = 2 and k = id)") ==
        "filter id = k and (a = 1 or c = 2) [join [s, t]]");
  CHECK(plan("s where a = 1 or (a = 1 and b = 2)") == "filter a = 1 [s]");
  CHECK(plan("s where (a < b and id = 1) or (b < a and id = 2)") == "unchanged");
  CHECK(plan("s where (a = 1 and b = 1) or (a = 1 and b = 2) or b = 3") == "unchanged");
  CHECK(plan("s where (b > 0 and a / b = 1) or (b < 0 and a / b = 1)") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "an \"or\" of equalities becomes a list") {
  const auto plan = [&](const char* from) { return after({turn_or_into_list}, from); };
  CHECK(plan("s where a = 2 or a = 1 or a = 2") == "filter a in (1, 2) [s]");
  CHECK(plan("s where a = 1 or b = 2") == "unchanged");
  CHECK(plan("s where a = 1 or a > 2") == "unchanged");
  CHECK(plan("s where a = 1 or a = b") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "an \"or\" over two tables gives each a test of its own") {
  const auto plan = [&](const char* from) { return after({derive_tests_from_or}, from); };
  CHECK(plan("s, t where (a = 1 and c = 2) or (a = 3 and d = b)") ==
        "filter (a = 1 or a = 3) and ((a = 1 and c = 2) or (a = 3 and d = b)) [join [s, t]]");
  CHECK(plan("s, t where a = 1 or c = 2") == "unchanged");
  CHECK(plan("s, t where (c = b and 1 / a = 1) or (d = b and 2 / a = 1)") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "a left join whose rows of NULLs would be dropped is an inner join") {
  const auto plan = [&](const char* from) { return after({turn_left_join_into_inner}, from); };
  CHECK(plan("s left join t on k = id where c + 1 = 2") ==
        "filter k = id and (c + 1) = 2 [join [s, t]]");
  CHECK(plan("s left join t on k = id left join u on j = c where e > 0") ==
        "filter k = id and j = c and e > 0 [join [s, t, u]]");
  for (const char* test : {"c is null", "c = 1 or a = 1", "coalesce(c, 1) = 1", "a = 1",
                           "c not in (select j from u)", "a not between c and 5"})
    CHECK(plan(("s left join t on k = id where " + std::string(test)).c_str()) == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "a left join that keeps only its rows of NULLs is an anti join") {
  const auto plan = [&](const char* from) { return after({turn_left_join_into_anti}, from); };
  CHECK(plan("s left join t on c = id where k is null") == "join [s, anti join on c = id [t]]");
  CHECK(plan("s left join t on c = id where c is null and a = 1") ==
        "filter a = 1 [join [s, anti join on c = id [t]]]");
  CHECK(plan("s left join t on c = id where d is null") == "unchanged");
  CHECK(plan("s left join t on c = id where a is null") == "unchanged");
  CHECK(plan("s left join t on c = id or d = 1 where c is null") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "tests move into a join, and one that can fail also stays above it") {
  const auto plan = [&](const char* from) { return after({move_tests_into_join}, from); };
  CHECK(plan("s, t where id = k and a = 1") == "join on id = k and a = 1 [s, t]");
  CHECK(plan("s, t where id = k and 6 / a = 1") ==
        "filter (6 / a) = 1 [join on id = k and unless_error((6 / a) = 1) [s, t]]");
  CHECK(plan("s, t where 6 / a = 1 and id = k") == "join on (6 / a) = 1 and id = k [s, t]");
  CHECK(plan("s where a = 1") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "two equalities of a join imply a third") {
  const auto plan = [&](const char* from) {
    return after({move_tests_into_join, derive_equalities}, from);
  };
  CHECK(plan("s, t, u where id = k and j = k") == "join on id = k and j = k and id = j [s, t, u]");
  CHECK(plan("s, t, u where id = k and j = k and j = id") == "unchanged");
  CHECK(plan("s, t, u where id = k and j = c") == "unchanged");
  CHECK(plan("s, t, u where id = k and j < k") == "unchanged");
  CHECK(plan("s, t, u where id = e and e = k") == "unchanged");
  CHECK(plan("s, t left join u on j = k where id = k") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "a test of one input goes below its join, unless that adds NULLs") {
  const auto plan = [&](const char* from) {
    return after({move_tests_into_join, push_tests_below_join}, from);
  };
  CHECK(plan("s, t where id = k and a = 1 and c = d") ==
        "join on id = k [filter a = 1 [s], filter c = d [t]]");
  CHECK(plan("s left join t on k = id and c = 1 and a = 2") ==
        "join [s, left join on k = id and a = 2 [filter c = 1 [t]]]");
  CHECK(plan("s left join t on k = id where c is null") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "a filter passes the steps that hand its columns on") {
  const auto plan = [&](const char* from) { return after({push_filter_down}, from); };
  CHECK(plan("(select a, b + 1 n from s order by v) where a = 1 and n = 2") ==
        "filter n = 2 [project a, b + 1 [sort by v [filter a = 1 [s]]]]");
  CHECK(plan("(select distinct a from s) where a = 1") ==
        "project a [distinct a [filter a = 1 [s]]]");
  CHECK(plan("(select a, count(*) n from s group by a) where a = 1 and n = 2") ==
        "project a, count(*) [filter n = 2 [aggregate count(*) by a [filter a = 1 [s]]]]");
  CHECK(plan("(select a from s limit 5) where a = 1") == "project a [filter a = 1 [limit 5 [s]]]");
  CHECK(plan("(select a, b + 1 n from s order by v) where n = 2 and 6 / a = 1") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "a filter goes into each side of a set operation") {
  const auto plan = [&](const std::string& op, const std::string& test) {
    return after({push_filter_down, push_filter_into_set_operation},
                 "(select a from s " + op + " select k from t) where " + test);
  };
  CHECK(plan("union", "a = 1") ==
        "union [filter a = 1 [project a [s]], filter a = 1 [project k [t]]]");
  CHECK(plan("except", "a > 1 and 6 / a = 1") ==
        "filter (6 / a) = 1 [except [filter a > 1 [project a [s]], filter a > 1 [project k [t]]]]");
  CHECK(plan("intersect", "6 / a = 1") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "a correlated subquery that has an equality becomes a join") {
  const auto plan = [&](const std::string& test) { return after({}, "s where " + test); };
  CHECK(plan("exists (select * from t where k = id and c > a and d = 1)") ==
        "join [s, semi join on k = id and c > a [filter d = 1 [t]]]");
  CHECK(plan("not exists (select * from t where k = id) and a = 1") ==
        "filter a = 1 [join [s, anti join on k = id [t]]]");
  CHECK(plan("a = (select count(*) from t where k = id)") ==
        "filter a = coalesce(count(*), 0) [join [s, left join on k = id [project count(*), k "
        "[aggregate count(*) by k [t]]]]]");
  for (const char* test :
       {"exists (select * from t where k < id)", "exists (select * from t where k = id) or a = 1",
        "exists (select * from t where k = id and 6 / c = 1)", "a = (select c from t where k = id)",
        "a = (select max(x.a) from s x where x.id = s.b)"})
    CHECK(plan(test) == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "a limit passes a left join if the order is by the left side") {
  const auto plan = [&](const char* from) { return after({push_limit_below_left_join}, from); };
  CHECK(plan("s left join t on k = id order by a limit 5 offset 2") ==
        "limit 5 offset 2 [sort by a [join [limit 7 [sort by a [s]], left join on k = id [t]]]]");
  CHECK(plan("s left join t on k = id order by a, c limit 5") == "unchanged");
  CHECK(plan("s left join t on k = id where c is null order by a limit 5") == "unchanged");
  CHECK(plan("s, t order by a limit 5") == "unchanged");
  CHECK(after({turn_left_join_into_anti, push_limit_below_left_join},
              "s left join t on k = id where k is null order by a limit 5") == "unchanged");
}

TEST_CASE_METHOD(Rewrites, "explain verbose shows each stage, and the rows that are expected") {
  create_numbers(2000);
  run("insert into s select n, n % 10, 0, '' from numbers");
  std::vector<std::string> lines;
  const auto execution =
      execute(session(), "explain verbose select a from s where (id < 9 and b = 0) or id < 9");
  while (execution->next()) lines.emplace_back(execution->row()[0].text());
  CHECK(join(lines, "\n") == R"(logical plan, before rewrites
  project a
    filter (id < 9 and b = 0) or id < 9
      scan s
logical plan, after rewrites
  project a
    filter id < 9
      scan s
operators
  project a  [estimated rows: 9]
    index scan s using s_pkey (id < 9)  [estimated rows: 9])");
  CHECK_HAS(answer("explain analyze verbose delete from s where id = 1 returning a"),
            "delete from s  [estimated rows: 1, rows: 1, page reads: ");
}
