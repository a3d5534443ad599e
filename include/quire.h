// Quire: typed tables and indexes in a directory, with transactions.
//
//   quire::Database db{"shop"};
//   auto tx = db.write();
//   auto people = tx.create_table("people", {{"id", Type::Int, PrimaryKey}, {"name", Type::Text}});
//   people.insert({1, "Ada"});
//   tx.execute("insert into people values (?, ?)", {2, "Grace"});
//   tx.commit();
//
// Errors. Every failure throws quire::Error. A call that is refused (a wrong type, a duplicate key,
// a missing table) changes nothing, and the transaction goes on. If the disk or memory fails in the
// middle of a change, the whole transaction is rolled back and ends.
//
// Lifetimes. Tables, indexes, rows and ranges are cheap handles. One that is used after its
// transaction has ended throws Misuse; keeping one is harmless.
//
// Threads. A Database may be shared. A snapshot or a transaction, together with every handle that
// came from it, belongs to one thread at a time.
//
// Forks. A Database stays with the process that opened it. In a child it throws Misuse, unless it
// is read-only or shared, or the parent has ended without writing since, as it does in daemon().
//
// Names of tables, columns and indexes ignore the case of ASCII letters.
//
// <quire/transfer.h> adds loads, exports and dumps, and <quire/command.h> the shell's other
// commands. Later releases keep all that is in these headers, but nothing in quire::detail.
#pragma once

#include <array>
#include <chrono>
#include <concepts>
#include <cstddef>
#include <filesystem>
#include <functional>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <tuple>
#include <utility>
#include <vector>

#include "quire/detail.h"
#include "quire/types.h"

namespace quire {

using Date = std::chrono::year_month_day;
using Blob = std::span<const std::byte>;

// An exact number of up to 18 digits: {1999, 2} is 19.99.
struct Decimal {
  std::int64_t units = 0;
  int scale = 0;
};

// A value on its way in. It keeps its own copy of a string, but only refers to a string_view or a
// Blob, which must outlive it.
class Value {
 public:
  Value() = default;  // NULL
  Value(std::nullopt_t /*null*/) {}
  Value(std::nullptr_t /*null*/) {}
  template <std::same_as<bool> T>
  Value(T value) : tag_(Tag::Bool), integer_(value ? 1 : 0) {}
  template <detail::Integer T>
  Value(T value) : tag_(Tag::Integer), integer_(static_cast<std::int64_t>(value)) {
    if (std::cmp_greater(value, INT64_MAX))
      detail::refuse_integer(static_cast<std::uint64_t>(value));
  }
  template <std::floating_point T>
  Value(T value) : tag_(Tag::Number), number_(static_cast<double>(value)) {}
  template <detail::Enum T>
  Value(T value) : Value(+static_cast<std::underlying_type_t<T>>(value)) {}
  Value(Decimal number);
  Value(Date date);
  // What is finer than a microsecond is dropped. A sys_days is a Date.
  template <detail::Time T>
  Value(T time) : tag_(Tag::Timestamp) {
    detail::require_plausible_time(time.time_since_epoch());
    integer_ = std::chrono::floor<std::chrono::microseconds>(time).time_since_epoch().count();
    if constexpr (std::same_as<T, std::chrono::sys_days>) *this = Date(time);
  }
  Value(const char* text)
      : tag_(text == nullptr ? Tag::Null : Tag::String), string_(text == nullptr ? "" : text) {}
  Value(std::string text) : tag_(Tag::String), string_(std::move(text)) {}
  Value(std::string_view text) : tag_(Tag::Text), bytes_(std::as_bytes(std::span(text))) {}
  Value(Blob blob) : tag_(Tag::Blob), bytes_(blob) {}
  Value(const std::vector<std::byte>& blob);  // Copied, as is the next.
  template <std::same_as<unsigned char> T>
  Value(const std::vector<T>& blob) : tag_(Tag::OwnBlob), string_(blob.begin(), blob.end()) {}
  template <class T>
  Value(std::optional<T> value) : Value(value ? Value(std::move(*value)) : Value()) {}

