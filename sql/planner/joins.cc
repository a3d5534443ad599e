// Plans a Join: gathers its inputs, has them ordered (join_order.h), and builds the operators. One
// table by itself is the simplest case.
#include "sql/planner/join_order.h"

namespace quire::sql {
namespace {

using Method = JoinStep::Method;

constexpr std::uint64_t kLeastRowsByIndex = 4;

logical::Tests copies_of(const TestRefs& tests) {
  logical::Tests copies;
  for (const Expr* test : tests) copies.push_back(*test);
  return copies;
}

bool may_be_endless(const logical::Node& input) {
  return has_node(input, [](const logical::Node& node) {
    const auto* scan = node.as<logical::CommonTableScan>();
    return node.as<logical::RecursiveUnion>() != nullptr || (scan != nullptr && scan->is_recursive);
  });
}

class JoinPlanner : Immovable {
 public:
  JoinPlanner(Planning& planning, const logical::NodePtr& node, ColumnUses uses, const Goal& goal)
      : planning_(planning), costs_(planning.costs()), uses_(std::move(uses)), goal_(goal) {
    const auto* join = node->as<logical::Join>();
    if (join != nullptr) tests_ = join->tests;
    const std::span<const logical::NodePtr> nodes =
        join != nullptr ? node->inputs : std::span(&node, 1);
    for (const Expr& test : tests_) uses_.add(test);
    inputs_.reserve(nodes.size());
    for (const logical::NodePtr& input : nodes) add_input(input);
    for (JoinInput& input : inputs_) prepare(input);
  }

  Subplan plan() {
    const JoinOrder order = costs_ != nullptr ? order_as_written(inputs_, costs_->budget())
                                              : order_joins(planning_, inputs_, goal_);
    Subplan subplan;
    RelationSet earlier;
    for (const JoinStep& step : order.steps) {
      subplan = step.method == Method::First ? read(step) : join(subplan, earlier, step);
      subplan.estimated_rows = step.rows;
      subplan.cost = step.cost * order.share_read;
      planning_.note(subplan.root, step.rows);
      earlier |= step.input->node->relations;
      is_endless_ = is_endless_ || step.input->may_be_endless;
      if (step.input->is_outer_join())
        subplan = filter_after(*step.input, earlier, std::move(subplan));
    }
    add_assumptions(order.steps);
    return subplan;
  }

 private:
  // A test is tried when the last of its inputs is joined.
  void add_input(const logical::NodePtr& node) {
    const auto* outer = node->as<logical::OuterJoin>();
    JoinInput& input =
        inputs_.emplace_back(JoinInput{.node = outer != nullptr ? node->inputs[0] : node});
    if (outer != nullptr) input.type = outer->type;
    for (const Expr& test : outer != nullptr ? outer->tests : tests_) {
      RelationSet relations = relations_of(test);
      if (outer != nullptr) uses_.add(test);
      if (outer != nullptr || relations.overlaps(node->relations))
        input.join_tests.push_back({.test = &test, .relations = std::move(relations)});
    }
  }

  void prepare(JoinInput& input) {
    const auto* filter = input.node->as<logical::Filter>();
    const auto* scan = (filter != nullptr ? input.node->input() : *input.node).as<logical::Scan>();
    if (filter != nullptr && (scan != nullptr || filters_stored_rows(planning_, *input.node))) {
      for (const Expr& test : filter->tests) {
        input.own.push_back(&test);
        uses_.add(test);
      }
    }
    if (scan != nullptr) input.table.emplace(planning_, *scan, uses_.of_relation(scan->relation));
    if (planning_.runs_repeatedly)
      input.stored = plan_stored_input(planning_, input.node, input.table ? &*input.table : nullptr,
                                       uses_, other_access_paths(input));
    if (input.stored) {
      input.table.reset();
      input.planned = {.estimated_rows = input.stored->rows_found,
                       .cost = cost::kDescent + (input.stored->rows_found * cost::kPassRow)};
    } else if (scan == nullptr) {
      input.planned = plan_node(planning_, input.node, uses_, {});
      input.may_be_endless = may_be_endless(*input.node);
    }
  }

