// The entry point, the module "quire", and the function quire_attach().
#include "sqlite/cursor.h"
#include "sqlite/types/decimals.h"
#include "sqlite/types/texts.h"
#include "sqlite/types/times.h"

SQLITE_EXTENSION_INIT1

namespace quire::sqlite {
namespace {

template <class Action>
int with(sqlite3_vtab* table, const Action& action) noexcept {
  return guarded(table->zErrMsg, [&] { action(*static_cast<VirtualTable*>(table)); });
}

template <class Action>
int with(sqlite3_vtab_cursor* cursor, const Action& action) noexcept {
  return guarded(cursor->pVtab->zErrMsg, [&] { action(*static_cast<Cursor*>(cursor)); });
}

template <auto Member, class Object, class... Arguments>
int call(Object* object, Arguments... arguments) noexcept {
  return with(object, [&](auto& self) { (self.*Member)(arguments...); });
}

template <void (Directory::*Member)(int)>
int at_savepoint(sqlite3_vtab* table, int level) noexcept {
  return with(table, [&](VirtualTable& self) { (self.directory().*Member)(level); });
}

template <bool kIsNew>
int connect(sqlite3* /*db*/, void* connection, int count, const char* const* arguments,
            sqlite3_vtab** table, char** message) {
  return guarded(*message, [&] {
    *table = new VirtualTable(*static_cast<Connection*>(connection),
                              {arguments, static_cast<std::size_t>(count)}, kIsNew);
  });
}

template <class Own, class Base>
int dispose(Base* object) noexcept {
  delete static_cast<Own*>(object);
  return SQLITE_OK;
}

sqlite3_module make_module() {
  using Values = std::span<sqlite3_value*>;
  sqlite3_module module{};
  module.iVersion = 3;
  module.xCreate = connect<true>;
  module.xConnect = connect<false>;
  module.xDisconnect = dispose<VirtualTable>;
  module.xDestroy = [](sqlite3_vtab* table) {
    const int status = call<&VirtualTable::destroy>(table);
    return status == SQLITE_OK ? dispose<VirtualTable>(table) : status;
  };
  module.xRename = call<&VirtualTable::rename>;
  module.xShadowName = [](const char* suffix) {
    return sqlite3_stricmp(suffix, "quire") == 0 ? 1 : 0;
  };

  module.xBestIndex = [](sqlite3_vtab* table, sqlite3_index_info* request) {
    return with(table, [&](VirtualTable& self) { self.choose_plan(*request); });
  };
  module.xOpen = [](sqlite3_vtab* table, sqlite3_vtab_cursor** cursor) {
    return with(table, [&](VirtualTable& self) { *cursor = new Cursor(self); });
  };
  module.xClose = dispose<Cursor>;
  module.xFilter = [](sqlite3_vtab_cursor* cursor, int plan, const char* /*text*/, int count,
                      sqlite3_value** values) {
    return with(cursor, [&](Cursor& self) {
      self.start(static_cast<VirtualTable*>(self.pVtab)->plan(plan),
                 Values(values, static_cast<std::size_t>(count)));
    });
  };
  module.xNext = call<&Cursor::next>;
  module.xEof = [](sqlite3_vtab_cursor* cursor) {
    return static_cast<Cursor*>(cursor)->is_done() ? 1 : 0;
  };
  module.xColumn = [](sqlite3_vtab_cursor* cursor, sqlite3_context* context, int number) {
    return with(cursor, [&](Cursor& self) {
      if (sqlite3_vtab_nochange(context) == 0) give(context, self.column(number));
    });
  };
  module.xRowid = [](sqlite3_vtab_cursor* cursor, sqlite3_int64* rowid) {
    return with(cursor, [&](Cursor& self) { *rowid = self.rowid(); });
  };

  module.xUpdate = [](sqlite3_vtab* table, int count, sqlite3_value** values,
                      sqlite3_int64* rowid) {
    return with(table, [&](VirtualTable& self) {
      self.change(Values(values, static_cast<std::size_t>(count)), *rowid);
    });
  };
  module.xBegin = call<&VirtualTable::begin>;
  module.xSync = call<&VirtualTable::prepare_commit>;
  module.xCommit = [](sqlite3_vtab* table) { return call<&VirtualTable::end>(table, true); };
  module.xRollback = [](sqlite3_vtab* table) { return call<&VirtualTable::end>(table, false); };
  module.xSavepoint = at_savepoint<&Directory::set_savepoint>;
  module.xRollbackTo = at_savepoint<&Directory::roll_back_to>;
  module.xRelease = at_savepoint<&Directory::release>;
  return module;
}

// The tables are temporary, so nothing is written to SQLite's file. One that was attached before is
// made again, with the columns that it has now.
std::size_t attach(Connection& connection, const std::string& path, const std::string& prefix) {
  const std::shared_ptr<Directory> directory = connection.open(path);
  std::vector<std::pair<std::string, std::string>> tables;
  for (const std::string& table : directory->view()->table_names()) {
    const std::string name = prefix + table;
    const std::string definition = format(R"("%w" using quire(%Q, %Q))", name.c_str(),
                                          std::filesystem::absolute(path).c_str(), table.c_str());
    const std::string others = format(
        "select count(*) from (select * from sqlite_master union all select * from "
        "sqlite_temp_master) "
        "where name = %Q collate nocase and type <> 'trigger' and sql <> 'CREATE VIRTUAL TABLE ' "
        "|| %Q",
        name.c_str(), definition.c_str());
    if (ask(connection.db(), others) > 0)
      throw Failure(SQLITE_ERROR,
                    "SQLite has a table \"" + name +
                        "\" already; give quire_attach a prefix as its second argument");
    tables.emplace_back(name, definition);
  }
  connection.while_recreating_tables([&] {
    for (const auto& [name, definition] : tables) {
      run(connection.db(), format(R"(drop table if exists temp."%w")", name.c_str()));
      run(connection.db(), "create virtual table temp." + definition);
    }
  });
  return tables.size();
}

void attach_function(sqlite3_context* context, int count, sqlite3_value** values) noexcept {
  char* message = nullptr;
  const int status = guarded(message, [&] {
    const Cell path = read(values[0], false);
    const Cell prefix = count > 1 ? read(values[1], false) : Cell();
    if (path.type != SQLITE_TEXT || path.bytes.empty() ||
        path.bytes.find('\0') != std::string_view::npos || prefix.is_number())
      throw Failure(SQLITE_ERROR,
                    "quire_attach takes a directory and perhaps a prefix, both as text");
    const std::size_t tables = attach(*static_cast<Connection*>(sqlite3_user_data(context)),
                                      std::string(path.bytes), std::string(prefix.bytes));
    sqlite3_result_int64(context, static_cast<sqlite3_int64>(tables));
  });
  if (message != nullptr) sqlite3_result_error(context, message, -1);
  if (status != SQLITE_OK) sqlite3_result_error_code(context, status);
  sqlite3_free(message);
}

}  // namespace
}  // namespace quire::sqlite

