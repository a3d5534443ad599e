#include <map>

#include "bench/application.h"
#include "bench/sqlite.h"

namespace quire::bench {
namespace {

std::uint64_t digest_of(sqlite3_stmt* row) {
  return digest(sqlite3_column_int64(row, 0),
                sqlite3_column_int(row, 1) + sqlite3_column_int(row, 2),
                sqlite3_column_int(row, 3) < 0 ? 1 : 0, sqlite::text(row, 4), sqlite::text(row, 5));
}

std::uint64_t number_in(sqlite3_stmt* row) {
  return static_cast<std::uint64_t>(sqlite3_column_int64(row, 0));
}

class SqliteApplication final : public Application {
 public:
  SqliteApplication(const std::string& directory, const Setup& setup)
      : directory_(directory), setup_(setup), db_(directory, setup) {}

  std::unique_ptr<Application> for_another_thread() override {
    return std::make_unique<SqliteApplication>(directory_, setup_);
  }

  void create() override {
    db_.execute(
        "create table visits (id integer primary key, account int, level int, hits int, token text "
        "unique, note text);"
        "create index by_account on visits (account);"
        "create table files (id integer primary key, data blob, hits int)");
  }

  void add(std::span<const Visit> visits) override {
    for_each(visits, [&](const Visit& visit) {
      prepared("insert into visits values (?, ?, ?, 0, ?, ?)")
          .run(visit.id, visit.account, visit.level, visit.token(), visit.note());
    });
  }

  void count_hits(Ids ids) override {
    for_each(ids, [&](std::int64_t id) {
      prepared("update visits set hits = hits + 1 where id = ?").run(id);
    });
  }

  std::uint64_t find(std::int64_t id) override {
    return prepared("select * from visits where id = ?").sum(digest_of, id);
  }

  std::uint64_t find_all(Ids ids) override {
    std::uint64_t sum = 0;
    for_each(ids, [&](std::int64_t id) { sum += find(id); }, "begin");
    return sum;
  }

  std::uint64_t find_by_account(int account) override {
    return prepared("select * from visits where account = ?").sum(digest_of, account);
  }

  std::uint64_t total_hits(int below_level) override {
    return prepared("select sum(hits + 1) from visits where level < ?").sum(number_in, below_level);
  }

  void add_file(std::int64_t id, Blob data) override {
    prepared("insert into files values (?, ?, 0)").run(id, data);
  }

  std::uint64_t read_file(std::int64_t id) override {
    const auto read = [](sqlite3_stmt* row) {
      return digest(std::as_bytes(std::span(sqlite::text(row, 0))));
    };
    return prepared("select data from files where id = ?").sum(read, id);
  }

  std::uint64_t ask(const char* sql) override { return prepared(sql).sum(number_in); }
  void change(const char* sql, std::int64_t parameter) override { prepared(sql).run(parameter); }

 private:
  // Each is known by the address of its text.
  sqlite::Statement& prepared(const char* sql) {
    const auto found = statements_.find(sql);
    return found != statements_.end() ? found->second
                                      : statements_.emplace(sql, db_.prepare(sql)).first->second;
  }

  // In one transaction, which a single statement is anyway.
  template <class Items, class Action>
  void for_each(Items items, const Action& action, const char* begin = "begin immediate") {
    if (items.size() > 1) prepared(begin).run();
    for (const auto& item : items) action(item);
    if (items.size() > 1) prepared("commit").run();
  }

  std::string directory_;
  Setup setup_;
  sqlite::Connection db_;
  std::map<const char*, sqlite::Statement> statements_;
};

}  // namespace

std::unique_ptr<Application> open_sqlite_application(const std::string& directory,
                                                     const Setup& setup) {
  return std::make_unique<SqliteApplication>(directory, setup);
}

}  // namespace quire::bench
