#include "transfer/dump/translate.h"

#include <cmath>

#include "base/names.h"
#include "base/text.h"
#include "qe/expr/value_set.h"
#include "qe/functions/functions.h"
#include "sql/sql_text.h"
#include "sql/stored_expression.h"

namespace quire::transfer {
namespace {

using qe::Expr;
using qe::Op;

// Each operation is written in brackets of its own, since the three databases differ in precedence.
class Translator {
 public:
  Translator(const DumpedTable& table, bool is_postgres)
      : table_(table), is_postgres_(is_postgres) {}

  // This is false once some part had no translation.
  bool has_succeeded() const { return has_succeeded_; }

  std::string text(const Expr& expr) {
    const std::vector<Expr>& args = expr.args;
    switch (expr.op) {
      case Op::Constant: return literal(expr.constant.get());
      case Op::Column: return column(table_.columns[expr.column]);
      case Op::Negate: return "(- " + text(args[0]) + ')';
      case Op::Arithmetic: return arithmetic(expr);
      case Op::Concatenate:
        return expr.kind == Kind::Text ? '(' + list(args, " || ") + ')' : give_up();
      case Op::Compare: return infix(args[0], symbol_of(expr.comparison), args[1]);
      case Op::IsDistinct:
        return infix(args[0], is_postgres_ ? "is distinct from" : "is not", args[1]);
      case Op::Between:
        return fmt::format("({} between {} and {})", compared(args[0]), text(args[1]),
                           text(args[2]));
      case Op::In: return membership(expr);
      case Op::Like: return like(expr);
      case Op::IsNull: return '(' + text(args[0]) + " is null)";
      case Op::Not: return "(not " + text(args[0]) + ')';
      case Op::And: return '(' + list(args, " and ") + ')';
      case Op::Or: return '(' + list(args, " or ") + ')';
      case Op::Case:
      case Op::CaseOf: return cases(expr);
      case Op::Cast: return cast(args[0], expr.kind);
      case Op::Call: return is_postgres_ ? postgres_call(expr) : sqlite_call(expr);
      default: return give_up();
    }
  }

 private:
  std::string give_up() {
    has_succeeded_ = false;
    return "";
  }

  std::string list(std::span<const Expr> items, std::string_view separator = ", ") {
    std::vector<std::string> parts;
    for (const Expr& item : items) parts.push_back(text(item));
    return join(parts, separator);
  }

  std::string literal(Datum value) {
    if (is_float(value.kind()) && !std::isfinite(value.number())) return give_up();
    if (value.kind() == Kind::Text &&
        value.text().find_first_of(std::string_view("\0\r", 2)) != std::string_view::npos)
      return give_up();
    if (is_interval(value.kind()))
      return is_postgres_ ? "interval '" + to_text(value) + '\'' : give_up();
    if (!is_postgres_)
      return value.kind() == Kind::Bool ? std::to_string(value.integer())
                                        : sql::literal_text(value);
    if (value.kind() == Kind::Blob) return "'\\x" + hex_digits(value) + "'::bytea";
    if (is_time(value.kind()))
      return (value.kind() == Kind::Date ? "date " : "timestamp ") + sql::literal_text(value);
    return sql::literal_text(value);
  }

  // A decimal that has become text no longer compares as a number.
  std::string column(const DumpedColumn& column) {
    return column.source->type == Type::Decimal && column.type == "text"
               ? give_up()
               : enquote(column.name, '"');
  }

  static bool is_folded(const Expr& expr) {
    return expr.op == Op::Call && expr.function->name == "nocase";
  }

  std::string by_bytes(const Expr& value) {
    return fmt::format("({} collate {})", text(value), is_postgres_ ? "\"C\"" : "binary");
  }

  // Returns the first operand of a comparison, which decides the collation. PostgreSQL would order
  // texts by its locale.
  std::string compared(const Expr& value) {
    const bool has_own = value.declared && value.declared->collation == rbf::Collation::NoCase;
    const bool needs_bytes =
        value.kind == Kind::Text && !is_folded(value) && (is_postgres_ || has_own);
    return needs_bytes ? by_bytes(value) : text(value);
  }

  // In SQLite times are texts, and a date's differs from that of its midnight.
  std::string infix(const Expr& left, std::string_view symbol, const Expr& right) {
    if (is_time(left.kind) && is_time(right.kind) && left.kind != right.kind && !is_postgres_)
      return fmt::format("({} {} {})", cast(left, Kind::Timestamp), symbol,
                         cast(right, Kind::Timestamp));
    return fmt::format("({} {} {})", is_folded(right) ? text(left) : compared(left), symbol,
                       text(right));
  }

  // SQLite stores the decimal 5.00 as an integer, and PostgreSQL would multiply two ints in 32
  // bits.
  std::string arithmetic(const Expr& chain) {
    const bool has_interval = std::ranges::any_of(chain.args, is_interval, &Expr::kind);
    if (!is_number(chain.kind) && !(is_postgres_ && has_interval && chain.kind == Kind::Timestamp))
      return give_up();
    std::string all = text(chain.args[0]);
    bool is_integer = chain.args[0].kind == Kind::Integer;
    if (is_postgres_ && is_integer) all = "cast(" + all + " as bigint)";
    for (std::size_t i = 1; i < chain.args.size(); ++i) {
      is_integer = is_integer && chain.args[i].kind == Kind::Integer;
      const char op = chain.operators[i - 1];
      if (op == '/' && !is_integer)
        all = fmt::format("cast({} as {})", all, is_postgres_ ? "double precision" : "real");
      all += fmt::format(" {} {}", op, text(chain.args[i]));
    }
    return '(' + all + ')';
  }

