// The objects behind the public classes of <quire.h>. A Snapshot, a Table, a Row and the others are
// each only a reference-counted handle, which points to one of the State classes here.
//
// Each state keeps its transaction's state alive. So a handle that outlives its transaction finds
// that the transaction has ended, and throws, instead of reading freed memory.
#pragma once

#include <boost/container/small_vector.hpp>

#include <set>

#include "api/callbacks.h"
#include "api/transaction_pool.h"
#include "base/fail.h"
#include "quire.h"
#include "rm/schema/ddl.h"

namespace quire {

// <quire.h> must not declare this, since a program that uses only that may have a Command of its
// own.
class Command;

}  // namespace quire

namespace quire::detail {

struct RowState;

// A TransactionState is what a Snapshot or a Transaction points to: an rm::Session, and the tables,
// statements and spare memory that it keeps for reuse. It belongs to one thread at a time.
class TransactionState final : public State {
 public:
  TransactionState(std::shared_ptr<Engine> engine, std::shared_ptr<IdleTransactions> idle,
                   rm::Session::Mode mode, const rbf::Deadline& deadline);
  // This one stands for a session that its caller has begun, and will end.
  explicit TransactionState(rm::Session& session);
  ~TransactionState() override;

  // When the last handle has gone, the state returns to the transaction pool, or else is destroyed.
  void dispose() noexcept override;
  void destroy() noexcept;
  // Starts a new transaction in a state from the pool. Returns false if the state cannot be reused.
  bool begin_again(const std::shared_ptr<Engine>& engine, const rbf::Deadline& deadline);

  // Destroys this thread's idle transactions, and keeps this one from becoming one.
  void stop_recycling() noexcept {
    if (idle_) std::exchange(idle_, nullptr)->clear();
  }

  // Throws if the transaction has ended. This is enough for looking at a row that was read.
  void require_open() const {
    if (!engine_) [[unlikely]]
      ended();
  }
  // Every call that reaches the engine needs this fuller check, which also notices a fork().
  void require_usable() {
    if (!engine_ || is_calling_back_ || aborted_) [[unlikely]]
      ended();
    if (is_inherited()) [[unlikely]]
      inherit();
    if (!session_.transaction().is_snapshot()) pager_->writer_lock().note_use();
  }
  // Returns true in a forked child that has not taken the database over.
  bool is_inherited() const { return pager_->disk().is_inherited(); }
  rm::Session& session() {
    require_usable();
    return session_;
  }

  // During a callback this only takes note, and the Cancellable around that ends the transaction.
  void end() noexcept;

  Callbacks& callbacks();
  // Runs the program's code in the middle of some work. It may read rows that it has, but cannot
  // use the transaction in any other way.
  template <class Action>
  void call_back(const Action& action) {
    {
      const Setting is_calling_back(is_calling_back_, true);
      const CancellationScope own_work(nullptr);
      action();
    }
    if (aborted_) ended();
  }

  // Returns the table as it is defined now. The table stays in memory as long as this state does.
  rm::Table& table(std::string_view name);

  // The transaction must not have ended.
  Engine& engine() const { return *engine_; }
  // Returns the SQL statements that it keeps ready to run again. The one that ran last is at the
  // end.
  std::vector<std::unique_ptr<SqlState>>& open_statements() { return open_statements_; }

  // Runs a change to a row without the savepoint of rm::Session::atomically(), which would cost
  // more than the change itself. rm::Table refuses a row before it touches a page, so there is
  // normally nothing to undo. If the change does fail half way, the whole transaction is rolled
  // back.
  template <class Action>
  auto without_savepoint(const Action& action) {
    const std::uint64_t before = session().transaction().changes();
    try {
      return action();
    } catch (...) {
      if (session_.transaction().changes() != before) abort();
      throw;
    }
  }

  // A table's and an index's handle are made for each request, so their memory is recycled too.
  static constexpr std::size_t kHandleSize = 48;
  template <class T, class... Args>
  T* new_handle(Args&... args) {
    static_assert(sizeof(T) <= kHandleSize &&
                  noexcept(T(std::declval<TransactionState&>(), args...)));
    return new (spare_handles_ > 0 ? handle_memory_[--spare_handles_] : ::operator new(kHandleSize))
        T(*this, args...);
  }
  void recycle_handle(void* memory) noexcept {
    if (spare_handles_ < handle_memory_.size()) {
      handle_memory_[spare_handles_++] = memory;
    } else {
      ::operator delete(memory);
    }
  }

  // Rows are recycled, so reading one allocates nothing.
  RowState& new_row();
  void recycle(RowState& row) noexcept;
  // A snapshot's rows pin their pages instead of copying, unless that would fill the buffer pool.
  bool rows_may_pin() const { return live_rows_ <= max_pinned_rows_; }

