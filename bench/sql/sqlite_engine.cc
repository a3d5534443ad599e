// SQLite behind the SqlEngine interface. It lacks some of Quire's types, and has these instead:
//
//   int, bigint     integer, so that a primary key of one column is the rowid
//   decimal(p,s)    real
//   date            text such as '1995-03-15'
//   timestamp       integer, in microseconds since 1970
#include <fmt/core.h>

#include <optional>

#include "bench/sql/engine.h"
#include "bench/sqlite.h"

namespace quire::bench {
namespace {

// This replaces each stretch from `open` through `close`. In the replacement, {} stands for what
// lay between the two.
void rewrite(std::string& sql, std::string_view open, std::string_view close,
             std::string_view replacement) {
  for (std::size_t at = sql.find(open); at != std::string::npos; at = sql.find(open, at)) {
    const std::size_t inside = at + open.size();
    const std::size_t end = sql.find(close, inside);
    const std::string text =
        fmt::format(fmt::runtime(replacement), sql.substr(inside, end - inside));
    sql.replace(at, end + close.size() - at, text);
    at += text.size();
  }
}

std::string with_sqlite_types(std::string sql) {
  rewrite(sql, " int ", "", " integer ");
  rewrite(sql, " bigint", "", " integer");
  rewrite(sql, " decimal(", ")", " real");
  rewrite(sql, " date", "", " text");
  rewrite(sql, " timestamp", "", " integer");
  return sql;
}

// A Binder gives one Field to one ? of a statement.
struct Binder {
  void operator()(std::nullptr_t /*null*/) const { sqlite3_bind_null(statement, at); }
  void operator()(std::int64_t value) const { sqlite3_bind_int64(statement, at, value); }
  void operator()(Decimal value) const {
    double divisor = 1;
    for (int i = 0; i < value.scale; ++i) divisor *= 10;
    sqlite3_bind_double(statement, at, static_cast<double>(value.units) / divisor);
  }
  void operator()(std::chrono::sys_days day) const {
    const Date date(day);
    const std::string text =
        fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()),
                    static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()));
    sqlite3_bind_text64(statement, at, text.data(), text.size(), SQLITE_TRANSIENT, SQLITE_UTF8);
  }
  void operator()(Timestamp time) const {
    sqlite3_bind_int64(statement, at, time.time_since_epoch().count());
  }
  void operator()(std::string_view text) const {
    sqlite3_bind_text64(statement, at, text.data(), text.size(), SQLITE_STATIC, SQLITE_UTF8);
  }
  void operator()(Blob blob) const {
    sqlite3_bind_blob64(statement, at, blob.data(), blob.size(), SQLITE_STATIC);
  }

  sqlite3_stmt* statement;
  int at;
};

void bind_fields(const sqlite::Statement& statement, Fields fields) {
  int at = 0;
  for (const Field& field : fields) std::visit(Binder{statement.handle(), ++at}, field);
}

std::int64_t digits_of(std::string_view date) {
  std::int64_t digits = 0;
  for (const char character : date) {
    if (character != '-') digits = (digits * 10) + (character - '0');
  }
  return digits;
}

void add_cell(sqlite3_stmt* row, int column, Kind kind, Answer& answer) {
  if (sqlite3_column_type(row, column) == SQLITE_NULL) return answer.add_null();
  switch (kind) {
    case Kind::Integer:
    case Kind::Time: return answer.add_integer(sqlite3_column_int64(row, column));
    case Kind::Number: return answer.add_number(sqlite3_column_double(row, column));
    case Kind::Text: return answer.add_text(sqlite::text(row, column));
    case Kind::Day: return answer.add_integer(digits_of(sqlite::text(row, column)));
  }
}

const Answer& collect(sqlite::Statement& statement, std::span<const Kind> columns, Answer& answer) {
  answer.start(columns.size());
  statement.sum([&](sqlite3_stmt* row) {
    int column = 0;
    for (const Kind kind : columns) add_cell(row, column++, kind, answer);
    return 0U;
  });
  return answer;
}

