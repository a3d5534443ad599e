// Single statements that have little to do. Their time is that of parsing and planning, or else of
// a plan that reads far more than it needs.
#include <fmt/core.h>

#include "bench/sql/contest.h"
#include "bench/sql/random.h"

namespace quire::bench {
namespace {

constexpr std::int64_t kDays = 1'000;
constexpr std::int64_t kLabels = 100;
constexpr std::int64_t kWatched = 10;
constexpr std::size_t kFileSize = 500'000;

// Tables

// An account has ten events on average.
std::int64_t accounts_for(std::int64_t events) { return events / 10; }

void add_accounts(std::int64_t events, const AddRow& add) {
  Random random(1);
  for (std::int64_t id = 1; id <= accounts_for(events); ++id)
    add({id, random.letters(8, 24), random.between(1, 50)});
}

void add_events(std::int64_t events, const AddRow& add) {
  Random random(2);
  for (std::int64_t id = 1; id <= events; ++id) {
    add({id, random.between(1, accounts_for(events)), random.between(1, kDays),
         random.between(1, 1'000), random.letters(40, 80)});
  }
}

// One event in ten has a label.
void add_labels(std::int64_t events, const AddRow& add) {
  Random random(3);
  for (std::int64_t event = 1; event <= events; ++event) {
    if (random.percent(10)) add({random.between(1, kLabels), event});
  }
}

// Half of the few watched accounts lie past the last real one, and so have no events.
void add_watched(std::int64_t events, const AddRow& add) {
  for (std::int64_t i = 1; i <= kWatched; ++i) add({2 * accounts_for(events) * i / kWatched});
}

void add_files(std::int64_t events, const AddRow& add) {
  Random random(4);
  std::vector<std::byte> data(kFileSize);
  for (std::byte& byte : data) byte = static_cast<std::byte>(random.between(0, 255));
  for (std::int64_t id = 0; id <= events / 5'000; ++id) add({id, Blob(data)});
}

std::vector<TableDefinition> tables_for(std::int64_t events) {
  return {
      {"accounts",
       "id bigint not null, name text not null, region int not null",
       "id",
       {},
       std::bind_front(add_accounts, events)},
      {"events",
       R"(id bigint not null, account bigint not null, day int not null, amount int not null,
          note text not null)",
       "id",
       {"account", "day, id"},
       std::bind_front(add_events, events)},
      {"labels",
       "label int not null, event bigint not null",
       "",
       {"label, event"},
       std::bind_front(add_labels, events)},
      {"watched", "id bigint not null", "id", {}, std::bind_front(add_watched, events)},
      {"files",
       "id bigint not null, data blob not null",
       "id",
       {},
       std::bind_front(add_files, events)},
  };
}

// Statements

// The query has a {} for a number. An engine may keep the plan of a text that it has seen, so one
// row repeats a text and another gives a new number at each run.
void time_as_text(Contest& contest, const std::string& name, const Query& query) {
  constexpr double kTarget = 1.2;
  constexpr std::size_t kRuns = 500;
  std::vector<Query> varied(kRuns, query);
  for (std::size_t run = 0; run < kRuns; ++run)
    varied[run].sql = fmt::format(fmt::runtime(query.sql), run + 1);
  contest.time_texts("as text: " + name, kTarget, std::vector(kRuns, varied.front()));
  contest.time_texts("as varied text: " + name, kNoTarget, varied);
}

void time_short_statements(Contest& contest) {
  using enum Kind;
  time_as_text(contest, "max(id)", {"select max(id) as last{} from events", {Integer}});
  time_as_text(contest, "a two-way or",
               {"select id, amount from events where id = {0} or account = {0}",
                {Integer, Integer},
                TiesOn()});
  time_as_text(contest, "a filtered join",
               {"select e.id, a.name, e.amount from accounts a join events e "
                "on e.account = a.id where a.id = {} and e.amount > 500",
                {Integer, Text, Integer},
                TiesOn()});
}

void time_plans(Contest& contest, std::int64_t events) {
  using enum Kind;
  constexpr std::size_t kRuns = 20;
  Random random(5);
  std::vector<std::vector<Field>> keys;
  std::vector<std::vector<Field>> labels;
  for (std::size_t run = 0; run < kRuns; ++run) {
    const std::int64_t day = random.between(1, kDays);
    keys.push_back({day, day, random.between(1, events)});
    labels.push_back({random.between(1, kLabels)});
  }
  const std::vector<std::vector<Field>> no_parameters(kRuns);

  // SQLite starts at the key only if it can see that the first two parameters are the same.
  contest.time_prepared(
      "plan: the next 20 rows after a key", kNoTarget,
      {.sql = "select day, id, note from events where day > ? or (day = ? and id > ?) "
              "order by day, id limit 20",
       .columns = {Integer, Integer, Text},
       .sqlite_sql = "select day, id, note from events where day > ?1 or (day = ?1 and id > ?3) "
                     "order by day, id limit 20"},
      keys);
  contest.time_prepared("plan: count(*), ordinary rows", kNoTarget,
                        {"select count(*) from events", {Integer}}, no_parameters);
  contest.time_prepared("plan: count(*), rows of 500 KB", kNoTarget,
                        {"select count(*) from files", {Integer}}, no_parameters);
  contest.time_prepared("plan: in (select), the last 20", kNoTarget,
                        {"select id, note from events "
                         "where id in (select event from labels where label = ?) "
                         "order by id desc limit 20",
                         {Integer, Text}},
                        labels);
  contest.time_prepared(
      "plan: not in (select), a few rows", kNoTarget,
      {"select id from watched where id not in (select account from events)", {Integer}, TiesOn()},
      no_parameters);
  contest.time_prepared("plan: left join, a few rows", kNoTarget,
                        {"select w.id, e.id, e.amount from watched w "
                         "left join events e on e.account = w.id",
                         {Integer, Integer, Integer},
                         TiesOn()},
                        no_parameters);
}

}  // namespace

void run_statement_workloads(const Harness& harness) {
  const std::size_t rows = harness.settings().rows;
  const auto events = static_cast<std::int64_t>(rows);
  const std::size_t cache_size = (rows * 400) + (std::size_t{16} << 20);
  Contest contest(harness, tables_for(events), cache_size, {{.mmap = true}, {.mmap = false}});
  time_short_statements(contest);
  time_plans(contest, events);
}

}  // namespace quire::bench
