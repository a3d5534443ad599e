// What the handles of <quire.h> point to. Each keeps its transaction's state alive, so a handle
// that outlives the transaction finds it ended, and never finds it gone.
#pragma once

#include <boost/container/small_vector.hpp>

#include <set>

#include "api/transaction_pool.h"
#include "base/fail.h"
#include "quire.h"
#include "rm/schema/ddl.h"

namespace quire::detail {

struct RowState;

// See sql.cc.
struct KeptPlan : Immovable {
  virtual ~KeptPlan() = default;
};

class TransactionState final : public State {
 public:
  TransactionState(std::shared_ptr<Engine> engine, std::shared_ptr<IdleTransactions> idle,
                   rm::Session::Mode mode, const rbf::Deadline& deadline);
  ~TransactionState() override;

  // Once its last handle has gone, it goes back to its shelf if it can.
  void dispose() noexcept override;
  void destroy() noexcept;
  bool begin_again(const std::shared_ptr<Engine>& engine, const rbf::Deadline& deadline);

  // Enough for looking at a row that was read.
  void require_open() const {
    if (!engine_) [[unlikely]]
      ended();
  }
  // For all that goes on to the engine.
  void require_usable() {
    require_open();
    if (is_inherited()) [[unlikely]]
      inherit();
    if (!session_.transaction().is_snapshot()) pager_->writer_lock().note_use();
  }
  bool is_inherited() const { return pager_->disk().is_inherited(); }
  rm::Session& session() {
    require_usable();
    return session_;
  }

  void end() noexcept;

  // The table as it is defined now. It stays in memory as long as this does.
  rm::Table& table(std::string_view name);

  // The one that was used last is at the end.
  std::vector<std::unique_ptr<KeptPlan>>& kept_plans() { return kept_plans_; }

  // Runs a change that has no savepoint. If that fails half way, only a rollback can undo it.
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
    spare_handles_ < handle_memory_.size() ? void(handle_memory_[spare_handles_++] = memory)
                                           : ::operator delete(memory);
  }

  // Rows are recycled, so reading one allocates nothing.
  RowState& new_row();
  void recycle(RowState& row) noexcept;
  // A snapshot's rows point into their pages, unless so many would fill the pool.
  bool rows_may_pin() const { return live_rows_ <= max_pinned_rows_; }

 private:
  [[noreturn]] void ended() const;
  void inherit();
  void abort() noexcept;

  std::shared_ptr<Engine> engine_;  // Null once the transaction has ended.
  std::shared_ptr<IdleTransactions> idle_;
  std::shared_ptr<rbf::Pager> pager_;
  rm::Session session_;
  std::set<std::shared_ptr<rm::Table>> tables_;
  std::map<std::string, rm::Table*, std::less<>> by_spelling_;
  const std::pair<const std::string, rm::Table*>* last_table_ = nullptr;
  std::vector<std::unique_ptr<KeptPlan>> kept_plans_;
  std::array<void*, 4> handle_memory_{};
  std::size_t spare_handles_ = 0;
  RowState* spare_rows_ = nullptr;
  std::size_t rows_made_ = 0;
  std::size_t live_rows_ = 0;
  std::size_t max_pinned_rows_;
  bool aborted_ = false;
};

// The base of every other state.
template <class Base>
struct Dependent : Base {
  explicit Dependent(TransactionState& owner) noexcept : keep_alive(&owner), transaction(&owner) {}
  Handle keep_alive;
  TransactionState* transaction;
};

struct RowState final : Dependent<State> {
  using Dependent::Dependent;
  void dispose() noexcept override { transaction->recycle(*this); }

  // Call once `record` is read.
  [[gnu::always_inline]] void finish(const rm::Table& from, Rid at) {
    table = &from.definition();
    rid = at;
    if (!transaction->rows_may_pin()) record.detach();
  }

  // A view stays valid as long as the row, which may be kept after its transaction has ended.
  Bytes lasting(Bytes field) {
    record.page.keep_after_transaction();
    return field;
  }

  const rm::TableDef* table = nullptr;
  rm::TableDefPtr heading;  // What `table` points to, in a row of a query.
  Rid rid;
  rbf::StoredRecord record;
  RowState* next_spare = nullptr;
};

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

  // Follows the table through schema changes.
  rm::Table& current() {
    transaction->require_usable();
    if (!table->is_current()) [[unlikely]]
      reopen();
    return *table;
  }
  virtual void reopen();

  rm::Table* table;
};

// What a Rows and its iterators share.
struct RowsState : Dependent<Pass> {
  using Dependent::Dependent;
  virtual bool next(RowState& into) = 0;

  static void require_unchanged(rm::Table& table) {
    if (!table.is_current()) [[unlikely]] {
      fail(ErrorCode::Misuse, "table \"{}\" was altered or dropped while its rows were being read",
           table.definition().name);
    }
  }

  bool started = false;
};

// The one friend of the public classes.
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
  static Handle& handle_of(Row& row) { return row.state_; }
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
      default: return {};
    }
  }
  static Value value_of(Datum datum);
  static std::span<const Value> values(const Key& key) {
    return key.one_ ? std::span(&*key.one_, 1) : std::span(key.several_);
  }
};

// Values as the engine takes them, for the length of one call.
class DatumList {
 public:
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

// Every public call that can allocate runs inside this, so that all failures are Errors.
template <class Action>
[[gnu::always_inline]] inline auto guarded(const Action& action) {
  try {
    return action();
  } catch (const std::bad_alloc&) {
    throw Error(ErrorCode::OutOfMemory, "out of memory");
  }
}

Index make_index(TransactionState& transaction, rm::Table& table, const rm::IndexDef& index);
Rows make_scan(TransactionState& transaction, rm::Table& table,
               std::vector<rbf::Condition> conditions);
const rm::IndexDef& find_index(const rm::TableDef& table, std::string_view name, bool or_column);

template <class Action>
auto with_table(const Handle& handle, const Action& action) {
  return guarded([&] {
    auto& state = state_of<TableState>(handle);
    return action(*state.transaction, state.current());
  });
}

}  // namespace quire::detail