 private:
  friend class Cancellable;

  [[noreturn]] void ended() const;
  void inherit();
  void abort() noexcept;

  std::shared_ptr<Engine> engine_;          // Null once the transaction has ended.
  std::shared_ptr<IdleTransactions> idle_;  // Where dispose() returns this state to.
  std::shared_ptr<rbf::Pager> pager_;
  std::optional<rm::Session> own_session_;
  rm::Session& session_;
  std::unique_ptr<Callbacks> callbacks_;
  std::set<std::shared_ptr<rm::Table>> tables_;
  // table() caches its results by the name as the caller spelled it, and tries the last one first.
  std::map<std::string, rm::Table*, std::less<>> by_spelling_;
  const std::pair<const std::string, rm::Table*>* last_table_ = nullptr;
  std::vector<std::unique_ptr<SqlState>> open_statements_;
  std::array<void*, 4> handle_memory_{};
  std::size_t spare_handles_ = 0;
  RowState* spare_rows_ = nullptr;
  std::size_t cancellables_ = 0;
  std::size_t rows_made_ = 0;
  std::size_t live_rows_ = 0;
  std::size_t max_pinned_rows_;
  bool aborted_ = false;
  bool is_calling_back_ = false;
};

// A Cancellable marks a call that may be long, and is undone if it throws. While it lives, the work
// heeds the transaction's cancel_if() and cancel_at().
class Cancellable : Immovable {
 public:
  explicit Cancellable(TransactionState& transaction)
      : transaction_(transaction),
        scope_(transaction.callbacks_ ? &transaction.callbacks_->check : nullptr) {
    if (transaction.callbacks_) transaction.callbacks_->is_cancelled = false;
    ++transaction.cancellables_;
  }
  ~Cancellable() {
    if (--transaction_.cancellables_ == 0 && transaction_.aborted_) transaction_.end();
  }

 private:
  TransactionState& transaction_;
  CancellationScope scope_;
};

// A Heading has the columns of a result.
struct Heading {
  rm::TableDef definition;          // Only its schema is used.
  std::vector<std::string> tables;  // Each column of a result may have come from a table.
  bool is_of_arguments = false;     // The row holds the arguments of a call, and is no result.
};
using HeadingPtr = std::shared_ptr<const Heading>;

// Every other state derives from Dependent, which keeps its transaction's state alive.
template <class Base>
struct Dependent : Base {
  explicit Dependent(TransactionState& owner) noexcept : keep_alive(&owner), transaction(&owner) {}
  Handle keep_alive;
  TransactionState* transaction;
};

// A RowState is what a Row points to.
struct RowState final : Dependent<State> {
  using Dependent::Dependent;
  void dispose() noexcept override { transaction->recycle(*this); }

  // The caller must call this once it has read `record`.
  [[gnu::always_inline]] void finish(const rm::Table& from, Rid at) {
    table = &from.definition();
    rid = at;
    if (!transaction->rows_may_pin()) record.detach();
  }

  // Makes this a row of a result, which is no record. It keeps a copy of any texts and blobs.
  void set_values(const HeadingPtr& columns, Datums row);

  // Keeps a field's bytes valid for as long as the row lives, even after its transaction has ended.
  Bytes lasting(Bytes field) {
    record.page.keep_after_transaction();
    return field;
  }

  const rm::TableDef* table = nullptr;
  // A row of a result has these two, and `table` points into the heading. `record.copy` has its
  // texts.
  HeadingPtr heading;
  std::vector<Datum> values;
  Rid rid;
  rbf::StoredRecord record;
  RowState* next_spare = nullptr;
};

// A TableState is what a Table or a TableView points to. An Index's state extends it.
struct TableState : Dependent<State> {
  TableState(TransactionState& owner, rm::Table& opened) noexcept
      : Dependent(owner), table(&opened) {}
  void dispose() noexcept final {
    const Handle last_use = std::move(keep_alive);
    TransactionState& owner = *transaction;
    void* memory = this;
    this->~TableState();
    owner.recycle_handle(memory);
  }

  // Returns the table, after reopening it if the schema has changed.
  rm::Table& current() {
    transaction->require_usable();
    if (!table->is_current()) [[unlikely]]
      reopen();
    return *table;
  }
  virtual void reopen();

  rm::Table* table;
};

// A RowsState is what a Rows and its iterators point to: a table scan, an index range or a query.
struct RowsState : Dependent<Pass> {
  using Dependent::Dependent;
  virtual bool next(RowState& into) = 0;
  virtual const rm::TableDef& definition() const = 0;
  // Returns null for the rows of a table.
  virtual const Heading* heading() const { return nullptr; }

  static void require_unchanged(rm::Table& table) {
    if (!table.is_current()) [[unlikely]] {
      fail(ErrorCode::Misuse, "table \"{}\" was altered or dropped while its rows were being read",
           table.definition().name);
    }
  }