  // Makes the value for the parameter of "id in (?)" from a vector, a set or any other range. It
  // copies the elements, and can be used for nothing else.
  template <class Range>
  static Value list(const Range& values) {
    std::vector<Value> all;
    for (const auto& value : values) all.emplace_back(value);
    return list_of(all);
  }

  bool is_null() const { return tag_ == Tag::Null; }

 private:
  friend struct detail::Access;
  static Value list_of(std::span<const Value> values);
  enum class Tag : std::uint8_t {
    Null,
    Bool,
    Integer,
    Number,
    Date,
    Text,
    Blob,
    String,
    OwnBlob,
    Timestamp,
    Decimal,
    List
  };

  Tag tag_ = Tag::Null;
  std::uint8_t scale_ = 0;
  std::int64_t integer_ = 0;
  double number_ = 0;
  Blob bytes_;
  std::string string_;
};

// {"name", "Ada"}
struct NamedValue {
  std::string column;
  Value value;
};

// Values for the leading columns of an index: 42, or {"Lovelace", "Ada"}. {} leaves a range open.
class Key {
 public:
  Key() = default;
  template <std::convertible_to<Value> T>
  Key(T&& value) : one_(std::in_place, std::forward<T>(value)) {}
  Key(std::initializer_list<Value> values) : several_(values) {}
  Key(std::vector<Value> values) : several_(std::move(values)) {}

 private:
  friend struct detail::Access;
  std::optional<Value> one_;
  std::vector<Value> several_;
};

// A Type, with its sizes if it has any: {Type::Varchar, 30}, {Type::Decimal, 10, 2}.
struct ColumnType {
  ColumnType(Type base, std::uint32_t characters = 0, std::uint32_t decimals = 0)
      : type(base), length(characters), scale(decimals) {}
  Type type;
  std::uint32_t length;
  std::uint32_t scale;
};

// May be combined: Unique | NotNull. Any number of rows may be NULL in a Unique column.
enum Constraint : std::uint8_t {
  NoConstraint = 0,
  NotNull = 1,
  Unique = 2,
  PrimaryKey = 4,
  // A new row with no value here, or NULL, gets one more than the greatest that the column ever
  // had.
  GeneratedId = 8,
  DefaultNow = 16,  // The default of a Date or a Timestamp is that of the insert, in UTC.
};
constexpr Constraint operator|(Constraint a, Constraint b) {
  return static_cast<Constraint>(+a | +b);
}

struct Column {
  std::string name;
  ColumnType type;
  Constraint constraints = NoConstraint;
  Value default_value = {};
};

struct IndexDefinition {
  std::string name;  // An empty one is made up.
  std::vector<std::string> columns;
  Constraint constraint = NoConstraint;  // Or Unique, or PrimaryKey.
};

struct TableOptions {
  std::vector<std::string> primary_key = {};  // For a key of several columns.
  Layout layout = Layout::Slotted;
  std::vector<IndexDefinition> indexes = {};
  std::vector<ForeignKey> foreign_keys = {};
};

struct IndexOptions {
  bool unique = false;
  bool textbook = false;  // Whole keys and even splits: slower, but the shape one draws on paper.
};

struct RangeOptions {
  bool exclude_low = false;
  bool exclude_high = false;
  bool reverse = false;
};

// A test for scan(): {"age", Compare::Less, 30}. NULL passes none but those with Is and IsNot:
// {"age", Compare::Is, nullptr}.
struct Where {
  std::string column;
  Compare comparison;
  Value value;
};

// A row as it was when it was read; later changes do not show in it.
class Row {
 public:
  // Throws Misuse for a row of a query, which has none.
  Rid rid() const;

  // A column is given by name or, faster, by position from 0.
  bool is_null(std::size_t column) const;
  bool is_null(std::string_view column) const { return is_null(position(column)); }

