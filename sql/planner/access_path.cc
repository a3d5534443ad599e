// Finds the access paths of a table, and their costs. scans.cc builds the operators.
#include "sql/planner/access_path.h"

namespace quire::sql {
namespace {

using Way = AccessPath::Method;

double total_cost(const AccessPath& path) { return path.cost + path.penalty; }

void add_parts(const Expr& test, TestRefs& tests) {
  if (test.op != Op::And) {
    tests.push_back(&test);
    return;
  }
  for (const Expr& part : test.args) add_parts(part, tests);
}

// A branch of an "or" may use the tests beside the "or" too, but not their own "or"s.
TestRefs without_ors(TestRefs tests) {
  std::erase_if(tests, [](const Expr* test) { return test->op == Op::Or; });
  return tests;
}

bool is_in_subquery(const Expr* test) { return test->op == Op::In && test->subquery; }

}  // namespace

TableAccess::TableAccess(Planning& planning, const logical::Scan& scan, const RowLayout& used)
    : planning_(&planning),
      scan_(&scan),
      table_(&planning.run.open(scan.table)),
      used_(target_for(used).columns),
      estimates_(*table_, planning.has_ties) {}

double TableAccess::share_of_others(const TestRefs& tests, TestRefs used) const {
  std::ranges::sort(used);
  double share = 1;
  for (const Expr* test : tests) {
    if (!std::ranges::binary_search(used, inner_test(test)))
      share *= guess_share(*planning_, *test);
  }
  return share;
}

ix::Estimate TableAccess::entries_of(const IndexFit& fit) {
  constexpr double kPastBound = 0.25;
  if (fit.is_whole_key() || fit.used().empty() || !fit.is_measurable()) {
    ix::Estimate found = estimates_.per_key(fit.index(), fit.fixed_columns());
    found.entries *= fit.descents();
    for (std::size_t bound = fit.fixed_columns(); bound < fit.used().size(); ++bound)
      found.entries *= kPastBound;
    return found;
  }
  const auto [known, is_new] =
      measured_.try_emplace({&fit.index(), fit.used()}, Measurement{.fit = fit, .found = {}});
  if (is_new) {
    const qe::KeyTests tests = fit.key_tests();
    qe::KeyRanges ranges(planning_->run, table_->index(fit.index()), tests);
    known->second.found = TableEstimates::within(ranges, fit.descents());
  }
  return known->second.found;
}

// Adds a search to the path, with the cost of its descents, its entries and their rows.
void TableAccess::add_reading(const IndexFit& fit, AccessPath& path) {
  const ix::Estimate found = entries_of(fit);
  path.searches.push_back(fit);
  path.reads_only_keys = qe::covers(*scan_->table, fit.index(), used_);
  path.entries += found.entries;
  path.cost += (fit.descents() * cost::kDescent) + (found.entries * cost::kIndexEntry) +
               (path.reads_only_keys ? 0 : estimates_.fetch_cost(found));
}

std::optional<AccessPath> TableAccess::through(const IndexFit& fit, const TestRefs& tests,
                                               const Goal& goal) {
  AccessPath path{.method = Way::IndexScan};
  if (!fit.has_all_rows()) return std::nullopt;
  path.sorted_keys = fit.sorted_keys_of(goal.order, path.direction);
  if (fit.used().empty() && path.sorted_keys == 0 && !fit.index().is_partial()) return std::nullopt;
  add_reading(fit, path);
  path.rows = path.entries * share_of_others(tests, fit.settled());
  // Nobody expects these two to change the order of a small table's rows.
  if (path.sorted_keys == 0 && !fit.used().empty() &&
      (fit.used()[0]->op == Op::Like || fit.used()[0]->op == Op::Not))
    path.penalty = 2 * cost::kLeastSaving;
  // To search for a subquery's values, all must be read first. To test rows, lookups may do.
  for (const Expr* test : tests) {
    if (!is_in_subquery(test)) continue;
    const SubqueryEstimate& subquery = planning_->subqueries.at(*test->subquery);
    if (!fit.uses(test)) {
      path.cost += path.entries * guess_cost(*planning_, *test);
    } else if (subquery.lookup_cost && goal.rows < subquery.rows) {
      path.penalty += subquery.cost;
    }
  }
  return path;
}

std::optional<AccessPath> TableAccess::union_for(const Expr& disjunction, const TestRefs& tests,
                                                 const RelationSet& outer) {
  AccessPath all{.method = Way::IndexUnion, .disjunction = &disjunction};
  const TestRefs beside = without_ors(tests);
  for (const Expr& branch : disjunction.args) {
    TestRefs own = beside;
    add_parts(branch, own);
    const std::optional<AccessPath> best = cheapest_search(own, outer);
    if (!best) return std::nullopt;
    all.searches.insert(all.searches.end(), best->searches.begin(), best->searches.end());
    all.branches.resize(all.searches.size(), &branch);
    all.entries += best->entries;
    all.rows += best->rows;
    all.cost += best->cost + (best->rows * cost::kSortRow);
  }
  return all;
}

// This is how "a > ? or (a = ? and id > ?) order by a, id" starts at its key.
std::optional<AccessPath> TableAccess::merged_for(const Expr& disjunction,
                                                  const rm::IndexDef& index, const TestRefs& tests,
                                                  const Goal& goal) {
  constexpr double kMostRanges = 64;
  AccessPath path{.method = Way::MergedRanges, .disjunction = &disjunction};
  const TestRefs beside = without_ors(tests);
  const IndexFit common(*planning_, *scan_, index, beside, {});
  if (!common.has_all_rows()) return std::nullopt;
  path.sorted_keys = common.sorted_keys_of(goal.order, path.direction);
  if (path.sorted_keys == 0) return std::nullopt;
  double ranges = 0;
  for (const Expr& branch : disjunction.args) {
    TestRefs own = beside;
    add_parts(branch, own);
    const IndexFit fit(*planning_, *scan_, index, own, {});
    const auto has_many_ranges = [](const Expr* test) {
      return test->op == Op::Like || test->subquery;
    };
    ranges += fit.descents();
    if (fit.used() == common.used() || ranges > kMostRanges ||
        std::ranges::any_of(fit.used(), has_many_ranges))
      return std::nullopt;
    add_reading(fit, path);
  }
  TestRefs used = common.settled();
  used.push_back(&disjunction);
  path.rows = path.entries * share_of_others(tests, std::move(used));
  return path;
}

AccessPath TableAccess::whole_table(const TestRefs& tests) {
  double each = cost::kScanRow;
  for (const Expr* test : tests) each += guess_cost(*planning_, *test);
  return {.rows = estimates_.rows() * share_of_others(tests, {}),
          .cost = (estimates_.pages() * cost::kScanPage) + (estimates_.rows() * each),
          .penalty = cost::kLeastSaving};
}

std::vector<AccessPath> TableAccess::candidates(const TestRefs& tests, const RelationSet& outer,
                                                const Goal& goal) {
  if (table_->is_salvaged()) return {whole_table(tests)};
  std::vector<IndexFit> fits;
  for (const rm::IndexDef& index : scan_->table->indexes) {
    if (std::ranges::none_of(fits.emplace_back(*planning_, *scan_, index, tests, outer).used(),
                             is_in_subquery))
      continue;
    TestRefs others = tests;
    std::erase_if(others, is_in_subquery);
    fits.emplace_back(*planning_, *scan_, index, others, outer);
  }

  std::vector<AccessPath> paths;
  const auto consider = [&](std::optional<AccessPath> path) {
    if (path) paths.push_back(std::move(*path));
  };
  // Nothing beats one row by its key, so then nothing needs measuring.
  if (const auto key = std::ranges::find_if(fits, &IndexFit::finds_one_row); key != fits.end()) {
    consider(through(*key, tests, goal));
    return paths;
  }
  for (const IndexFit& fit : fits) consider(through(fit, tests, goal));
  for (const Expr* test : tests) {
    if (test->op != Op::Or) continue;
    consider(union_for(*test, tests, outer));
    if (goal.order.empty()) continue;
    for (const rm::IndexDef& index : scan_->table->indexes)
      consider(merged_for(*test, index, tests, goal));
  }

  // All paths give the same rows. The search that expects the fewest has measured the most.
  if (paths.empty()) return {whole_table(tests)};
  const double rows = std::ranges::min_element(paths, {}, &AccessPath::rows)->rows;
  const double least = total_cost(*std::ranges::min_element(paths, {}, total_cost));
  if (least >= estimates_.pages() * cost::kScanPage) paths.push_back(whole_table(tests));
  for (AccessPath& path : paths) path.rows = rows;
  return paths;
}

AccessPath TableAccess::cheapest(const TestRefs& tests) {
  std::vector<AccessPath> paths = candidates(tests, {}, {});
  return std::move(*std::ranges::min_element(paths, {}, total_cost));
}

std::optional<AccessPath> TableAccess::cheapest_search(const TestRefs& tests,
                                                       const RelationSet& outer) {
  std::vector<AccessPath> paths = candidates(tests, outer, {});
  std::erase_if(paths, [](const AccessPath& path) { return path.method == Way::TableScan; });
  if (paths.empty()) return std::nullopt;
  return std::move(*std::ranges::min_element(paths, {}, &AccessPath::cost));
}

std::optional<AccessPath> TableAccess::first_rows(const TestRefs& tests, const Goal& goal) {
  std::vector<AccessPath> paths = candidates(tests, {}, goal);
  const std::size_t least_keys =
      goal.accepts_partial_order ? std::min<std::size_t>(goal.order.size(), 1) : goal.order.size();
  // A union finds all its rows before it gives the first.
  std::erase_if(paths, [&](const AccessPath& path) {
    return path.sorted_keys < least_keys || path.method == Way::IndexUnion;
  });
  if (paths.empty()) return std::nullopt;
  return std::move(*std::ranges::min_element(paths, {}, [&](const AccessPath& path) {
    return path.penalty + (path.cost * goal.share_read(std::max(path.rows, 1.0), path.sorted_keys));
  }));
}

// A range is measured again only if another size could make another path far better.
void TableAccess::add_assumptions(const AccessPath& chosen, const TestRefs& tests,
                                  const Goal* goal) const {
  constexpr double kClustered = 0.2;
  Assumptions& assumptions = planning_->assumptions;
  assumptions.tables.push_back({.table = scan_->table, .pages = estimates_.pages()});
  const auto is_served = [&](const Expr* test) {
    return test == chosen.disjunction ||
           std::ranges::any_of(chosen.searches,
                               [&](const IndexFit& fit) { return fit.uses(test); });
  };
  const bool is_in_order = goal != nullptr && chosen.sorted_keys == goal->order.size() &&
                           chosen.method != Way::TableScan && chosen.method != Way::IndexUnion;
  // A path that reads only the rows of the result cannot be beaten.
  if (is_in_order && goal->rows < HUGE_VAL && std::ranges::all_of(tests, is_served)) return;

  for (const auto& [key, measurement] : measured_) {
    const auto& [fit, found] = measurement;
    const bool is_single = chosen.method == Way::IndexScan;
    const bool is_chosen = is_single && &fit.index() == &chosen.searches[0].index() &&
                           fit.used() == chosen.searches[0].used();
    // A search for only some of the chosen one's tests never finds fewer rows.
    if (is_single && !is_chosen && std::ranges::all_of(fit.used(), is_served)) continue;
    // Even all of such an index costs little more than a table scan.
    const bool is_always_cheap = is_chosen && is_in_order && measured_.size() == 1 &&
                                 (chosen.reads_only_keys || found.scatter < kClustered);
    if (is_always_cheap) continue;
    assumptions.ranges.push_back({.table = scan_->table,
                                  .index = &fit.index(),
                                  .tests = fit.key_tests(),
                                  .descents = fit.descents(),
                                  .entries = found.entries});
  }
}

}  // namespace quire::sql
