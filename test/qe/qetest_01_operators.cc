// Each operator gives the same rows whatever its memory budget.
#include <fmt/core.h>
#include <malloc.h>

#include <set>

#include "base/names.h"
#include "course/language/plans.h"
#include "qe/aggregate/aggregate.h"
#include "qe/expr/value_set.h"
#include "qe/join/join.h"
#include "rm/schema/ddl.h"
#include "sql/types/types.h"
#include "test/support/catch.h"
#include "test/support/workload.h"

using namespace quire;
using namespace quire::qe;
using namespace quire::test;

namespace {

using Method = course::plans::JoinMethod;
using Lines = std::vector<std::string>;

struct Tables {
  TempDirectory directory;
  std::unique_ptr<rbf::Pager> pager =
      rm::open_database(os::open_directory(directory.path(), false), {});
  rm::Session session{*pager, rm::Session::Mode::Write};
  std::size_t memory_budget = 16 * kMiB;

  // Rows of (key, position, padding), where a negative key is NULL.
  void create(const std::string& name, const std::vector<int>& keys, Type type = Type::Int,
              std::size_t padding = 0) {
    rm::create_table(session, {.name = name,
                               .columns = {{.name = "key", .type = type},
                                           {.name = "n", .type = Type::Int},
                                           {.name = "pad", .type = Type::Text}}});
    const std::string pad(padding, 'p');
    int n = 0;
    for (const int key : keys)
      session.table(name)->insert(std::array{key < 0 ? Datum() : Datum::of_integer(key),
                                             Datum::of_integer(n++), Datum::of_text(pad)});
    rm::create_index(session, name, {.name = "", .columns = {"key"}});
  }
  OperatorPtr scan(const std::string& name) const {
    return course::plans::table_scan(session.catalog().table(name));
  }
  OperatorPtr join(Method method, Compare comparison, std::size_t size) const {
    const course::plans::IndexedColumn key(session.catalog().table("r"), "key");
    return course::plans::join(
        scan("l"), scan("r"),
        {.method = method, .size = size, .comparison = comparison, .right_index = key}, 4 * kKiB);
  }
  static Lines read_all(Run& run, const CursorPtr& cursor,
                        std::initializer_list<std::size_t> columns) {
    Lines lines;
    for (RowReader rows(run, cursor); rows.next();) {
      lines.emplace_back();
      for (const std::size_t column : columns) lines.back() += to_text(rows.row()[column]) + ' ';
    }
    return lines;
  }
  // Reads the rows in batches, and again one at a time, after a rewind. Both must be the same.
  Lines rows_of(const OperatorPtr& plan, std::initializer_list<std::size_t> columns) {
    Run run(session, {.memory_budget = memory_budget});
    const CursorPtr cursor = plan->open(run);
    const Lines one_by_one = read_all(run, cursor, columns);
    cursor->rewind();
    const Run::ReadAhead read_ahead(run);
    CHECK(read_all(run, cursor, columns) == one_by_one);
    return one_by_one;
  }
  OperatorPtr hashed() {
    return hash_join(scan("l"), scan("r"), {{.left = {column(0)}, .right = {column(0)}}});
  }
  static Expr column(std::size_t position) {
    return Expr::of(position, {.table = "", .name = "c", .kind = Kind::Integer});
  }
};

std::vector<int> random_keys(std::uint64_t seed, std::size_t count, int most) {
  Random random(seed);
  std::vector<int> keys(count);
  for (int& key : keys) key = random.between(-1, most);
  return keys;
}

RowLimit row_limit(int count, int offset = 0) {
  return {Expr::of(Datum::of_integer(count)), Expr::of(Datum::of_integer(offset))};
}
SortHints top(int count) { return {.limit = row_limit(count)}; }

Lines sorted(Lines lines) {
  std::ranges::sort(lines);
  return lines;
}

Lines matches(const std::vector<int>& left, Compare comparison, const std::vector<int>& right) {
  Lines lines;
  for (std::size_t i = 0; i < left.size(); ++i) {
    for (std::size_t j = 0; j < right.size(); ++j) {
      if (left[i] >= 0 && right[j] >= 0 && satisfies(left[i] - right[j], comparison))
        lines.push_back(fmt::format("{} {} ", i, j));
    }
  }
  return sorted(lines);
}

// What malloc has handed out, and what is mapped beside its heap. A sanitizer hides both.
std::size_t heap_bytes() {
  const auto heap = ::mallinfo2();
  if (heap.arena == 0) return 0;
  const std::string status = read_file("/proc/self/status");
  return (std::stoul(status.substr(status.find("VmData:") + 7)) * kKiB) - heap.arena +
         heap.uordblks;
}

}  // namespace

