// What a column's definition must be like, whether the column is new or altered.
#include "base/fail.h"
#include "rm/schema/alteration.h"

namespace quire::rm {
namespace {

// Checks the column's type, and clears a length or scale that the type does not use.
void normalize_type(const Session& session, const TableDef& table, rbf::Column& column) {
  const auto refuse = [&](std::string_view why) {
    refuse_column(table, column, ErrorCode::Invalid, why);
  };
  if (column.type > rbf::kLastType) refuse("there is no such type");
  if (column.type == Type::Decimal) {
    if (!rbf::is_decimal_size(column.length, column.scale)) refuse(rbf::kDecimalSizes);
    return;
  }
  column.scale = 0;
  if (!rbf::has_length(column.type)) {
    column.length = 0;
  } else if (session.options().text_rules == rbf::TextRules::AnyBytes) {
    column.length = std::min<std::uint32_t>(column.length, INT32_MAX);
  } else if (column.length == 0 || column.length > rbf::kMaxRowBytes) {
    refuse(fmt::format("{} needs a length from 1 to {}", rbf::name_of(column.type),
                       rbf::kMaxRowBytes));
  }
}

Datum conform_default(const Session& session, const TableDef& table, const rbf::Column& column,
                      Datum value) {
  try {
    return rbf::conform(value, column, session.options().text_rules);
  } catch (const Error& error) {
    table.refuse(error.code(), fmt::format("the default does not fit: {}", error.what()));
  }
}

// An expression that always has the same value is kept as that constant.
void normalize_expression(Session& session, const TableDef& table, rbf::Column& column) {
  const RowExpressionPtr expression = compile_default(session, table, column);
  const Datum value = expression->evaluate({});
  if (!expression->reads_clock && !expression->is_random) {
    column.default_kind = rbf::Default::Constant;
    column.default_expression.clear();
    column.default_constant = value;
  } else if (!value.is_null()) {
    conform_default(session, table, column, value);
  }
}

// Checks the column's default, and converts a constant one to the column's type.
void normalize_default(Session& session, const TableDef& table, rbf::Column& column) {
  const bool is_date = column.default_kind == rbf::Default::CurrentDate;
  if (column.kind() == Kind::Text &&
      (is_date || column.default_kind == rbf::Default::CurrentTimestamp)) {
    column.default_kind = rbf::Default::Expression;
    column.default_expression = is_date ? "current_date" : "current_timestamp";
  }
  if (column.default_kind == rbf::Default::Expression) normalize_expression(session, table, column);
  const bool is_generated = column.default_kind == rbf::Default::NextId;
  if (!column.suits_default()) {
    refuse_column(table, column, ErrorCode::WrongType,
                  fmt::format("{} cannot hold {}", rbf::type_of(column),
                              is_generated ? "generated ids; use int or bigint"
                                           : "the current time; use timestamp"));
  }
  if (const std::size_t other = table.generated_column();
      is_generated && other != kNoColumn && table.schema.columns[other].name != column.name)
    refuse_column(table, column, ErrorCode::Invalid, "a table has at most one generated column");
  if (column.default_constant.get().is_null()) return;
  if (column.default_kind != rbf::Default::Constant)
    refuse_column(table, column, ErrorCode::Invalid, "it has two defaults");
  column.default_constant =
      OwnedDatum(conform_default(session, table, column, column.default_constant.get()));
}

}  // namespace

void refuse_column(const TableDef& table, const rbf::Column& column, ErrorCode code,
                   std::string_view why) {
  fail(code, "table \"{}\", column \"{}\": {}", table.name, column.name, why);
}

void normalize_column(Session& session, const TableDef& table, rbf::Column& column) {
  normalize_type(session, table, column);
  if (column.collation != rbf::Collation::Binary && column.kind() != Kind::Text)
    refuse_column(table, column, ErrorCode::WrongType,
                  fmt::format("it is {}, and only text has a collation", rbf::type_of(column)));
  rbf::Schema alone;
  alone.add(column);
  if (table.layout == Layout::Fixed && !rbf::max_record_size(alone))
    refuse_column(
        table, column, ErrorCode::Invalid,
        fmt::format("the fixed layout needs fixed-width types, and {} is not one; use char(n)",
                    rbf::type_of(column)));
  normalize_default(session, table, column);
}

}  // namespace quire::rm