  // T is an integer type, an enum, float, double, bool, Decimal, Date, a std::chrono::sys_time,
  // std::string, std::string_view, Blob or a vector of bytes; or a std::optional of one, if the
  // value may be NULL. Throws WrongType unless the column has such values and this one fits, as
  // an integer does a double that equals it. A string_view or a Blob is valid as long as this Row
  // or a copy of it.
  template <class T>
  T get(std::size_t column) const;
  template <class T>
  T get(std::string_view column) const {
    return get<T>(position(column));
  }
  // Several at once: auto [id, name] = row.get<int, std::string>("id", "name"). With no columns
  // given, the first ones are meant.
  template <class A, class B, class... More, class... Columns>
  std::tuple<A, B, More...> get(const Columns&... columns) const {
    return several<A, B, More...>(columns...);
  }

  // Returns a value of any type as the shell prints it, such as 2024-03-01 14:05:00, or NULL.
  std::string to_text(std::size_t column) const;
  std::string to_text(std::string_view column) const { return to_text(position(column)); }

 private:
  friend struct detail::Access;
  friend struct detail::Pass;
  Row() = default;
  template <class... T, class... Columns>
  std::tuple<T...> several(const Columns&... columns) const {
    if constexpr (sizeof...(Columns) == 0) {
      return [this]<std::size_t... kPositions>(std::index_sequence<kPositions...>) {
        return std::tuple<T...>{this->get<T>(kPositions)...};
      }(std::index_sequence_for<T...>());
    } else {
      return {get<T>(columns)...};
    }
  }
  std::size_t position(std::string_view column) const;
  std::int64_t integer(std::size_t column) const;
  double number(std::size_t column, bool as_float) const;
  bool boolean(std::size_t column) const;
  Date date(std::size_t column) const;
  std::chrono::microseconds timestamp(std::size_t column) const;
  Decimal decimal(std::size_t column) const;
  std::string string(std::size_t column) const;
  std::string_view text(std::size_t column) const;
  Blob blob(std::size_t column) const;
  [[noreturn]] void does_not_fit(std::size_t column) const;

  detail::Handle state_;
};

namespace detail {

struct Pass : State {
  Row row;
  bool done = false;
};

}  // namespace detail

// Rows for one pass of a loop. The transaction may insert, update and erase meanwhile, though a row
// that is put or moved ahead of the loop may then be met. A change to the table's schema ends it.
class Rows {
 public:
  // A handle too, so it may outlive the Rows. All iterators of one Rows stand at the same row.
  class Iterator {
   public:
    using value_type = Row;
    using difference_type = std::ptrdiff_t;

    const Row& operator*() const { return pass().row; }
    const Row* operator->() const { return &pass().row; }
    Iterator& operator++() {
      detail::advance(state_);
      return *this;
    }
    void operator++(int) { ++*this; }
    bool operator==(std::default_sentinel_t /*end*/) const { return pass().done; }

   private:
    friend struct detail::Access;
    const detail::Pass& pass() const {
      if (state_.get() == nullptr) detail::refuse_empty_handle();
      return *static_cast<const detail::Pass*>(state_.get());
    }
    detail::Handle state_;
  };

  Rows(Rows&&) noexcept = default;
  Rows& operator=(Rows&&) noexcept = default;
  ~Rows() = default;

  // Returns the names and the types of the columns, even if there is no row. A query gives the
  // widest type of each kind: BigInt for an int, and Text for a varchar.
  std::vector<Column> columns() const;
  // A second call carries on from the current row.
  Iterator begin();
  static std::default_sentinel_t end() { return {}; }

