// The names of what an expression can do. A parser's syntax tree and the bound expressions of
// expression.h both use them.
#pragma once

#include "rbf/record/schema.h"

namespace quire::qe {

struct Function;

// Chains such as a + b - c and a or b or c are one node, so only brackets make a tree deep.
enum class Op : std::uint8_t {
  Constant,
  Parameter,
  Column,
  Negate,
  Arithmetic,
  Concatenate,
  Compare,
  Between,
  In,    // The first argument is among the others, or in a list, or in a subquery's rows.
  Like,  // The arguments are the text, the pattern, and perhaps the escape character.
  IsNull,
  Not,
  And,
  Or,
  Case,    // The arguments are pairs of a test and a result, and then the result of "else".
  CaseOf,  // A first value is followed by the same, with values for it to equal in place of tests.
  Cast,
  Call,
  Subquery,  // The result is the subquery's one value.
  Exists,
  Aggregate,   // count(*) has no argument.
  UnlessError  // The result is that of the test, or true if the test fails with an error.
};

enum class Aggregation : std::uint8_t { Count, Sum, Avg, Min, Max };
std::string_view name_of(Aggregation aggregation);
constexpr bool is_extreme(Aggregation aggregation) { return aggregation >= Aggregation::Min; }

// An Ordering is the direction of one key of a sort.
struct Ordering {
  bool descending = false;
  bool nulls_first = true;
};

// A DeclaredType is a type as a cast or a column's definition spells it.
struct DeclaredType {
  Type type = Type::Int;
  std::uint32_t length = 0;
  std::uint8_t scale = 0;

  static DeclaredType of(const rbf::Column& column) {
    return {.type = column.type, .length = column.length, .scale = column.scale};
  }
  // Returns a type that holds every value of the kind.
  static DeclaredType widest(Kind kind) {
    return {.type = widest_type(kind),
            .length = is_decimal(kind) ? kMaxDigits : 0U,
            .scale = scale_of(kind)};
  }
  rbf::Column column(std::string name = "") const {
    return {.name = std::move(name), .type = type, .length = length, .scale = scale};
  }
  bool operator==(const DeclaredType&) const = default;
};

// A literal with a point is a double, and also has the `digits` that were written. Returns true if
// the value says all that the digits do, as it does for any other literal.
bool keeps_all_digits(Datum value, std::string_view digits);

}  // namespace quire::qe
