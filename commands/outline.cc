// Works out a command's Outline from its syntax.
#include "commands/syntax.h"

namespace quire::commands {
namespace {

using Kind = Outline::Kind;

Need need_of(const sql::Statement& statement) {
  if (!statement.writes()) return Need::Nothing;
  const auto* query = std::get_if<sql::Query>(&statement.body);
  if (query != nullptr && std::holds_alternative<sql::CreateTableAs>(query->body))
    return Need::AnyDatabase;
  const auto* drop_table = std::get_if<sql::DropTable>(&statement.body);
  const auto* drop_index = std::get_if<sql::DropIndex>(&statement.body);
  const auto* drop_view = std::get_if<sql::DropView>(&statement.body);
  return std::holds_alternative<sql::CreateTable>(statement.body) ||
                 std::holds_alternative<sql::CreateView>(statement.body) ||
                 std::holds_alternative<sql::SavepointCommand>(statement.body) ||
                 (drop_view != nullptr && drop_view->if_exists) ||
                 (drop_table != nullptr && drop_table->if_exists) ||
                 (drop_index != nullptr && drop_index->if_exists)
             ? Need::AnyDatabase
             : Need::ExistingDatabase;
}

Need need_of(const Work& work) {
  // On a mistyped path these would report, or save, an empty database in place of the real one.
  if (is_one_of<Backup, Check, Dump, ExportCatalog, InspectFile, InspectLog, InspectRecovery>(work))
    return Need::ExistingDatabase;
  if (is_one_of<course::CreateCatalog, InspectSteps>(work)) return Need::AnyDatabase;
  if (!changes_database(work)) return Need::Nothing;
  if (const auto* statement = std::get_if<sql::Statement>(&work)) return need_of(*statement);
  const auto* vacuum = std::get_if<Vacuum>(&work);
  const bool names_table = is_one_of<course::InsertTuple, course::ChangeAttribute>(work) ||
                           (vacuum != nullptr && vacuum->table);
  return names_table ? Need::ExistingDatabase : Need::AnyDatabase;
}

struct KindOf {
  Kind operator()(const sql::Statement& statement) const {
    const auto* query = std::get_if<sql::Query>(&statement.body);
    if (statement.explains_changes || (query != nullptr && query->mode.explains))
      return Kind::Explain;
    if (query != nullptr) return query->returning.empty() ? Kind::Other : Kind::Returning;
    return std::holds_alternative<sql::SavepointCommand>(statement.body) ? Kind::Savepoint
                                                                         : Kind::Other;
  }
  Kind operator()(const course::Select& select) const {
    return select.mode.explains ? Kind::Explain : Kind::Other;
  }
  Kind operator()(const Dump& dump) const {
    return dump.tables.empty() ? Kind::WholeDump : Kind::Other;
  }
  Kind operator()(const ExplainRequests& /*explain*/) const { return Kind::Explain; }
  Kind operator()(const Check& /*check*/) const { return Kind::Check; }
  Kind operator()(const Backup& /*backup*/) const { return Kind::Backup; }
  Kind operator()(const course::DropCatalog& /*drop*/) const { return Kind::DropCatalog; }
  Kind operator()(const InspectFile& /*inspect*/) const { return Kind::InspectFile; }
  Kind operator()(const InspectSteps& /*inspect*/) const { return Kind::InspectSteps; }
  template <class AnyOther>
  Kind operator()(const AnyOther& /*work*/) const {
    return Kind::Other;
  }
};

std::string input_of(const Work& work) {
  if (const auto* load = std::get_if<Load>(&work)) return load->file;
  if (const auto* import = std::get_if<ImportSqlite>(&work)) return import->file;
  const auto* steps = std::get_if<InspectSteps>(&work);
  return steps != nullptr ? steps->script : "";
}

}  // namespace

bool changes_database(const Work& work) {
  if (const auto* statement = std::get_if<sql::Statement>(&work)) return statement->writes();
  return is_one_of<course::InsertTuple, course::ChangeAttribute, course::DropCatalog, Load,
                   ImportCatalog, ImportSqlite, Vacuum>(work);
}

bool can_be_undone(const Work& work) {
  return std::visit(KindOf(), work) != Kind::Savepoint &&
         !is_one_of<Export, ExportCatalog, Backup, Stats, InspectReport, InspectSteps,
                    course::DropCatalog>(work);
}

Outline outline_of(const sql::Statement& statement) {
  const Kind kind = KindOf()(statement);
  return {.kind = kind,
          .need = need_of(statement),
          .can_be_undone = kind != Kind::Savepoint,
          .input = ""};
}

Outline outline_of(const Syntax& syntax) {
  const bool explains = syntax.explains_changes || syntax.cache;
  return {.kind = explains ? Kind::Explain : std::visit(KindOf(), syntax.work),
          .need = need_of(syntax.work),
          .can_be_undone = !explains && can_be_undone(syntax.work),
          .input = input_of(syntax.work)};
}

}  // namespace quire::commands
