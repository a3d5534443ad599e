// The logical plan is the second stage of the compiler: a statement as relational algebra, with
// every name looked up and every type checked. It says what rows are meant, and not how to get
// them.
//
//   select name from people p left join pets on owner = p.id where age > 30 order by name
//
//   project name
//     sort by name
//       filter age > 30
//         join
//           scan people p
//           left join on owner = p.id
//             scan pets
//
// A node never changes. A rewrite (sql/rewrite/) makes new nodes, and shares the rest.
#pragma once

#include <variant>

#include "qe/change.h"
#include "qe/join/join.h"
#include "qe/set_operations.h"
#include "qe/subquery/subquery_plan.h"
#include "qe/values.h"
#include "qe/window/window.h"
#include "sql/logical/columns.h"

namespace quire::sql::logical {

// A list of tests is their "and". Each is tried only on the rows that pass those before it.
using Tests = std::vector<Expr>;

struct Scan {
  RelationId relation;
  rm::TableDefPtr table;
  std::string alias;
};
// Values without a list are one row of no columns.
struct Values {
  RelationId relation = 0;
  std::shared_ptr<const qe::RowList> list = {};
  std::vector<qe::Output> outputs = {};
};
// A Series is a call of generate_series, with all three arguments.
struct Series {
  RelationId relation;
  std::vector<Expr> arguments;
  std::string name;
};
// A CommonTableScan reads the stored rows of a table of "with", which are those of a Subquery.
struct CommonTableScan {
  RelationId relation;
  std::uint32_t subquery;
  std::string name;
  std::vector<qe::Output> outputs;
  bool is_recursive;
};
// A WorkingTable is the rows of the last round, in the step of the RecursiveUnion of that relation.
struct WorkingTable {
  RelationId relation;
  RelationId of_union;
  std::string name;
  std::vector<qe::Output> outputs;
};
struct Filter {
  Tests tests;
};
// A Join has any number of inputs. It gives the combinations of their rows that pass its tests, and
// leaves the order of the joins to the planner.
struct Join {
  Tests tests = {};
  // The rewrites set this once every test that can fail is safe to try in any order.
  bool tests_are_reorderable = false;
};
// An OuterJoin is always an input of a Join. It is the right side of a left, semi or anti join,
// whose left side is the inputs before it. Its tests are the "on".
struct OuterJoin {
  qe::JoinType type;
  Tests tests;
};
// A FullJoin has two inputs, and keeps its place among the other joins. Its tests are the "on".
struct FullJoin {
  Tests tests;
};
// The columns of an Aggregate are its "group by" keys, followed by its aggregate calls.
struct Aggregate {
  RelationId relation;
  std::vector<Expr> group_keys;
  std::vector<Expr> calls;
};
// A Window has its input's columns, and adds one for each of its calls.
struct Window {
  RelationId relation;
  qe::Window window;
};
// The inputs of a SetOperation are projections and other set operations, perhaps filtered, whose
// columns are matched by position. Only a union has more than two.
struct SetOperation {
  RelationId relation;
  qe::SetOperator op;
  bool keeps_duplicates;
  qe::Positions folded_columns = {};  // These are compared without regard to case.
};
// A RecursiveUnion has two such inputs: its start, and its step.
struct RecursiveUnion {
  RelationId relation;
  bool keeps_duplicates;
  qe::Positions folded_columns = {};
};
struct Distinct {
  std::vector<Expr> keys;
};
struct Sort {
  std::vector<SortKey> keys;
};
struct Limit {
  qe::RowLimit limit;
  // A copy of a limit, further down, keeps the rows of the offset for the original to skip.
  bool is_copy = false;
};
struct Project {
  RelationId relation;
  std::vector<Expr> values;
  std::vector<qe::Output> outputs;
};
// The relation of a Change is the changed rows, as "returning" sees them. For an update and a
// delete, a column of the input has each row's RID.
struct Change {
  struct Update {
    ColumnId rid;
    qe::Assignments assignments;
  };
  struct Delete {
    ColumnId rid;
  };