  std::string membership(const Expr& in) {
    if (!in.list || !in.list->parameters.empty()) return give_up();
    std::vector<std::string> members;
    for (const Expr& item : std::span(in.args).subspan(1)) members.push_back(text(item));
    for (const Datum value : in.list->constants.held()) members.push_back(literal(value));
    if (in.list->constants.has_null()) members.emplace_back("NULL");
    return fmt::format("({} in ({}))", compared(in.args[0]), join(members));
  }

  // With the collation "C", PostgreSQL's ilike ignores the case of just ASCII letters, as like
  // does.
  std::string like(const Expr& test) {
    const std::vector<Expr>& args = test.args;
    const std::string escape = args.size() > 2 ? " escape " + text(args[2])
                               : is_postgres_  ? " escape ''"
                                               : "";
    return fmt::format("({} {} {}{})", is_postgres_ ? by_bytes(args[0]) : text(args[0]),
                       is_postgres_ ? "ilike" : "like", text(args[1]), escape);
  }

  std::string cases(const Expr& expr) {
    const bool has_value = expr.op == Op::CaseOf;
    std::string all = has_value ? "case " + compared(expr.args[0]) : "case";
    for (std::size_t i = has_value ? 1 : 0; i + 1 < expr.args.size(); i += 2)
      all += fmt::format(" when {} then {}", text(expr.args[i]), text(expr.args[i + 1]));
    return fmt::format("({} else {} end)", all, text(expr.args.back()));
  }

  // Only the casts that all three databases agree on are written.
  std::string cast(const Expr& value, Kind to) {
    const Kind from = value.kind;
    if (from == to) return text(value);
    if (is_time(from) && is_time(to))
      return is_postgres_
                 ? fmt::format("cast({} as {})", text(value),
                               to == Kind::Date ? "date" : "timestamp")
                 : fmt::format("{}({})", to == Kind::Date ? "date" : "datetime", text(value));
    std::string_view type;
    if (to == Kind::Text && (from == Kind::Integer || is_time(from))) type = "text";
    if (to == Kind::Integer && from == Kind::Bool) type = "integer";
    if (to == Kind::Integer && from == Kind::Text) type = "bigint";
    if (to == Kind::Double && is_number(from)) type = "double precision";
    if (is_decimal(to) && is_exact(from) && scale_of(from) <= scale_of(to)) type = "numeric";
    return type.empty() ? give_up() : fmt::format("cast({} as {})", text(value), type);
  }

  std::string call_of(std::string_view name, const Expr& call) {
    return fmt::format("{}({})", name, list(call.args));
  }

  std::string sqlite_call(const Expr& call) {
    const std::string_view name = call.function->name;
    if (name == "now") return "current_timestamp";
    if (name == "nocase") return '(' + text(call.args[0]) + " collate nocase)";
    if (name == "random") return "(random() / 18446744073709551616.0 + 0.5)";
    return is_any(name, {"abs", "coalesce", "ifnull", "nullif", "round", "hex", "instr", "length",
                         "lower", "upper", "trim", "ltrim", "rtrim", "replace", "substr", "date",
                         "datetime", "julianday", "strftime"})
               ? call_of(name, call)
               : give_up();
  }

  std::string postgres_call(const Expr& call) {
    const std::string_view name = call.function->name;
    const std::vector<Expr>& args = call.args;
    if (name == "now") return "(now() at time zone 'utc')";
    if (name == "nocase") return '(' + text(args[0]) + " collate nocase)";
    if (name == "ifnull") return call_of("coalesce", call);
    if (is_any(name, {"lower", "upper"})) return fmt::format("{}({})", name, by_bytes(args[0]));
    if (name == "trim") return call_of("btrim", call);
    if (name == "instr" && args[0].kind == Kind::Text)
      return fmt::format("strpos({}, {})", by_bytes(args[0]), text(args[1]));
    if (name == "replace")
      return fmt::format("replace({}, {})", by_bytes(args[0]), list(std::span(args).subspan(1)));
    if (is_any(name, {"date", "datetime"}) && args.size() == 1 && is_time(args[0].kind))
      return cast(args[0], call.kind);
    if (name == "strftime" && args.size() == 2 &&
        args[0].constant.get().text() == "%Y-%m-%d %H:%M:%S")
      return fmt::format("to_char({}, 'YYYY-MM-DD HH24:MI:SS')", text(args[1]));
    return is_any(name, {"abs", "coalesce", "nullif", "length", "ltrim", "rtrim", "random"})
               ? call_of(name, call)
               : give_up();
  }

  const DumpedTable& table_;
  bool is_postgres_;
  bool has_succeeded_ = true;
};

}  // namespace

std::optional<std::string> translate(rm::Session& session, DumpTarget target,
                                     const DumpedTable& table, const rm::ExpressionSource& source) {
  if (target == DumpTarget::Quire) return std::string(source.text);
  const std::optional<Expr> bound = sql::bind_to_translate(session, *table.source, source);
  if (!bound) return std::nullopt;
  Translator translator(table, target == DumpTarget::Postgres);
  std::string text = translator.text(*bound);
  return translator.has_succeeded() ? std::optional(std::move(text)) : std::nullopt;
}

}  // namespace quire::transfer
