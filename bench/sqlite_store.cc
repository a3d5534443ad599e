#include "bench/sqlite.h"

namespace quire::bench {
namespace {

using sqlite::Statement;

std::uint64_t digest_of(sqlite3_stmt* row) {
  return digest(sqlite3_column_int64(row, 0), sqlite3_column_int(row, 1),
                sqlite3_column_double(row, 2), sqlite::text(row, 3), sqlite::text(row, 4));
}

class SqliteStore final : public Store {
 public:
  SqliteStore(const std::string& directory, const Setup& setup) : db_(directory, setup) {
    db_.execute(
        "create table if not exists people (id integer primary key, age int, score double, name "
        "text, note text)");
  }

  void insert(People people) override {
    write([&] { insert_one_by_one(people); });
  }

  void insert_one_by_one(People people) override {
    Statement insert = db_.prepare("insert into people values (?, ?, ?, ?, ?)");
    for (const Person& person : people)
      insert.run(person.id, person.age, person.score, person.name(), person.note());
  }

  void index_names() override {
    write([&] { db_.execute("create index by_name on people (name)"); });
  }

  void update(Ids ids) override {
    write([&] {
      Statement update = db_.prepare("update people set score = ? where id = ?");
      for (const std::int64_t id : ids) update.run(static_cast<double>(id) + 0.5, id);
    });
  }

  void erase(Ids ids) override {
    write([&] {
      Statement erase = db_.prepare("delete from people where id = ?");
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
    return db_.prepare("select sum(score) from people where age < ?").sum(total, below_age);
  }

  std::uint64_t digest_all() override { return db_.prepare("select * from people").sum(digest_of); }

 private:
  template <class Change>
  void write(const Change& change) {
    db_.execute("begin");
    change();
    db_.execute("commit; pragma wal_checkpoint");
  }

  template <class Keys, class Ask>
  std::uint64_t read(const char* sql, Keys keys, const Ask& ask) {
    Statement query = db_.prepare(sql);
    std::uint64_t sum = 0;
    db_.execute("begin");
    for (const auto& key : keys) sum += ask(query, key);
    db_.execute("commit");
    return sum;
  }

  sqlite::Connection db_;
};

}  // namespace

std::unique_ptr<Store> open_sqlite(const std::string& directory, const Setup& setup) {
  return std::make_unique<SqliteStore>(directory, setup);
}

}  // namespace quire::bench
