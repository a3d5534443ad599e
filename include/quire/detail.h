// What the classes of <quire.h> are made of. Not for users: anything in here may change.
#pragma once

#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace quire {

class Database;
class Snapshot;
class Table;
class TableView;
class Transaction;
class Value;
struct Rid;

}  // namespace quire

namespace quire::detail {

struct Access;
class TransactionPool;
struct Pass;
struct Prepared;

struct State {
  State() = default;
  State(const State&) = delete;
  State& operator=(const State&) = delete;
  virtual ~State() = default;
  virtual void dispose() noexcept { delete this; }
  std::size_t references = 0;
};

// Counts without atomics, which is why handles stay with their transaction's thread.
class Handle {
 public:
  Handle() = default;
  explicit Handle(State* state) noexcept : state_(state) {
    if (state_ != nullptr) ++state_->references;
  }
  Handle(const Handle& other) noexcept : Handle(other.state_) {}
  Handle(Handle&& other) noexcept : state_(std::exchange(other.state_, nullptr)) {}
  Handle& operator=(Handle other) noexcept {
    std::swap(state_, other.state_);
    return *this;
  }
  ~Handle() {
    if (state_ != nullptr && --state_->references == 0) state_->dispose();
  }
  State* get() const noexcept { return state_; }

 private:
  State* state_ = nullptr;
};

template <class T>
concept Integer = std::integral<T> && !std::same_as<T, bool> && !std::same_as<T, char>;
template <class T>
inline constexpr bool kIsOptional = false;
template <class T>
inline constexpr bool kIsOptional<std::optional<T>> = true;

template <class T>
concept ByteVector =
    std::same_as<T, std::vector<std::byte>> || std::same_as<T, std::vector<unsigned char>>;
template <class T>
concept Time = std::same_as<T, std::chrono::sys_time<typename T::duration>>;
template <class T>
concept Enum = std::is_enum_v<T>;
template <class T>
concept Text = std::convertible_to<const T&, std::string_view> && !std::same_as<T, std::nullptr_t>;
using Seconds = std::chrono::duration<double>;

void advance(const Handle& pass);
[[noreturn]] void refuse_empty_handle();
[[noreturn]] void refuse_integer(std::uint64_t value);
void require_plausible_time(Seconds since_1970);

// The SQLite extension and the shell need what follows, which no application should.

// Does all of a commit that can fail. Only commit() or rollback() may follow.
void prepare_commit(Transaction& transaction);
// Returns words that name the process which is writing, for the end of a message, or nothing.
std::string name_writer(const Database& database);
// True if both came from one Database, and nothing was committed between their starts.
bool start_from_same_commit(const Snapshot& a, const Snapshot& b);

// These are the rules of one column that a Column does not show.
struct ColumnRules {
  bool ignores_case;
  bool has_computed_default;
};
std::vector<ColumnRules> column_rules(const TableView& table);
// Returns how many of an index's leading columns it has for every row, in the columns' own order.
std::size_t searchable_columns(const TableView& table, std::string_view index);
Value computed_default(Table& table, std::size_t column);
// Takes a row that is about to be stored, and returns the row that has its key in that index.
std::optional<Rid> find_conflict(Table& table, std::span<const Value> row, std::string_view index);
// Compares two texts as the collation nocase does.
int compare_in_any_case(std::string_view a, std::string_view b);

// Returns the instant that a timestamp column would store for this text, if it would take it.
std::optional<std::chrono::sys_time<std::chrono::microseconds>> parse_instant(
    std::string_view text);

}  // namespace quire::detail
