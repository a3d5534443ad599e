// The vocabulary that the library shares with every layer beneath it. Include <quire.h> instead.
#pragma once

#include <compare>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

// The debug mode of libstdc++ changes the layout of std::vector. A program that has it would
// corrupt memory with a library that has not, so it fails to link instead, for lack of this
// function.
#ifdef _GLIBCXX_DEBUG
extern "C" int quire_must_be_built_with_GLIBCXX_DEBUG_too();
static const int kQuireHasDebugMode = quire_must_be_built_with_GLIBCXX_DEBUG_too();
#endif

namespace quire {

// Later releases may add codes, so a `switch` over them needs a default.
enum class ErrorCode : std::uint8_t {
  Io,           // The operating system refused a read, a write or a sync.
  Damaged,      // A file is missing, cut short, altered, or not this database's own.
  NewerFormat,  // A later release wrote the file. It is left untouched.
  InUse,        // Another process, or another Database in this one, does not share the directory.
  ReadOnly,     // A change through a snapshot, to a read-only database or to a system table.
  NotFound,     // No such database, table, column or index, or a RID that names no row.
  Exists,       // The name is taken.
  WrongType,    // A value does not fit its column, or the type it was asked for as.
  Constraint,   // A row would break a rule, or something depends on what is to be dropped.
  Limit,        // One of the documented limits would be passed.
  Invalid,      // An argument or a definition makes no sense.
  Misuse,       // A handle was used after its transaction or database ended.
  OutOfMemory,
  Cancelled,  // See Snapshot::cancel_if() and cancel_at().
};

// Every failure. what() names the table, column, file or page concerned.
class Error : public std::runtime_error {
 public:
  // These are the kinds of rule that a row can break. Later releases may add more.
  enum class Rule : std::uint8_t { None, NotNull, Unique, PrimaryKey, ForeignKey, Check };

  Error(ErrorCode code, const std::string& message, std::optional<std::size_t> position = {})
      : std::runtime_error(message), code_(code), position_(position) {}
  // The code of such an error is Constraint.
  Error(Rule rule, std::string_view name, const std::string& message,
        std::optional<std::size_t> position = {})
      : Error(ErrorCode::Constraint, message, position) {
    rule_ = rule;
    rule_name_ = std::make_shared<const std::string>(name);
  }

  ErrorCode code() const noexcept { return code_; }
  // If the cause lies at one place in an SQL statement: how many bytes of its text come before.
  std::optional<std::size_t> position() const noexcept { return position_; }
  // If a row broke a rule, these are its kind and its name. A NotNull has the name of its column.
  Rule rule() const noexcept { return rule_; }
  std::string_view rule_name() const noexcept {
    return rule_name_ ? *rule_name_ : std::string_view();
  }

 private:
  ErrorCode code_;
  Rule rule_ = Rule::None;
  std::optional<std::size_t> position_;
  std::shared_ptr<const std::string> rule_name_;  // It is shared so that copying cannot throw.
};

// The numbers are those of `column-type` in the `Columns` table.
enum class Type : std::uint8_t {
  Int = 0,      // 32-bit integer
  Real = 1,     // 32-bit floating point
  Varchar = 2,  // UTF-8, at most `length` characters
  BigInt = 3,   // 64-bit integer
  Double = 4,   // 64-bit floating point
  Bool = 5,
  Date = 6,  // 0001-01-01 to 9999-12-31
  Char = 7,  // as Varchar, and allowed in the fixed layout; never padded
  Text = 8,  // UTF-8
  Blob = 9,
  Timestamp = 10,  // Microseconds, in the years 1 to 9999, with no time zone
  Decimal = 11,    // Exact: at most `length` digits, up to 18, of which `scale` follow the point
};

// How a table arranges its rows on pages.
enum class Layout : std::uint8_t {
  Slotted = 0,  // Rows of any size.
  Fixed = 1,    // Equal slots behind a bitmap. No Varchar, Text or Blob columns.
};

// What a commit survives.
enum class Sync : std::uint8_t {
  Full,    // Power loss.
  Normal,  // The death of the process. Power loss may cost the latest commits, never consistency.
};

// Is and IsNot are Equal and NotEqual with NULL as a value like any other.
enum class Compare : std::uint8_t {
  Equal,
  NotEqual,
  Less,
  LessEqual,
  Greater,
  GreaterEqual,
  Is,
  IsNot
};

// What deleting a row does to the rows that refer to it.
enum class OnDelete : std::uint8_t {
  NoAction,  // It is refused if they are still there at the end of the statement.
  Restrict,  // It is refused at once.
  Cascade,   // They are deleted too.
  SetNull,
  SetDefault,
};

// Unless one of `columns` is NULL, a row of the table `parent` must have their values in a unique
// key, which then cannot change. The parent may be made later. SQL has further options.
struct ForeignKey {
  std::vector<std::string> columns;
  std::string parent;
  std::vector<std::string> parent_columns = {};  // None for its primary key.
  OnDelete on_delete = OnDelete::NoAction;
  std::string name = {};  // An empty one is made up.
};

enum class PageId : std::uint32_t {};
enum class SlotId : std::uint32_t {};

// The address of a row. Only deleting the row or vacuuming its table ends it, and after that it
// may come to name another row.
struct Rid {
  PageId page{};
  SlotId slot{};

  friend auto operator<=>(const Rid&, const Rid&) = default;
};

}  // namespace quire
