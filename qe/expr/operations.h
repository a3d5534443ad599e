// The names of what expressions and operators can do. A parser's syntax tree and the plans that are
// made from it both use them.
#pragma once

#include "rbf/record/schema.h"

namespace quire::qe {

struct Function;

// Chains such as a + b - c and a or b or c are one node, so only brackets make a tree deep.
enum class Op : std::uint8_t {
  Constant,
  Parameter,
  Variable,  // This is a parameter that an operator sets, such as a column of an enclosing query.
  Column,
  Negate,
  Arithmetic,
  Concatenate,
  Compare,
  IsDistinct,  // This is "<>", except that it takes NULL for a value like any other.
  Between,
  In,    // The first argument is among the others, or in a list, or in a subquery's rows.
  Like,  // The arguments are the text, the pattern, and perhaps the escape character.
  ILike,
  IsNull,
  Not,
  And,
  Or,
  Case,    // The arguments are pairs of a test and a result, and then the result of "else".
  CaseOf,  // A first value is followed by the same, with values for it to equal in place of tests.
  Cast,
  Call,
  // The result is the subquery's one value. If this or an Exists is correlated, its arguments are
  // the values of the enclosing queries that it reads.
  Subquery,
  Exists,
  Aggregate,   // count(*) has no argument.
  Row,         // A row value, such as (a, b), occurs only in a syntax tree.
  UnlessError  // The result is that of the test, or true if the test fails with an error.
};

// These are the functions of many rows. The window functions come after the aggregates.
enum class Aggregation : std::uint8_t {
  Count,
  Sum,
  Avg,
  Min,
  Max,
  StringAgg,  // The arguments are the text, the separator, and then the keys of its "order by".
  StddevSamp,
  StddevPop,
  VarSamp,
  VarPop,
  RowNumber,
  Rank,
  DenseRank,
  PercentRank,
  CumeDist,
  Ntile,
  Lag,
  Lead,
  FirstValue,
  LastValue,
  NthValue
};
constexpr bool is_extreme(Aggregation aggregation) {
  return aggregation == Aggregation::Min || aggregation == Aggregation::Max;
}
constexpr bool needs_window(Aggregation aggregation) {
  return aggregation >= Aggregation::RowNumber;
}

// An AggregationName is a name that calls one of those, and the arguments that it takes.
struct AggregationName {
  std::string_view name;
  Aggregation aggregation;
  std::size_t min_arguments = 1;
  std::size_t max_arguments = 1;
};
std::span<const AggregationName> aggregation_names();
std::string_view name_of(Aggregation aggregation);

// A BoundType says where a window's frame starts or ends.
enum class BoundType : std::uint8_t {
  UnboundedPreceding,
  Preceding,
  CurrentRow,
  Following,
  UnboundedFollowing
};

enum class SetOperator : std::uint8_t { Union, Intersect, Except };

// A Resolution is the word after "insert or". It says what becomes of a row that breaks a rule.
enum class Resolution : std::uint8_t {
  Abort,   // The statement fails.
  Ignore,  // If a unique key, "not null" or a check refuses the row, it is left out.
  Replace  // It displaces the rows that have its unique keys. A refused NULL becomes the default.
};

// An Ordering is the direction of one key of a sort.
struct Ordering {
  bool descending = false;
  bool nulls_first = true;

  bool operator==(const Ordering&) const = default;
};

// A DeclaredType is a type as a cast or a column's definition spells it.
struct DeclaredType {
  Type type = Type::Int;
  std::uint32_t length = 0;
  std::uint8_t scale = 0;
  rbf::Collation collation = rbf::Collation::Binary;

  static DeclaredType of(const rbf::Column& column) {
    return {.type = column.type,
            .length = column.length,
            .scale = column.scale,
            .collation = column.collation};
  }
  // Returns a type that holds every value of the kind.
  static DeclaredType widest(Kind kind) {
    return {.type = widest_type(kind),
            .length = is_decimal(kind) ? kMaxDigits : 0U,
            .scale = scale_of(kind)};
  }
  rbf::Column column(std::string name = "") const {
    return {.name = std::move(name),
            .type = type,
            .length = length,
            .scale = scale,
            .collation = collation};
  }
  bool operator==(const DeclaredType&) const = default;
};

// A literal with a point is a double, and also has the `digits` that were written. Returns true if
// the value says all that the digits do, as it does for any other literal.
bool keeps_all_digits(Datum value, std::string_view digits);

}  // namespace quire::qe
