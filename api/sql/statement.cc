// Defines the public class Statement.
#include "api/sql/query.h"
#include "inspect/changes/explain_changes.h"
#include "sql/parser/parser.h"

namespace quire {
namespace {

// The parameters count as NULL. One that is refused for that, as in "limit ?", is tried as 1.
std::vector<qe::Output> outputs_of(sql::Execution& execution) {
  const std::vector<sql::Name>& parameters = execution.statement()->syntax().parameters;
  std::vector<Datum> values(parameters.size());
  while (true) {
    try {
      return execution.describe(values);
    } catch (const Error& error) {
      const auto refused = static_cast<std::size_t>(
          std::ranges::find(parameters, error.position(), &sql::Name::position) -
          parameters.begin());
      if (refused == values.size()) throw;
      Datum& value = values[sql::first_use(parameters, refused)];
      if (!value.is_null()) throw;
      value = Datum::of_integer(1);
    }
  }
}

sql::PreparedPtr parsed_for(detail::Engine& engine, std::string_view text) {
  const qe::DefinedFunction* functions = engine.newest_function();
  const auto parse = [&] { return sql::parse(text, functions); };
  return detail::statements_of(engine).get(text, parse, functions);
}

}  // namespace

Statement Database::prepare(std::string_view sql) const {
  if (!pool_) detail::refuse_empty_handle();
  return detail::Access::make_statement(detail::within_statement(sql, [&] {
    return std::make_shared<const detail::Prepared>(
        detail::Prepared{.statement = parsed_for(pool_->engine(), sql), .database = pool_});
  }));
}

std::vector<Column> Statement::columns() const {
  const detail::Prepared& prepared = *detail::Access::prepared(*this);
  return detail::within_statement(prepared.statement->text(), [&] {
    const std::shared_ptr<detail::TransactionPool> database = prepared.database.lock();
    if (!database) fail(ErrorCode::Misuse, "the statement's Database no longer exists");
    const auto snapshot =
        detail::Access::make<Snapshot>(database->begin(rm::Session::Mode::Read, {}));
    detail::OpenStatement open(detail::transaction_behind(snapshot),
                               parsed_for(database->engine(), prepared.statement->text()));
    const bool explains_changes = prepared.statement->syntax().explains_changes;
    return detail::columns_of(detail::heading_of(explains_changes ? inspect::no_changes()->columns()
                                                                  : outputs_of(open.execution))
                                  ->definition);
  });
}

}  // namespace quire