 private:
  friend struct detail::Access;
  Rows() = default;
  detail::Handle state_;
};

// Rows in key order: NULL first, NaN after all other numbers, and text by its bytes. An index that
// SQL has made may instead ignore case, have only some rows, or reverse a column after its first.
class Index {
 public:
  // The first row whose key starts with these values.
  std::optional<Row> find(const Key& key) const;
  // range(k, k) gives all rows whose key starts with k, and range() the whole table.
  Rows range(const Key& low = {}, const Key& high = {}, RangeOptions options = {}) const;
  // About how many rows that range has, from a few pages.
  std::uint64_t estimate(const Key& low = {}, const Key& high = {}) const;

 private:
  friend struct detail::Access;
  Index() = default;
  detail::Handle state_;
};

// A table to read.
class TableView {
 public:
  std::vector<Column> columns() const;
  // With the primary key's, and those that were made for foreign keys. A key that is an expression
  // has its text in place of a column's name.
  std::vector<IndexDefinition> indexes() const;
  std::vector<ForeignKey> foreign_keys() const;
  // Of its rows. The first reads them all, and the second a few pages.
  std::uint64_t count() const;
  std::uint64_t estimate() const;
  // The rows that pass all the tests, in RID order. Uses no index.
  Rows scan(const std::vector<Where>& tests = {}) const;
  // Nothing if the row was erased.
  std::optional<Row> get(Rid rid) const;
  // The index of that name, or else one that starts with the column of that name.
  Index index(std::string_view name) const;

 protected:
  friend struct detail::Access;
  TableView() = default;
  detail::Handle state_;
};

// A table to read and change. A row is one value for each column, in order. A number goes into any
// numeric column that can hold it, "19.99" into a decimal, and "2024-03-01" into a date or a
// timestamp.
class Table : public TableView {
 public:
  Rid insert(std::span<const Value> row);
  Rid insert(std::initializer_list<Value> row) {
    return insert(std::span(row.begin(), row.size()));
  }

  // insert_by_name({{"name", "Ada"}, {"age", 36}}). The other columns get their defaults. These
  // three return the row as it is stored, with its generated id.
  Row insert_by_name(const std::vector<NamedValue>& values);
  // If a row has these values in `key`, it gets the others instead. The key is the columns of a
  // unique index, or none for the primary key.
  Row upsert(const std::vector<NamedValue>& values, const std::vector<std::string>& key = {});
  // If a row has them in `key`, or with none in any unique index, nothing is done.
  std::optional<Row> try_insert(const std::vector<NamedValue>& values,
                                const std::vector<std::string>& key = {});

  // These throw NotFound if no row has the RID.
  void update(Rid rid, std::span<const Value> row);
  void update(Rid rid, std::initializer_list<Value> row) {
    update(rid, std::span(row.begin(), row.size()));
  }
  void set(Rid rid, std::string_view column, const Value& value);
  void erase(Rid rid);
  // Erases the rows that index(index).range(key, key) gives, and returns how many. The key is not
  // empty.
  std::uint64_t erase(std::string_view index, const Key& key);

  // Index names are unique within the database. An empty one is made up.
  Index create_index(std::string_view name, const std::vector<std::string>& columns,
                     IndexOptions options = {});
  void drop_index(std::string_view name);
  void rename_index(std::string_view name, std::string_view new_name);
  // None of these rewrites a row. In the rows that exist, a new column has its default.
  void add_column(const Column& column);
  void drop_column(std::string_view name);
  void rename_column(std::string_view name, std::string_view new_name);
  // Gives free space back to the file system, and changes RIDs.
  void vacuum();

 private:
  friend struct detail::Access;
  Table() = default;
};

// One SQL statement, parsed once. Threads may share it, and it outlives transactions. Its names are
// looked up at each run, so it follows changes to the schema.
class Statement {
 public:
  // Returns the names and the types of its result, as of the last commit, and runs nothing. A type
  // that depends on a parameter's value may differ in a run; Rows::columns() then has it.
  std::vector<Column> columns() const;

