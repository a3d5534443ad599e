// Running one SQL statement for a program. Snapshot::query(), Transaction::execute(), scripts and
// commands all come through here. A program that calls none of those links nothing of inspect/.
#pragma once

#include "api/state.h"
#include "sql/execution.h"
#include "sql/parser/lexer.h"

namespace quire::detail {

// A Prepared is what a Statement points to.
struct Prepared {
  sql::PreparedPtr statement;
  std::weak_ptr<TransactionPool> database;
};

// Returns the database's cache of parsed statements.
sql::StatementCache& statements_of(Engine& engine);

// An OpenStatement is a statement with its run state. The transaction's state keeps a few between
// their runs, and a thread keeps that state between its requests. So a repeated statement takes no
// lock, and writes nothing that other threads share.
class OpenStatement final : public SqlState, qe::FunctionHost {
 public:
  using Caller = sql::Execution::Caller;

  OpenStatement(TransactionState& transaction, sql::PreparedPtr statement);
  // Starts a plan that the course's language has made from that text.
  OpenStatement(TransactionState& transaction, qe::OperatorPtr plan, sql::Mode mode,
                std::string_view text);

  const std::string& text() const {
    return written.empty() ? execution.statement()->text() : written;
  }
  // Makes any changes, all or nothing. A select then has its rows to give.
  void start(const Parameters& parameters, Caller caller);
  // Returns the result's columns. The execution must have rows.
  const HeadingPtr& heading();

  sql::Execution execution;
  // If literals were taken out of the caller's text, these are that text and their values: "id = 7"
  // runs as "id = ?" (sql/parser/parameterize.h).
  std::string written;
  std::vector<OwnedDatum> literals;
  // This is the version of the program's functions with which the text was parsed. A statement that
  // has none is not kept.
  std::optional<std::uint64_t> functions_version;

 private:
  const qe::DefinedFunction* newest_function() const override;
  Datum call(const qe::DefinedFunction& function, const qe::Call& call, Datums args) override;

  TransactionState& transaction_;
  HeadingPtr heading_;
  sql::CompiledPtr described_;  // The heading has the columns of this plan.
};
using OpenPtr = std::unique_ptr<OpenStatement>;

HeadingPtr heading_of(std::span<const qe::Output> columns);
// Returns the rows of a statement that has started for that kind of caller.
Rows give_rows(TransactionState& transaction, OpenPtr open, OpenStatement::Caller caller);
// Returns the values in the order of the statement's parameters. Throws if their names differ.
DatumList in_order(const Parameters& given, const sql::Statement& statement);

// This does what guarded() does, and makes an error that has a position say where that is.
template <class Action>
auto within_statement(std::string_view text, const Action& action) {
  return guarded([&] {
    try {
      return action();
    } catch (const Error& error) {
      if (!error.position()) throw;
      const auto [line, column] = sql::place_in(text, *error.position());
      throw reworded(error, fmt::format("line {}, column {}: {}", line, column, error.what()),
                     error.position());
    }
  });
}

}  // namespace quire::detail
