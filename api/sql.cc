// Statement, query() and execute(). A program that calls none of them links nothing of sql/ or qe/.
#include "api/state.h"
#include "inspect/changes/explain_changes.h"
#include "sql/execution.h"
#include "sql/parser/parser.h"

namespace quire {
namespace detail {

struct Prepared {
  std::string text;
  sql::Statement statement;
};

}  // namespace detail

namespace {

using detail::Access;
using detail::Parameters;
using detail::TransactionState;
using PreparedPtr = std::shared_ptr<const detail::Prepared>;

// As guarded(), and an error that has a position says where that is.
template <class Action>
auto within_statement(std::string_view text, const Action& action) {
  return detail::guarded([&] {
    try {
      return action();
    } catch (const Error& error) {
      if (!error.position()) throw;
      const auto [line, column] = sql::place_in(text, *error.position());
      fail_at(*error.position(), error.code(), "line {}, column {}: {}", line, column,
              error.what());
    }
  });
}

PreparedPtr parsed(std::string_view text) {
  return std::make_shared<const detail::Prepared>(
      detail::Prepared{.text = std::string(text), .statement = sql::parse(text)});
}

// A result's rows are records like a table's, so that one Row reads both.
rm::TableDefPtr heading_of(const qe::Operator& rows) {
  if (rows.columns().size() > rbf::kMaxFields)
    fail(ErrorCode::Limit, "a result has at most {} columns", rbf::kMaxFields);
  auto heading = std::make_shared<rm::TableDef>();
  for (const qe::Output& column : rows.columns())
    heading->schema.add(qe::DeclaredType::widest(column.kind).column(column.name));
  return heading;
}

// A statement with its plan. The transaction's state keeps a few between their runs, and a thread
// keeps that state between its requests.
struct Planned final : detail::KeptPlan {
  PreparedPtr prepared;
  std::optional<sql::Execution> execution;
  rm::TableDefPtr heading;
};
using PlannedPtr = std::unique_ptr<Planned>;

// Without a statement, one is parsed from the text if need be.
PlannedPtr take_or_make(TransactionState& transaction, std::string_view text,
                        const PreparedPtr* statement) {
  auto& kept = transaction.kept_plans();
  for (auto at = kept.end(); at != kept.begin();) {
    const PreparedPtr& prepared = static_cast<const Planned&>(**--at).prepared;
    if ((statement == nullptr || *statement != prepared) && prepared->text != text) continue;
    PlannedPtr planned(static_cast<Planned*>(at->release()));
    kept.erase(at);
    return planned;
  }
  auto planned = std::make_unique<Planned>();
  planned->prepared = statement != nullptr ? *statement : parsed(text);
  return planned;
}

void keep(TransactionState& transaction, PlannedPtr planned) noexcept {
  constexpr std::size_t kMostPlans = 32;
  constexpr std::size_t kLongestText = 4 * kKiB;
  // If the plan cannot be kept, the statement is planned again at its next run.
  attempt([&] {
    if (planned->prepared->text.size() > kLongestText || !planned->execution ||
        !planned->execution->put_aside())
      return;
    auto& kept = transaction.kept_plans();
    if (kept.size() == kMostPlans) kept.erase(kept.begin());
    kept.push_back(std::move(planned));
  });
}

sql::Execution& start(rm::Session& session, Planned& planned, Parameters parameters) {
  const auto& [text, statement] = *planned.prepared;
  const detail::DatumList values(parameters.values);
  const bool has_run = planned.execution && planned.execution->run_again(values.get());
  if (!has_run) planned.heading.reset();
  sql::Execution& execution =
      has_run ? *planned.execution
              : planned.execution.emplace(session, statement, text, values.get(),
                                          inspect::explain_changes);
  if (execution.rows() != nullptr && !planned.heading)
    planned.heading = heading_of(*execution.rows());
  return execution;
}

sql::Execution& run(rm::Session& session, Planned& planned, Parameters parameters) {
  const auto& [text, statement] = *planned.prepared;
  if (statement.writes() && session.transaction().is_snapshot()) {
    fail_at(sql::Lexer(text).peek().position, ErrorCode::ReadOnly,
            "a snapshot cannot make changes; run this in a transaction from Database::write()");
  }
  if (!statement.writes() || std::holds_alternative<sql::SavepointCommand>(statement.body))
    return start(session, planned, parameters);
  return session.atomically(
      [&]() -> sql::Execution& { return start(session, planned, parameters); });
}

class QueryState final : public detail::RowsState {
 public:
  QueryState(TransactionState& owner, PlannedPtr planned, sql::Execution& execution)
      : RowsState(owner), planned_(std::move(planned)), execution_(&execution) {}

