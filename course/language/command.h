// The syntax tree of the course's command language, which the shell accepts beside SQL.
#pragma once

#include <variant>

#include "course/language/plans.h"
#include "sql/parser/statement.h"

namespace quire::course {

using sql::Name;

// A node of the course's SELECT, where the user names each operator.
struct Query {
  enum class Op : std::uint8_t { Table, IndexScan, Filter, Project, Join, Aggregate };

  Op op = Op::Table;
  std::vector<Query> inputs;
  Name table;
  // A projection lists the attributes to keep, a join the left one and the right one, and an
  // aggregate its value and then any group.
  std::vector<Name> attributes;
  // The first attribute is compared with `value` in this way. NOOP has no comparison.
  std::optional<Compare> comparison;
  Name value;  // This is the text as typed. The attribute decides its type.
  plans::JoinMethod method = plans::JoinMethod::Block;
  std::size_t size = 0;  // The pages of a join's block, or its number of partitions.
  qe::Aggregation function = qe::Aggregation::Count;
};

struct Select {
  Query query;
  sql::Mode mode = {};
};

struct InsertTuple {
  Name table;
  // Each attribute is paired with its value as typed, or with nothing for NULL.
  std::vector<std::pair<Name, std::optional<Name>>> values;
};

// A change to one column of a table.
struct ChangeAttribute {
  enum class Verb : std::uint8_t { CreateIndex, DropIndex, Drop };
  Verb verb;
  Name table;
  Name column;
};

struct CreateCatalog {};
struct DropCatalog {};

struct PrintAttributes {
  Name table;
};
// The course names an index by its column and its table.
struct PrintIndex {
  Name column;
  Name table;
};

// A command that SQL can express, such as "create table" or "print T", is parsed into SQL's syntax.
using Command = std::variant<sql::Statement, Select, InsertTuple, ChangeAttribute, CreateCatalog,
                             DropCatalog, PrintAttributes, PrintIndex>;

}  // namespace quire::course
