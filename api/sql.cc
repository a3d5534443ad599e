// Statement, query() and execute(). A program that calls none of them links nothing of inspect/.
#include "api/state.h"
#include "inspect/changes/explain_changes.h"
#include "inspect/costs/analyze_costs.h"
#include "sql/execution.h"
#include "sql/parser/parser.h"

namespace quire {
namespace detail {

struct Prepared {
  sql::PreparedPtr statement;
};

}  // namespace detail

namespace {

using detail::Access;
using detail::Parameters;
using detail::TransactionState;
using Caller = sql::Execution::Caller;

// This does what guarded() does, and makes an error that has a position say where that is.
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

struct DatabaseStatements final : detail::SqlState {
  sql::StatementCache cache;
};

sql::StatementCache& statements_of(detail::Engine& engine) {
  return engine.sql_state<DatabaseStatements>().cache;
}

// A result's rows are records like a table's, so that one Row reads both.
rm::TableDefPtr heading_of(std::span<const qe::Output> columns) {
  if (columns.size() > rbf::kMaxFields)
    fail(ErrorCode::Limit, "a result has at most {} columns", rbf::kMaxFields);
  auto heading = std::make_shared<rm::TableDef>();
  for (const qe::Output& column : columns)
    heading->schema.add(qe::DeclaredType::widest(column.kind).column(column.name));
  return heading;
}

// An OpenStatement is a statement with its run state. The transaction's state keeps a few between
// their runs, and a thread keeps that state between its requests. So a repeated statement takes no
// lock, and writes nothing that other threads share.
struct OpenStatement final : detail::SqlState {
  OpenStatement(rm::Session& session, sql::PreparedPtr statement)
      : execution(session, std::move(statement),
                  {.explain_changes = inspect::explain_changes,
                   .analyze_costs = inspect::analyze_costs,
                   .notice = {}}) {}

  const sql::PreparedStatement& prepared() const { return *execution.statement(); }
  const std::string& text() const { return literals.empty() ? prepared().text() : written; }

  void start(Parameters parameters, Caller caller) {
    if (literals.empty()) {
      execution.start(detail::DatumList(parameters.values).get(), caller);
    } else {
      execution.start_with(literals, caller);
    }
    if (!execution.has_rows() || described == execution.plan()) return;
    heading = heading_of(execution.columns());
    described = execution.plan();
  }

  sql::Execution execution;
  // If literals were taken out of the caller's text, these are that text and their values.
  std::string written;
  std::vector<OwnedDatum> literals;
  rm::TableDefPtr heading;
  sql::CompiledPtr described;  // The heading has the columns of this plan.
};
using OpenPtr = std::unique_ptr<OpenStatement>;

// Takes the latest of the kept statements that passes the test out of the list, if there is one.
template <class Test>
OpenPtr take_kept(TransactionState& transaction, const Test& test) {
  auto& kept = transaction.open_statements();
  for (auto at = kept.end(); at != kept.begin();) {
    if (!test(static_cast<const OpenStatement&>(**--at))) continue;
    OpenPtr open(static_cast<OpenStatement*>(at->release()));
    kept.erase(at);
    return open;
  }
  return nullptr;
}

OpenPtr open_prepared(TransactionState& transaction, const sql::PreparedPtr& statement) {
  OpenPtr open = take_kept(
      transaction, [&](const OpenStatement& kept) { return &kept.prepared() == statement.get(); });
  if (!open) return std::make_unique<OpenStatement>(transaction.session(), statement);
  open->literals.clear();
  return open;
}

OpenPtr open_text(TransactionState& transaction, std::string_view text, Parameters parameters) {
  const bool has_parameters = !parameters.values.empty();
  const auto has_text = [&](const OpenStatement& kept) {
    return kept.text() == text && (kept.literals.empty() || !has_parameters);
  };
  if (OpenPtr open = take_kept(transaction, has_text)) return open;

  sql::StatementCache& cache = statements_of(transaction.engine());
  const auto parse = [&] { return sql::parse(text); };
  std::vector<OwnedDatum> literals;
  OpenPtr open =
      open_prepared(transaction, has_parameters ? cache.get(text, parse)
                                                : cache.get_parameterized(text, parse, literals));
  if (!literals.empty()) open->written = text;
  open->literals = std::move(literals);
  return open;
}

void keep(TransactionState& transaction, OpenPtr open) noexcept {
  constexpr std::size_t kMostKept = 64;
  // A statement that cannot be kept is opened again at its next run.
  attempt([&] {
    // Nobody can ask again for a statement that neither the cache nor a Statement holds.
    if (open->execution.statement().use_count() == 1 ||
        open->prepared().text().size() > sql::StatementCache::kLongestText)
      return;
    open->execution.stop();
    auto& kept = transaction.open_statements();
    if (kept.size() == kMostKept) kept.erase(kept.begin());
    kept.push_back(std::move(open));
  });
}

void run(rm::Session& session, OpenStatement& open, Parameters parameters, Caller caller) {
  const sql::Statement& syntax = open.prepared().syntax();
  const bool writes = syntax.writes();
  if (writes && session.transaction().is_snapshot()) {
    fail_at(sql::Lexer(open.text()).peek().position, ErrorCode::ReadOnly,
            "a snapshot cannot make changes; run this in a transaction from Database::write()");
  }
  if (!writes || std::holds_alternative<sql::SavepointCommand>(syntax.body)) {
    open.start(parameters, caller);
  } else {
    session.atomically([&] { open.start(parameters, caller); });
  }
}

class QueryState final : public detail::RowsState {
 public:
  QueryState(TransactionState& owner, OpenPtr open) : RowsState(owner), open_(std::move(open)) {}