 private:
  friend struct detail::Access;
  explicit Statement(std::shared_ptr<const detail::Prepared> prepared)
      : prepared_(std::move(prepared)) {}
  std::shared_ptr<const detail::Prepared> prepared_;
};

namespace detail {

// A NamedParameter is {"id", 7}. Unlike a NamedValue, it cannot be made from {"Ada"} alone, which
// is the value for one "?".
struct NamedParameter {
  template <Text Name>
  NamedParameter(const Name& name, Value value) : pair{Value(name), std::move(value)} {}
  std::array<Value, 2> pair;
};

// For each ? of a statement, a value in that order: {7, "Ada"}, or a vector, array or span of
// Value. For each :name, a pair in any order: {{"id", 7}, {"name", "Ada"}}, or a vector of
// NamedValue. Later releases keep these forms, though not this class.
struct Parameters {
  Parameters() = default;
  Parameters(std::initializer_list<Value> list) : values(list.begin(), list.size()) {}
  template <std::convertible_to<std::span<const Value>> List>
  Parameters(List&& list) : values(list) {}
  Parameters(std::initializer_list<NamedParameter> list) : pairs(list.begin(), list.size()) {}
  template <std::same_as<std::vector<NamedValue>> List>
  Parameters(const List& list) : named(list) {}

  bool empty() const { return values.empty() && pairs.empty() && named.empty(); }

  std::span<const Value> values;
  std::span<const NamedParameter> pairs;
  std::span<const NamedValue> named;
};

// A RowFunction is a program's function in the one form that the library calls.
struct RowFunction {
  std::function<Value(const Row&)> call;
  // The count is empty if the callable takes the Row itself.
  std::optional<std::size_t> parameters = {};
};

// Copies the text or the blob that the value only refers to, if there is one.
Value with_own_bytes(Value value);

// The result may be a view of an argument, so it is copied while the arguments still exist.
template <class Result, class... Args>
RowFunction over_row(std::function<Result(Args...)> function) {
  const auto call = []<std::size_t... kAt>(auto& typed, [[maybe_unused]] const Row& row,
                                           std::index_sequence<kAt...>) {
    const bool lacks_value = ((!kIsOptional<std::decay_t<Args>> && row.is_null(kAt)) || ...);
    return lacks_value ? Value() : with_own_bytes(typed(row.get<std::decay_t<Args>>(kAt)...));
  };
  return {
      .call = [call, typed = std::move(function)](
                  const Row& row) { return call(typed, row, std::index_sequence_for<Args...>()); },
      .parameters = sizeof...(Args)};
}

}  // namespace detail

// The database as of the last commit of any process, for as long as this lives. It never waits for
// the writer.
class Snapshot {
 public:
  Snapshot(Snapshot&&) noexcept = default;
  Snapshot& operator=(Snapshot&& other) noexcept;
  ~Snapshot();

  // Without the system tables, such as Tables and Columns, which can be read all the same.
  std::vector<std::string> table_names() const;
  bool has_table(std::string_view name) const;
  // While this stays the same, so do all definitions. It means nothing to another process.
  std::uint64_t schema_version() const;
  TableView table(std::string_view name) const;

  // Runs one SQL statement, with a value for each ? or :name in it. The rows are worked out as they
  // are read, and need neither the statement nor the values to last. A column has its alias, or
  // else its name or its text. A statement that changes anything needs a Transaction, and gives no
  // rows unless it has "returning".
  Rows query(std::string_view sql, const detail::Parameters& parameters = {}) const;
  Rows query(const Statement& statement, const detail::Parameters& parameters = {}) const;

  // These two cancel SQL statements, changes to the schema, and commands such as a load. The call
  // then throws Cancelled within about 50 ms, and has changed nothing. The transaction goes on, but
  // a Rows that was cancelled does not.
  //
  // The test is called very often, in this thread, so it should only look at something such as an
  // atomic flag that another thread sets. The test and the deadline hold until they are replaced,
  // as with {}, or the transaction ends.
  void cancel_if(std::function<bool()> test);
  void cancel_at(std::optional<std::chrono::steady_clock::time_point> deadline);

