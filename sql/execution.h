// Running a statement. The library and the shell both come through here.
#pragma once

#include "sql/planner/plan.h"

namespace quire::sql {

// Changes are made at once, and if that throws, the caller rolls back. The rows of a select are
// worked out as they are read.
class Execution : Immovable {
 public:
  using Planner = std::function<qe::OperatorPtr(const qe::Context&)>;
  // Runs a change, rolls it back, and returns rows that say what it did to the pages. This is a
  // hook because inspect::explain_changes(), which does that, lies in a higher layer.
  using ChangeExplainer = qe::OperatorPtr (*)(const qe::Context&, const std::function<void()>&);

  // `text` is what was parsed, for the position of a parameter that has no value. Without an
  // `explainer`, the statement `explain changes` is refused.
  Execution(rm::Session& session, Statement statement, std::string_view text, Datums parameters,
            ChangeExplainer explainer = nullptr,
            std::function<void(const std::string&)> notice = {});
  // For a query that another language has planned.
  Execution(rm::Session& session, Mode mode, const Planner& planner);

  // Null unless it is a select or an explain, or has "returning".
  qe::Operator* rows() const { return rows_; }
  // By an insert, an update or a delete.
  std::uint64_t rows_changed() const { return rows_changed_; }
  // Those that rows() may still read.
  std::span<rm::Table* const> tables() const { return tables_; }

  // Planning costs several times what a lookup does, so a plan may be kept. This ends a run that
  // has not failed, and returns whether the plan is worth keeping. It then holds no page and no
  // file.
  bool put_aside();
  // Runs it again, in the same session, which may have begun again. False, and nothing is done, if
  // it must be planned anew.
  bool run_again(Datums parameters);

 private:
  void start(Mode mode);
  void explain();

  qe::Context context_;
  Arguments arguments_;
  Plan plan_;
  std::vector<rm::Table*> tables_;
  qe::OperatorPtr explanation_;
  qe::Operator* rows_ = nullptr;
  std::uint64_t rows_changed_ = 0;
  std::uint64_t reads_at_start_ = 0;
};

}  // namespace quire::sql