  // Another input has few rows in each run if it changes between them.
  OtherAccessPaths other_access_paths(JoinInput& input) const {
    RelationSet others;
    bool has_small_input = false;
    for (const JoinInput& other : inputs_) {
      if (&other == &input) continue;
      others |= other.node->relations;
      has_small_input = has_small_input || changes_between_runs(*other.node);
    }
    return {.has_join_key = input.has_keys_with(others),
            .has_index_join = has_small_input && search_for(input, others),
            .has_order = !goal_.order.empty()};
  }

  // A test of the Join that reads an outer join's columns must see its rows of NULLs too.
  Subplan filter_after(const JoinInput& outer, const RelationSet& joined, Subplan subplan) {
    logical::Tests tests;
    for (const Expr& test : tests_) {
      const RelationSet relations = relations_of(test);
      if (!relations.overlaps(outer.node->relations) || !relations.is_within(joined)) continue;
      tests.push_back(test);
      uses_.remove(test);
    }
    return with_filter(planning_, std::move(subplan), std::move(tests), uses_);
  }

  void add_assumptions(std::span<const JoinStep> steps) const {
    const std::size_t ranges_before = planning_.assumptions.ranges.size();
    for (const JoinStep& step : steps) {
      if (const std::optional<TableAccess>& table = step.input->table)
        table->add_assumptions(step.path, step.input->own, steps.size() == 1 ? &goal_ : nullptr);
    }
    // With one index to take or to leave, a kept plan that takes it seldom differs from a new one.
    const std::size_t ranges = planning_.assumptions.ranges.size() - ranges_before;
    const bool had_choice = steps.size() > 1 || ranges > (steps[0].path.searches.empty() ? 0 : 1);
    if (planning_.has_ties && had_choice && ranges > 0) planning_.assumptions.must_be_exact = true;
  }

  Subplan read(const JoinStep& step) {
    const JoinInput& input = *step.input;
    if (!input.stored)
      return input.table ? input.table->read(step.path, input.own, uses_) : input.planned;
    Subplan found{.root = input.stored->search(planning_, {}, {}),
                  .layout = input.stored->rows.layout,
                  .estimated_rows = step.rows};
    return with_filter(planning_, std::move(found), copies_of(input.stored->residual_tests), uses_);
  }

  // Completes a condition with the tests, and with the columns that are used after them. Returns
  // the layout of the join's rows.
  static RowLayout finish(qe::JoinCondition& condition, RowLayout both, const TestRefs& tests,
                          ColumnUses& uses) {
    condition.test = bind_to_positions(Expr::all_of(copies_of(tests)), both);
    for (const Expr* test : tests) uses.remove(*test);
    condition.kept = uses.keep_used(both);
    return both;
  }

  struct IndexJoin {
    qe::SearchPtr search;
    qe::JoinCondition condition;
    RowLayout layout;
  };

  // The table's own tests come first, since they may guard those of the join.
  static IndexJoin by_index(const RowLayout& left, const JoinInput& input, const AccessPath& path,
                            const TestRefs& join_tests, ColumnUses& uses) {
    TestRefs tests = input.own;
    tests.insert(tests.end(), join_tests.begin(), join_tests.end());
    std::erase_if(tests, [&](const Expr* test) {
      if (path.guarantees(test)) uses.remove(*test);
      return path.guarantees(test);
    });
    const RowLayout right = uses.of_relation(input.table->relation());
    IndexJoin join{.search = input.table->search(path, right, left),
                   .condition = {.type = input.type},
                   .layout = {}};
    join.layout = finish(join.condition, side_by_side(left, right), tests, uses);
    return join;
  }

