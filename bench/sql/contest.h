// Quire and SQLite with the same tables, asked the same queries.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "bench/harness.h"
#include "bench/sql/engine.h"

namespace quire::bench {

// A Contest opens its databases when they are first needed, and loads a table when a query first
// names it. So a run of one row of the benchmark waits only for that row's data.
class Contest {
 public:
  struct Entrant {
    std::string name;
    std::unique_ptr<SqlEngine> engine;
  };

  // SQLite gets a database for each of the tunings. The cache's size is in bytes.
  Contest(const Harness& harness, std::vector<TableDefinition> tables, std::size_t cache_size,
          std::vector<SqliteTuning> tunings);

  // Quire is the first entrant.
  const std::vector<Entrant>& entrants();

  // These two print a row of the benchmark if it is wanted, and return its ratio. The first hands
  // over one text for each run, and the texts may differ only in their constants and aliases. The
  // second prepares a query, and runs it once for each list of parameters. Both throw if any answer
  // differs from SQLite's.
  std::optional<double> time_texts(const std::string& workload, double target,
                                   const std::vector<Query>& runs);
  std::optional<double> time_prepared(const std::string& workload, double target,
                                      const Query& query,
                                      const std::vector<std::vector<Field>>& runs);

  // This asks the query without timing it, and throws if any answer differs from SQLite's.
  void check(const std::string& workload, const Query& query);

 private:
  // An Asker gives one entrant's answer in the run with that number.
  using Asker = std::function<const Answer&(std::size_t run)>;

  void load_tables_of(const Query& query);
  std::optional<double> time_runs(const std::string& workload, double target, const Query& query,
                                  std::size_t runs, const std::vector<Asker>& askers) const;
  void require_agreement(const std::string& workload, const Query& query, const Entrant& entrant,
                         const Answer& given, const Answer& expected) const;

  const Harness& harness_;
  std::vector<TableDefinition> unloaded_;
  std::size_t cache_size_;
  std::vector<SqliteTuning> tunings_;
  std::vector<Entrant> entrants_;
};

}  // namespace quire::bench