  // A notice tells of a guess, or of something that was rounded, skipped or left out. Progress
  // comes now and then during long work, with a word such as "reading" and the rows so far, or 0.
  // Neither handler, nor the test above, may use this transaction.
  void on_notice(std::function<void(std::string_view text)> handler);
  void on_progress(std::function<void(std::string_view activity, std::uint64_t rows)> handler);

 protected:
  friend struct detail::Access;
  Snapshot() = default;
  detail::Handle state_;
};

// Changes that take effect together or not at all. It reads its own changes, and rolls back if it
// is destroyed before commit().
class Transaction : public Snapshot {
 public:
  Table table(std::string_view name);
  Table create_table(std::string_view name, const std::vector<Column>& columns,
                     const TableOptions& options = {});
  void drop_table(std::string_view name);
  void rename_table(std::string_view name, std::string_view new_name);

  // Savepoints nest, and are the same as SQL's. The newest of a name is meant. rollback_to() undoes
  // all since then and keeps it; release() keeps the changes. Either ends those that came after it.
  void savepoint(std::string_view name);
  void rollback_to(std::string_view name);
  void release(std::string_view name);

  // As query(), but returns how many rows it inserted, updated or deleted. A statement that fails
  // changes nothing, and the transaction goes on.
  std::uint64_t execute(std::string_view sql, const detail::Parameters& parameters = {});
  std::uint64_t execute(const Statement& statement, const detail::Parameters& parameters = {});

  // Runs SQL statements that have semicolons between them, all or nothing. It ignores "begin" and
  // "commit", refuses "rollback", and drops the rows of a select. The savepoints in it are its own.
  void execute_script(std::string_view script);

  // Both end the transaction, even if commit() throws. If a sync failed, the database refuses
  // further changes; once it is reopened it has either all of that commit or none of it.
  void commit();
  void rollback() noexcept;

 private:
  friend struct detail::Access;
  Transaction() = default;
};

struct Options {
  std::size_t cache_size = std::size_t{64} << 20;  // In bytes. At least 32 pages are used.
  std::size_t page_size = 4096;                    // Of a new database: 4, 8, 16 or 32 KiB.
  Sync sync = Sync::Full;
  bool read_only = false;
  bool shared = false;  // Takes turns with other processes that write, if they say so too.
  // Reads what it can of a damaged database, and changes nothing. Each part that is skipped gets a
  // notice (Snapshot::on_notice).
  bool salvage = false;
};

// Any number of processes may read a database, beside one that writes it or several that share it.
class Database {
 public:
  // Creates the database if it is missing, and recovers it if it was not closed.
  explicit Database(const std::filesystem::path& directory, const Options& options = {});
  // A new, empty one that has no files and ends with this object. For tests; backup() saves it.
  static Database in_memory();
  Database(Database&&) noexcept = default;
  Database& operator=(Database&&) noexcept = default;
  // Closes the database as soon as its last transaction ends.
  ~Database();

  Snapshot read() const;
  // Waits for the transactions that came before it, of any process. Throws Misuse if one of those
  // is the caller's own.
  Transaction write();
  // The same, but gives nothing once the time is up. With a timeout of 0 it does not wait.
  std::optional<Transaction> try_write(std::chrono::duration<double> timeout);
  // This one also calls the test every few milliseconds of the wait, and throws Cancelled if it
  // returns true. The test may not use this Database.
  std::optional<Transaction> try_write(std::chrono::duration<double> timeout,
                                       const std::function<bool()>& cancel_if);

  // Checks the syntax. The tables need not exist yet, but the program's functions must.
  Statement prepare(std::string_view sql) const;