  // Operators cannot go on after a failure, and their memory is given back as soon as they end.
  bool next(detail::RowState& into) override {
    if (failure_) std::rethrow_exception(failure_);
    try {
      if (planned_ && within_statement(planned_->prepared->text, [&] { return read(into); }))
        return true;
    } catch (...) {
      failure_ = std::current_exception();
      planned_.reset();
      throw;
    }
    finish();
    return false;
  }

  void dispose() noexcept override {
    if (transaction->is_inherited()) {
      os::keep_forever(this);
      return;
    }
    finish();
    delete this;
  }

 private:
  bool read(detail::RowState& into) {
    qe::Operator* rows = execution_->rows();
    if (rows == nullptr) return false;
    for (rm::Table* table : execution_->tables()) require_unchanged(*table);
    if (!rows->next()) return false;
    const rm::TableDefPtr& heading = planned_->heading;
    rbf::encode_record(heading->schema, rows->row(), into.record.copy);
    into.record.view = rbf::RecordView(into.record.copy);
    if (into.heading != heading) into.heading = heading;
    into.table = heading.get();
    return true;
  }

  void finish() noexcept {
    if (planned_) keep(*transaction, std::move(planned_));
  }

  PlannedPtr planned_;
  sql::Execution* execution_;
  std::exception_ptr failure_;
};

// `action` gets the plan once it has run.
template <class Action>
auto with_run(const detail::Handle& handle, std::string_view text, const PreparedPtr* statement,
              Parameters parameters, const Action& action) {
  return within_statement(text, [&] {
    auto& transaction = detail::state_of<TransactionState>(handle);
    rm::Session& session = transaction.session();
    PlannedPtr planned = take_or_make(transaction, text, statement);
    sql::Execution& execution = run(session, *planned, parameters);
    return action(transaction, std::move(planned), execution);
  });
}

Rows give_rows(TransactionState& transaction, PlannedPtr planned, sql::Execution& execution) {
  return Access::make<Rows>(new QueryState(transaction, std::move(planned), execution));
}

std::uint64_t count_changes(TransactionState& transaction, PlannedPtr planned,
                            sql::Execution& execution) {
  while (execution.rows() != nullptr && execution.rows()->next()) continue;
  const std::uint64_t changed = execution.rows_changed();
  keep(transaction, std::move(planned));
  return changed;
}

}  // namespace

Statement Database::prepare(std::string_view sql) const {
  if (!pool_) detail::refuse_empty_handle();
  return Access::make_statement(within_statement(sql, [&] { return parsed(sql); }));
}

Rows Snapshot::query(std::string_view sql, Parameters parameters) const {
  return with_run(state_, sql, nullptr, parameters, give_rows);
}

Rows Snapshot::query(const Statement& statement, Parameters parameters) const {
  const PreparedPtr& prepared = Access::prepared(statement);
  return with_run(state_, prepared->text, &prepared, parameters, give_rows);
}

std::uint64_t Transaction::execute(std::string_view sql, Parameters parameters) {
  return with_run(state_, sql, nullptr, parameters, count_changes);
}

std::uint64_t Transaction::execute(const Statement& statement, Parameters parameters) {
  const PreparedPtr& prepared = Access::prepared(statement);
  return with_run(state_, prepared->text, &prepared, parameters, count_changes);
}

}  // namespace quire
