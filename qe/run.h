// A Run is what the cursors of one running statement share: its session, the values of its
// parameters, and its subqueries. Like all run state, it belongs to one thread.
#pragma once

#include <chrono>
#include <map>

#include "qe/functions/defined_function.h"
#include "rbf/file/spill_file.h"
#include "rm/session.h"

namespace quire::qe {

class Operator;
class RowStore;
class ValueSet;

struct RunOptions {
  // Each operator may hold this much in memory. Past that it spills to temporary files.
  std::size_t memory_budget = 16 * kMiB;
  // The course's plans, and a measured index join, run as a textbook's iterators do: one row at a
  // time, and with a page read for every descent and every RID.
  bool is_row_at_a_time = false;
  FunctionHost* host = nullptr;  // Without this, no function of the program's can be called.
};

// These are the figures that `explain analyze` shows for an operator.
struct OperatorCounters {
  std::uint64_t rows = 0;
  std::uint64_t page_reads = 0;  // These are of tables and indexes.
  rbf::SpillTraffic spilled;
  std::chrono::duration<double, std::milli> time{};

  // These two count temporary files too, in whole pages.
  std::uint64_t all_reads(std::size_t page_size) const {
    return page_reads + ((spilled.bytes_read + page_size - 1) / page_size);
  }
  std::uint64_t writes(std::size_t page_size) const {
    return (spilled.bytes_written + page_size - 1) / page_size;
  }
};

// A SubqueryState is what a run keeps for one subquery. qe/subquery/ has the three kinds.
class SubqueryState : Immovable {
 public:
  virtual ~SubqueryState() = default;
  // Runs a subquery now, if it is one that runs only once.
  virtual void load() {}
  // Lets go of its results, its pages and its files.
  virtual void reset() = 0;
};

class Run : Immovable {
 public:
  // While a ReadAhead lives, cursors may read more rows than they were asked for. That is safe
  // whenever the tables cannot change before those rows are used.
  class ReadAhead : Immovable {
   public:
    explicit ReadAhead(Run& run) : run_(run), before_(std::exchange(run.may_read_ahead_, true)) {}
    ~ReadAhead() { run_.may_read_ahead_ = before_; }

   private:
    Run& run_;
    bool before_;
  };

  explicit Run(rm::Session& session, RunOptions options = {});
  ~Run();

  rm::Session& session() const { return session_; }
  rbf::Disk& disk() const { return session_.pager().disk(); }
  const RunOptions& options() const { return options_; }
  const DefinedFunction* newest_function() const {
    return options_.host != nullptr ? options_.host->newest_function() : nullptr;
  }
  // A snapshot's tables never change, so it may always read ahead.
  bool may_read_ahead() const { return may_read_ahead_; }

  // Returns the table's handle in this session, and lists it among tables().
  rm::Table& open(const rm::TableDefPtr& table);
  std::span<const std::shared_ptr<rm::Table>> tables() const { return tables_; }

  Parameters parameters() const { return parameters_; }
  void set_parameter(std::size_t number, Datum value) {
    if (number >= parameters_.size()) parameters_.resize(number + 1);
    parameters_[number] = value;
  }
  // Returns the members of the list of an In, with those that are parameters.
  const ValueSet& set_of(const Expr& in);

  void add_subquery(std::uint32_t number, std::unique_ptr<SubqueryState> state);
  template <class State>
  State& subquery(std::uint32_t number) const {
    return static_cast<State&>(*subqueries_[number]);
  }
  // A recursive union points this to the rows of its last round, before it runs its step.
  const RowStore*& working_table(std::size_t number) { return working_tables_[number]; }

  // Forgets all that was worked out from the parameters and the tables, before another run.
  void reset();

  // Cursors that are opened after this call count their rows and page reads.
  void start_counting() { is_counting_ = true; }
  // Returns null unless it is counting.
  OperatorCounters* counters_of(const Operator& op) {
    return is_counting_ ? &counters_[&op] : nullptr;
  }

  std::uint64_t rows_changed() const { return rows_changed_; }
  void count_changed_row() { ++rows_changed_; }

 private:
  rm::Session& session_;
  RunOptions options_;
  bool may_read_ahead_;
  std::vector<std::shared_ptr<rm::Table>> tables_;
  std::vector<OwnedDatum> parameters_;
  std::map<std::shared_ptr<const InList>, std::unique_ptr<ValueSet>> lists_;
  bool is_counting_ = false;
  std::map<const Operator*, OperatorCounters> counters_;
  std::uint64_t rows_changed_ = 0;
  std::vector<std::unique_ptr<SubqueryState>> subqueries_;  // Each is at the place of its number.
  std::map<std::size_t, const RowStore*> working_tables_;
};

}  // namespace quire::qe