class SqliteStatement final : public PreparedStatement {
 public:
  SqliteStatement(const sqlite::Connection& db, const Query& query)
      : statement_(db.prepare(query.sql.c_str())), columns_(query.columns) {}

  const Answer& ask(Fields parameters) override {
    bind_fields(statement_, parameters);
    return collect(statement_, columns_, answer_);
  }

  std::uint64_t change(Fields parameters) override {
    bind_fields(statement_, parameters);
    statement_.run();
    return static_cast<std::uint64_t>(sqlite3_changes(sqlite3_db_handle(statement_.handle())));
  }

 private:
  sqlite::Statement statement_;
  std::vector<Kind> columns_;
  Answer answer_;
};

class SqliteSqlEngine final : public SqlEngine {
 public:
  SqliteSqlEngine(const std::string& directory, std::size_t cache_size, SqliteTuning tuning)
      : db_(directory, {.cache_size = cache_size, .sync = Sync::Normal, .mmap = tuning.mmap}),
        without_rowid_(tuning.without_rowid) {
    // A checkpoint syncs, so a WAL of 64 MiB is faster than the usual one of 4 MiB.
    db_.execute("pragma temp_store = memory; pragma wal_autocheckpoint = 16384");
  }

  void load(const TableDefinition& table) override {
    const bool clustered = without_rowid_ && table.primary_key.find(',') != std::string::npos;
    begin_writing();
    db_.execute(with_sqlite_types(table.create_table()) + (clustered ? " without rowid" : ""));
    insert_rows(table);
    for (const std::string& statement : table.create_indexes()) db_.execute(statement);
    db_.execute("analyze " + table.name);
    commit();
    // While its WAL is empty, SQLite asks for the file's size in every transaction.
    db_.execute("pragma wal_checkpoint(truncate); pragma user_version = 1");
  }

  Query translate(Query query) const override {
    if (!query.sqlite_sql.empty()) query.sql = query.sqlite_sql;
    rewrite(query.sql, " date '", "'", " '{}'");
    rewrite(query.sql, "extract(year from ", ")", "cast(substr({}, 1, 4) as integer)");
    return query;
  }
  std::unique_ptr<PreparedStatement> prepare(const Query& query) override {
    return std::make_unique<SqliteStatement>(db_, query);
  }
  const Answer& ask(const Query& query) override {
    sqlite::Statement statement = db_.prepare(query.sql.c_str());
    return collect(statement, query.columns, answer_);
  }

  void begin_reading() override { begin_.run(); }
  void begin_writing() override { begin_immediate_.run(); }
  void commit() override { commit_.run(); }
  void rollback() override { rollback_.run(); }

 private:
  void insert_rows(const TableDefinition& table) {
    std::optional<sqlite::Statement> insert;
    table.generate([&](std::initializer_list<Field> row) {
      if (!insert) {
        std::string marks = "?";
        for (std::size_t i = 1; i < row.size(); ++i) marks += ", ?";
        insert = db_.prepare(fmt::format("insert into {} values ({})", table.name, marks).c_str());
      }
      bind_fields(*insert, row);
      insert->run();
    });
  }

  sqlite::Connection db_;
  bool without_rowid_;
  sqlite::Statement begin_ = db_.prepare("begin");
  sqlite::Statement begin_immediate_ = db_.prepare("begin immediate");
  sqlite::Statement commit_ = db_.prepare("commit");
  sqlite::Statement rollback_ = db_.prepare("rollback");
  Answer answer_;
};

}  // namespace

std::unique_ptr<SqlEngine> open_sqlite_engine(const std::string& directory, std::size_t cache_size,
                                              SqliteTuning tuning) {
  return std::make_unique<SqliteSqlEngine>(directory, cache_size, tuning);
}

}  // namespace quire::bench