TEST_CASE_METHOD(Tables, "all three joins agree with two loops, even of an int with a double") {
  const std::vector<int> left = random_keys(1, 600, 200);
  const std::vector<int> right = random_keys(2, 500, 200);
  create("l", left);
  create("r", right, Type::Double);
  const Lines expected = matches(left, Compare::Equal, right);
  for (const std::size_t budget : {std::size_t{1}, 2 * kKiB, kMiB}) {
    memory_budget = budget;
    CHECK(sorted(rows_of(hashed(), {1, 4})) == expected);
    for (const Method method : {Method::Block, Method::Index, Method::Hash})
      CHECK(sorted(rows_of(join(method, Compare::Equal, 3), {1, 4})) == expected);
  }
}

TEST_CASE_METHOD(Tables, "the nested-loop joins take any comparison") {
  const std::vector<int> left = random_keys(3, 200, 9);
  const std::vector<int> right = random_keys(4, 20, 9);
  create("l", left);
  create("r", right);
  for (const Compare comparison : {Compare::NotEqual, Compare::Less, Compare::LessEqual,
                                   Compare::Greater, Compare::GreaterEqual}) {
    for (const Method method : {Method::Block, Method::Index})
      CHECK(sorted(rows_of(join(method, comparison, 1), {1, 4})) ==
            matches(left, comparison, right));
  }
  CHECK_FAILS(Invalid, "only test for equality", join(Method::Hash, Compare::Less, 1));
}

