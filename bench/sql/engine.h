// One interface to the SQL of Quire and of SQLite, so that a workload is written once for both.
#pragma once

#include <chrono>
#include <functional>
#include <initializer_list>
#include <memory>
#include <span>
#include <string>
#include <variant>
#include <vector>

#include "bench/sql/answer.h"
#include "quire.h"

namespace quire::bench {

using Timestamp = std::chrono::sys_time<std::chrono::microseconds>;

// A Field is a value for a column or for a ?. It only refers to its text or its blob.
using Field = std::variant<std::nullptr_t, std::int64_t, Decimal, std::chrono::sys_days, Timestamp,
                           std::string_view, Blob>;
using Fields = std::span<const Field>;

inline Decimal cents(std::int64_t units) { return {.units = units, .scale = 2}; }

// A generator calls an AddRow once for each row of its table.
using AddRow = std::function<void(std::initializer_list<Field>)>;

struct TableDefinition {
  std::string name;
  std::string columns;                    // The list is that of `create table`, in Quire's types.
  std::string primary_key;                // Commas part its columns. It is empty if there is none.
  std::vector<std::string> indexes = {};  // Commas part the columns of each secondary index.
  std::function<void(const AddRow&)> generate;

  std::string create_table() const;
  std::vector<std::string> create_indexes() const;
};

// A PreparedStatement runs in its engine's open transaction. If there is none, ask() has a snapshot
// of its own.
class PreparedStatement {
 public:
  virtual ~PreparedStatement() = default;

  // The answer is valid until this statement runs again.
  virtual const Answer& ask(Fields parameters) = 0;
  // The result is the number of rows that the statement inserted, updated or deleted.
  virtual std::uint64_t change(Fields parameters) = 0;
};

class SqlEngine {
 public:
  virtual ~SqlEngine() = default;

  // This creates and fills the table and then its secondary indexes, all in one transaction.
  virtual void load(const TableDefinition& table) = 0;

  // The result is the same query in this engine's dialect, which prepare() and ask() expect.
  virtual Query translate(Query query) const = 0;
  virtual std::unique_ptr<PreparedStatement> prepare(const Query& query) = 0;
  // This hands the engine the query's text. The answer is valid until the next call.
  virtual const Answer& ask(const Query& query) = 0;

  virtual void begin_reading() = 0;
  virtual void begin_writing() = 0;
  virtual void commit() = 0;
  virtual void rollback() = 0;
};

struct SqliteTuning {
  bool mmap = true;
  // A table whose primary key has several columns is then stored in the order of that key.
  bool without_rowid = false;
};

// Neither engine syncs at a commit. The cache's size is in bytes.
std::unique_ptr<SqlEngine> open_quire_engine(const std::string& directory, std::size_t cache_size);
std::unique_ptr<SqlEngine> open_sqlite_engine(const std::string& directory, std::size_t cache_size,
                                              SqliteTuning tuning);

}  // namespace quire::bench