  // Lets this Database's SQL call a function of the program's:
  //
  //   db.define_function("twice", {Type::Text}, Type::Text, [](std::string s) { return s + s; });
  //
  // The callable's parameters have any types that Row::get() gives, and a NULL for one that is no
  // std::optional makes the result NULL. Or it takes all arguments, NULLs too, as one const Row&.
  // It returns anything that a column of the result's type would take. If it throws a
  // std::exception, the statement fails with that message, as Invalid unless it is an Error.
  // Anything else that it throws passes through.
  //
  // It runs in the thread of each statement, and so perhaps in several at once, and perhaps more
  // than once for a row. It may not use that statement's transaction. A definition hides any
  // built-in function of its name, but may not have an aggregate's name. It lasts as long as the
  // Database, or until another has its name and as many parameters. Nothing that is stored, such as
  // a view or a check, can call one.
  template <class Callable>
  void define_function(std::string_view name, const std::vector<ColumnType>& parameters,
                       ColumnType result, Callable callable) {
    if constexpr (std::invocable<Callable&, const Row&>) {
      add_function(name, parameters, result, {.call = std::move(callable)});
    } else {
      add_function(name, parameters, result, detail::over_row(std::function(std::move(callable))));
    }
  }

  // Returns the bytes that the cache really has: Options::cache_size in whole pages, of which there
  // are at least 32.
  std::size_t cache_size() const;

  // Verifies every page, index, check and foreign key. Returns one line for each fault.
  std::vector<std::string> check() const;
  // Copies the last commit into a new or empty directory, while others go on writing.
  void backup(const std::filesystem::path& directory) const;
  // Moves all commits from the log into their files, unless a snapshot in another process is of an
  // earlier commit. This also happens by itself.
  void checkpoint();
  // As the destructor, but reports a failure. No commit depends on it. No transaction may be open.
  void close();

 private:
  friend struct detail::Access;
  explicit Database(std::shared_ptr<detail::TransactionPool> pool, int /*internal*/)
      : pool_(std::move(pool)) {}
  void add_function(std::string_view name, const std::vector<ColumnType>& parameters,
                    ColumnType result, detail::RowFunction function);

  std::shared_ptr<detail::TransactionPool> pool_;
};

template <class T>
T Row::get(std::size_t column) const {
  if constexpr (detail::kIsOptional<T>) {
    return is_null(column) ? T() : T(get<typename T::value_type>(column));
  } else if constexpr (detail::Integer<T>) {
    const std::int64_t value = integer(column);
    if (!std::in_range<T>(value)) does_not_fit(column);
    return static_cast<T>(value);
  } else if constexpr (detail::Enum<T>) {
    using Underlying = std::underlying_type_t<T>;
    const auto value = get<decltype(+Underlying())>(column);
    if (+static_cast<Underlying>(value) != value) does_not_fit(column);
    return static_cast<T>(value);
  } else if constexpr (std::floating_point<T>) {
    return static_cast<T>(number(column, std::same_as<T, float>));
  } else if constexpr (std::same_as<T, bool>) {
    return boolean(column);
  } else if constexpr (std::same_as<T, Date>) {
    return date(column);
  } else if constexpr (detail::Time<T>) {
    using Duration = typename T::duration;
    const std::chrono::microseconds time = timestamp(column);
    if (std::chrono::abs(detail::Seconds(time)) >= detail::Seconds(Duration::max()) ||
        std::chrono::duration_cast<Duration>(time) != time)
      does_not_fit(column);
    return T(std::chrono::duration_cast<Duration>(time));
  } else if constexpr (std::same_as<T, Decimal>) {
    return decimal(column);
  } else if constexpr (std::same_as<T, Blob>) {
    return blob(column);
  } else if constexpr (detail::ByteVector<T>) {
    const Blob bytes = blob(column);
    const auto* first = reinterpret_cast<const typename T::value_type*>(bytes.data());
    return T(first, first + bytes.size());
  } else if constexpr (std::same_as<T, std::string>) {
    return string(column);
  } else {
    static_assert(std::same_as<T, std::string_view>, "no column has this type");
    return text(column);
  }
}

}  // namespace quire
