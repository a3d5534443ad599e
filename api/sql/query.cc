#include "api/sql/query.h"

#include "inspect/changes/explain_changes.h"
#include "inspect/costs/analyze_costs.h"
#include "sql/parser/parser.h"

namespace quire {
namespace detail {
namespace {

using Caller = OpenStatement::Caller;

struct DatabaseStatements final : SqlState {
  sql::StatementCache cache;
};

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
  OpenPtr open = take_kept(transaction, [&](const OpenStatement& kept) {
    return kept.execution.statement() == statement;
  });
  if (!open) open = std::make_unique<OpenStatement>(transaction, statement);
  open->written.clear();
  open->literals.clear();
  open->functions_version = statement->syntax().functions_version;
  return open;
}

OpenPtr open_text(TransactionState& transaction, std::string_view text, const Parameters& given) {
  const qe::DefinedFunction* functions = transaction.engine().newest_function();
  const auto has_text = [&](const OpenStatement& kept) {
    return kept.text() == text && (kept.literals.empty() || given.empty()) &&
           kept.functions_version == qe::version_of(functions);
  };
  if (OpenPtr open = take_kept(transaction, has_text)) return open;

  sql::StatementCache& cache = statements_of(transaction.engine());
  const auto parse = [&] { return sql::parse(text, functions); };
  std::vector<OwnedDatum> literals;
  OpenPtr open = open_prepared(
      transaction, given.empty() ? cache.get_parameterized(text, parse, literals, functions)
                                 : cache.get(text, parse, functions));
  if (!literals.empty()) open->written = text;
  open->literals = std::move(literals);
  return open;
}

void keep(TransactionState& transaction, OpenPtr open) noexcept {
  constexpr std::size_t kMostKept = 64;
  // A statement that cannot be kept is opened again at its next run.
  attempt([&] {
    // Nobody can ask again for a statement that neither the cache nor a Statement holds.
    if (!open->functions_version || open->execution.statement().use_count() == 1 ||
        open->text().size() > sql::StatementCache::kLongestText)
      return;
    open->execution.stop();
    auto& kept = transaction.open_statements();
    if (kept.size() == kMostKept) kept.erase(kept.begin());
    kept.push_back(std::move(open));
  });
}

class QueryState final : public RowsState {
 public:
  QueryState(TransactionState& owner, OpenPtr open, Caller caller)
      : RowsState(owner),
        open_(std::move(open)),
        heading_(open_->execution.has_rows() ? open_->heading() : heading_of({})) {
    if (caller == Caller::OnlyReads) changes_ = owner.session().transaction().changes();
  }

