// The types of calls: of the functions in the table (qe/functions/functions.h), of aggregates, and
// of window functions.
#include "base/names.h"
#include "sql/types/exactness.h"

namespace quire::sql {
namespace {

using qe::Aggregation;
using Takes = qe::Function::Takes;

// If the places differ from row to row, the scale stays.
Kind kind_of_rounding(Expr& call, Arguments& arguments) {
  const Kind kind = call.args[0].kind;
  make_exact_for_rounding(call);
  if (!is_decimal(kind)) return Kind::Double;
  if (call.args.size() == 1) return decimal_kind(0);
  Expr& places = call.args[1];
  arguments.freeze_as_constant(places);
  if (places.op != Op::Constant) return kind;
  return decimal_kind(static_cast<int>(
      std::clamp<std::int64_t>(places.constant.get().integer(), 0, scale_of(kind))));
}

void read_as_time(Expr& arg, Arguments& arguments) {
  if (arg.kind != Kind::Text) return;
  if (is_constant_or_parameter(arg) && same_name(arguments.value_of(arg).text(), "now")) {
    arguments.freeze_as_constant(arg);
    arg = arguments.clock(rbf::Default::CurrentTimestamp);
  }
  cast_to(arg, Kind::Timestamp, arguments);
}

void check_argument(Expr& arg, Takes takes, Arguments& arguments) {
  const auto require_to_be = [&](bool fits, std::string_view wanted) {
    require(arg, fits, wanted, arguments.values());
  };
  switch (takes) {
    case Takes::Number:
    case Takes::AlikeNumber: require_to_be(is_number(arg.kind), "a number"); break;
    case Takes::Integer: require_to_be(arg.kind == Kind::Integer, "an integer"); break;
    case Takes::Text: require_to_be(arg.kind == Kind::Text, "text"); break;
    case Takes::String: require_to_be(is_string(arg.kind), "text or a blob"); break;
    case Takes::Printed:
      if (!is_string(arg.kind)) cast_to(arg, Kind::Text, arguments);
      break;
    case Takes::Time:
    case Takes::TimeOrInterval:
    case Takes::TimeOrText:
      if (takes == Takes::TimeOrText) read_as_time(arg, arguments);
      adapt_to(arg, Kind::Timestamp, arguments);
      require_to_be(is_time(arg.kind) || (takes == Takes::TimeOrInterval && is_interval(arg.kind)),
                    "a date or a timestamp");
      break;
    case Takes::Alike:
    case Takes::Comparable: break;
  }
}

// This is for a program's function. The call converts each value, as a column would.
void check_argument(Expr& arg, const rbf::Column& parameter, Arguments& arguments) {
  adapt_to(arg, parameter.kind(), arguments);
  const bool fits = comparable(arg.kind, parameter.kind()) &&
                    (arg.kind != Kind::Blob || parameter.kind() == Kind::Blob);
  require(arg, fits, name_of(parameter.kind()), arguments.values());
}

// This is for count, sum, avg, min and max.
Kind kind_of_simple_aggregate(const Expr& call, qe::Parameters values) {
  if (call.aggregation == Aggregation::Count) return Kind::Integer;
  const Expr& value = call.args[0];
  if (is_extreme(call.aggregation) || value.kind == Kind::Duration) return value.kind;
  require(value, is_number(value.kind), "a number", values);
  if (call.aggregation == Aggregation::Avg || is_float(value.kind)) return Kind::Double;
  return std::max(value.kind, Kind::Integer);
}

}  // namespace

Kind kind_of_call(Expr& call, Arguments& arguments) {
  const qe::Function& function = *call.function;
  if (const qe::DefinedFunction* defined = qe::as_defined(&function)) {
    for (std::size_t i = 0; i < call.args.size(); ++i)
      check_argument(call.args[i], defined->parameters[i], arguments);
    return defined->result.kind();
  }
  const auto takes = [&](std::size_t i) { return function.takes.at(std::min<std::size_t>(i, 2)); };
  if (takes(call.args.size()) == Takes::TimeOrText)
    call.args.push_back(arguments.clock(rbf::Default::CurrentTimestamp));
  std::vector<Expr*> alike;
  for (std::size_t i = 0; i < call.args.size(); ++i) {
    check_argument(call.args[i], takes(i), arguments);
    if (takes(i) == Takes::Alike || takes(i) == Takes::AlikeNumber) alike.push_back(&call.args[i]);
    if (takes(i) == Takes::Comparable) make_comparable(call.args[0], call.args[i], arguments);
  }
  if (!alike.empty()) return make_alike(std::move(alike), arguments);

  using enum qe::Function::Gives::Rule;
  if (function.gives.rule == Fixed) return function.gives.kind;
  if (function.gives.rule == AsRounded) return kind_of_rounding(call, arguments);
  const Kind first = call.args[0].kind;
  if (function.gives.rule == AsFirst) return first;
  return is_float(first) ? Kind::Double : std::min(first, decimal_kind(0));
}

Kind kind_of_aggregate(Expr& call, Arguments& arguments) {
  using enum Aggregation;
  std::vector<Expr>& args = call.args;
  switch (call.aggregation) {
    case StringAgg:
      for (Expr& arg : std::span(args).first(2)) cast_to(arg, Kind::Text, arguments);
      return Kind::Text;
    case StddevSamp:
    case StddevPop:
    case VarSamp:
    case VarPop: check_argument(args[0], Takes::Number, arguments); return Kind::Double;
    case Ntile: check_argument(args[0], Takes::Integer, arguments); return Kind::Integer;
    case RowNumber:
    case Rank:
    case DenseRank: return Kind::Integer;
    case PercentRank:
    case CumeDist: return Kind::Double;
    case Lag:
    case Lead:
    case FirstValue:
    case LastValue:
    case NthValue:
      if (args.size() > 1) check_argument(args[1], Takes::Integer, arguments);
      return args.size() > 2 ? make_alike({args.data(), &args[2]}, arguments) : args[0].kind;
    default: return kind_of_simple_aggregate(call, arguments.values());
  }
}

Expr call_of(Aggregation aggregation, Expr argument) {
  Expr call = Expr::around(Op::Aggregate, std::move(argument));
  call.aggregation = aggregation;
  call.kind = kind_of_simple_aggregate(call, {});
  return call;
}

}  // namespace quire::sql
