#include "sql/types/types.h"

#include "qe/functions/functions.h"
#include "rbf/record/schema.h"
#include "sql/types/exactness.h"

namespace quire::sql {
namespace {

// Returns what a value means beside one of the call's kind.
Datum adapted(const qe::Call& call, Datums args) {
  const Kind kind = call.expr.kind;
  return rbf::adapt(is_decimal(kind) ? as_decimal_if_possible(args[0]) : args[0], kind);
}

constexpr qe::Function kAdapt{.name = "",
                              .min_arguments = 1,
                              .max_arguments = 1,
                              .takes = {},
                              .gives = qe::Function::Gives::Rule::AsFirst,
                              .compute = adapted};

// Returns what to write if one has a value of one kind, and needs the other.
std::string_view hint_for(Kind given, Kind wanted) {
  if (given == Kind::Duration && is_number(wanted))
    return "; write extract(day from X), or extract(epoch from X) for its seconds";
  if (is_interval(given) && is_interval(wanted))
    return "; months differ in length, so add each interval to a time, and use those times";
  if (given == Kind::Bool && is_number(wanted))
    return "; cast it to int, or to count rows write count(*) filter (where TEST)";
  if (is_time(given) && wanted == Kind::Text) return "; write strftime(FORMAT, X), or X::text";
  return "";
}

Kind kind_of_step(const Expr& expr, char op, Kind left, const Expr& right, qe::Parameters values) {
  if (left == Kind::Integer && right.kind <= Kind::Integer) return left;
  if (op == '%')
    fail_at(right.position, ErrorCode::WrongType,
            "% needs two integers, and in {} it has {}; mod() takes any numbers",
            describe(expr, values),
            is_decimal(std::max(left, right.kind)) ? "a decimal" : "a double");
  if (is_float(left) || is_float(right.kind) || op == '/') return Kind::Double;
  const int scale = qe::scale_of_result(op, left, right.kind);
  if (scale > kMaxDigits)
    fail_at(expr.position, ErrorCode::Limit, "overflow in {}: it has more than {} decimals",
            describe(expr, values), kMaxDigits);
  return decimal_kind(scale);
}

Kind kind_of_arithmetic(const Expr& expr, qe::Parameters values) {
  Kind kind = Kind::Integer;
  for (std::size_t i = 0; i < expr.args.size(); ++i) {
    require(expr.args[i], is_number(expr.args[i].kind), "a number", values);
    kind = kind_of_step(expr, i == 0 ? '+' : expr.operators[i - 1], kind, expr.args[i], values);
  }
  return kind;
}

bool is_time_or_interval(Kind kind) { return is_time(kind) || is_interval(kind); }

// Text that is given beside a time is read as a time or, failing that, as an interval.
Kind kind_of_time_chain(Expr& chain, Arguments& arguments) {
  for (Expr& arg : chain.args) {
    for (const Kind kind : {Kind::Date, Kind::Duration, Kind::Months}) {
      if (arg.kind == Kind::Text) adapt_to(arg, kind, arguments);
    }
  }
  Kind left = chain.args[0].kind;
  for (std::size_t i = 1; i < chain.args.size(); ++i) {
    const Expr& right = chain.args[i];
    const char op = chain.operators[i - 1];
    const std::optional<Kind> kind = is_number(left) && is_number(right.kind)
                                         ? kind_of_step(chain, op, left, right, arguments.values())
                                         : qe::kind_of_time_step(left, op, right.kind);
    if (!kind)
      fail_at(right.position, ErrorCode::WrongType, "{} does not take {} and {}, as it has in {}{}",
              op, name_of(left), name_of(right.kind), describe(chain, arguments.values()),
              left == Kind::Timestamp && is_number(right.kind)
                  ? "; write an interval, such as interval '7 days'"
              : is_interval(right.kind) ? hint_for(left, right.kind)
                                        : "");
    left = *kind;
  }
  return left;
}

// Beside a decimal, 1.1 is one too.
Kind kind_of_chain(Expr& expr, Arguments& arguments) {
  if (std::ranges::any_of(expr.args, is_time_or_interval, &Expr::kind))
    return kind_of_time_chain(expr, arguments);
  if (std::ranges::any_of(expr.args, is_decimal, &Expr::kind) &&
      std::ranges::none_of(expr.args, [](const Expr& arg) {
        return is_float(arg.kind) && !is_constant_or_parameter(arg);
      })) {
    for (Expr& arg : expr.args) make_exact_operand(arg, is_sum(expr), arguments);
  }
  return kind_of_arithmetic(expr, arguments.values());
}

Kind kind_of_concatenation(Expr& expr, Arguments& arguments) {
  for (Expr& arg : expr.args) {
    if (!is_string(arg.kind)) cast_to(arg, Kind::Text, arguments);
  }
  return std::ranges::count(expr.args, Kind::Blob, &Expr::kind) > 0 ? Kind::Blob : Kind::Text;
}

Kind kind_of_case(Expr& expr, Arguments& arguments) {
  std::vector<Expr*> results;
  for (std::size_t i = expr.op == Op::CaseOf ? 1 : 0; i < expr.args.size(); ++i) {
    Expr& arg = expr.args[i];
    if (expr.is_result(i)) {
      results.push_back(&arg);
    } else if (expr.op == Op::CaseOf) {
      make_comparable(expr.args[0], arg, arguments);
    } else {
      require(arg, arg.kind == Kind::Bool, "true or false", arguments.values());
    }
  }
  return make_alike(std::move(results), arguments);
}

// As in arithmetic, every integer has 64 bits and every float is a double. So the usual
// "cast(total as real) / n" loses no digits. A decimal of no size keeps the value's own digits, and
// is a double if their number is not fixed.
Kind kind_of_cast(Expr& expr, Arguments& arguments) {
  if (expr.declared && expr.declared->type == Type::Decimal && expr.declared->length == 0) {
    make_exact(expr.args[0], arguments);
    const Kind own = expr.args[0].kind;
    expr.declared =
        qe::DeclaredType::widest(is_exact(own) ? decimal_kind(scale_of(own)) : Kind::Double);
  }
  const Kind to = expr.declared ? kind_of(expr.declared->type, expr.declared->scale) : expr.kind;
  if (is_exact(to)) make_exact_for_cast(expr.args[0], to);
  expr.keeps_point = to == Kind::Text && has_written_point(expr.args[0]);
  const Kind from = expr.args[0].kind;
  if (!qe::can_cast(from, to)) {
    fail_at(expr.position, ErrorCode::WrongType, "cannot cast {}, which is {}, as {}{}",
            describe(expr.args[0], arguments.values()), name_of(from), target_of(expr),
            hint_for(from, to));
  }
  return to == Kind::Real && from != Kind::Real ? Kind::Double : to;
}

// Beside a bool, 0 and 1 are false and true. Beside any other integer, the bool is 0 or 1.
void compare_bool_as_integer(Expr& a, Expr& b, Arguments& arguments) {
  Expr& flag = a.kind == Kind::Bool ? a : b;
  Expr& number = a.kind == Kind::Bool ? b : a;
  if (flag.kind != Kind::Bool || number.kind != Kind::Integer) return;
  adapt_to(number, Kind::Bool, arguments);
  if (number.kind == Kind::Integer) cast_to(flag, Kind::Integer, arguments);
}

Kind checked_kind(Expr& expr, Arguments& arguments) {
  switch (expr.op) {
    case Op::Constant: return expr.constant.get().kind();
    case Op::Parameter: return arguments.value_of(expr).kind();
    case Op::Negate:
      if (is_interval(expr.args[0].kind)) return expr.args[0].kind;
      return kind_of_arithmetic(expr, arguments.values()) == Kind::Integer ? Kind::Integer
                                                                           : expr.args[0].kind;
    case Op::Arithmetic: return kind_of_chain(expr, arguments);
    case Op::Concatenate: return kind_of_concatenation(expr, arguments);
    case Op::Case:
    case Op::CaseOf: return kind_of_case(expr, arguments);
    case Op::Cast: return kind_of_cast(expr, arguments);
    case Op::Row:
      fail_at(expr.position, ErrorCode::Invalid,
              "a row of values can only be compared with another");
    case Op::Call: return kind_of_call(expr, arguments);
    case Op::Aggregate: return kind_of_aggregate(expr, arguments);
    case Op::Compare:
    case Op::IsDistinct:
      compare_bool_as_integer(expr.args[0], expr.args[1], arguments);
      [[fallthrough]];
    case Op::Between:
    case Op::In:
      for (Expr& other : std::span(expr.args).subspan(1))
        make_comparable(expr.args[0], other, arguments);
      break;
    case Op::Like:
    case Op::ILike:
      for (const Expr& arg : expr.args)
        require(arg, arg.kind == Kind::Text, "text", arguments.values());
      break;
    case Op::IsNull: break;
    default:
      for (const Expr& arg : expr.args)
        require(arg, arg.kind == Kind::Bool, "true or false", arguments.values());
  }
  return Kind::Bool;
}

}  // namespace

void adapt_to(Expr& literal, Kind kind, Arguments& arguments) {
  if (!is_constant_or_parameter(literal) || literal.kind == kind || literal.kind == Kind::Null)
    return;
  if (literal.op == Op::Parameter) {
    convert_parameter(literal, kAdapt, kind, arguments);
    return;
  }
  if (is_decimal(kind)) make_exact(literal, arguments);
  const Datum value = rbf::adapt(literal.constant.get(), kind);
  if (value.kind() != literal.kind) set_constant(literal, value);
}

void cast_to(Expr& value, Kind kind, Arguments& arguments) {
  if (value.kind == kind || value.kind == Kind::Null) return;
  value = Expr::around(Op::Cast, std::move(value), kind);
  value.keeps_point = kind == Kind::Text && has_written_point(value.args[0]);
  fold(value, arguments);
}

Kind make_alike(std::vector<Expr*> values, Arguments& arguments) {
  const auto is_literal = [](const Expr* value) { return is_constant_or_parameter(*value); };
  std::vector<Expr*> literals;
  std::ranges::copy_if(values, std::back_inserter(literals), is_literal);
  std::erase_if(values, is_literal);
  values.insert(values.end(), literals.begin(), literals.end());
  Kind kind = Kind::Null;
  for (Expr* value : values) {
    if (is_decimal(kind)) make_exact_operand(*value, false, arguments);
    // A literal that becomes a double counts as exact, and a parameter does not (exactness.h).
    if (is_float(kind) && value->kind != kind) arguments.freeze_as_constant(*value);
    if (kind != Kind::Null) adapt_to(*value, kind, arguments);
    // If only literals of text have come before a time, the casts below read them as times.
    if (kind == Kind::Null ||
        (kind == Kind::Text && is_time(value->kind) && is_literal(values[0]))) {
      kind = value->kind;
    } else if (value->kind != kind && is_number(kind) && is_number(value->kind)) {
      kind = is_exact(kind) && is_exact(value->kind) ? std::max(kind, value->kind) : Kind::Double;
    } else if (is_time(kind) && is_time(value->kind)) {
      kind = std::max(kind, value->kind);
    } else {
      require(*value, value->kind == kind, name_of(kind), arguments.values());
    }
  }
  for (Expr* value : values) cast_to(*value, kind, arguments);
  return kind;
}

void check_types(Expr& expr, Arguments& arguments) { expr.kind = checked_kind(expr, arguments); }

// A double that is worked out from literals keeps its digits, which are a part of its type. A test
// may decide which index fits. So those two become constants, even if a parameter went into them.
void fold(Expr& expr, Arguments& arguments) {
  if (expr.args.empty() || expr.op == Op::Aggregate || expr.subquery ||
      !std::ranges::all_of(expr.args, qe::is_constant_or_parameter) || is_volatile(expr))
    return;
  if (!is_float(expr.kind) && contains(expr, Op::Parameter) && arguments.can_evaluate(expr)) {
    arguments.derive(expr);
    if (expr.kind == Kind::Bool) arguments.freeze_as_constant(expr);
    return;
  }
  for (Expr& arg : expr.args) arguments.freeze_as_constant(arg);
  expr.constant = arguments.evaluate(expr);
  keep_digits_of_result(expr, arguments);
  expr.op = Op::Constant;
  expr.args.clear();
}

void convert_parameter(Expr& parameter, const qe::Function& convert, Kind target,
                       Arguments& arguments) {
  const Kind before = parameter.kind;
  parameter = Expr::around(Op::Call, std::move(parameter), target);
  parameter.function = &convert;
  arguments.derive(parameter);
  const Datum value = arguments.value_of(parameter);
  parameter.kind = value.is_null() ? before : value.kind();
}

void set_constant(Expr& literal, Datum value) {
  literal.constant = value;
  literal.kind = value.kind();
  literal.digits.clear();
}

void require(const Expr& expr, bool fits, std::string_view wanted, qe::Parameters values) {
  if (!fits && expr.kind != Kind::Null) {
    const Kind like = wanted.starts_with("text") ? Kind::Text
                      : wanted == "a number"     ? Kind::Double
                                                 : Kind::Null;
    fail_at(expr.position, ErrorCode::WrongType, "{} is {}, where {} is needed{}",
            describe(expr, values), name_of(expr.kind), wanted, hint_for(expr.kind, like));
  }
}

void require_comparable(const Expr& a, const Expr& b, qe::Parameters values) {
  if (comparable(a.kind, b.kind)) return;
  const bool blames_first = is_constant_or_parameter(a) && !is_constant_or_parameter(b);
  fail_at((blames_first ? a : b).position, ErrorCode::WrongType,
          "cannot compare {}, which is {}, with {}, which is {}{}", describe(a, values),
          name_of(a.kind), describe(b, values), name_of(b.kind),
          is_time(a.kind) && b.kind == Kind::Text && is_constant_or_parameter(b)
              ? "; a time is written as '2024-03-01' or '2024-03-01 14:05'"
              : hint_for(a.kind, b.kind));
}

// Two numbers that are both given are compared as they stand.
void make_comparable(Expr& a, Expr& b, Arguments& arguments) {
  if (is_exact(b.kind)) make_exact_for_comparison(a, b.kind);
  if (is_exact(a.kind)) make_exact_for_comparison(b, a.kind);
  if (!is_constant_or_parameter(b) || !is_number(a.kind)) adapt_to(a, b.kind, arguments);
  if (!is_constant_or_parameter(a) || !is_number(b.kind)) adapt_to(b, a.kind, arguments);
  require_comparable(a, b, arguments.values());
}

}  // namespace quire::sql
