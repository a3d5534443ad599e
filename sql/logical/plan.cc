#include "sql/logical/plan.h"

namespace quire::sql::logical {

namespace {

RelationId relation_made_by(const Node::Operation& operation) {
  const auto relation_of_step = [](const auto& step) -> RelationId {
    if constexpr (requires { step.relation; }) return step.relation;
    return 0;
  };
  return std::visit(relation_of_step, operation);
}

// An ExpressionLister calls `visit` on the expressions of one operation.
struct ExpressionLister {
  void all(std::span<const Expr> list) const { std::ranges::for_each(list, std::cref(visit)); }

  template <class Operation>
  void operator()(const Operation& operation) const {
    if constexpr (requires { operation.tests; }) all(operation.tests);
  }
  void operator()(const Values& values) const {
    if (!values.list) return;
    for (const auto& [index, formula] : values.list->formulas) visit(formula);
  }
  void operator()(const Series& series) const { all(series.arguments); }
  void operator()(const Aggregate& aggregate) const {
    all(aggregate.group_keys);
    all(aggregate.calls);
  }
  void operator()(const Window& node) const { for_each_argument(node.window, visit); }
  void operator()(const Distinct& distinct) const { all(distinct.keys); }
  void operator()(const Sort& sort) const {
    for (const SortKey& key : sort.keys) visit(key.value);
  }
  void operator()(const Project& project) const { all(project.values); }
  void operator()(const Change& change) const {
    if (const auto* update = std::get_if<Change::Update>(&change.action))
      all(update->assignments.formulas);
    const auto* insertion = std::get_if<qe::Insertion>(&change.action);
    if (insertion == nullptr || !insertion->on_conflict) return;
    all(insertion->on_conflict->update.formulas);
    visit(insertion->on_conflict->test);
  }

  const std::function<void(const Expr&)>& visit;
};

}  // namespace

NodePtr make(Node::Operation operation, std::vector<NodePtr> inputs) {
  RelationSet relations;
  const RelationId own = relation_made_by(operation);
  if (own != 0) relations.add(own);
  if (own == 0 || std::holds_alternative<Window>(operation)) {
    for (const NodePtr& input : inputs) relations |= input->relations;
  }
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

RelationId output_relation(const Node& node) {
  return node.as<Filter>() != nullptr ? output_relation(node.input())
                                      : relation_made_by(node.operation);
}

Expr column_for(const Expr& value, ColumnId column, std::optional<qe::DeclaredType> declared) {
  return {.op = Op::Column,
          .kind = value.kind,
          .position = value.position,
          .column = column,
          .name = describe(value),
          .declared = declared};
}

Expr add_column(Project& project, const Expr& value) {
  Expr column =
      column_for(value, column_id(project.relation, project.values.size()), value.declared);
  project.values.push_back(value);
  project.outputs.push_back({.table = "", .name = column.name, .kind = value.kind});
  return column;
}

std::pair<Window, Expr> row_numbers(RelationId relation) {
  const Expr call{
      .op = Op::Aggregate, .kind = Kind::Integer, .aggregation = qe::Aggregation::RowNumber};
  return {{relation, {.partition = {}, .order = {}, .calls = {{call, {}}}}},
          column_for(call, column_id(relation, 0), {})};
}

void for_each_expression(const Node& node, const std::function<void(const Expr&)>& visit) {
  std::visit(ExpressionLister{visit}, node.operation);
}

bool has_node(const Node& root, const std::function<bool(const Node&)>& test) {
  return test(root) || std::ranges::any_of(root.inputs, [&](const NodePtr& input) {
           return has_node(*input, test);
         });
}

bool has_expression(const Node& root, const std::function<bool(const Expr&)>& test) {
  return has_node(root, [&](const Node& node) {
    bool is_found = false;
    for_each_expression(node, [&](const Expr& expr) { is_found = is_found || test(expr); });
    return is_found;
  });
}

bool is_correlated(const Expr& expr) {
  return (expr.subquery && expr.op != Op::In && !expr.args.empty()) ||
         std::ranges::any_of(expr.args, is_correlated);
}

void substitute(Expr& expr, std::span<const std::uint32_t> variables,
                std::span<const Expr> values) {
  walk(expr, [&](Expr& node) {
    if (node.op != Op::Variable) return true;
    const auto found = std::ranges::find(variables, node.parameter);
    if (found != variables.end())
      node = values[static_cast<std::size_t>(found - variables.begin())];
    return false;
  });
}

bool scans(const Node& node, const rm::TableDef& table) {
  return has_node(node, [&](const Node& each) {
    const auto* scan = each.as<Scan>();
    return scan != nullptr && scan->table->id == table.id;
  });
}

void Plan::drop_unused_subqueries() {
  if (subqueries.empty()) return;
  std::vector<bool> is_used(subqueries.size());
  const auto note_uses = [&](const Node& node) {
    if (const auto* scan = node.as<CommonTableScan>()) is_used[scan->subquery] = true;
    for_each_expression(node, [&](const Expr& expr) {
      walk(expr, [&](const Expr& part) {
        if (part.subquery) is_used[*part.subquery] = true;
        return true;
      });
    });
    return false;
  };
  has_node(*root, note_uses);
  for (std::size_t number = subqueries.size(); number-- > 0;) {
    if (is_used[number]) has_node(*subqueries[number].root, note_uses);
  }
  std::erase_if(subqueries, [&](const Subquery& subquery) { return !is_used[subquery.number]; });
}

RelationSet tables_keyed_by(const Node& node, std::span<const ColumnId> columns) {
  RelationSet keyed;
  if (const auto* scan = node.as<Scan>()) {
    const auto is_listed = [&](std::size_t position) {
      return scan->table->schema.columns[position].not_null &&
             std::ranges::count(columns, column_id(scan->relation, position)) > 0;
    };
    for (const rm::IndexDef& index : scan->table->indexes) {
      if (index.is_unique() && !index.has_expressions() &&
          std::ranges::all_of(index.columns, is_listed))
        keyed.add(scan->relation);
    }
  }
  for (const NodePtr& input : node.inputs) {
    if (input->relations.is_within(node.relations)) keyed |= tables_keyed_by(*input, columns);
  }
  return keyed;
}

}  // namespace quire::sql::logical
