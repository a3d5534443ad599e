// An Execution runs a statement in one session. The library and the shell both come through here.
//
//   Execution execution(session, statement);
//   execution.start(parameters);
//   while (execution.next()) use(execution.row());
//   execution.stop();
//
// start() makes any changes at once, and if it throws, the caller rolls back and drops the
// Execution. The rows of a select are worked out as they are read. After stop(), the statement can
// be started again, and then usually neither compiles nor allocates.
#pragma once

#include "qe/operator.h"
#include "sql/prepared.h"

namespace quire::sql {

struct CompilerStages;
class CostAnalysis;

class Execution : Immovable {
 public:
  struct Hooks {
    // This runs a change, rolls it back, and returns rows that say what it did to the pages. It is
    // a hook because inspect/ lies in a higher layer. Without it, `explain changes` is refused.
    qe::OperatorPtr (*explain_changes)(rm::Session&, const std::function<void()>&);
    // This is a hook for the same reason, and serves `explain analyze (pages B)`.
    std::unique_ptr<CostAnalysis> (*analyze_costs)(qe::Run&, const PageBudget&);
    qe::FunctionHost* host;  // See qe::RunOptions.
  };
  // A caller that may change tables between two rows is given no row that was read before it asked.
  enum class Caller : std::uint8_t { OnlyReads, MayChangeTables };

  Execution(rm::Session& session, PreparedPtr statement, Hooks hooks = {});
  // Starts a plan that another language has made. It runs one row at a time.
  Execution(rm::Session& session, qe::OperatorPtr plan, Mode mode = {});
  ~Execution();

  const PreparedPtr& statement() const { return statement_; }

  // The session may have begun another transaction since the last start.
  void start(Datums parameters = {}, Caller caller = Caller::OnlyReads);
  // This is start() for a caller that holds its own copies of the values.
  void start_with(std::span<const OwnedDatum> parameters, Caller caller = Caller::OnlyReads);
  // Returns the columns that start() would give, and runs nothing.
  std::vector<qe::Output> describe(Datums parameters);
  // Lets go of every page and file. The run must not have failed.
  void stop();

  // Returns true for a select, an explain, and a change that has "returning".
  bool has_rows() const { return rows_ != nullptr; }
  bool next() { return has_rows() && rows_->next(); }
  // These four need has_rows(). tables() are those that next() may still read.
  Datums row() const { return rows_->row(); }
  const CompiledPtr& plan() const;
  const std::vector<qe::Output>& columns() const;
  std::span<const std::shared_ptr<rm::Table>> tables() const;

  std::uint64_t rows_changed() const { return rows_changed_; }
  // Returns how often start() has found no plan to use again.
  std::uint64_t times_compiled() const { return times_compiled_; }

 private:
  struct OpenPlan;

  void run_statement(Datums parameters, Caller caller);
  bool find_kept_plan(Datums parameters);
  void compile_plan(const Query& query, Datums parameters, CompilerStages* stages);
  void open_fixed_plan(qe::OperatorPtr plan, Mode mode);
  void note_copies(const Query& query);
  void finish_start(Mode mode, bool changes, const CompilerStages* stages);

  rm::Session& session_;
  PreparedPtr statement_;
  Hooks hooks_{};
  std::unique_ptr<OpenPlan> current_;
  // These plans ran with other values. The latest is first.
  std::vector<std::unique_ptr<OpenPlan>> others_;
  bool is_reusable_ = false;
  qe::RowReader* rows_ = nullptr;
  std::uint64_t rows_changed_ = 0;
  std::uint64_t reads_at_start_ = 0;
  std::uint64_t times_compiled_ = 0;
};

}  // namespace quire::sql
