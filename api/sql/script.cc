// Defines Transaction::execute_script().
#include "api/sql/query.h"
#include "sql/parser/parser.h"

namespace quire {
namespace {

// A script is all or nothing in any case, so these have nothing left to do.
bool is_begin_or_commit(std::string_view statement) {
  sql::Lexer lexer(statement);
  if (!lexer.accept("begin") && !lexer.accept("commit")) return false;
  lexer.accept("transaction");
  return lexer.at_end();
}

// An error with no place of its own gets that of its statement, which starts at `position`.
void run_in_script(detail::TransactionState& transaction, std::string_view text,
                   std::size_t position) {
  if (is_begin_or_commit(text)) return;
  try {
    detail::OpenStatement open(transaction,
                               std::make_shared<sql::PreparedStatement>(
                                   text, sql::parse(text, transaction.engine().newest_function())));
    open.start({}, detail::OpenStatement::Caller::OnlyReads);
    while (open.execution.next()) continue;
  } catch (const Error& error) {
    throw reworded(error, error.what(), position + error.position().value_or(0));
  }
}

void run_script(detail::TransactionState& transaction, std::string_view script) {
  for (sql::Lexer lexer(script); !lexer.at_end();) {
    if (lexer.accept(";")) continue;
    const std::size_t start = lexer.peek().position;
    while (!lexer.at_end() && !lexer.peek().is(";")) lexer.take();
    run_in_script(transaction, lexer.text_since(start), start);
  }
}

}  // namespace

void Transaction::execute_script(std::string_view script) {
  detail::within_statement(script, [&] {
    auto& state = detail::state_of<detail::TransactionState>(state_);
    rbf::Transaction& transaction = state.session().transaction();
    const detail::Cancellable cancellable(state);
    state.session().atomically([&] {
      const rbf::SavepointLevel level(transaction);
      run_script(state, script);
    });
  });
}

}  // namespace quire