  // Operators cannot go on after a failure, and their memory is given back as soon as they end.
  bool next(RowState& into) override {
    if (failure_) std::rethrow_exception(failure_);
    const Cancellable cancellable(*transaction);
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

  const rm::TableDef& definition() const override { return heading_->definition; }
  const Heading* heading() const override { return heading_.get(); }

  void dispose() noexcept override {
    if (transaction->is_inherited()) {
      os::keep_forever(this);
      return;
    }
    finish();
    delete this;
  }

 private:
  bool read(RowState& into) {
    sql::Execution& execution = open_->execution;
    if (!execution.has_rows()) return false;
    check_cancellation();
    if (changes_ && changes_ != transaction->session().transaction().changes())
      fail(ErrorCode::Misuse, "the database was changed while a command's rows were being read");
    for (const std::shared_ptr<rm::Table>& table : execution.tables()) require_unchanged(*table);
    if (!execution.next()) return false;
    into.set_values(heading_, execution.row());
    return true;
  }

  void finish() noexcept {
    if (open_) keep(*transaction, std::move(open_));
  }

  OpenPtr open_;
  HeadingPtr heading_;
  // If the cursors read ahead, this is the transaction's count of changes, which must not grow.
  std::optional<std::uint64_t> changes_;
  std::exception_ptr failure_;
};

// Starts the statement, and then hands it to `action`.
template <class Action>
auto with_run(const Handle& handle, std::string_view text, const sql::PreparedPtr* statement,
              const Parameters& parameters, Caller caller, const Action& action) {
  return within_statement(text, [&] {
    auto& transaction = state_of<TransactionState>(handle);
    transaction.require_usable();
    const Cancellable cancellable(transaction);
    // A Statement is parsed anew if the program has defined a function since.
    const bool is_parsed =
        statement != nullptr && (*statement)->syntax().functions_version ==
                                    qe::version_of(transaction.engine().newest_function());
    OpenPtr open = is_parsed ? open_prepared(transaction, *statement)
                             : open_text(transaction, text, parameters);
    open->start(parameters, caller);
    return action(transaction, std::move(open), caller);
  });
}

std::uint64_t count_changes(TransactionState& transaction, OpenPtr open, Caller /*caller*/) {
  const std::uint64_t changed = open->execution.rows_changed();
  // A change that has been made is not cancelled for the sake of rows that nobody reads.
  if (!open->execution.statement()->syntax().writes()) {
    while (open->execution.next()) continue;
  }
  keep(transaction, std::move(open));
  return changed;
}

}  // namespace

sql::StatementCache& statements_of(Engine& engine) {
  return engine.sql_state<DatabaseStatements>().cache;
}

HeadingPtr heading_of(std::span<const qe::Output> columns) {
  auto heading = std::make_shared<Heading>();
  for (const qe::Output& column : columns) {
    heading->definition.schema.columns.push_back(
        qe::DeclaredType::widest(column.kind).column(column.name));
    heading->tables.push_back(column.table);
  }
  return heading;
}

Rows give_rows(TransactionState& transaction, OpenPtr open, Caller caller) {
  return Access::make<Rows>(new QueryState(transaction, std::move(open), caller));
}

OpenStatement::OpenStatement(TransactionState& transaction, sql::PreparedPtr statement)
    : execution(transaction.session(), std::move(statement),
                {.explain_changes = inspect::explain_changes,
                 .analyze_costs = inspect::analyze_costs,
                 .host = this}),
      transaction_(transaction) {}

OpenStatement::OpenStatement(TransactionState& transaction, qe::OperatorPtr plan, sql::Mode mode,
                             std::string_view text)
    : execution(transaction.session(), std::move(plan), mode),
      written(text),
      transaction_(transaction) {}

void OpenStatement::start(const Parameters& parameters, Caller caller) {
  const sql::Statement& syntax = execution.statement()->syntax();
  rm::Session& session = transaction_.session();
  const bool writes = syntax.writes();
  if (writes && session.transaction().is_snapshot()) {
    fail_at(sql::Lexer(text()).peek().position, ErrorCode::ReadOnly,
            "a snapshot cannot make changes; run this in a transaction from Database::write()");
  }
  check_cancellation();
  const auto run = [&] {
    if (literals.empty()) {
      execution.start(in_order(parameters, syntax).get(), caller);
    } else {
      execution.start_with(literals, caller);
    }
  };
  if (!writes || std::holds_alternative<sql::SavepointCommand>(syntax.body)) {
    run();
  } else {
    session.atomically(run);
  }
}

const HeadingPtr& OpenStatement::heading() {
  if (described_ != execution.plan()) {
    heading_ = heading_of(execution.columns());
    described_ = execution.plan();
  }
  return heading_;
}

}  // namespace detail

using detail::Access;
using detail::Caller;
using detail::count_changes;
using detail::give_rows;
using detail::Parameters;
using detail::with_run;

Rows Snapshot::query(std::string_view sql, const Parameters& parameters) const {
  return with_run(state_, sql, nullptr, parameters, Caller::MayChangeTables, give_rows);
}

Rows Snapshot::query(const Statement& statement, const Parameters& parameters) const {
  const sql::PreparedPtr& prepared = Access::prepared(statement)->statement;
  return with_run(state_, prepared->text(), &prepared, parameters, Caller::MayChangeTables,
                  give_rows);
}

std::uint64_t Transaction::execute(std::string_view sql, const Parameters& parameters) {
  return with_run(state_, sql, nullptr, parameters, Caller::OnlyReads, count_changes);
}

std::uint64_t Transaction::execute(const Statement& statement, const Parameters& parameters) {
  const sql::PreparedPtr& prepared = Access::prepared(statement)->statement;
  return with_run(state_, prepared->text(), &prepared, parameters, Caller::OnlyReads,
                  count_changes);
}

}  // namespace quire
