// SQL, on the batch job's table and a second one with a tenth of its rows.
#include <fmt/core.h>

#include "bench/harness.h"
#include "bench/sqlite.h"

namespace quire::bench {
namespace {

constexpr const char* kOneRow = "select age, score, name from people where id = ?";

// Each call gives a checksum. Each statement has a snapshot of its own.
class Engine {
 public:
  Engine() = default;
  Engine(const Engine&) = delete;
  Engine& operator=(const Engine&) = delete;
  virtual ~Engine() = default;

  virtual std::uint64_t ask(const char* sql, int columns) = 0;
  virtual std::uint64_t find_each(std::span<const std::int64_t> ids) = 0;
};

constexpr const char* kSchema =
    "create table people (id {0} primary key, age int, score double, name text, note text, town "
    "int);"
    "create table towns (id {0} primary key, region int, name text)";

std::int64_t town_of(const Person& person, std::size_t rows) {
  return static_cast<std::int64_t>(scramble(scramble(static_cast<std::uint64_t>(person.id))) %
                                   (rows / 10));
}

class QuireEngine final : public Engine {
 public:
  QuireEngine(const std::string& directory, const Setup& setup, std::span<const Person> people)
      : db_(directory, {.cache_size = setup.cache_size}) {
    Transaction tx = db_.write();
    const std::string schema = fmt::format(kSchema, "bigint");
    tx.execute(schema.substr(0, schema.find(';')));
    tx.execute(schema.substr(schema.find(';') + 1));
    for (const Person& each : people) {
      tx.table("people").insert(
          {each.id, each.age, each.score, each.name(), each.note(), town_of(each, people.size())});
      if (std::cmp_less(each.id, people.size() / 10))
        tx.table("towns").insert({each.id, each.age, each.name()});
    }
    tx.commit();
  }

  std::uint64_t ask(const char* sql, int columns) override {
    std::uint64_t sum = 0;
    const Snapshot snapshot = db_.read();
    for (const Row& row : snapshot.query(sql)) {
      for (int i = 0; i < columns; ++i) sum += static_cast<std::uint64_t>(row.get<std::int64_t>(i));
    }
    return sum;
  }

  std::uint64_t find_each(std::span<const std::int64_t> ids) override {
    const quire::Statement find = db_.prepare(kOneRow);
    std::uint64_t sum = 0;
    for (const std::int64_t id : ids) {
      const Snapshot snapshot = db_.read();
      for (const Row& row : snapshot.query(find, {id})) {
        const auto name = row.get<std::string_view>(2);
        sum += digest(id, row.get<int>(0), row.get<double>(1), name, name);
      }
    }
    return sum;
  }

 private:
  Database db_;
};

class SqliteEngine final : public Engine {
 public:
  // With no tables of its own, but those of a Quire database.
  SqliteEngine(const std::string& directory, const Setup& setup, const std::string& extension,
               const std::string& attached)
      : db_(directory, setup) {
    db_.load_extension(extension);
    db_.prepare("select quire_attach(?)").run(std::string_view(attached));
  }

  SqliteEngine(const std::string& directory, const Setup& setup, std::span<const Person> people)
      : db_(directory, setup) {
    db_.execute("pragma temp_store = memory; begin;" + fmt::format(kSchema, "integer"));
    sqlite::Statement add_person = db_.prepare("insert into people values (?, ?, ?, ?, ?, ?)");
    sqlite::Statement add_town = db_.prepare("insert into towns values (?, ?, ?)");
    for (const Person& each : people) {
      add_person.run(each.id, each.age, each.score, each.name(), each.note(),
                     town_of(each, people.size()));
      if (std::cmp_less(each.id, people.size() / 10)) add_town.run(each.id, each.age, each.name());
    }
    // While its WAL is empty, SQLite asks for the file's size in every transaction.
    db_.execute("commit; pragma wal_checkpoint(truncate); pragma user_version = 1");
  }

