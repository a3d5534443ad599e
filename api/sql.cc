// Statement, query() and execute(). A program that calls none of them links nothing of sql/ or qe/.
#include "api/state.h"
#include "sql/execution.h"
#include "sql/parser.h"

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
  return within_statement(text, [&] {
    return std::make_shared<const detail::Prepared>(
        detail::Prepared{.text = std::string(text), .statement = sql::parse(text)});
  });
}

std::unique_ptr<sql::Execution> run(rm::Session& session, const detail::Prepared& prepared,
                                    Parameters parameters) {
  std::optional<rbf::Savepoint> savepoint;
  if (prepared.statement.writes()) {
    if (session.transaction().is_snapshot()) {
      fail_at(sql::Lexer(prepared.text).peek().position, ErrorCode::ReadOnly,
              "a snapshot cannot make changes; run this in a transaction from Database::write()");
    }
    savepoint.emplace(session.transaction());
  }
  auto execution = std::make_unique<sql::Execution>(session, prepared.statement, prepared.text,
                                                    detail::DatumList(parameters.values).get());
  if (savepoint) savepoint->release();
  return execution;
}

// A result's rows are records like a table's, so that one Row reads both.
rm::TableDefPtr heading_of(const qe::Operator& rows) {
  if (rows.columns().size() > rbf::kMaxFields)
    fail(ErrorCode::Limit, "a result has at most {} columns", rbf::kMaxFields);
  auto heading = std::make_shared<rm::TableDef>();
  for (const qe::Output& column : rows.columns())
    heading->schema.add({.name = column.name, .type = widest_type(column.kind)});
  return heading;
}

class QueryState final : public detail::RowsState {
 public:
  QueryState(TransactionState& owner, PreparedPtr prepared)
      : RowsState(owner), prepared_(std::move(prepared)) {}

  void start(Parameters parameters) {
    execution_ = run(transaction->session(), *prepared_, parameters);
    if (execution_->rows() == nullptr) {
      execution_.reset();
      return;
    }
    heading_ = heading_of(*execution_->rows());
    execution_->rows()->list_tables(tables_);
  }

  // Operators cannot go on after a failure, and their memory is given back as soon as they end.
  bool next(detail::RowState& into) override {
    if (failure_) std::rethrow_exception(failure_);
    try {
      if (execution_ && within_statement(prepared_->text, [&] { return read(into); })) return true;
    } catch (...) {
      failure_ = std::current_exception();
      execution_.reset();
      throw;
    }
    execution_.reset();
    return false;
  }

  void dispose() noexcept override {
    transaction->is_inherited() ? keep_forever(this) : delete this;
  }

 private:
  bool read(detail::RowState& into) {
    for (rm::Table* table : tables_) require_unchanged(*table);
    qe::Operator& rows = *execution_->rows();
    if (!rows.next()) return false;
    rbf::encode_record(heading_->schema, rows.row(), into.record.copy);
    into.record.view = rbf::RecordView(into.record.copy);
    if (into.heading != heading_) into.heading = heading_;
    into.table = heading_.get();
    return true;
  }

  PreparedPtr prepared_;
  std::unique_ptr<sql::Execution> execution_;
  rm::TableDefPtr heading_;
  std::vector<rm::Table*> tables_;
  std::exception_ptr failure_;
};

}  // namespace

Statement Database::prepare(std::string_view sql) const {
  if (!dispatcher_) detail::refuse_empty_handle();
  return Access::make_statement(parsed(sql));
}

Rows Snapshot::query(std::string_view sql, Parameters parameters) const {
  return query(Access::make_statement(parsed(sql)), parameters);
}

Rows Snapshot::query(const Statement& statement, Parameters parameters) const {
  const PreparedPtr& prepared = Access::prepared(statement);
  return within_statement(prepared->text, [&] {
    auto* state = new QueryState(detail::state_of<TransactionState>(state_), prepared);
    Rows rows = Access::make<Rows>(state);
    state->start(parameters);
    return rows;
  });
}

std::uint64_t Transaction::execute(std::string_view sql, Parameters parameters) {
  return execute(Access::make_statement(parsed(sql)), parameters);
}

std::uint64_t Transaction::execute(const Statement& statement, Parameters parameters) {
  const detail::Prepared& prepared = *Access::prepared(statement);
  return within_statement(prepared.text, [&] {
    const std::unique_ptr<sql::Execution> execution =
        run(detail::state_of<TransactionState>(state_).session(), prepared, parameters);
    while (execution->rows() != nullptr && execution->rows()->next()) continue;
    return execution->rows_changed();
  });
}

}  // namespace quire
