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
#include "qe/values.h"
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
  std::shared_ptr<const qe::RowList> list = {};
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
// An OuterJoin is always an input of a Join. It is the right side of a left or an anti join, whose
// left side is the inputs before it. Its tests are the "on".
struct OuterJoin {
  qe::JoinType type;
  Tests tests;
};
// The columns of an Aggregate are its "group by" keys, followed by its aggregate calls.
struct Aggregate {
  RelationId relation;
  std::vector<Expr> group_keys;
  std::vector<Expr> calls;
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
// delete, the input is a scan of the table, perhaps filtered.
struct Change {
  struct Update {
    RelationId old_rows;
    qe::Assignments assignments;
  };
  struct Delete {
    RelationId old_rows;
  };

  RelationId relation;
  rm::TableDefPtr table;
  std::variant<qe::Insertion, Update, Delete> action;
};

struct Node;
using NodePtr = std::shared_ptr<const Node>;

struct Node {
  using Operation = std::variant<Scan, Values, Filter, Join, OuterJoin, Aggregate, Distinct, Sort,
                                 Limit, Project, Change>;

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

// Returns true if the plan has a scan of the table.
bool scans(const Node& node, const rm::TableDef& table);
// Returns the scanned tables, among the node's relations, that have a unique key of `not null`
// columns among these.
RelationSet tables_keyed_by(const Node& node, std::span<const ColumnId> columns);

// Adds a line for each node, indented by its depth.
void describe(const Node& node, qe::Parameters parameters, std::size_t depth,
              std::vector<std::string>& lines);

// A Subquery stands in an expression, which has its number. One in a "from" is a part of the tree.
struct Subquery {
  std::uint32_t number;
  Op use;  // This is Subquery, Exists or In.
  std::size_t position;
  Kind tested_kind;  // For an In, this is the kind of the value that is looked for.
  NodePtr root;
};

struct Plan {
  NodePtr root;
  std::vector<Subquery> subqueries;  // Each comes before any that uses it.
};

}  // namespace quire::sql::logical
