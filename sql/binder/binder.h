// Binding: looking up a statement's names, checking its types, and working out what is constant.
#pragma once

#include "sql/binder/scope.h"
#include "sql/binder/types.h"
#include "sql/parser/statement.h"

namespace quire::sql {

// They give the name's position to the error if there is no such table.
rm::TableDefPtr find_table(const rm::Session& session, const Name& name);
std::shared_ptr<rm::Table> open_table(rm::Session& session, const Name& name);

// For one statement. Its parts are in values.cc, sources.cc, select.cc and groups.cc.
class Binder : Immovable {
 public:
  // One that stands in an expression. Those in a "from" are relations.
  struct Subquery {
    Expr use;  // Without its arguments.
    Selection selection;
  };

  Binder(rm::Session& session, std::vector<Select> subqueries, Arguments& arguments)
      : session_(session), unbound_(std::move(subqueries)), arguments_(arguments) {}

  Selection bind(Select select, const Scope* outer = nullptr);
  // Sets the selection's values and outputs, and returns the aliases among them.
  Scope::Aliases bind_items(std::vector<Item> items, const Scope& scope, Selection& into);
  void bind_value(Expr& expr, const Scope& scope);
  // Adds the parts of its "a and b and ..." to `tests`. No aggregate belongs there.
  void bind_clause(std::optional<Expr> clause, const Scope& scope, std::vector<Expr>& tests);

  // The inner ones come first.
  std::vector<Subquery> take_subqueries() { return std::exchange(subqueries_, {}); }

 private:
  struct Sources {
    From from;
    Scope scope;
  };

  Sources bind_source(Source& source, const Scope* outer, bool is_optional);
  Sources bind_subquery_source(Source& source, const Scope* outer, bool is_optional);
  Relation new_relation(const Source& source);
  Expr bind_using(const Name& name, const Scope& left, Scope& right);

  Selection bind_block(Select select, const Scope* outer);
  void bind_or_take_item(Expr& expr, const Scope& scope, const Selection& selection,
                         bool prefers_alias);
  std::uint64_t bind_count(Count& count);

  void bind_subquery(Expr& expr, const Scope& scope);
  void bind_list(Expr& in);

  rm::Session& session_;
  std::vector<Select> unbound_;
  Arguments& arguments_;
  std::vector<Subquery> subqueries_;
  std::size_t tables_ = 0;  // Numbered so far, in the select at hand.
  // How many cases and calls are around the value at hand. In one, it may never be needed.
  std::size_t guards_ = 0;
};

void refuse_aggregates(const Expr& expr);
// Adds the parts of a bound "a and b and ...", in the forms that a planner looks for.
void split_tests(Expr test, std::vector<Expr>& tests);
// The parser reads "select all - x" as a subtraction. Unless there is a column "all", this makes it
// "-x". Returns whether it did.
bool drop_quantifier(Expr& expr, const Scope& scope);
// Binds all that follows "group by" to the rows of the groups.
void bind_to_groups(Selection& selection);

}  // namespace quire::sql
