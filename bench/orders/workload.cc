// The rows of the benchmark that are shaped like TPC-C: the standard mix, and each transaction
// alone.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "bench/orders/terminal.h"
#include "bench/sql/contest.h"

namespace quire::bench::orders {
namespace {

struct Series {
  const char* name;
  double target;
  Request (RequestSource::*next)();
  std::size_t rows_per_request;  // A round has one request for this many of the benchmark's rows.
};

// The mix is first, so that it meets the tables as they were loaded.
constexpr auto kSeries = std::to_array<Series>({
    {"shaped like TPC-C: standard mix", 3.5, &RequestSource::standard_mix, 100},
    {"shaped like TPC-C: new order", 1.2, &RequestSource::new_order, 200},
    {"shaped like TPC-C: payment", 1.2, &RequestSource::payment, 50},
    {"shaped like TPC-C: order status", 1.2, &RequestSource::order_status, 50},
    {"shaped like TPC-C: delivery", 1.2, &RequestSource::delivery, 2'000},
    {"shaped like TPC-C: stock level", 1.2, &RequestSource::stock_level, 500},
});

// The names are in the order of Request's alternatives.
constexpr std::array kRequestNames{"new order", "payment", "order status", "delivery",
                                   "stock level"};

// A Round has the requests that every engine runs. The first engine to do so leaves its checksums
// for the others to match.
struct Round {
  std::vector<Request> requests;
  std::size_t untimed = 0;  // This many requests come before the stopwatch starts.
  std::vector<std::uint64_t> checksums;
  std::string first_engine;
};

// The untimed start of a round warms the engine up. Before a round of deliveries it also places as
// many orders as those will take, so that they never run out.
Round make_round(const Series& series, std::size_t timed, RequestSource& source) {
  const std::size_t warm_up = timed / 10;
  Round round;
  if (series.next == &RequestSource::delivery) {
    for (std::size_t i = 0; i < (warm_up + timed) * kDistricts; ++i)
      round.requests.push_back(source.new_order());
  }
  round.untimed = round.requests.size() + warm_up;
  for (std::size_t i = 0; i < warm_up + timed; ++i)
    round.requests.push_back((source.*series.next)());
  return round;
}

void play(Round& round, const Series& series, const Contest::Entrant& entrant, Stopwatch& watch) {
  const std::unique_ptr<Terminal> terminal = open_terminal(*entrant.engine);
  std::vector<std::uint64_t> checksums(round.requests.size());
  for (std::size_t i = 0; i < checksums.size(); ++i) {
    if (i == round.untimed) watch.start();
    checksums[i] = terminal->run(round.requests[i]);
  }
  watch.stop();

  if (round.checksums.empty()) {
    round.checksums = checksums;
    round.first_engine = entrant.name;
  }
  for (std::size_t i = 0; i < checksums.size(); ++i) {
    if (checksums[i] == round.checksums[i]) continue;
    throw std::runtime_error(fmt::format(
        "{}: {} disagrees with {}: transaction {} of a round ({}) read other values, or changed "
        "another number of rows",
        series.name, entrant.name, round.first_engine, i + 1,
        kRequestNames[round.requests[i].index()]));
  }
}

void time_series(const Harness& harness, const Series& series, RequestSource source,
                 Contest& contest) {
  const std::size_t timed =
      std::max<std::size_t>(harness.settings().rows / series.rows_per_request, 1);
  std::vector<Round> rounds;
  while (rounds.size() < harness.settings().rounds)
    rounds.push_back(make_round(series, timed, source));

  std::vector<Contender> contenders;
  for (const Contest::Entrant& entrant : contest.entrants()) {
    const auto play_next = [&, played = std::size_t{0}](Stopwatch& watch) mutable {
      play(rounds[played++], series, entrant, watch);
      return std::uint64_t{0};  // The harness needs no checksum of transactions that agree.
    };
    contenders.push_back({entrant.name, play_next});
  }
  harness.compare(series.name, series.target, timed, contenders);
}

void run_all_series(const Harness& harness) {
  const std::size_t rows = harness.settings().rows;
  const Scale scale(rows);
  // The tables grow in every round, and the cache must still hold them.
  const std::size_t cache_size =
      (rows * (400 + (40 * harness.settings().rounds))) + (std::size_t{16} << 20);
  Contest contest(harness, tables(scale), cache_size,
                  {{.mmap = false},
                   {.mmap = true, .without_rowid = true},
                   {.mmap = false, .without_rowid = true}});
  const auto check_tables = [&](const Series& series) {
    for (const Query& query : table_totals()) contest.check(series.name, query);
  };

  std::uint64_t seed = 100;
  for (const Series& series : kSeries) {
    ++seed;
    if (!harness.wants(series.name)) continue;
    check_tables(series);  // The first check loads the tables, and each one reads them all.
    time_series(harness, series, RequestSource(scale, seed), contest);
    check_tables(series);
  }
}

}  // namespace
}  // namespace quire::bench::orders

void quire::bench::run_order_workloads(const Harness& harness) { orders::run_all_series(harness); }
