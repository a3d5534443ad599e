#include "sql/planner/access_path.h"

#include "sql/planner/early_tests.h"

namespace quire::sql {
namespace {

using Op = Expr::Op;

double share_of_others(const Tests& tests, Tests used) {
  std::ranges::sort(used);
  double share = 1;
  for (const Expr* test : tests) {
    if (!std::ranges::binary_search(used, test)) share *= guess_share(*test);
  }
  return share;
}

double total_cost(const AccessPath& path) { return path.cost + path.handicap; }

void add_parts(const Expr& test, Tests& tests) {
  if (test.op != Op::And) {
    tests.push_back(&test);
    return;
  }
  for (const Expr& part : test.args) add_parts(part, tests);
}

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

}  // namespace

ix::Estimate TableAccess::entries_of(const IndexFit& fit) {
  constexpr double kPastBound = 0.25;
  if (fit.is_whole_key() || fit.used().empty() || !fit.is_measurable()) {
    ix::Estimate found = estimates_.per_key(fit.index(), fit.fixed_columns());
    found.entries *= fit.descents();
    for (std::size_t bound = fit.fixed_columns(); bound < fit.used().size(); ++bound)
      found.entries *= kPastBound;
    return found;
  }
  const auto [found, is_new] = measured_.try_emplace({&fit.index(), fit.used()});
  if (is_new) {
    found->second = TableEstimates::within({relation_->table->index(fit.index()), fit.key_tests()},
                                           fit.descents());
    for (const Expr* test : fit.used())
      has_measured_arguments_ = has_measured_arguments_ || contains(*test, Op::Parameter);
  }
  return found->second;
}

std::optional<AccessPath> TableAccess::through(const IndexFit& fit, const Tests& tests,
                                               const Goal& goal) {
  AccessPath path{.searches = {fit}};
  path.sorted_keys = fit.gives(goal.order, path.direction);
  if (fit.used().empty() && path.sorted_keys == 0) return std::nullopt;
  indexes_tried_.insert(&fit.index());
  const ix::Estimate found = entries_of(fit);
  path.rows = found.entries * share_of_others(tests, fit.used());
  path.reads_only_keys =
      qe::KeyScan::can_read(relation_->table->definition(), fit.index(), target_for(used_).columns);
  path.cost = (fit.descents() * cost::kDescent) + (found.entries * cost::kIndexEntry) +
              (path.reads_only_keys ? 0 : estimates_.fetch_cost(found));
  // Nobody expects these two to change the order of a small table's rows.
  if (path.sorted_keys == 0 && (fit.used()[0]->op == Op::Like || fit.used()[0]->op == Op::Not))
    path.handicap = 2 * cost::kSurprise;
  return path;
}

// Every branch needs a search. It may use the tests beside the "or" too, but not their own "or"s.
std::optional<AccessPath> TableAccess::for_either(const Expr& either, const Tests& tests,
                                                  Tables outer) {
  Tests beside = tests;
  std::erase_if(beside, [](const Expr* test) { return test->op == Op::Or; });
  AccessPath all{.either = &either};
  for (const Expr& branch : either.args) {
    Tests own = beside;
    add_parts(branch, own);
    const std::optional<AccessPath> best = cheapest_search(own, outer);
    if (!best) return std::nullopt;
    all.searches.insert(all.searches.end(), best->searches.begin(), best->searches.end());
    all.branches.resize(all.searches.size(), &branch);
    all.rows += best->rows;
    all.cost += best->cost + (best->rows * cost::kSortRow);
  }
  return all;
}

AccessPath TableAccess::whole_table(const Tests& tests) {
  double each = cost::kScanRow;
  for (const Expr* test : tests) each += guess_cost(*test);
  return {.rows = estimates_.rows() * share_of_others(tests, {}),
          .cost = (estimates_.pages() * cost::kScanPage) + (estimates_.rows() * each),
          .handicap = cost::kSurprise};
}

std::vector<AccessPath> TableAccess::candidates(const Tests& tests, Tables outer,
                                                const Goal& goal) {
  std::vector<IndexFit> fits;
  if (relation_->table->is_salvaged()) return {whole_table(tests)};
  for (const rm::IndexDef& index : relation_->table->definition().indexes)
    fits.emplace_back(*relation_, index, tests, outer);

  // Nothing beats one row by its key, so then nothing needs measuring.
  const auto key = std::ranges::find_if(fits, &IndexFit::finds_one_row);
  const bool has_key = key != fits.end();
  std::vector<AccessPath> paths;
  for (const IndexFit& fit : has_key ? std::span(key, 1) : std::span(fits)) {
    if (std::optional<AccessPath> path = through(fit, tests, goal))
      paths.push_back(std::move(*path));
  }
  if (has_key) return paths;
  for (const Expr* test : tests) {
    if (auto path = test->op == Op::Or ? for_either(*test, tests, outer) : std::nullopt)
      paths.push_back(std::move(*path));
  }

  // All paths give the same rows. The search that expects the fewest has measured the most.
  if (paths.empty()) return {whole_table(tests)};
  const double rows = std::ranges::min(paths, {}, &AccessPath::rows).rows;
  if (std::ranges::none_of(paths, [&](const AccessPath& path) {
        return path.cost + path.handicap < estimates_.pages() * cost::kScanPage;
      }))
    paths.push_back(whole_table(tests));
  for (AccessPath& path : paths) path.rows = rows;
  return paths;
}

AccessPath TableAccess::cheapest(const Tests& tests) {
  return std::ranges::min(candidates(tests, 0, {}), {}, total_cost);
}

std::optional<AccessPath> TableAccess::cheapest_search(const Tests& tests, Tables outer) {
  std::vector<AccessPath> paths = candidates(tests, outer, {});
  std::erase_if(paths, [](const AccessPath& path) { return path.searches.empty(); });
  if (paths.empty()) return std::nullopt;
  return std::ranges::min(paths, {}, &AccessPath::cost);
}

std::optional<AccessPath> TableAccess::first_rows(const Tests& tests, const Goal& goal) {
  std::vector<AccessPath> paths = candidates(tests, 0, goal);
  const std::size_t least_keys =
      goal.takes_part ? std::min<std::size_t>(goal.order.size(), 1) : goal.order.size();
  // A union finds all its rows before it gives the first.
  std::erase_if(paths, [&](const AccessPath& path) {
    return path.sorted_keys < least_keys || path.either != nullptr;
  });
  if (paths.empty()) return std::nullopt;
  return std::ranges::min(paths, {}, [&](const AccessPath& path) {
    return path.handicap +
           (path.cost * goal.share_read(std::max(path.rows, 1.0), path.sorted_keys));
  });
}

qe::ScanTarget TableAccess::target_for(const RowLayout& layout) const {
  qe::ScanTarget target{.table = relation_->table, .alias = relation_->alias, .columns = layout};
  std::ranges::transform(layout, target.columns.begin(), position_of);
  return target;
}

std::shared_ptr<qe::Search> TableAccess::search(const AccessPath& path, const RowLayout& outer,
                                                std::vector<Expr> branch_tests) {
  std::vector<qe::KeyRanges> ranges;
  for (const IndexFit& fit : path.searches) {
    qe::KeyTests tests = fit.key_tests();
    for (std::vector<Expr>* list : {&tests.fixed, &tests.bounds}) {
      for (Expr& test : *list) test = placed(std::move(test), outer);
    }
    ranges.emplace_back(relation_->table->index(fit.index()), std::move(tests), path.direction);
  }
  if (path.either != nullptr)
    return std::make_shared<qe::IndexUnion>(planning_->context, target_for(used_),
                                            std::move(ranges), std::move(branch_tests));
  if (path.reads_only_keys)
    return std::make_shared<qe::KeyScan>(planning_->context, target_for(used_),
                                         std::move(ranges[0]));
  return std::make_shared<qe::IndexScan>(planning_->context, target_for(used_),
                                         std::move(ranges[0]));
}

Stream TableAccess::read(const AccessPath& path, const Tests& tests, ColumnUses& uses) {
  constexpr std::size_t kFewBranches = 8;
  std::vector<Expr> conditions;
  std::vector<Expr> rest;
  // An index gives just the values of a list, which are dear to try again.
  // So is a long "or", and a union knows the branch that found each row.
  const bool tries_branches = path.branches.size() > kFewBranches && !can_fail(*path.either);
  const auto is_settled = [&](const Expr* test) {
    if (test == path.either) return tries_branches;
    return test->op == Op::In && path.searches.size() == 1 &&
           std::ranges::count(path.searches[0].used(), test) > 0;
  };
  for (const Expr* test : tests) {
    if (auto condition = path.searches.empty() ? as_condition(*test) : std::nullopt) {
      conditions.push_back(std::move(*condition));
      uses.add(*test, -1);
    } else if (!is_settled(test)) {
      rest.push_back(*test);
    }
  }

  Stream stream{.layout = uses.of_table(relation_->number)};
  std::shared_ptr<qe::Scan> scan;
  if (path.searches.empty()) {
    scan = std::make_shared<qe::TableScan>(planning_->context, target_for(stream.layout),
                                           std::move(conditions));
  } else {
    std::vector<Expr> branch_tests;
    for (std::size_t i = 0; tries_branches && i < path.branches.size(); ++i)
      branch_tests.push_back(placed(*path.branches[i], used_));
    scan = search(path, {}, std::move(branch_tests));
  }
  stream.scan = scan.get();
  stream.rows =
      filter(planning_->context, scan, placed(Expr::all_of(std::move(rest)), stream.layout));
  return stream;
}

}  // namespace quire::sql
