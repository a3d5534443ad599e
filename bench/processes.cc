// What takes a process of its own: the two shells, opening a database, and peak memory.
#include <fmt/os.h>

#include "bench/data.h"
#include "bench/harness.h"
#include "quire.h"

namespace quire::bench {
namespace {

constexpr const char* kColumns = "age int, score double, name text, note text)";
constexpr const char* kIndex = "create index by_name on people (name)";
constexpr const char* kSummary =
    "select count(*) as n, sum(age) as ages, min(name) as first from people";

// Ids in a scattered order, without holding them in memory.
std::string write_csv(const Harness& harness, std::size_t rows) {
  constexpr std::uint64_t kPrime = 2'654'435'761;
  std::string path = harness.fresh("csv") + "/people.csv";
  auto file = fmt::output_file(path);
  file.print("id,age,score,name,note\n");
  for (std::size_t i = 0; i < rows; ++i) {
    const Person person(static_cast<std::int64_t>(i * kPrime % rows));
    file.print("{},{},{},{},{}\n", person.id, person.age, person.score, person.name(),
               person.note());
  }
  return path;
}

std::string create_table(const char* id_type) {
  return fmt::format("create table people (id {} primary key, {}", id_type, kColumns);
}

Contender shell(const std::string& name, const std::function<void()>& prepare,
                const std::vector<std::string>& timed, const std::vector<std::string>& verify,
                int repeats = 1) {
  return {name, [=](Stopwatch& watch) {
            prepare();
            watch.start();
            for (int i = 0; i < repeats; ++i) run_program(timed, Output::Discard);
            watch.stop();
            return std::hash<std::string>()(run_program(verify).output);
          }};
}

void compare_shells(const Harness& harness) {
  const std::string load = "shell: load a CSV and index it";
  const std::string open = "shell: open and read one row";
  const std::string count = "shell: filtered count(*)";
  const std::string print = "shell: print every row as CSV";
  const bool wants_query = harness.wants(open) || harness.wants(count) || harness.wants(print);
  if (!harness.wants(load) && !wants_query) return;
  const std::size_t rows = harness.settings().rows;
  const std::string csv = write_csv(harness, rows);
  const std::string ours = harness.path("shell");
  const std::string theirs = harness.path("sqlite3/db");
  const auto ask_quire = [&](const std::string& query) {
    return std::vector<std::string>{harness.settings().shell, "--format", "csv", ours, query};
  };
  const auto ask_sqlite = [&](const std::string& query) {
    return std::vector<std::string>{"sqlite3", "-csv", "-header", theirs, query};
  };
  const auto sqlite = [&](const std::string& journal) {
    return shell(
        "sqlite3, journal " + journal, [&] { harness.fresh("sqlite3"); },
        {"sqlite3", theirs,
         "pragma cache_size = -65536; pragma locking_mode = exclusive; pragma journal_mode = " +
             journal,
         create_table("integer"), fmt::format(".import --csv --skip 1 {} people", csv), kIndex},
        ask_sqlite(kSummary));
  };
  const std::vector<Contender> loaders{shell(
                                           "Quire", [&] { harness.fresh("shell"); },
                                           {harness.settings().shell, ours, create_table("bigint"),
                                            fmt::format("load people '{}'", csv), kIndex},
                                           ask_quire(kSummary)),
                                       sqlite("wal"), sqlite("delete")};
  harness.compare(load, 3, rows, loaders);

  if (!wants_query) return;
  Stopwatch unused;
  loaders.front().run(unused);
  loaders.back().run(unused);
  const auto compare_query = [&](const std::string& name, double target, const std::string& query,
                                 int repeats) {
    std::vector<std::string> mapped = ask_sqlite(query);
    mapped.insert(mapped.begin() + 1, {"-mmap", std::to_string(INT32_MAX)});
    // The two tables have their rows in different orders.
    const std::string sorted = query + " order by 1";
    const auto nothing = [] {};
    harness.compare(name, target, static_cast<std::size_t>(repeats),
                    {shell("Quire", nothing, ask_quire(query), ask_quire(sorted), repeats),
                     shell("sqlite3", nothing, ask_sqlite(query), ask_sqlite(sorted), repeats),
                     shell("sqlite3, mmap", nothing, mapped, ask_sqlite(sorted), repeats)});
  };
  compare_query(open, 1, "select name from people where id = 77", 100);
  compare_query(count, 4, "select count(*) as n from people where age < 30", 5);
  compare_query(print, 3, "select * from people", 1);
}

// Both shells read one dump of SQLite's, and sqlite3 gets its best settings.
void compare_imports(const Harness& harness) {
  const std::string name = "shell: import a dump of SQLite";
  if (!harness.wants(name)) return;
  const std::size_t rows = harness.settings().rows;
  const std::string source = harness.fresh("source") + "/db";
  const std::string dump = harness.path("source/dump.sql");
  run_program({"sqlite3", source, create_table("integer"),
               fmt::format(".import --csv --skip 1 {} people", write_csv(harness, rows)), kIndex,
               ".output " + dump, ".dump"});
  const std::string& quire = harness.settings().shell;
  const std::string ours = harness.path("shell");
  const std::string theirs = harness.path("sqlite3/db");
  harness.compare(
      name, 1, rows,
      {shell("Quire", [&] { harness.fresh("shell"); },
             {quire, ours, fmt::format("import sqlite '{}'", dump)},
             {quire, "--format", "csv", ours, kSummary}),
       shell("sqlite3", [&] { harness.fresh("sqlite3"); },
             {"sqlite3", theirs, "pragma cache_size = -65536; pragma locking_mode = exclusive",
              ".read " + dump},
             {"sqlite3", "-csv", "-header", theirs, kSummary})});
}

void print_peak(const std::string& workload, const Finished& finished) {
  constexpr double kAllowedMiB = 64 + 64;
  const double peak = static_cast<double>(finished.peak_bytes) / (1 << 20);
  print_row(workload, fmt::format("{:.0f} MiB", peak), "", "", "≤ 128 MiB", peak <= kAllowedMiB,
            "");
}

// One transaction that loads, indexes, sorts and updates, at the default cache size.
void measure_scale(const Harness& harness) {
  if (!harness.wants("scale")) return;

  for (const std::size_t rows : {harness.settings().rows, 10 * harness.settings().rows}) {
    const std::string csv = write_csv(harness, rows);
    Stopwatch watch;
    watch.start();
    const Finished finished =
        run_program({harness.settings().shell, harness.fresh("shell"), "begin",
                     create_table("bigint"), fmt::format("load people '{}'", csv), kIndex,
                     fmt::format("select id from people order by note limit 1 offset {}", rows - 1),
                     "update people set score = score + 1", "commit"});
    watch.stop();

    print_row(fmt::format("scale: {} rows, time a row", rows),
              duration_text(watch.seconds() / static_cast<double>(rows)), "", "", "", true, "");
    print_peak(fmt::format("scale: {} rows, peak memory", rows), finished);
  }
}

// One delete that takes all the rows of two tables with it.
void measure_cascade(const Harness& harness) {
  if (!harness.wants("cascade")) return;
  const std::size_t rows = harness.settings().rows;
  const std::string directory = harness.fresh("shell");
  const std::string chain =
      "create table a (id int primary key); insert into a values (1);"
      "create table b (id bigint primary key, a int default 1 references a on delete cascade);"
      "create table c (b bigint references b on delete cascade);"
      "insert into b (id) select id from people; insert into c select id from people";
  run_program({harness.settings().shell, directory, create_table("bigint"),
               fmt::format("load people '{}'", write_csv(harness, rows)), chain});
  const Finished finished = run_program({harness.settings().shell, directory, "delete from a"});
  print_peak(fmt::format("cascade over twice {} rows, peak memory", rows), finished);
}

void measure_memory_open(const Harness& harness) {
  if (!harness.wants("in memory")) return;
  constexpr int kOpens = 200;
  Stopwatch watch;
  for (int i = 0; i < kOpens; ++i) {
    watch.start();
    const Database db = Database::in_memory();
    watch.stop();
  }
  const double seconds = watch.seconds() / kOpens;
  print_row("open a database in memory", duration_text(seconds), "", "", "≤ 1 ms", seconds <= 1e-3,
            "");
}

}  // namespace

void run_process_workloads(const Harness& harness) {
  measure_memory_open(harness);
  measure_cascade(harness);
  measure_scale(harness);
  compare_shells(harness);
  compare_imports(harness);
}

}  // namespace quire::bench
