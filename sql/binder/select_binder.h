// This header declares what the binder's source files share. A SelectBinder binds the selects and
// the expressions of one statement. Its functions are grouped below by the files that have them.
#pragma once

#include "sql/binder/correlation.h"
#include "sql/binder/depth.h"
#include "sql/binder/table_names.h"
#include "sql/types/types.h"

namespace quire::sql {

class SelectBinder : Immovable {
 public:
  // Sources are a bound "from", with the names of its columns.
  struct Sources {
    From from;
    Scope scope;
  };
  // While an OpenWith lives, the tables of its clause can be named.
  class OpenWith : Immovable {
   public:
    OpenWith(SelectBinder& binder, const WithClause& clause, const Scope* outer);

   private:
    WithTables tables_;
    Setting<TableNames> names_;
  };

  SelectBinder(rm::Session& session, TableNames names, Arguments& arguments, std::size_t depth = 0)
      : session_(session), arguments_(arguments), names_(names), open_(arguments), depth_(depth) {}

  QueryBlock bind(const Select& select, const Scope* outer = nullptr);
  // Returns a select list, and adds the aliases in it to `aliases`.
  logical::Project bind_items(std::span<const Item> items, const Scope& scope,
                              Scope::Aliases& aliases);
  Expr bind_value(const ParsedExpr& parsed, const Scope& scope);
  // Binds a default, or the "using" of a new type, and casts it between text and the column's type.
  Expr bind_assigned(const ParsedExpr& parsed, const Scope& scope, const rbf::Column& column);
  // Returns the values of "(a, b)", or of a subquery that stands for a row.
  std::vector<Expr> bind_row(const ParsedExpr& parsed, const Scope& scope);
  // Adds the parts of its "a and b and ..." to `tests`. No aggregate belongs there.
  void bind_clause(const std::optional<ParsedExpr>& clause, const Scope& scope,
                   logical::Tests& tests);
  // Returns the inner join of sources that are bound already, and others.
  Sources bind_beside(Sources left, const Source& right);

  // Relation number 0 is left for the two rows of an upsert, whose columns are bound to their
  // positions.
  RelationId new_relation() { return plan_.new_relation(); }
  // The plan has the subqueries so far, and no root.
  logical::Plan& plan() { return plan_; }

 private:
  struct BoundSubquery {
    QueryBlock block;
    Correlation correlation;
    std::size_t position;
    bool is_volatile;
  };
  struct BlockWindows {
    std::span<const std::pair<Name, WindowSpec>> named;
    std::vector<logical::Window>& bound;
  };
  using Row = std::vector<Expr>;

  // select.cc
  QueryBlock bind_block(const Select& select, const Scope* outer, WithTable* defined = nullptr);
  QueryBlock bind_core(const Select& select, const SelectCore& core, const Scope* outer);
  QueryBlock bind_values_or_compound(const Select& select, const Scope* outer, WithTable* defined);
  void bind_order(const Select& select, const Scope& scope, QueryBlock& block);
  Expr bind_or_take_item(const ParsedExpr& parsed, const Scope& scope,
                         const logical::Project& items, bool prefers_alias);
  void expand_star(const Item& star, const Scope& scope, logical::Project& into) const;
  QueryBlock project_before_sort(QueryBlock block);
  // Returns "select * from" a node whose columns are those of that relation, and are typed as
  // `like`.
  QueryBlock select_star_from(logical::NodePtr node, RelationId relation,
                              std::span<const Expr> like, std::vector<qe::Output> outputs);
  QueryBlock select_star_from(QueryBlock block);
  Scope new_scope(const Scope* outer) const { return {.outer = outer, .depth = open_.depth()}; }

  // limits.cc
  Expr bind_count(const Count& count, const Scope* outer);
  void bind_limit(const Select& select, const Scope* outer, QueryBlock& block);

  // sources.cc and joins.cc. A source is optional if it is on the side of an outer join that may be
  // replaced by NULLs.
  Sources bind_source(const Source& source, const Scope* outer, bool is_optional);
  Sources bind_table(const Source& source);
  Sources as_source(QueryBlock block, const Source& source, const std::string& alias,
                    bool is_optional);
  QueryBlock bind_series(const Source& source, const Scope* outer);
  QueryBlock bind_values(const ValuesClause& rows, std::size_t position, const Scope* outer);
  QueryBlock values_block(qe::RowList list, std::size_t position);
  void count_table(const Source& source);
  Sources bind_join(const Source& join, const Scope* outer, bool is_optional);
  Sources bind_right_side(Scope& left, const Source& right, bool is_optional);
  Expr bind_using(const Name& name, JoinKind join, Scope& left, Scope& right);

