// The functions that an expression can call, and casts. A new function is one row of the table in
// functions.cc.
#pragma once

#include <array>

#include "qe/expr/expression.h"

namespace quire::qe {

struct Function {
  enum class Takes : std::uint8_t {
    Number,
    Integer,
    Text,
    Time,        // A date or a timestamp.
    String,      // Text or a blob.
    Alike,       // Any kind, which all arguments are brought to.
    Comparable,  // Whatever can be compared with the first argument.
  };
  static constexpr Kind kAsFirst = Kind::Null;
  // A double, or for a decimal one with no more places than the second argument says.
  static constexpr Kind kAsRounded = Kind::Decimal;

  std::string_view name;  // A function with an empty name is internal, and is not shown.
  std::size_t least;
  std::size_t most;
  std::array<Takes, 3> takes;  // Any further arguments are as the third.
  Kind gives;
  Datum (*compute)(const Expr& call, Datums row);
};

std::span<const Function> functions();
// What "extract" can take from a time.
std::span<const Function> time_parts();

// For an expression that makes text. Throws once that is longer than a row can be.
void append_result(const Expr& expr, Bytes bytes);

bool can_cast(Kind from, Kind to);
// The value is not NULL.
Datum cast(const Expr& expr, Datum value);
// Returns the value that an integer or a decimal column should get for a literal with a point. If
// the column cannot hold exactly the digits written, either this throws or the column rejects the
// result.
OwnedDatum written_value(const Expr& literal, const rbf::Column& column);
// The type that a Cast names.
std::string target_of(const Expr& expr);

}  // namespace quire::qe
