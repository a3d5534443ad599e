// Defines the public class Command, and the rest of outline.h.
#include "api/sql/query.h"
#include "commands/execute.h"
#include "commands/grammar.h"
#include "inspect/steps.h"
#include "sql/parser/parser.h"
#include "transfer/files.h"

namespace quire {
namespace {

using detail::Access;

// A script that repeats a statement compiles it once. A plan knows which catalog it is for, so one
// cache serves every database. It is never destroyed, since a thread may outlive main().
sql::StatementCache& statements() {
  static auto* const kCache = new sql::StatementCache;
  return *kCache;
}

bool is_plain_query(const sql::Lexer& lexer) {
  return lexer.peek().is_any({"select", "insert", "update", "delete"}) &&
         !commands::is_course_form(lexer);
}

}  // namespace

detail::ParsedCommand::ParsedCommand(std::string_view written) : text(written) {
  if (is_plain_query(sql::Lexer(text))) {
    // Tuning: most of a script is of this kind, and is parsed only if the cache lacks it.
    prepared = statements().get_parameterized(text, [&] { return sql::parse(text); }, literals);
    outline = commands::outline_of(prepared->syntax());
    needs_transaction = prepared->syntax().writes();
    return;
  }
  syntax = commands::parse(text);
  outline = commands::outline_of(syntax);
  needs_transaction = commands::changes_database(syntax.work) ||
                      outline.kind == commands::Outline::Kind::InspectSteps;
  if (auto* statement = std::get_if<sql::Statement>(&syntax.work))
    prepared = statements().get(text, [&] { return std::move(*statement); });
}

Command::Command(std::string_view text) {
  detail::within_statement(text, [&] {
    if (text.size() > sql::kMaxStatementBytes)
      fail(ErrorCode::Limit, "the statement is longer than the limit of 64 MiB");
    parsed_ = std::make_shared<detail::ParsedCommand>(text);
  });
}

bool Command::needs_transaction() const { return Access::parsed(*this).needs_transaction; }

// A recycled transaction would still have its tables open, and so read other pages than a new one.
// What a command tells of pages and counters must not depend on that.
Command::Result Command::run(const Snapshot& snapshot,
                             const std::function<void(std::string_view)>& print) const {
  const detail::ParsedCommand& command = Access::parsed(*this);
  return detail::within_statement(command.text, [&] {
    detail::TransactionState& transaction = detail::transaction_behind(snapshot);
    if (command.needs_transaction && transaction.session().transaction().is_snapshot())
      fail(ErrorCode::ReadOnly,
           "a snapshot cannot make changes; run this in a transaction from Database::write()");
    transaction.require_usable();
    transaction.stop_recycling();
    const detail::Cancellable cancellable(transaction);
    commands::Results results(transaction, print);
    commands::execute(command, results);
    return results.take();
  });
}

namespace commands {

const Outline& outline_of(const Command& command) { return Access::parsed(command).outline; }

std::string_view cause_of(const Error& error) {
  const std::string_view message = error.what();
  return error.position() && message.starts_with("line ") ? message.substr(message.find(": ") + 2)
                                                          : message;
}

std::vector<std::string> tables_of(const Rows& rows) {
  const auto& state = detail::state_of<detail::RowsState>(Access::handle_of(rows));
  return state.heading() != nullptr
             ? state.heading()->tables
             : std::vector(state.definition().schema.columns.size(), state.definition().name);
}

void run_steps(const Command& command, const Snapshot& transaction, const inspect::Script& script,
               const std::function<void(std::string_view)>& writer) {
  const std::string& page = std::get<InspectSteps>(Access::parsed(command).syntax.work).file;
  detail::TransactionState& state = detail::transaction_behind(transaction);
  const detail::Cancellable cancellable(state);
  Results results(state, writer);
  transfer::OutputFile file(page, results);
  file.write(inspect::steps_page(state.session(), script));
  file.finish();
}

}  // namespace commands
}  // namespace quire
