#include "bench/sql/contest.h"

#include <fmt/core.h>

#include <cctype>
#include <stdexcept>

namespace quire::bench {
namespace {

// The entrant at this position, the first SQLite, gives the answers that the others must match.
constexpr std::size_t kReference = 1;

bool has_word(const std::string& sql, const std::string& word) {
  std::string words = ' ' + sql + ' ';
  for (char& character : words) {
    if (std::isalnum(static_cast<unsigned char>(character)) == 0 && character != '_')
      character = ' ';
  }
  return words.find(' ' + word + ' ') != std::string::npos;
}

std::string name_of(SqliteTuning tuning) {
  return fmt::format("SQLite, WAL{}{}", tuning.mmap ? ", mmap" : "",
                     tuning.without_rowid ? ", without rowid" : "");
}

}  // namespace

Contest::Contest(const Harness& harness, std::vector<TableDefinition> tables,
                 std::size_t cache_size, std::vector<SqliteTuning> tunings)
    : harness_(harness),
      unloaded_(std::move(tables)),
      cache_size_(cache_size),
      tunings_(std::move(tunings)) {}

const std::vector<Contest::Entrant>& Contest::entrants() {
  if (!entrants_.empty()) return entrants_;
  const auto directory = [&] { return harness_.fresh(fmt::format("sql-{}", entrants_.size())); };
  entrants_.push_back({"Quire", open_quire_engine(directory(), cache_size_)});
  for (const SqliteTuning tuning : tunings_)
    entrants_.push_back({name_of(tuning), open_sqlite_engine(directory(), cache_size_, tuning)});
  return entrants_;
}

void Contest::load_tables_of(const Query& query) {
  const auto is_named = [&](const TableDefinition& table) {
    return has_word(query.sql, table.name);
  };
  for (const TableDefinition& table : unloaded_) {
    if (!is_named(table)) continue;
    for (const Entrant& entrant : entrants()) entrant.engine->load(table);
  }
  std::erase_if(unloaded_, is_named);
}

std::optional<double> Contest::time_texts(const std::string& workload, double target,
                                          const std::vector<Query>& runs) {
  if (!harness_.wants(workload)) return std::nullopt;
  load_tables_of(runs.front());
  std::vector<Asker> askers;
  for (const Entrant& entrant : entrants()) {
    SqlEngine& engine = *entrant.engine;
    std::vector<Query> texts;
    for (const Query& query : runs) texts.push_back(engine.translate(query));
    askers.emplace_back(
        [&engine, texts](std::size_t run) -> const Answer& { return engine.ask(texts[run]); });
  }
  return time_runs(workload, target, runs.front(), runs.size(), askers);
}

std::optional<double> Contest::time_prepared(const std::string& workload, double target,
                                             const Query& query,
                                             const std::vector<std::vector<Field>>& runs) {
  if (!harness_.wants(workload)) return std::nullopt;
  load_tables_of(query);
  std::vector<Asker> askers;
  for (const Entrant& entrant : entrants()) {
    const std::shared_ptr statement = entrant.engine->prepare(entrant.engine->translate(query));
    askers.emplace_back(
        [&runs, statement](std::size_t run) -> const Answer& { return statement->ask(runs[run]); });
  }
  return time_runs(workload, target, query, runs.size(), askers);
}

std::optional<double> Contest::time_runs(const std::string& workload, double target,
                                         const Query& query, std::size_t runs,
                                         const std::vector<Asker>& askers) const {
  std::vector<Answer> expected;
  for (std::size_t run = 0; run < runs; ++run) expected.push_back(askers[kReference](run));

  std::vector<Contender> contenders;
  for (std::size_t i = 0; i < entrants_.size(); ++i) {
    const auto ask_all = [&, i](Stopwatch& watch) {
      for (std::size_t run = 0; run < runs; ++run) {
        watch.start();
        const Answer& answer = askers[i](run);
        watch.stop();
        require_agreement(workload, query, entrants_[i], answer, expected[run]);
      }
      return std::uint64_t{0};  // The harness needs no checksum of answers that agree.
    };
    // An untimed pass warms up each entrant. The reference has had its pass above.
    Stopwatch untimed;
    if (i != kReference) ask_all(untimed);
    contenders.push_back({entrants_[i].name, ask_all});
  }
  return harness_.compare(workload, target, runs, contenders);
}

void Contest::check(const std::string& workload, const Query& query) {
  load_tables_of(query);
  const auto answer_of = [&](const Entrant& entrant) {
    return entrant.engine->ask(entrant.engine->translate(query));
  };
  const Answer expected = answer_of(entrants()[kReference]);
  for (const Entrant& entrant : entrants_)
    require_agreement(workload, query, entrant, answer_of(entrant), expected);
}

void Contest::require_agreement(const std::string& workload, const Query& query,
                                const Entrant& entrant, const Answer& given,
                                const Answer& expected) const {
  if (const std::optional<std::string> difference = first_difference(query, given, expected)) {
    throw std::runtime_error(fmt::format("{}: {} disagrees with {}: {}. The query is:\n{}",
                                         workload, entrant.name, entrants_[kReference].name,
                                         *difference, query.sql));
  }
}

}  // namespace quire::bench