  // compounds.cc
  QueryBlock bind_compound(const Compound& compound, const Scope* outer, WithTable* defined);
  std::vector<QueryBlock> bind_terms(const Compound& compound, const Scope* outer,
                                     WithTable* defined, std::vector<bool>& is_step);
  logical::NodePtr combine(std::span<const Compound::Term> terms, std::span<QueryBlock> blocks,
                           const qe::Positions& folded);

  // table_names.cc
  std::optional<QueryBlock> bind_named_select(const Source& source, bool is_optional);
  QueryBlock read_with_table(WithTables& with, std::size_t index, const Source& source,
                             bool is_optional);
  QueryBlock read_last_round(WithTable& table, const Source& source, bool is_optional);
  StoredRows store(QueryBlock block, std::string name, bool is_recursive);
  QueryBlock read_stored(const StoredRows& rows);
  QueryBlock read_view(const rm::ViewDef& view, const Source& source);

  // values.cc
  void bind_into(const ParsedExpr& parsed, const Scope& scope, Expr& expr);
  void bind_arguments(const ParsedExpr& parsed, const Scope& scope, Expr& expr);
  void bind_column(const ParsedExpr& parsed, const Scope& scope, Expr& expr);
  void bind_aggregate(const ParsedExpr& parsed, const Scope& scope, Expr& expr);
  bool bind_list_parameters(const ParsedExpr& parsed, const Scope& scope, Expr& expr);
  void bind_list(Bytes literals, Expr& in);
  void finish(Expr& expr);
  void add_tests(Expr test, logical::Tests& tests) const;

  // windows.cc
  void bind_window_call(const WindowSpec& written, const Scope& scope, BlockWindows* windows,
                        Expr& call);
  qe::FrameBound bind_bound(const WindowSpec::Bound& bound, bool is_range,
                            std::span<const SortKey> order);

  // subqueries.cc
  BoundSubquery bind_subquery(const ParsedExpr& use, const Scope& scope);
  void bind_subquery_use(const ParsedExpr& parsed, const Scope& scope, Expr& expr);
  Expr add_subquery(BoundSubquery subquery, qe::SubqueryUse use);
  Expr exists_in(BoundSubquery subquery);
  Row row_of(BoundSubquery subquery);
  Expr compare_with_any(Row row, Compare comparison, BoundSubquery subquery);
  Expr equals_any(Row row, const BoundSubquery& subquery);
  Expr compare_with_extremes(Expr value, Compare comparison, const BoundSubquery& subquery);

  // row_values.cc
  bool bind_row_test(const ParsedExpr& parsed, const Scope& scope, Expr& expr);
  Expr bind_row_list(const ParsedExpr& in, const Scope& scope);
  Expr compare_rows(Row left, Op op, Compare comparison, Row right, std::size_t position);
  Expr compare_values(Expr left, Compare comparison, Expr right, Op op = Op::Compare);
  Expr copy_of(const Expr& expr);

  rm::Session& session_;
  Arguments& arguments_;
  logical::Plan plan_;

  // These say where in the text the binder is.
  TableNames names_;
  OpenSubqueries open_;
  BlockWindows* windows_ = nullptr;  // This is null wherever a window function may not stand.
  std::size_t tables_ = 0;           // The select at hand joins this many tables so far.
  Depth depth_;
  // This is true while binding an expression that may never be evaluated, such as a branch of a
  // case. An error in constant folding then waits until run time.
  bool is_guarded_ = false;

  // The binder compares these counts before and after a clause, to learn whether that has a call of
  // random(), reads a recursive table's last round, or has a recursion.
  std::size_t volatile_calls_ = 0;
  std::size_t last_round_reads_ = 0;
  std::size_t recursions_ = 0;
  // These two are limited, since a short text can make them grow exponentially.
  std::size_t selects_ = 0;
  std::size_t copied_nodes_ = 0;
  // The statement's own selects do not count against the first of those limits.
  std::size_t written_selects_ = names_.selects.size();
};

void refuse_aggregates(const Expr& expr);
// The parser reads "select all - x" as a subtraction. Unless there is a column "all", this returns
// the expression as "-x".
std::optional<ParsedExpr> without_quantifier(const ParsedExpr& parsed, const Scope& scope);
// Gives the first columns those names. Throws if there are too many.
void rename_columns(std::vector<qe::Output>& columns, std::span<const Name> names);
// Returns the bare name as an expression, as if it had been written.
inline ParsedExpr reference_to(const Name& name) {
  return {.op = Op::Column, .position = name.position, .name = name.text};
}

}  // namespace quire::sql