TEST_CASE_METHOD(Tables, "every operator keeps to its budget, even a hash join of a single key") {
  create("l", {7, 7, 8});
  create("r", std::vector<int>(8000, 7), Type::Int, 1000);
  memory_budget = 64 * kKiB;
  Expr long_key =
      Expr::around(Op::Concatenate, Expr::around(Op::Cast, column(1), Kind::Text), Kind::Text);
  long_key.args.push_back(Expr::of(2, {.table = "", .name = "pad", .kind = Kind::Text}));
  Expr different = sql::call_of(Aggregation::Count, long_key);
  different.is_distinct = true;
  const std::vector<SortKey> many_keys(
      1100, {.value = Expr::around(Op::Negate, column(1), Kind::Integer), .ordering = {}});
  const std::vector<std::pair<OperatorPtr, std::size_t>> plans{
      {hashed(), 16'000},
      {hash_join(scan("l"), scan("r"), {.type = JoinType::Left}), 24'000},
      {distinct(scan("r"), {long_key}), 8000},
      {qe::sort(limit(scan("r"), row_limit(1100)), many_keys, top(1)), 1},
      {aggregate(scan("r"), {column(0)}, {different}), 1},
      {aggregate(scan("r"), {column(1)}, {sql::call_of(Aggregation::Max, long_key)}), 8000},
      {qe::sort(scan("r"), std::vector<SortKey>{{.value = long_key, .ordering = {}}}, top(9000)),
       8000}};
  std::size_t most = 0;
  session.on_progress([&](auto... /*how far*/) { most = std::max(most, heap_bytes()); });
  for (const auto& [plan, rows] : plans) {
    const std::size_t before = most = heap_bytes();
    Run run(session, {.memory_budget = memory_budget});
    const CursorPtr cursor = plan->open(run);
    while (cursor->next(kBatchRows) != nullptr) continue;
    CHECK(cursor->rows_returned() == rows);
    CHECK(most - before < 2 * kMiB);  // The table has 8 MB.
  }
}

TEST_CASE_METHOD(
    Tables, "partition files last as long as the join yields rows, and never outlast a crash") {
  create("l", random_keys(1, 50, 5));
  create("r", random_keys(2, 50, 5));
  session.transaction().commit();
  const Lines files = list_directory(directory.path());
  const OperatorPtr plan = join(Method::Hash, Compare::Equal, 4);
  Run run(session);
  CursorPtr joined = plan->open(run);
  REQUIRE(joined->next(1) != nullptr);
  CHECK(list_directory(directory.path()).size() == files.size() + 8);

  const TempDirectory crashed;
  copy_directory(directory.path(), crashed.path());
  const Database recovered(crashed.path());
  CHECK(list_directory(crashed.path()) == files);

  if (GENERATE(true, false)) {
    joined.reset();
  } else {
    read_all(run, joined, {});
  }
  CHECK(list_directory(directory.path()) == files);
}

TEST_CASE_METHOD(Tables, "sorting and grouping give the same rows when they spill") {
  const std::vector<int> keys = random_keys(5, 3000, 700);
  create("t", keys);
  memory_budget = GENERATE(4 * kKiB, 16 * kMiB);
  std::map<int, std::vector<int>> groups;
  for (std::size_t n = 0; n < keys.size(); ++n) groups[keys[n]].push_back(static_cast<int>(n));

  Lines descending;
  Lines summaries;
  for (const auto& [key, members] : groups) {
    auto place = descending.begin();
    int sum = 0;
    for (const int n : members) {
      place = descending.insert(place, fmt::format("{} ", n)) + 1;
      sum += n;
    }
    summaries.push_back(fmt::format("{} {} {} {} {} {} ", key < 0 ? "NULL" : std::to_string(key),
                                    members.size(), sum, sum / static_cast<double>(members.size()),
                                    members.front(), members.back()));
  }
  CHECK(rows_of(qe::sort(scan("t"), std::vector<SortKey>{{.value = column(0),
                                                          .ordering = {.descending = true,
                                                                       .nulls_first = false}}}),
                {1}) == descending);
  std::vector<Expr> calls;
  for (const Aggregation function :
       {Aggregation::Count, Aggregation::Sum, Aggregation::Avg, Aggregation::Min, Aggregation::Max})
    calls.push_back(sql::call_of(function, column(1)));
  CHECK(rows_of(aggregate(scan("t"), {column(0)}, calls), {0, 1, 2, 3, 4, 5}) == summaries);
  CHECK(rows_of(limit(scan("t"), row_limit(2, 2999)), {1}) == Lines{"2999 "});
}

TEST_CASE_METHOD(Tables,
                 "a left join gives each row that has no match once, by any method and budget") {
  const std::vector<int> left = random_keys(6, 300, GENERATE(2, 400));
  const std::vector<int> right = random_keys(7, 200, 150);
  create("l", left);
  create("r", right, Type::Int, 20);
  const bool has_keys = GENERATE(true, false);
  // The keys are equal, and the left row's position is the greater.
  Lines expected;
  for (std::size_t i = 0; i < left.size(); ++i) {
    const std::size_t before = expected.size();
    for (std::size_t j = 0; j < std::min(i, right.size()); ++j) {
      if (left[i] >= 0 && left[i] == right[j]) expected.push_back(fmt::format("{} {} ", i, j));
    }
    if (expected.size() == before) expected.push_back(fmt::format("{} NULL ", i));
  }
  JoinCondition condition{
      .test = Expr::all_of({Expr::comparing(column(0), Compare::Equal, column(3)),
                            Expr::comparing(column(1), Compare::Greater, column(4))}),
      .type = JoinType::Left};
  if (has_keys) condition.keys = {.left = {column(0)}, .right = {column(0)}};
  for (const std::size_t budget : {std::size_t{1}, 2 * kKiB, kMiB}) {
    memory_budget = budget;
    const OperatorPtr joined = hash_join(scan("l"), scan("r"), condition);
    CHECK(sorted(rows_of(joined, {1, 4})) == sorted(expected));

    JoinCondition anti = condition;
    anti.type = JoinType::Anti;
    Lines unmatched = expected;
    std::erase_if(unmatched, [](const std::string& line) { return !line.ends_with("NULL "); });
    CHECK(sorted(rows_of(hash_join(scan("l"), scan("r"), anti), {1, 4})) == sorted(unmatched));
  }
}

TEST_CASE_METHOD(Tables,
                 "distinct, its aggregates and a top few give the same rows when they spill") {
  create("t", random_keys(8, 20'000, 9000));
  Expr group = Expr::around(Op::Arithmetic, column(1), Kind::Integer);
  group.args.push_back(Expr::of(Datum::of_integer(GENERATE(3, 7000))));
  group.operators = "%";
  std::vector<Expr> calls{
      sql::call_of(Aggregation::Sum, column(0)),
      sql::call_of(Aggregation::Max, Expr::around(Op::Cast, column(0), Kind::Text))};
  calls[0].is_distinct = true;
  const std::vector<SortKey> by_group{{.value = group, .ordering = {}}};
  const auto answers = [&](std::size_t budget) {
    memory_budget = budget;
    const Lines groups = rows_of(aggregate(scan("t"), {group}, calls), {0, 1, 2});
    CHECK(rows_of(aggregate(qe::sort(scan("t"), by_group), {group}, calls, true), {0, 1, 2}) ==
          groups);
    const auto first = [&](const SortHints& how) {
      return rows_of(limit(qe::sort(scan("t"), by_group, how), row_limit(500)), {1});
    };
    CHECK(first(top(500)) == first({}));
    return std::pair(groups, rows_of(distinct(scan("t"), {column(0)}), {0, 1}));
  };
  CHECK(answers(8 * kKiB) == answers(16 * kMiB));
}

TEST_CASE_METHOD(Tables, "a set that spills has just its values, in order") {
  const std::vector<int> keys = random_keys(9, 5000, 8000);
  const std::set<int> expected(keys.begin(), keys.end());
  const ValueSet set(
      [&](const auto& take) {
        for (const int key : keys) take(key < 0 ? Datum() : Datum::of_integer(key));
      },
      pager->disk(), GENERATE(std::size_t{1}, 4 * kKiB, kMiB));
  std::vector<int> found;
  for (int key = -5; key < 8005; ++key) {
    if (set.contains(Datum::of_double(key))) found.push_back(key);
  }
  std::vector<int> listed;
  ValueSet::Reader reader(set, false);
  for (Datum value; reader.next(value);) listed.push_back(static_cast<int>(value.integer()));
  CHECK(found == std::vector(expected.lower_bound(0), expected.end()));
  CHECK(listed == found);
  ValueSet::Reader backward(set, true);
  for (Datum value; backward.next(value); listed.pop_back())
    REQUIRE(value.integer() == listed.back());
  CHECK(listed.empty());
  CHECK(set.has_null() == expected.contains(-1));
}
