// Builds the operators for an access path.
#include "sql/planner/access_path.h"
#include "sql/rewrite/guards.h"

namespace quire::sql {
namespace {

// A table scan tries "column < value" on the stored record, and decodes only the rows that pass.
std::optional<Expr> as_condition(const Expr& test) {
  if (test.op != Op::Compare) return std::nullopt;
  const std::size_t side = test.args[0].op == Op::Column ? 0 : 1;
  const Expr& value = test.args[1 - side];
  if (test.args[side].op != Op::Column || !is_given(value)) return std::nullopt;
  Expr condition = Expr::comparing(test.args[side],
                                   side == 0 ? test.comparison : mirrored(test.comparison), value);
  condition.args[0].column = position_of(condition.args[0].column);
  return condition;
}

// A long "or" is dear to try on each row, and a union knows the branch that found the row.
bool tries_own_branches(const AccessPath& path) {
  constexpr std::size_t kFewBranches = 8;
  return path.branches.size() > kFewBranches && !can_fail(*path.disjunction);
}

}  // namespace

bool AccessPath::guarantees(const Expr* test) const {
  return method == Method::IndexScan && test->op != Op::Like && !searches[0].lets_errors_pass() &&
         std::ranges::count(searches[0].settled(), test) > 0;
}

qe::ScanTarget TableAccess::target_for(const RowLayout& layout) const {
  qe::ScanTarget target{.table = scan_->table, .alias = scan_->alias, .columns = layout};
  std::ranges::transform(layout, target.columns.begin(), position_of);
  return target;
}

qe::SearchPtr TableAccess::search(const AccessPath& path, const RowLayout& columns,
                                  const RowLayout& outer) const {
  std::vector<qe::KeyTests> key_tests;
  for (const IndexFit& fit : path.searches) {
    qe::KeyTests& tests = key_tests.emplace_back(fit.key_tests());
    for (const Expr& test : tests.fixed) {
      if (test.op == Op::Compare && test.args[1].op == Op::Variable)
        planning_->searched_variables.push_back(test.args[1].parameter);
    }
    tests.fixed = bind_to_positions(std::move(tests.fixed), outer);
    tests.bounds = bind_to_positions(std::move(tests.bounds), outer);
  }
  qe::ScanTarget target = target_for(columns);
  qe::SearchPtr scan;
  if (path.method == AccessPath::Method::IndexUnion) {
    std::vector<qe::IndexSearch> searches;
    std::vector<Expr> branch_tests;
    const bool tries_branches = outer.empty() && tries_own_branches(path);
    for (std::size_t i = 0; i < key_tests.size(); ++i) {
      searches.push_back(
          {.index = &path.searches[i].index(), .alternatives = {std::move(key_tests[i])}});
      if (tries_branches) branch_tests.push_back(bind_to_positions(*path.branches[i], columns));
    }
    scan = qe::index_union(std::move(target), std::move(searches), std::move(branch_tests));
  } else {
    const rm::IndexDef& index = path.searches[0].index();
    const bool reads_only_keys =
        planning_->costs() == nullptr && qe::covers(*scan_->table, index, target.columns);
    scan = qe::index_scan(
        std::move(target),
        {.index = &index, .alternatives = std::move(key_tests), .direction = path.direction},
        reads_only_keys);
  }
  planning_->note(scan, path.entries);
  return scan;
}

Subplan TableAccess::read(const AccessPath& path, const TestRefs& tests, ColumnUses& uses) const {
  const bool scans_table = path.method == AccessPath::Method::TableScan;
  std::vector<Expr> conditions;
  TestRefs later;
  double share_of_later = 1;
  for (const Expr* test : tests) {
    std::optional<Expr> condition = scans_table ? as_condition(*test) : std::nullopt;
    if (condition) conditions.push_back(std::move(*condition));
    if (condition || path.guarantees(test)) {
      uses.remove(*test);
    } else {
      later.push_back(test);
      share_of_later *= guess_share(*planning_, *test);
    }
  }

  Subplan subplan{.layout = uses.of_relation(scan_->relation),
                  .estimated_rows = path.rows,
                  .cost = path.cost,
                  .sorted_keys = path.sorted_keys};
  if (scans_table) {
    subplan.root = qe::table_scan(target_for(subplan.layout), std::move(conditions));
    planning_->note(subplan.root, path.rows / std::max(share_of_later, 1e-9));
  } else {
    subplan.root = search(path, subplan.layout, {});
    if (path.method != AccessPath::Method::IndexUnion) subplan.index = &path.searches[0].index();
  }
  logical::Tests rest;
  for (const Expr* test : later) {
    uses.remove(*test);
    if (test != path.disjunction || !tries_own_branches(path)) rest.push_back(*test);
  }
  return with_filter(*planning_, std::move(subplan), std::move(rest), uses);
}

}  // namespace quire::sql
