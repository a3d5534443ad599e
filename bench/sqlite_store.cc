#include <fmt/core.h>
#include <sqlite3.h>

#include "bench/stores.h"

namespace quire::bench {
namespace {

class Statement {
 public:
  Statement(sqlite3* db, const char* sql) : db_(db) {
    sqlite3_stmt* prepared = nullptr;
    if (sqlite3_prepare_v2(db, sql, -1, &prepared, nullptr) != SQLITE_OK)
      throw std::runtime_error(sqlite3_errmsg(db));
    statement_.reset(prepared);
  }

  // Returns the sum of what `read` makes of each row.
  template <class Read, class... Arguments>
  std::uint64_t sum(const Read& read, Arguments... arguments) {
    [[maybe_unused]] int position = 0;
    (bind(++position, arguments), ...);
    std::uint64_t total = 0;
    int status = 0;
    while ((status = sqlite3_step(statement_.get())) == SQLITE_ROW) total += read(statement_.get());
    if (status != SQLITE_DONE) throw std::runtime_error(sqlite3_errmsg(db_));
    sqlite3_reset(statement_.get());
    return total;
  }

  template <class... Arguments>
  void run(Arguments... arguments) {
    sum([](sqlite3_stmt* /*row*/) { return 0U; }, arguments...);
  }

 private:
  void bind(int at, std::int64_t value) { sqlite3_bind_int64(statement_.get(), at, value); }
  void bind(int at, int value) { sqlite3_bind_int(statement_.get(), at, value); }
  void bind(int at, double value) { sqlite3_bind_double(statement_.get(), at, value); }
  void bind(int at, std::string_view text) {
    sqlite3_bind_text(statement_.get(), at, text.data(), static_cast<int>(text.size()),
                      SQLITE_STATIC);
  }

  sqlite3* db_;
  std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement_{nullptr, sqlite3_finalize};
};

std::uint64_t digest_of(sqlite3_stmt* row) {
  // As a blob, which spares SQLite a copy to add a terminating zero.
  const auto text = [&](int column) {
    const void* bytes = sqlite3_column_blob(row, column);
    return std::string_view(static_cast<const char*>(bytes),
                            static_cast<std::size_t>(sqlite3_column_bytes(row, column)));
  };
  return digest(sqlite3_column_int64(row, 0), sqlite3_column_int(row, 1),
                sqlite3_column_double(row, 2), text(3), text(4));
}

class SqliteStore final : public Store {
 public:
  SqliteStore(const std::string& directory, const Setup& setup) {
    // Its memory statistics take a lock at each allocation. This works only before the first open.
    sqlite3_config(SQLITE_CONFIG_MEMSTATUS, 0);
    sqlite3* opened = nullptr;
    sqlite3_open_v2((directory + "/sqlite.db").c_str(), &opened,
                    SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
    db_.reset(opened);
    execute(fmt::format(
        "pragma locking_mode = exclusive; pragma journal_mode = {}; pragma synchronous = {};"
        "pragma cache_size = -{}; pragma mmap_size = {}; pragma secure_delete = off;"
        "create table if not exists people (id integer primary key, age int, score double, name "
        "text, note text)",
        setup.wal ? "wal" : "truncate", setup.sync == Sync::Full ? "full" : "normal",
        setup.cache_size / 1024, setup.mmap ? INT32_MAX : 0));
  }

  void insert(People people) override {
    write([&] { insert_one_by_one(people); });
  }

  void insert_one_by_one(People people) override {
    Statement insert = prepare("insert into people values (?, ?, ?, ?, ?)");
    for (const Person& person : people)
      insert.run(person.id, person.age, person.score, person.name(), person.note());
  }

  void index_names() override {
    write([&] { execute("create index by_name on people (name)"); });
  }

  void update(Ids ids) override {
    write([&] {
      Statement update = prepare("update people set score = ? where id = ?");
      for (const std::int64_t id : ids) update.run(static_cast<double>(id) + 0.5, id);
    });
  }

  void erase(Ids ids) override {
    write([&] {
      Statement erase = prepare("delete from people where id = ?");
      for (const std::int64_t id : ids) erase.run(id);
    });
  }

  std::uint64_t find(Ids ids) override {
    return read("select * from people where id = ?", ids,
                [](Statement& query, std::int64_t id) { return query.sum(digest_of, id); });
  }

  std::uint64_t find_names(People people) override {
    return read(
        "select * from people where name = ? limit 1", people,
        [](Statement& query, const Person& person) { return query.sum(digest_of, person.name()); });
  }

  std::uint64_t ranges(Ids starts, std::int64_t length) override {
    return read("select * from people where id between ? and ?", starts,
                [&](Statement& query, std::int64_t start) {
                  return query.sum(digest_of, start, start + length - 1);
                });
  }

  std::uint64_t sum_scores(int below_age) override {
    const auto total = [](sqlite3_stmt* row) {
      return static_cast<std::uint64_t>(sqlite3_column_double(row, 0) * 8);
    };
    return prepare("select sum(score) from people where age < ?").sum(total, below_age);
  }

  std::uint64_t digest_all() override { return prepare("select * from people").sum(digest_of); }

 private:
  Statement prepare(const char* sql) { return {db_.get(), sql}; }

  void execute(const std::string& sql) {
    if (sqlite3_exec(db_.get(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK)
      throw std::runtime_error(sqlite3_errmsg(db_.get()));
  }

  template <class Change>
  void write(const Change& change) {
    execute("begin");
    change();
    execute("commit; pragma wal_checkpoint");
  }

  template <class Keys, class Ask>
  std::uint64_t read(const char* sql, Keys keys, const Ask& ask) {
    Statement query = prepare(sql);
    std::uint64_t sum = 0;
    execute("begin");
    for (const auto& key : keys) sum += ask(query, key);
    execute("commit");
    return sum;
  }

  std::unique_ptr<sqlite3, int (*)(sqlite3*)> db_{nullptr, sqlite3_close};
};

}  // namespace

std::unique_ptr<Store> open_sqlite(const std::string& directory, const Setup& setup) {
  return std::make_unique<SqliteStore>(directory, setup);
}

}  // namespace quire::bench