  // Operators cannot go on after a failure, and their memory is given back as soon as they end.
  bool next(detail::RowState& into) override {
    if (failure_) std::rethrow_exception(failure_);
    try {
      if (open_ && within_statement(open_->text(), [&] { return read(into); })) return true;
    } catch (...) {
      failure_ = std::current_exception();
      open_.reset();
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
    sql::Execution& execution = open_->execution;
    if (!execution.has_rows()) return false;
    for (const std::shared_ptr<rm::Table>& table : execution.tables()) require_unchanged(*table);
    if (!execution.next()) return false;
    const rm::TableDefPtr& heading = open_->heading;
    rbf::encode_record(heading->schema, execution.row(), into.record.copy);
    into.record.view = rbf::RecordView(into.record.copy);
    if (into.heading != heading) into.heading = heading;
    into.table = heading.get();
    return true;
  }

  void finish() noexcept {
    if (open_) keep(*transaction, std::move(open_));
  }

  OpenPtr open_;
  std::exception_ptr failure_;
};

// Starts the statement, and then hands it to `action`.
template <class Action>
auto with_run(const detail::Handle& handle, std::string_view text,
              const sql::PreparedPtr* statement, Parameters parameters, Caller caller,
              const Action& action) {
  return within_statement(text, [&] {
    auto& transaction = detail::state_of<TransactionState>(handle);
    rm::Session& session = transaction.session();
    OpenPtr open = statement != nullptr ? open_prepared(transaction, *statement)
                                        : open_text(transaction, text, parameters);
    run(session, *open, parameters, caller);
    return action(transaction, std::move(open));
  });
}

Rows give_rows(TransactionState& transaction, OpenPtr open) {
  return Access::make<Rows>(new QueryState(transaction, std::move(open)));
}

std::uint64_t count_changes(TransactionState& transaction, OpenPtr open) {
  while (open->execution.next()) continue;
  const std::uint64_t changed = open->execution.rows_changed();
  keep(transaction, std::move(open));
  return changed;
}

}  // namespace

Statement Database::prepare(std::string_view sql) const {
  if (!pool_) detail::refuse_empty_handle();
  return Access::make_statement(within_statement(sql, [&] {
    return std::make_shared<const detail::Prepared>(
        detail::Prepared{statements_of(pool_->engine()).get(sql, [&] { return sql::parse(sql); })});
  }));
}

Rows Snapshot::query(std::string_view sql, Parameters parameters) const {
  return with_run(state_, sql, nullptr, parameters, Caller::MayChangeTables, give_rows);
}

Rows Snapshot::query(const Statement& statement, Parameters parameters) const {
  const sql::PreparedPtr& prepared = Access::prepared(statement)->statement;
  return with_run(state_, prepared->text(), &prepared, parameters, Caller::MayChangeTables,
                  give_rows);
}

std::uint64_t Transaction::execute(std::string_view sql, Parameters parameters) {
  return with_run(state_, sql, nullptr, parameters, Caller::OnlyReads, count_changes);
}

std::uint64_t Transaction::execute(const Statement& statement, Parameters parameters) {
  const sql::PreparedPtr& prepared = Access::prepared(statement)->statement;
  return with_run(state_, prepared->text(), &prepared, parameters, Caller::OnlyReads,
                  count_changes);
}

}  // namespace quire