// SQLite makes this name from the file's.
extern "C" int sqlite3_quiresqlite_init(sqlite3* db, char** message,
                                        const sqlite3_api_routines* api) {
  using namespace quire::sqlite;
  SQLITE_EXTENSION_INIT2(api)
  return guarded(*message, [&] {
    if (sqlite3_libversion_number() < 3'038'000)
      throw Failure(SQLITE_ERROR, "quire_sqlite needs SQLite 3.38 or later");
    // To be loaded again would give it a second transaction on the same directories.
    if (ask(db, "select count(*) from pragma_module_list where name = 'quire'") > 0) return;
    register_instant_collation(db);
    register_caseless_collation(db);
    register_number_collation(db);
    static const sqlite3_module kModule = make_module();
    auto* connection = new Connection(db);
    int status = sqlite3_create_module_v2(db, "quire", &kModule, connection,
                                          [](void* own) { delete static_cast<Connection*>(own); });
    for (int count = 1; count <= 2 && status == SQLITE_OK; ++count)
      status = sqlite3_create_function(db, "quire_attach", count, SQLITE_UTF8 | SQLITE_DIRECTONLY,
                                       connection, attach_function, nullptr, nullptr);
    if (status != SQLITE_OK) throw Failure(status, sqlite3_errmsg(db));
  });
}
