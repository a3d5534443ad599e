#include "sql/logical/plan.h"

namespace quire::sql::logical {

NodePtr make(Node::Operation operation, std::vector<NodePtr> inputs) {
  RelationSet relations;
  const auto note_relations = [&](const auto& step) {
    if constexpr (requires { step.relation; }) {
      relations.add(step.relation);
    } else {
      for (const NodePtr& input : inputs) relations |= input->relations;
    }
  };
  std::visit(note_relations, operation);
  return std::make_shared<const Node>(Node{.operation = std::move(operation),
                                           .inputs = std::move(inputs),
                                           .relations = std::move(relations)});
}

NodePtr filtered(const NodePtr& input, Tests tests) {
  if (tests.empty()) return input;
  const auto* earlier = input->as<Filter>();
  if (earlier == nullptr) return make(Filter{std::move(tests)}, {input});
  tests.insert(tests.begin(), earlier->tests.begin(), earlier->tests.end());
  return make(Filter{std::move(tests)}, input->inputs);
}

NodePtr joined(std::vector<NodePtr> inputs) {
  if (inputs.empty()) return make(Values());
  return inputs.size() == 1 ? inputs[0] : make(Join(), std::move(inputs));
}

bool scans(const Node& node, const rm::TableDef& table) {
  if (const auto* scan = node.as<Scan>()) return scan->table->id == table.id;
  return std::ranges::any_of(node.inputs,
                             [&](const NodePtr& input) { return scans(*input, table); });
}

RelationSet tables_keyed_by(const Node& node, std::span<const ColumnId> columns) {
  RelationSet keyed;
  if (const auto* scan = node.as<Scan>()) {
    const auto is_listed = [&](std::size_t position) {
      return scan->table->schema.columns[position].not_null &&
             std::ranges::count(columns, column_id(scan->relation, position)) > 0;
    };
    for (const rm::IndexDef& index : scan->table->indexes) {
      if (index.is_unique() && std::ranges::all_of(index.columns, is_listed))
        keyed.add(scan->relation);
    }
  }
  for (const NodePtr& input : node.inputs) {
    if (input->relations.is_within(node.relations)) keyed |= tables_keyed_by(*input, columns);
  }
  return keyed;
}

}  // namespace quire::sql::logical