  Subplan by_temporary_index(const Subplan& left, const RelationSet& earlier,
                             const JoinInput& input) {
    const StoredInput& stored = *input.stored;
    std::vector<StoredInput::Key> keys;
    TestRefs rest = stored.residual_tests;
    for (const Expr* test : input.tests_with(earlier)) {
      const std::optional<std::size_t> side = key_side(*test, earlier, input.node->relations);
      // The index is built once, so its own side of a key must not read a variable.
      if (side && !contains(test->args[*side], Op::Variable) &&
          (input.own.empty() || !can_refuse_value(test->args[*side]))) {
        keys.push_back({test, *side});
      } else {
        rest.push_back(test);
      }
    }
    qe::JoinCondition condition{.type = input.type};
    RowLayout layout =
        finish(condition, side_by_side(left.layout, stored.rows.layout), rest, uses_);
    return {.root = index_nested_loop_join(left.root, stored.search(planning_, keys, left.layout),
                                           std::move(condition)),
            .layout = std::move(layout),
            .sorted_keys = left.sorted_keys};
  }

  // Returns how many left rows are worth looking up, before the whole right side is read after all.
  static std::uint64_t rows_to_look_up(double left_rows, double each, double whole) {
    constexpr double kShareIfExpected = 0.5;
    constexpr double kShareIfNot = 0.02;
    constexpr double kMostIfNot = 256;
    const double affordable = whole / each * kShareIfExpected;
    return static_cast<std::uint64_t>(left_rows <= affordable
                                          ? std::min(affordable, 1e15)
                                          : std::min(whole / each * kShareIfNot, kMostIfNot));
  }

  // Returns a start by index for a hash join with a table, if one is worth having.
  std::optional<qe::InitialIndexJoin> initial_join_with_table(const Subplan& left,
                                                              const RelationSet& earlier,
                                                              const JoinStep& step,
                                                              const TestRefs& tests) const {
    const std::optional<AccessPath> path = search_for(*step.input, earlier);
    if (!path) return std::nullopt;
    const std::uint64_t rows = rows_to_look_up(HUGE_VAL, path->cost, step.path.cost);
    if (rows < kLeastRowsByIndex) return std::nullopt;
    ColumnUses uses = uses_;
    IndexJoin join = by_index(left.layout, *step.input, *path, tests, uses);
    return {
        {.search = std::move(join.search), .condition = std::move(join.condition), .rows = rows}};
  }

  // Does the same for a subquery, which is planned again with each key as a variable.
  std::optional<qe::InitialIndexJoin> initial_join_with_subquery(const Subplan& left,
                                                                 const RelationSet& earlier,
                                                                 const JoinInput& input,
                                                                 const TestRefs& tests) const {
    if (planning_.forbids_lookups || input.node->as<logical::Project>() == nullptr)
      return std::nullopt;
    logical::Tests lookups;
    std::vector<Expr> keys;
    for (const Expr* test : tests) {
      const std::optional<std::size_t> side = key_side(*test, earlier, input.node->relations);
      if (!side || test->args[*side].op != Op::Column) continue;
      const Expr& key = keys.emplace_back(test->args[1 - *side]);
      lookups.push_back(Expr::comparing(test->args[*side], Compare::Equal,
                                        planning_.arguments.add_variable(key.kind, describe(key))));
    }
    if (keys.empty()) return std::nullopt;
    const std::uint32_t first_variable = lookups[0].args[1].parameter;
    const Subplan found = plan_lookup(planning_, input.node, std::move(lookups), uses_, {});
    const std::uint64_t rows =
        rows_to_look_up(left.estimated_rows, found.cost + cost::kDescent, input.planned.cost);
    if (rows < kLeastRowsByIndex) return std::nullopt;

    qe::InitialIndexJoin start{
        .search = qe::subplan_search(found.root, bind_to_positions(std::move(keys), left.layout),
                                     first_variable),
        .condition = {.type = input.type},
        .rows = rows};
    planning_.note(start.search, found.estimated_rows);
    ColumnUses uses = uses_;
    finish(start.condition, side_by_side(left.layout, found.layout), tests, uses);
    return start;
  }

