// Quire behind the SqlEngine interface.
#include <optional>

#include "bench/sql/engine.h"

namespace quire::bench {
namespace {

void convert(Fields fields, std::vector<Value>& values) {
  values.clear();
  for (const Field& field : fields)
    std::visit([&](const auto& value) { values.emplace_back(value); }, field);
}

std::int64_t digits_of(Date date) {
  return (static_cast<int>(date.year()) * 10'000) + (static_cast<unsigned>(date.month()) * 100) +
         static_cast<unsigned>(date.day());
}

void add_cell(const Row& row, std::size_t column, Kind kind, Answer& answer) {
  if (row.is_null(column)) return answer.add_null();
  switch (kind) {
    case Kind::Integer: return answer.add_integer(row.get<std::int64_t>(column));
    case Kind::Number: return answer.add_number(row.get<double>(column));
    case Kind::Text: return answer.add_text(row.get<std::string_view>(column));
    case Kind::Day: return answer.add_integer(digits_of(row.get<Date>(column)));
    case Kind::Time:
      return answer.add_integer(row.get<Timestamp>(column).time_since_epoch().count());
  }
}

const Answer& collect(Rows rows, std::span<const Kind> columns, Answer& answer) {
  answer.start(columns.size());
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < columns.size(); ++i) add_cell(row, i, columns[i], answer);
  }
  return answer;
}

// A QuireSession is a database and its open transaction. At most one of the two kinds is open.
struct QuireSession {
  template <class Sql>
  const Answer& ask(const Sql& sql, std::span<const Value> values, std::span<const Kind> columns,
                    Answer& answer) const {
    if (writing) return collect(writing->query(sql, values), columns, answer);
    if (reading) return collect(reading->query(sql, values), columns, answer);
    const Snapshot snapshot = db.read();
    return collect(snapshot.query(sql, values), columns, answer);
  }

  Database db;
  std::optional<Snapshot> reading = std::nullopt;
  std::optional<Transaction> writing = std::nullopt;
};

class QuireStatement final : public PreparedStatement {
 public:
  QuireStatement(QuireSession& session, const Query& query)
      : session_(session), statement_(session.db.prepare(query.sql)), columns_(query.columns) {}

  const Answer& ask(Fields parameters) override {
    convert(parameters, values_);
    return session_.ask(statement_, values_, columns_, answer_);
  }

  std::uint64_t change(Fields parameters) override {
    convert(parameters, values_);
    return session_.writing.value().execute(statement_, values_);
  }

 private:
  QuireSession& session_;
  Statement statement_;
  std::vector<Kind> columns_;
  std::vector<Value> values_;
  Answer answer_;
};

class QuireSqlEngine final : public SqlEngine {
 public:
  QuireSqlEngine(const std::string& directory, std::size_t cache_size)
      : session_{Database(directory, {.cache_size = cache_size, .sync = Sync::Normal})} {}

  void load(const TableDefinition& definition) override {
    Transaction tx = session_.db.write();
    tx.execute(definition.create_table());
    Table table = tx.table(definition.name);
    std::vector<Value> values;
    definition.generate([&](std::initializer_list<Field> row) {
      convert(row, values);
      table.insert(values);
    });
    for (const std::string& statement : definition.create_indexes()) tx.execute(statement);
    tx.commit();
    session_.db.checkpoint();
  }

  Query translate(Query query) const override { return query; }
  std::unique_ptr<PreparedStatement> prepare(const Query& query) override {
    return std::make_unique<QuireStatement>(session_, query);
  }
  const Answer& ask(const Query& query) override {
    return session_.ask(query.sql, {}, query.columns, answer_);
  }

  void begin_reading() override { session_.reading = session_.db.read(); }
  void begin_writing() override { session_.writing = session_.db.write(); }
  void commit() override {
    if (session_.writing) session_.writing->commit();
    end_transaction();
  }
  // A Transaction rolls back when it is destroyed.
  void rollback() override { end_transaction(); }

 private:
  void end_transaction() {
    session_.reading.reset();
    session_.writing.reset();
  }

  QuireSession session_;
  Answer answer_;
};

}  // namespace

std::unique_ptr<SqlEngine> open_quire_engine(const std::string& directory, std::size_t cache_size) {
  return std::make_unique<QuireSqlEngine>(directory, cache_size);
}

}  // namespace quire::bench