  bool started = false;
};

// Access is the one friend of the public classes, through which api/ reaches their private members.
struct Access {
  template <class Public>
  static Public make(State* state) {
    Public object;
    object.state_ = Handle(state);
    return object;
  }
  static Database make_database(std::shared_ptr<rbf::Pager> pager) {
    return Database(std::make_shared<TransactionPool>(std::move(pager)), 0);
  }
  static Statement make_statement(std::shared_ptr<const Prepared> prepared) {
    return Statement(std::move(prepared));
  }
  static const std::shared_ptr<const Prepared>& prepared(const Statement& statement) {
    if (!statement.prepared_) refuse_empty_handle();
    return statement.prepared_;
  }
  template <std::same_as<Command> Public>
  static const auto& parsed(const Public& command) {
    if (!command.parsed_) refuse_empty_handle();
    return *command.parsed_;
  }
  static const Handle& handle_of(const Rows& rows) { return rows.state_; }
  static Handle& handle_of(Row& row) { return row.state_; }
  static const Handle& handle_of(const TableView& table) { return table.state_; }
  static const Handle& handle_of(const Snapshot& snapshot) { return snapshot.state_; }

  [[gnu::always_inline]] static Datum datum(const Value& value) {
    switch (value.tag_) {
      case Value::Tag::Integer: return Datum::of_integer(value.integer_);
      case Value::Tag::Number: return Datum::of_double(value.number_);
      case Value::Tag::Text: return {Kind::Text, value.bytes_};
      case Value::Tag::String: return Datum::of_text(value.string_);
      case Value::Tag::Bool: return Datum::of_bool(value.integer_ != 0);
      case Value::Tag::Date: return Datum::of_date(value.integer_);
      case Value::Tag::Blob: return Datum::of_blob(value.bytes_);
      case Value::Tag::OwnBlob: return Datum::of_blob(bytes_of(value.string_));
      case Value::Tag::Timestamp: return Datum::of_timestamp(value.integer_);
      case Value::Tag::Decimal: return {decimal_kind(value.scale_), value.integer_};
      case Value::Tag::List: return {Kind::List, bytes_of(value.string_)};
      default: return {};
    }
  }
  static Value value_of(Datum datum);
  static bool is_view(const Value& value) {
    return value.tag_ == Value::Tag::Text || value.tag_ == Value::Tag::Blob;
  }
  static std::span<const Value> values(const Key& key) {
    return key.one_ ? std::span(&*key.one_, 1) : std::span(key.several_);
  }
};

// A DatumList has a caller's Values as the engine's Datums. It points into them, so it lasts for
// one call.
class DatumList {
 public:
  explicit DatumList(Datums datums) : datums_(datums.begin(), datums.end()) {}
  explicit DatumList(std::span<const Value> values) {
    for (const Value& value : values) datums_.push_back(Access::datum(value));
  }
  DatumList(const Key& key, const rm::Index& index) : DatumList(Access::values(key)) {
    for (std::size_t i = 0; i < std::min(datums_.size(), index.parts().size()); ++i) {
      const Kind kind = index.parts()[i].kind();
      if (datums_[i].kind() != kind) datums_[i] = rbf::adapt(datums_[i], kind);
    }
  }
  Datums get() const { return {datums_.data(), datums_.size()}; }

 private:
  boost::container::small_vector<Datum, 16> datums_;
};

template <class T>
T& state_of(const Handle& handle) {
  if (handle.get() == nullptr) [[unlikely]]
    refuse_empty_handle();
  return *static_cast<T*>(handle.get());
}

inline TransactionState& transaction_behind(const Snapshot& snapshot) {
  return state_of<TransactionState>(Access::handle_of(snapshot));
}

// Every public call that can allocate runs inside this, so that all failures are Errors.
template <class Action>
[[gnu::always_inline]] inline auto guarded(const Action& action) {
  try {
    return action();
  } catch (const std::bad_alloc&) {
    throw Error(ErrorCode::OutOfMemory, "out of memory");
  }
}

rbf::PagerOptions pager_options(const Options& options);
std::vector<Column> columns_of(const rm::TableDef& table);
Index make_index(TransactionState& transaction, rm::Table& table, const rm::IndexDef& index);
Rows make_scan(TransactionState& transaction, rm::Table& table,
               std::vector<rbf::Condition> conditions);
const rm::IndexDef& find_index(const rm::TableDef& table, std::string_view name, bool or_column);

// Calls `action` with the transaction and the current table behind a table's handle.
template <class Action>
auto with_table(const Handle& handle, const Action& action) {
  return guarded([&] {
    auto& state = state_of<TableState>(handle);
    return action(*state.transaction, state.current());
  });
}

}  // namespace quire::detail
