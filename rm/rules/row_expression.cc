#include "rm/rules/row_expression.h"

#include "base/fail.h"
#include "rm/session.h"

namespace quire::rm {
namespace {

RowExpressionPtr compile(Session& session, const TableDef& table, const ExpressionSource& source) {
  return compiler_for(session, table).compile(session, table, source);
}

void require_test(const RowExpression& expression, const ExpressionSource& source) {
  if (expression.kind != Kind::Bool && expression.kind != Kind::Null)
    fail(ErrorCode::WrongType, "{}: {} is {}, where true or false is needed", source.owner,
         source.text, name_of(expression.kind));
}

}  // namespace

const ExpressionCompiler& compiler_for(const Session& session, const TableDef& table) {
  if (session.compiler() == nullptr)
    table.refuse(ErrorCode::ReadOnly,
                 "it has a check, a default or an index that is written in SQL, which this program "
                 "does not run; change it from the shell or through <quire.h>");
  return *session.compiler();
}

RowExpressionPtr compile_check(Session& session, const TableDef& table, const CheckDef& check) {
  const ExpressionSource source{.text = check.text,
                                .owner = fmt::format("the check \"{}\"", check.name)};
  RowExpressionPtr test = compile(session, table, source);
  require_test(*test, source);
  if (test->is_random) fail(ErrorCode::Invalid, "{} cannot call random()", source.owner);
  return test;
}

RowExpressionPtr compile_default(Session& session, const TableDef& table,
                                 const rbf::Column& column) {
  return compile(session, table,
                 {.text = column.default_expression,
                  .owner = fmt::format("the default of \"{}\"", column.name),
                  .reads_row = false,
                  .target = &column});
}

// A row's key must be the same whenever it is worked out, or its entry could not be found again.
CompiledIndex compile_index(Session& session, const TableDef& table, const IndexDef& index) {
  CompiledIndex compiled;
  ExpressionSource source{.text = "", .owner = fmt::format("the index \"{}\"", index.name)};
  const auto compile_part = [&](std::string_view text) {
    source.text = text;
    RowExpressionPtr part = compile(session, table, source);
    if (part->reads_clock || part->is_random)
      fail(ErrorCode::Invalid, "{} cannot have {}, whose value changes by itself", source.owner,
           text);
    compiled.columns.insert(compiled.columns.end(), part->columns.begin(), part->columns.end());
    return part;
  };
  for (std::size_t i = 0; i < index.columns.size(); ++i) {
    const bool is_column = index.columns[i] != kNoColumn;
    if (is_column) compiled.columns.push_back(index.columns[i]);
    compiled.keys.push_back(is_column ? nullptr : compile_part(index.options[i].expression));
  }
  if (index.is_partial()) {
    compiled.predicate = compile_part(index.predicate);
    require_test(*compiled.predicate, source);
  }
  return compiled;
}

}  // namespace quire::rm