  RelationId relation;
  rm::TableDefPtr table;
  std::variant<qe::Insertion, Update, Delete> action;
};

struct Node;
using NodePtr = std::shared_ptr<const Node>;

struct Node {
  using Operation = std::variant<Scan, Values, Series, CommonTableScan, WorkingTable, Filter, Join,
                                 OuterJoin, FullJoin, Aggregate, Window, SetOperation,
                                 RecursiveUnion, Distinct, Sort, Limit, Project, Change>;

  // Returns null unless the node is of that type.
  template <class T>
  const T* as() const {
    return std::get_if<T>(&operation);
  }
  const Node& input() const { return *inputs[0]; }

  Operation operation;
  std::vector<NodePtr> inputs;
  RelationSet relations;  // Its rows have the columns of these relations.
};

NodePtr make(Node::Operation operation, std::vector<NodePtr> inputs = {});
// Returns the input under a Filter with these further tests. Two filters in a row become one.
NodePtr filtered(const NodePtr& input, Tests tests);
// Returns a Join of the inputs, or the only one, or for none a single row.
NodePtr joined(std::vector<NodePtr> inputs);

// Returns the relation that a node makes, such as a Project's, or else 0. A Filter has its input's.
RelationId output_relation(const Node& node);
// Returns a Column that stands for the value, and is described as it is.
Expr column_for(const Expr& value, ColumnId column, std::optional<qe::DeclaredType> declared);
// Adds a value to the projection, and returns its Column.
Expr add_column(Project& project, const Expr& value);
// Returns a Window that numbers its input's rows from 1, and the Column that has those numbers.
std::pair<Window, Expr> row_numbers(RelationId relation);

// Calls `visit` on each expression that a window works out for the rows of its input.
template <class AnyWindow, class Visit>
void for_each_argument(AnyWindow& window, const Visit& visit) {
  for (auto& key : window.partition) visit(key);
  for (auto& key : window.order) visit(key.value);
  for (auto& [call, frame] : window.calls) {
    for (auto& argument : call.args) visit(argument);
    visit(frame.start.offset);
    visit(frame.end.offset);
  }
}
// Calls `visit` on each of the node's own expressions.
void for_each_expression(const Node& node, const std::function<void(const Expr&)>& visit);
// These two return true if the test holds for any node of the tree, or for any of their
// expressions.
bool has_node(const Node& root, const std::function<bool(const Node&)>& test);
bool has_expression(const Node& root, const std::function<bool(const Expr&)>& test);

// Returns true if the expression has a correlated subquery.
bool is_correlated(const Expr& expr);
// Replaces each of those variables with the value in the same place of the second list.
void substitute(Expr& expr, std::span<const std::uint32_t> variables, std::span<const Expr> values);

// Returns true if the plan has a scan of the table.
bool scans(const Node& node, const rm::TableDef& table);
// Returns the scanned tables, among the node's relations, that have a unique key of `not null`
// columns among these.
RelationSet tables_keyed_by(const Node& node, std::span<const ColumnId> columns);

// Adds a line for each node, indented by its depth.
void describe(const Node& node, qe::Parameters parameters, std::size_t depth,
              std::vector<std::string>& lines);

// A Subquery is referred to by its number, from an expression or a CommonTableScan. One in a "from"
// is no Subquery, but a part of the tree.
struct Subquery {
  std::uint32_t number;
  qe::SubqueryUse use;
  std::size_t position = 0;
  NodePtr root;                   // It is a Project.
  Kind tested_kind = Kind::Null;  // For an In, this is the kind of the value that is looked for.
  // If it is correlated, the arguments of its expression are the values of these.
  std::vector<std::uint32_t> variables = {};
  bool is_volatile = false;
  bool runs_between_changes = false;  // It belongs to the "do update" of an upsert.
};

struct Plan {
  RelationId new_relation() { return ++last_relation; }
  // Drops the subqueries that nothing refers to. Until then, each is at the place of its number.
  void drop_unused_subqueries();

  NodePtr root = nullptr;
  std::vector<Subquery> subqueries = {};  // Each comes before any that uses it.
  RelationId last_relation = 0;
};

}  // namespace quire::sql::logical
