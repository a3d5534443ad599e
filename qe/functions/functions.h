// This header has what each operation does to single values: arithmetic, casts, and the functions
// that an expression can call.
//
// The functions are the rows of one table, which has a section for numbers (math.cc), for text
// (text.cc), for times (times.cc) and for the rest (functions.cc). The parser, the type checker and
// the shell's completion all read that table, so a new function needs only its row.
#pragma once

#include <array>

#include "qe/expr/expression.h"

namespace quire::qe {

class Evaluator;
class Run;

// A Call is one operator or function of an expression, as it is worked out for one row.
struct Call {
  const Expr& expr;
  Evaluator& evaluator;
  std::size_t row = 0;

  Run& run() const;
  // Returns an empty buffer for the text that the call makes.
  Buffer& start_text() const;
  // Adds to that text. Throws once it is longer than a row can be.
  void append_text(Bytes bytes) const;
  // Works out any other expression for the same row.
  Datum evaluate(const Expr& other) const;
  std::string describe(const Expr& part) const;
  [[noreturn]] void refuse_overflow() const;
  [[noreturn]] void refuse_too_long() const;
  // Throws an error that names the call, and then says why it has no result.
  [[noreturn]] void refuse(std::string_view why) const;
};

using ScalarFunction = Datum (*)(const Call& call, Datums args);

struct Function {
  // A Takes is the type of one parameter.
  enum class Takes : std::uint8_t {
    Number,
    Integer,
    Text,
    String,          // Text or a blob.
    Printed,         // Any kind, which is turned to text unless it is a blob.
    Time,            // A date or a timestamp.
    TimeOrInterval,  // This is what "extract" takes.
    TimeOrText,      // Text is cast to a timestamp. 'now', or no argument, is the current time.
    Alike,           // Any kind. All such arguments are cast to one common kind.
    AlikeNumber,     // The same, for numbers only.
    Comparable,      // Whatever can be compared with the first argument.
  };
  // A Gives is the kind of the result: always the same, or one that follows from the arguments.
  struct Gives {
    enum class Rule : std::uint8_t {
      Fixed,
      AsFirst,
      AsWhole,   // As the first argument, but a decimal has no places.
      AsRounded  // A double, or for a decimal one with as many places as the second argument says.
    };
    constexpr Gives(Kind fixed) : kind(fixed) {}
    constexpr Gives(Rule other) : rule(other) {}

    Rule rule = Rule::Fixed;
    Kind kind = Kind::Null;
  };
  enum class Nulls : std::uint8_t {
    GiveNull,   // If an argument is NULL, so is the result, and `compute` is not called.
    ArePassed,  // `compute` gets them too.
    AreSkipped  // The result is the first argument that is not NULL. There is no `compute`.
  };
  enum class Results : std::uint8_t {
    Always,       // Any arguments have a result, short of an overflow.
    MayBeErrors,  // Some have none, as -1 has no square root.
    Vary          // Each call gives another. Such a function is called volatile.
  };

  std::string_view name;  // A function with an empty name is internal, and is not shown.
  std::size_t min_arguments;
  std::size_t max_arguments;
  std::array<Takes, 3> takes;  // Any further arguments are as the third.
  Gives gives;
  ScalarFunction compute;
  Nulls nulls = Nulls::GiveNull;
  Results results = Results::Always;
};

// Returns the whole table.
std::span<const Function> functions();
// Returns null if those rows of the table have no function of that name.
const Function* find_function(std::string_view name, std::span<const Function> rows = functions());

// These are sections of the table.
std::span<const Function> math_functions();
std::span<const Function> text_functions();
std::span<const Function> time_functions();
// Returns what "extract" can take from a time.
std::span<const Function> time_parts();

// These are the functions behind SQL's operators. They get no NULLs.
Datum negate(const Call& call, Datums args);
Datum concatenate(const Call& call, Datums args);
Datum like(const Call& call, Datums args);
Datum ilike(const Call& call, Datums args);
Datum cast(const Call& call, Datums args);
// Applies one operator of a chain such as x + y - z. `b` is the argument with that index, and `a`
// the result before it.
Datum arithmetic(const Call& call, std::size_t index, Datum a, Datum b);

// Returns the kind that an operator gives for a time or an interval, or nothing if it has no
// meaning.
std::optional<Kind> kind_of_time_step(Kind a, char op, Kind b);
// Applies such an operator. Returns NULL if the result is out of range.
Datum time_step(Datum a, char op, Datum b);

// Returns the double that is nearest to the quotient of two exact numbers. Throws if the division
// leaves no remainder, and a double cannot hold its result, as for 1234567890123456.78 / 1.
Datum quotient(const Call& call, Scaled dividend, Scaled divisor);
// Returns the scale that + - or * gives with exact numbers.
constexpr int scale_of_result(char op, Kind a, Kind b) {
  return op == '*' ? scale_of(a) + scale_of(b) : std::max(scale_of(a), scale_of(b));
}

bool can_cast(Kind from, Kind to);
// Returns the type that a Cast names.
std::string target_of(const Expr& expr);
// Returns the value that an integer or a decimal column should get for a literal with a point. If
// the column cannot hold exactly the digits written, either this throws or the column rejects the
// result.
OwnedDatum exact_value_of_literal(const std::string& digits, std::size_t position,
                                  const rbf::Column& column);

}  // namespace quire::qe