  // In a cost analysis, the left side of a join is all the inputs that are written before its
  // right.
  CostAnalysis::Input left_input(const Subplan& left, const JoinInput& right) const {
    CostAnalysis::Input input{.rows = left.root,
                              .sources = {},
                              .is_joined = &right != &inputs_[1],
                              .estimated_rows = left.estimated_rows};
    for (const JoinInput* each = inputs_.data(); each != &right; ++each) {
      if (!needs_only_first_match(each->type)) input.sources.push_back(each->node);
    }
    return input;
  }

  Subplan join(const Subplan& left, const RelationSet& earlier, const JoinStep& step) {
    const JoinInput& input = *step.input;
    if (step.method == Method::TemporaryIndex) return by_temporary_index(left, earlier, input);
    const TestRefs tests = input.tests_with(earlier);
    if (step.method == Method::Index) {
      IndexJoin join = by_index(left.layout, input, step.path, tests, uses_);
      if (costs_ != nullptr)
        return {.root = costs_->index_join(left_input(left, input), join.search,
                                           input.table->scan().table, step.path.searches[0].index(),
                                           std::move(join.condition)),
                .layout = std::move(join.layout)};
      return {.root = index_nested_loop_join(left.root, join.search, std::move(join.condition)),
              .layout = std::move(join.layout),
              .sorted_keys = left.sorted_keys};
    }

    qe::HashJoinOptions options;
    if (costs_ == nullptr && step.path.cost >= cost::kWorthLookups &&
        (step.method == Method::Hash || input.is_outer_join()))
      options.initial_index_join = input.table
                                       ? initial_join_with_table(left, earlier, step, tests)
                                       : initial_join_with_subquery(left, earlier, input, tests);
    const Subplan right = read(step);
    qe::JoinCondition condition{.type = input.type};
    TestRefs rest;
    for (const Expr* test : tests) {
      if (const std::optional<std::size_t> side = key_side(*test, earlier, input.node->relations)) {
        condition.keys.left.push_back(bind_to_positions(test->args[1 - *side], left.layout));
        condition.keys.right.push_back(bind_to_positions(test->args[*side], right.layout));
        uses_.remove(*test);
      } else {
        rest.push_back(test);
      }
    }
    Subplan joined{.layout =
                       finish(condition, side_by_side(left.layout, right.layout), rest, uses_)};
    if (costs_ != nullptr) {
      const JoinMethod method = step.method == Method::Hash    ? JoinMethod::Hash
                                : step.method == Method::Merge ? JoinMethod::Merge
                                                               : JoinMethod::Block;
      joined.root = costs_->join(
          method, left_input(left, input),
          {.rows = right.root, .sources = {input.node}, .estimated_rows = right.estimated_rows},
          std::move(condition));
      return joined;
    }
    options.holds_left =
        !input.is_outer_join() && !is_endless_ &&
        (right.estimated_rows - left.estimated_rows) * cost::kHoldRow > cost::kLeastSaving;
    joined.root = step.method == Method::Hash || input.is_outer_join()
                      ? hash_join(left.root, right.root, std::move(condition), std::move(options))
                      : block_nested_loop_join(left.root, right.root, std::move(condition),
                                               planning_.run.options().memory_budget);
    return joined;
  }

  Planning& planning_;
  CostAnalysis* costs_;
  ColumnUses uses_;
  const Goal& goal_;
  std::span<const Expr> tests_;
  std::vector<JoinInput> inputs_;  // They are in the order written.
  bool is_endless_ = false;        // The inputs that are joined so far may have no end.
};

}  // namespace

Subplan plan_joins(Planning& planning, const logical::NodePtr& node, ColumnUses uses,
                   const Goal& goal) {
  return JoinPlanner(planning, node, std::move(uses), goal).plan();
}

}  // namespace quire::sql
