// Some of a table's rules are SQL expressions: checks, computed defaults, and the keys and the
// `where` of an index. The catalog stores their text. They must hold for a direct insert too, but
// this layer lies below the SQL compiler. So it declares what it needs here, and the session is
// handed an implementation (sql/stored_expression.h).
#pragma once

#include "rm/catalog.h"

namespace quire::rm {

class Session;

// A RowExpression is a compiled expression. It belongs to one session.
class RowExpression : Immovable {
 public:
  virtual ~RowExpression() = default;

  // The row has a place for each of the table's columns, but needs values only in `columns`. The
  // result lasts until the next call.
  virtual Datum evaluate(Datums row) = 0;

  Kind kind = Kind::Null;
  std::vector<std::size_t> columns;  // These are the positions of the columns that it reads.
  bool reads_clock = false;
  bool is_random = false;
};

using RowExpressionPtr = std::unique_ptr<RowExpression>;

// An ExpressionSource is the text of an expression, and what it is for.
struct ExpressionSource {
  std::string_view text;
  std::string owner;      // Each error starts with these words, such as: the check "positive".
  bool reads_row = true;  // A default cannot read the row's columns.
  const rbf::Column* target = nullptr;  // If this is set, the result is converted for that column.
};

class ExpressionCompiler : Immovable {
 public:
  virtual RowExpressionPtr compile(Session& session, const TableDef& table,
                                   const ExpressionSource& source) const = 0;
  // Returns the text with a new name for one of the columns.
  virtual std::string renamed(std::string_view text, std::string_view column,
                              std::string_view name) const = 0;

 protected:
  ExpressionCompiler() = default;
  ~ExpressionCompiler() = default;
};

// A CompiledIndex has an index's expressions.
struct CompiledIndex {
  std::vector<RowExpressionPtr> keys;  // A key that is a plain column has a null pointer here.
  RowExpressionPtr predicate;          // This is null unless the index is partial.
  // The expressions and the plain keys read these columns.
  std::vector<std::size_t> columns;
};

// Each of these throws if the expression does not suit its use, or the session has no compiler.
RowExpressionPtr compile_check(Session& session, const TableDef& table, const CheckDef& check);
RowExpressionPtr compile_default(Session& session, const TableDef& table,
                                 const rbf::Column& column);
CompiledIndex compile_index(Session& session, const TableDef& table, const IndexDef& index);

// Returns the session's compiler. If it has none, this throws, and names the table.
const ExpressionCompiler& compiler_for(const Session& session, const TableDef& table);

}  // namespace quire::rm
