// Calls of functions and aggregates, and the windows that they may have.
#include "base/names.h"
#include "qe/functions/defined_function.h"
#include "sql/parser/expression_parser.h"

namespace quire::sql {
namespace {

void require_arguments(const ParsedExpr& call, std::string_view name, std::size_t least,
                       std::size_t most) {
  if (call.args.size() >= least && call.args.size() <= most) return;
  const bool has_few = call.args.size() < least;
  fail_at(call.position, ErrorCode::Invalid, "{} has too {} arguments: it takes {} at {}", name,
          has_few ? "few" : "many", has_few ? least : most, has_few ? "least" : "most");
}

[[noreturn]] void refuse_function(const Token& name) {
  if (name.is("generate_series"))
    fail_at(name.position, ErrorCode::Invalid,
            "generate_series gives a table; write it after \"from\"");
  std::vector<std::string> names{"cast", "extract", "iif"};
  for (const qe::AggregationName& row : qe::aggregation_names()) names.emplace_back(row.name);
  for (const qe::Function& row : qe::functions()) names.emplace_back(row.name);
  refuse_unsupported(name.position, fmt::format("function \"{}\"{}", name.unquoted(),
                                                suggestion(name.text, names)));
}

WindowSpec::Bound frame_bound(Parser& parser) {
  using enum qe::BoundType;
  Lexer& lexer = parser.lexer;
  if (lexer.accept("unbounded", "preceding")) return {UnboundedPreceding};
  if (lexer.accept("unbounded", "following")) return {UnboundedFollowing};
  if (lexer.accept("current", "row")) return {CurrentRow};
  ParsedExpr offset = parse_expression(parser);
  if (!lexer.peek().is_any({"preceding", "following"})) lexer.unexpected("preceding or following");
  return {lexer.take().is("preceding") ? Preceding : Following, std::move(offset)};
}

WindowSpec::Frame window_frame(Parser& parser) {
  using enum qe::BoundType;
  Lexer& lexer = parser.lexer;
  const Token word = lexer.take();
  if (word.is("groups")) refuse_unsupported(word.position, "frames of \"groups\"");
  const bool has_end = lexer.accept("between");
  WindowSpec::Frame frame{
      .is_range = word.is("range"), .start = frame_bound(parser), .end = {CurrentRow}};
  if (has_end) {
    lexer.expect("and");
    frame.end = frame_bound(parser);
  }
  if (frame.start.type > frame.end.type || frame.start.type == UnboundedFollowing ||
      frame.end.type == UnboundedPreceding)
    fail_at(word.position, ErrorCode::Invalid, "this frame ends before it starts");
  if (lexer.peek().is("exclude"))
    refuse_unsupported(lexer.peek().position, "\"exclude\" in a frame");
  return frame;
}

}  // namespace

const qe::AggregationName* aggregation_named(std::string_view name) {
  const std::span all = qe::aggregation_names();
  const auto found =
      std::ranges::find_if(all, [&](const auto& row) { return same_name(row.name, name); });
  return found == all.end() ? nullptr : &*found;
}

WindowSpec parse_window(Parser& parser) {
  Lexer& lexer = parser.lexer;
  const Nesting nesting(parser.depth, lexer, Nesting::kSubquery);
  const auto starts_frame = [&] { return lexer.peek().is_any({"rows", "range", "groups"}); };
  WindowSpec window;
  lexer.expect("(");
  if (lexer.peek().is_name() && !lexer.peek().is_any({"partition", "order"}) && !starts_frame())
    window.base = lexer.name("a window");
  if (lexer.accept("partition")) {
    lexer.expect("by");
    window.partition = parse_list(lexer, [&] { return parse_expression(parser); });
  }
  window.order = accept_order(parser);
  if (starts_frame()) window.frame = window_frame(parser);
  lexer.expect(")");
  return window;
}

void ExpressionParser::call(ParsedExpr& expr) {
  const Token name = lexer_.peek();
  if (qe::find_defined(parser_.functions, name.text) != nullptr) {
    defined_function(expr);
  } else if (const qe::AggregationName* called = aggregation_named(name.text)) {
    aggregate(expr, *called);
  } else if (name.is("extract")) {
    extract(expr);
  } else if (name.is("iif")) {
    start(expr, Op::Case);
    lexer_.expect("(");
    arguments(expr);
    require_arguments(expr, "iif", 3, 3);
  } else {
    function(expr);
  }
  lexer_.expect(")");
  if (expr.op == Op::Aggregate) {
    aggregate_clauses(expr);
  } else if (lexer_.peek().is_any({"over", "filter"}) && lexer_.peek(1).is("(")) {
    fail_at(position(), ErrorCode::Invalid, "{} is no aggregate, and so takes no \"{}\"",
            lower(name.text), lower(lexer_.peek().text));
  }
}

void ExpressionParser::arguments(ParsedExpr& call) {
  for (bool has_more = !lexer_.peek().is(")"); has_more; has_more = lexer_.accept(","))
    argument(call);
}

// The binder chooses among the functions of that name, by the number of arguments.
[[gnu::noinline]] void ExpressionParser::defined_function(ParsedExpr& expr) {
  expr.name = lexer_.peek().text;
  start(expr, Op::Call);
  lexer_.expect("(");
  arguments(expr);
  parser_.defined_call = Name{.text = expr.name, .position = expr.position};
}

void ExpressionParser::extract(ParsedExpr& expr) {
  start(expr, Op::Call);
  lexer_.expect("(");
  expr.function = qe::find_function(lexer_.peek().text, qe::time_parts());
  if (expr.function == nullptr) {
    std::vector<std::string> names;
    for (const qe::Function& part : qe::time_parts()) names.emplace_back(part.name);
    lexer_.unexpected(fmt::format("a part of a time ({})", join(names)), names);
  }
  lexer_.take();
  lexer_.expect("from");
  argument(expr);
}

// The standard has words between some arguments: position(A in B), substring(S from START for
// COUNT).
void ExpressionParser::function(ParsedExpr& expr) {
  const qe::Function* found = expr.function = qe::find_function(lexer_.peek().text);
  if (found == nullptr) refuse_function(lexer_.peek());
  start(expr, Op::Call);
  lexer_.expect("(");
  if (found->name == "position") {
    nested(expr.args.emplace_back(), &ExpressionParser::concatenation);
    lexer_.expect("in");
  }
  arguments(expr);
  if (found->name == "substring" && expr.args.size() == 1) {
    if (lexer_.accept("from")) {
      argument(expr);
    } else if (lexer_.peek().is("for")) {
      expr.args.emplace_back().constant = Datum::of_integer(1);
    }
    if (lexer_.accept("for")) argument(expr);
  }
  require_arguments(expr, found->name, found->min_arguments, found->max_arguments);
}

void ExpressionParser::aggregate(ParsedExpr& expr, const qe::AggregationName& called) {
  start(expr, Op::Aggregate);
  expr.aggregation = called.aggregation;
  lexer_.expect("(");
  if (called.aggregation == qe::Aggregation::Count && lexer_.accept("*")) return;
  const Quantifier quantifier = accept_quantifier(lexer_);
  arguments(expr);
  if (is_extreme(called.aggregation) && expr.args.size() > 1 && quantifier == Quantifier::All) {
    expr.op = Op::Call;
    expr.function = qe::find_function(called.name);
    return;
  }
  require_arguments(expr, called.name, called.min_arguments, called.max_arguments);
  expr.is_distinct = quantifier == Quantifier::Distinct && !is_extreme(called.aggregation);
  if (quantifier == Quantifier::Unsure) mark_unsure(expr.args[0]);
  if (called.aggregation != qe::Aggregation::StringAgg) return;

  if (expr.args.size() == 1) expr.args.emplace_back().constant = Datum::of_text(",");
  const Nesting nesting(parser_.depth, lexer_, Nesting::kSubquery);
  for (OrderItem& key : accept_order(parser_)) {
    expr.args.push_back(std::move(key.value));
    expr.orderings.push_back(key.ordering);
  }
}

// In "select count(*) over from t" the word is an alias.
[[gnu::noinline]] void ExpressionParser::aggregate_clauses(ParsedExpr& expr) {
  if (!needs_window(expr.aggregation) && lexer_.accept("filter", "(")) {
    lexer_.expect("where");
    argument(expr);
    expr.has_filter = true;
    lexer_.expect(")");
  }
  Lexer after = lexer_;
  if (after.take().is("over")) {
    const Token next = after.peek();
    if (next.is("(")) {
      lexer_ = after;
      expr.over = std::make_shared<WindowSpec>(parse_window(parser_));
    } else if (next.is_name() && !is_reserved(next) && !starts_set_operation(after) &&
               !(parser_.may_return && next.is("returning"))) {
      lexer_ = after;
      expr.over = std::make_shared<WindowSpec>(WindowSpec{.base = lexer_.name("a window")});
    }
  }
  if (lexer_.peek().is_any({"ignore", "respect"}) && lexer_.peek(1).is("nulls"))
    refuse_unsupported(position(), "\"ignore nulls\" or \"respect nulls\"");
  if (needs_window(expr.aggregation) && !expr.over)
    fail_at(expr.position, ErrorCode::Invalid, "{} needs a window, such as over (order by ...)",
            name_of(expr.aggregation));
  if (expr.over && (expr.is_distinct || !expr.orderings.empty()))
    refuse_unsupported(expr.position,
                       "\"distinct\" or \"order by\" inside a call that has a window");
}

}  // namespace quire::sql
