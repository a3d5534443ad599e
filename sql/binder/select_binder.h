// This header declares what the binder's source files share. A SelectBinder binds the selects and
// the expressions of one statement. Its functions are in values.cc, sources.cc, select.cc and
// groups.cc.
#pragma once

#include "sql/binder/binder.h"
#include "sql/binder/scope.h"
#include "sql/binder/types.h"

namespace quire::sql {

// A From is a bound "from" and "where". Inner joins may come in any order, so it makes no
// difference whether a test was written in an "on" or in the "where".
//
//   a join b on P left join c on Q where R      inputs a, b, (left join c on Q); tests P, R
struct From {
  std::vector<logical::NodePtr> inputs;
  logical::Tests tests;
};

// A QueryBlock is one select, with each of its clauses bound.
struct QueryBlock {
  // Returns the clauses as a tree, with a Project at its root.
  logical::NodePtr to_plan() &&;

  From from;
  // If it is grouped, all that follows is bound to the columns of this.
  std::optional<logical::Aggregate> grouping;
  logical::Tests having;
  logical::Project items = {};
  bool is_distinct = false;
  std::vector<SortKey> order;
  std::optional<qe::RowLimit> limit;
};

class SelectBinder : Immovable {
 public:
  SelectBinder(rm::Session& session, std::span<const Select> subqueries, Arguments& arguments)
      : session_(session), unbound_(subqueries), arguments_(arguments) {}

  QueryBlock bind(const Select& select, const Scope* outer = nullptr);
  // Returns a select list, and adds the aliases in it to `aliases`.
  logical::Project bind_items(std::span<const Item> items, const Scope& scope,
                              Scope::Aliases& aliases);
  Expr bind_value(const ParsedExpr& parsed, const Scope& scope);
  // Adds the parts of its "a and b and ..." to `tests`. No aggregate belongs there.
  void bind_clause(const std::optional<ParsedExpr>& clause, const Scope& scope,
                   logical::Tests& tests);

  // The number 0 is left for the two rows of an upsert, whose columns are bound to their positions.
  RelationId new_relation() { return ++relations_; }
  std::vector<logical::Subquery> take_subqueries() { return std::move(subqueries_); }

 private:
  struct Sources {
    From from;
    Scope scope;
  };

  Sources bind_source(const Source& source, const Scope* outer, bool is_optional);
  Sources bind_subquery_source(const Source& source, const Scope* outer, bool is_optional);
  void count_table(const Source& source);
  Expr bind_using(const Name& name, const Scope& left, Scope& right);

  QueryBlock bind_block(const Select& select, const Scope* outer);
  Expr bind_or_take_item(const ParsedExpr& parsed, const Scope& scope,
                         const logical::Project& items, bool prefers_alias);
  Expr bind_count(const Count& count);

  void bind_into(const ParsedExpr& parsed, const Scope& scope, Expr& expr);
  void bind_column(const ParsedExpr& parsed, const Scope& scope, Expr& expr);
  void bind_subquery(const Scope& scope, Expr& expr);
  void bind_list(Bytes literals, Expr& in);
  void add_tests(Expr test, logical::Tests& tests) const;

  rm::Session& session_;
  std::span<const Select> unbound_;
  Arguments& arguments_;
  std::vector<logical::Subquery> subqueries_;
  RelationId relations_ = 0;
  std::size_t tables_ = 0;  // The number of tables that the select at hand joins so far.
  // This is true while binding an expression that may never be evaluated, such as a branch of a
  // case. An error in constant folding then waits until run time.
  bool is_guarded_ = false;
};

void refuse_aggregates(const Expr& expr);
// The parser reads "select all - x" as a subtraction. Unless there is a column "all", this returns
// the expression as "-x".
std::optional<ParsedExpr> without_quantifier(const ParsedExpr& parsed, const Scope& scope);
// Finds the block's aggregates, and binds all that follows "group by" to the rows of the groups.
void bind_to_groups(QueryBlock& block);

}  // namespace quire::sql
