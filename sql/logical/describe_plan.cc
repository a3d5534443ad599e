// Prints a logical plan, for `explain verbose`.
#include "base/names.h"
#include "qe/aggregate/aggregate.h"
#include "sql/logical/plan.h"

namespace quire::sql::logical {
namespace {

struct NodeWriter {
  std::string operator()(const Scan& scan) const {
    const std::string& name = scan.table->name;
    return "scan " + (same_name(name, scan.alias) ? name : name + ' ' + scan.alias);
  }
  std::string operator()(const Values& values) const { return values.list ? "values" : "one row"; }
  std::string operator()(const Series& series) const {
    return "generate_series(" + qe::describe(series.arguments, parameters) + ')';
  }
  std::string operator()(const CommonTableScan& scan) const {
    return fmt::format("scan {} (subquery {})", scan.name, scan.subquery + 1);
  }
  std::string operator()(const WorkingTable& table) const { return "last round of " + table.name; }
  std::string operator()(const FullJoin& join) const { return "full join" + on(join.tests); }
  std::string operator()(const Window& node) const { return qe::describe(node.window, parameters); }
  std::string operator()(const SetOperation& operation) const {
    return name_of(operation.op, operation.keeps_duplicates);
  }
  std::string operator()(const RecursiveUnion& recursion) const {
    return "recursive " + name_of(qe::SetOperator::Union, recursion.keeps_duplicates);
  }
  std::string operator()(const Filter& filter) const { return "filter " + all_of(filter.tests); }
  std::string operator()(const Join& join) const { return "join" + on(join.tests); }
  std::string operator()(const OuterJoin& join) const {
    return std::string(name_of(join.type)) + on(join.tests);
  }
  std::string operator()(const Aggregate& aggregate) const {
    return qe::describe_aggregate(aggregate.group_keys, aggregate.calls, parameters);
  }
  std::string operator()(const Distinct& distinct) const {
    return "distinct " + qe::describe(distinct.keys, parameters);
  }
  std::string operator()(const Sort& sort) const {
    return "sort by " + qe::describe(sort.keys, parameters);
  }
  std::string operator()(const Limit& limit) const {
    return qe::describe(limit.limit, limit.is_copy, parameters);
  }
  std::string operator()(const Project& project) const {
    return "project " + qe::describe(project.values, parameters);
  }
  std::string operator()(const Change& change) const {
    constexpr std::array kVerbs{"insert into ", "update ", "delete from "};
    return kVerbs.at(change.action.index()) + change.table->name;
  }

  std::string all_of(const Tests& tests) const {
    return tests.size() == 1 ? qe::describe(tests[0], parameters)
                             : qe::describe(tests, parameters, " and ");
  }
  std::string on(const Tests& tests) const { return tests.empty() ? "" : " on " + all_of(tests); }

  qe::Parameters parameters;
};

}  // namespace

void describe(const Node& node, qe::Parameters parameters, std::size_t depth,
              std::vector<std::string>& lines) {
  lines.push_back(std::string(2 * depth, ' ') + std::visit(NodeWriter{parameters}, node.operation));
  for (const NodePtr& input : node.inputs) describe(*input, parameters, depth + 1, lines);
}

}  // namespace quire::sql::logical
