// The rows of the benchmark that are shaped like TPC-H: one for each query, and two that sum up.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "bench/analytics/analytics.h"
#include "bench/sql/contest.h"

namespace quire::bench {
namespace {

constexpr const char* kTitle = "shaped like TPC-H";
constexpr double kRowsAtScaleOne = 5'000'000;
constexpr double kTargetOfEach = 1;
constexpr double kTargetOfMean = 4;

struct Outcome {
  int query;
  double ratio;
};

void print_ratio(const std::string& name, double ratio, double target) {
  print_row(fmt::format("{}: {}", kTitle, name), "", "", fmt::format("{:.2f}x", ratio),
            fmt::format("{}x", target), ratio >= target, "");
}

void print_summary(const std::vector<Outcome>& outcomes) {
  double logarithms = 0;
  for (const Outcome& outcome : outcomes) logarithms += std::log(outcome.ratio);
  print_ratio(fmt::format("geometric mean of {}", outcomes.size()),
              std::exp(logarithms / static_cast<double>(outcomes.size())), kTargetOfMean);
  const Outcome worst = std::ranges::min(outcomes, {}, &Outcome::ratio);
  print_ratio(fmt::format("the worst, Q{:02}", worst.query), worst.ratio, kTargetOfEach);
}

}  // namespace

void run_analytics_workloads(const Harness& harness) {
  const std::size_t rows = harness.settings().rows;
  const double scale = static_cast<double>(rows) / kRowsAtScaleOne;
  const std::size_t cache_size = (rows * 600) + (std::size_t{16} << 20);
  Contest contest(harness, analytics::tables(scale), cache_size,
                  {{.mmap = true}, {.mmap = true, .without_rowid = true}});

  std::vector<Outcome> outcomes;
  for (const auto& [number, query] : analytics::reports(scale)) {
    const std::string name = fmt::format("{}: Q{:02}", kTitle, number);
    if (const std::optional<double> ratio = contest.time_texts(name, kTargetOfEach, {query}))
      outcomes.push_back({number, *ratio});
  }
  if (outcomes.size() > 1) print_summary(outcomes);
}

}  // namespace quire::bench