  std::uint64_t ask(const char* sql, int columns) override {
    return db_.prepare(sql).sum([&](sqlite3_stmt* row) {
      std::uint64_t sum = 0;
      for (int i = 0; i < columns; ++i)
        sum += static_cast<std::uint64_t>(sqlite3_column_int64(row, i));
      return sum;
    });
  }

  std::uint64_t find_each(std::span<const std::int64_t> ids) override {
    sqlite::Statement find = db_.prepare(kOneRow);
    std::uint64_t sum = 0;
    for (const std::int64_t id : ids) {
      sum += find.sum(
          [&](sqlite3_stmt* row) {
            const std::string_view name = sqlite::text(row, 2);
            return digest(id, sqlite3_column_int(row, 0), sqlite3_column_double(row, 1), name,
                          name);
          },
          id);
    }
    return sum;
  }

 private:
  sqlite::Connection db_;
};

struct Question {
  const char* name;
  double target;
  const char* sql;  // Null for the one-row select.
  int columns;
};
constexpr auto kQuestions = std::to_array<Question>({
    {"sql: prepared one-row select", 1.5, nullptr, 0},
    {"sql: top ten", 2, "select id, age from people order by score desc, id limit 10", 2},
    {"sql: group into a tenth as many", 3,
     "select town, count(*), sum(age) from people group by town", 3},
    {"sql: join and group", 3,
     "select region, count(*), sum(age) from people join towns on towns.id = town group by region",
     3},
});
constexpr auto kExtensionQuestions = std::to_array<Question>({
    {"extension: lookup", 1, nullptr, 0},
    {"extension: filtered scan", 1, "select count(*), sum(town) from people where age < 28", 2},
});
// The extension lets other processes use the database, which costs SQLite a lock in each statement.
constexpr auto kSharedQuestions =
    std::to_array<Question>({{"extension: lookup, peer shared too", 1, nullptr, 0}});

enum class Way : std::uint8_t { Library, Extension };

void run_questions(const Harness& harness, std::span<const Question> questions, Way way,
                   Company company) {
  if (std::ranges::none_of(questions,
                           [&](const Question& each) { return harness.wants(each.name); }))
    return;
  const std::size_t rows = harness.settings().rows;
  const Setup setup{.cache_size = (rows * 400) + (std::size_t{16} << 20), .company = company};
  Setup mapped = setup;
  mapped.mmap = true;
  const std::vector<Person> people = people_with(shuffled_ids(rows, 1));
  std::array<std::pair<const char*, std::unique_ptr<Engine>>, 3> engines{{
      {"Quire", std::make_unique<QuireEngine>(harness.fresh("reader-0"), setup, people)},
      {"SQLite, WAL", std::make_unique<SqliteEngine>(harness.fresh("reader-1"), setup, people)},
      {"SQLite, WAL, mmap",
       std::make_unique<SqliteEngine>(harness.fresh("reader-2"), mapped, people)},
  }};
  if (way == Way::Extension) {
    engines[0].second.reset();
    engines[0].second = std::make_unique<SqliteEngine>(
        harness.fresh("reader-3"), setup, harness.settings().extension, harness.path("reader-0"));
  }
  const std::vector<std::int64_t> ids = shuffled_ids(rows, 2);
  for (const Question& question : questions) {
    if (!harness.wants(question.name)) continue;
    std::vector<Contender> contenders;
    for (const auto& [name, engine] : engines) {
      contenders.push_back(warmed_up(name, [&, &asked = *engine] {
        return question.sql == nullptr ? asked.find_each(ids)
                                       : asked.ask(question.sql, question.columns);
      }));
    }
    harness.compare(question.name, question.target, rows, contenders);
  }
}

}  // namespace

void run_query_workloads(const Harness& harness) {
  run_questions(harness, kQuestions, Way::Library, Company::None);
  run_questions(harness, kExtensionQuestions, Way::Extension, Company::None);
  run_questions(harness, kSharedQuestions, Way::Extension, Company::Writers);
}

}  // namespace quire::bench
