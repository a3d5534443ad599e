#include "cli/connection.h"

#include "base/names.h"
#include "base/os/path_io.h"
#include "base/utf8.h"
#include "cli/result.h"
#include "cli/shell.h"
#include "rbf/file/memory_directory.h"
#include "rm/system_tables.h"
#include "sql/parser/lexer.h"
#include "sql/stored_expression.h"

namespace quire::cli {
namespace {

using Mode = rm::Session::Mode;
using Verb = Control::Verb;

// The name becomes a folder's, so it must not be able to point anywhere else.
bool is_database_name(std::string_view name) {
  return rbf::is_file_name(name) && is_utf8(name) &&
         std::ranges::all_of(name, [](char c) { return sql::is_word_character(c) || c == '-'; });
}

bool has_log(const std::string& folder) {
  return os::is_known_to_exist(os::join_path(folder, rbf::Log::kName));
}

bool is_forbidden(const Error& error) {
  const auto* refusal = dynamic_cast<const SystemError*>(&error);
  return refusal != nullptr && is_lack_of_permission(refusal->number());
}

[[noreturn]] void refuse_missing(const std::string& directory) {
  fail(ErrorCode::NotFound, "there is no database in {}{}", directory,
       os::is_absent(directory) ? ": the directory does not exist" : "");
}

Need need_of_change(const sql::Statement& statement) {
  const auto* query = std::get_if<sql::Query>(&statement.body);
  if (query != nullptr && std::holds_alternative<sql::CreateTableAs>(query->body))
    return Need::AnyDatabase;
  const auto* drop_table = std::get_if<sql::DropTable>(&statement.body);
  const auto* drop_index = std::get_if<sql::DropIndex>(&statement.body);
  const auto* drop_view = std::get_if<sql::DropView>(&statement.body);
  return std::holds_alternative<sql::CreateTable>(statement.body) ||
                 std::holds_alternative<sql::CreateView>(statement.body) ||
                 (drop_view != nullptr && drop_view->if_exists) ||
                 (drop_table != nullptr && drop_table->if_exists) ||
                 (drop_index != nullptr && drop_index->if_exists)
             ? Need::AnyDatabase
             : Need::ExistingDatabase;
}

}  // namespace

Need need_of(const Work& work) {
  // On a mistyped path these would report, or save, an empty database in place of the real one.
  if (is_one_of<Backup, Check, Dump, ExportCatalog, InspectFile, InspectLog, InspectRecovery>(work))
    return Need::ExistingDatabase;
  if (is_one_of<course::CreateCatalog, InspectSteps>(work)) return Need::AnyDatabase;
  if (!changes_database(work)) return Need::Nothing;
  if (const auto* statement = std::get_if<sql::Statement>(&work)) return need_of_change(*statement);
  const auto* vacuum = std::get_if<Vacuum>(&work);
  const bool names_table = is_one_of<course::InsertTuple, course::ChangeAttribute>(work) ||
                           (vacuum != nullptr && vacuum->table);
  return names_table ? Need::ExistingDatabase : Need::AnyDatabase;
}

Databases::Databases(std::string directory, rbf::PagerOptions options, Console& console,
                     std::chrono::duration<double> timeout, Creation creation)
    : directory_(std::move(directory)),
      options_(std::move(options)),
      console_(console),
      timeout_(timeout) {
  options_.read_only = options_.read_only || options_.salvage;
  options_.shared = true;
  if (options_.read_only) {
    prepare(Need::ExistingDatabase);
    pager();
  } else if (creation == Creation::AtOnce) {
    prepare(Need::AnyDatabase);
  }
}

// A folder with either of these two files is a database, and the lack of the other is damage.
bool Databases::is_missing() const {
  return !pager_ && current_ == "main" &&
         os::is_absent(os::join_path(directory_, rbf::Log::kName)) &&
         os::is_absent(os::join_path(directory_, rm::kTablesFile));
}

void Databases::prepare(Need need) {
  if (is_missing()) {
    if (need == Need::Nothing) return;
    if (need == Need::ExistingDatabase) refuse_missing(directory_);
    open_for_writing();
  }
  if (std::exchange(begin_is_deferred_, false)) begin_transaction();
}

std::unique_ptr<rbf::Pager> Databases::open(const std::string& path, bool create,
                                            const rbf::PagerOptions& options) {
  return rm::open_database(os::open_directory(path, create), options,
                           [this](const Error& error) { report_damage(error); });
}

std::unique_ptr<rbf::Pager> Databases::open_for_reading(const std::string& path) {
  rbf::PagerOptions options = options_;
  options.read_only = true;
  try {
    return open(path, false, options);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::NotFound || options_.read_only || !has_log(path)) throw;
  }
  // The log has no catalog beside it: a course's program made only files of its own, or another
  // process is just creating the database. Only a writer can add one.
  return open(path, false, options_);
}

void Databases::open_for_writing() {
  if (options_.read_only) pager_->disk().require_writable();
  if (pager_ && !pager_->options().read_only) return;
  const std::string path = folder_of(current_);
  const auto refuse_without_permission = [&] {
    fail(ErrorCode::ReadOnly,
         "the database {} is open read-only, since there is no permission to write it", path);
  };
  if (transaction_) {
    if (lacks_permission_) refuse_without_permission();
    open(path, false, options_);  // This throws if the other writer is still there.
    fail(ErrorCode::InUse,
         "the database {} was in use when this transaction began; roll back, and begin again",
         path);
  }
  // The reader goes first, since on a full disk it would keep the writer out.
  const bool creates = is_missing();
  pager_.reset();
  lacks_permission_ = false;
  try {
    pager_ = open(path, creates, options_);
  } catch (const Error& error) {
    lacks_permission_ = is_forbidden(error) && has_log(path);
    if (lacks_permission_) refuse_without_permission();
    throw;
  }
}

rbf::Pager& Databases::pager() {
  if (is_missing()) {
    if (!empty_database_) {
      rbf::PagerOptions options;
      options.cache_size = options_.cache_size;
      options.exclusive = true;
      empty_database_ = rm::open_database(rbf::new_memory_directory(), options);
    }
    return *empty_database_;
  }
  if (!pager_) pager_ = open_for_reading(folder_of(current_));
  return *pager_;
}

void Databases::report_damage(const Error& error) {
  if (last_damage_ != error.what()) console_.notice("skipped " + (last_damage_ = error.what()));
}

std::unique_ptr<rm::Session> Databases::begin(Mode mode) {
  rbf::Deadline deadline = rbf::Deadline::of(timeout_);
  deadline.check_cancelled = cancel_if_interrupted;
  try {
    auto session =
        std::make_unique<rm::Session>(pager(), mode, rm::SessionOptions(), deadline,
                                      [this](const Error& error) { report_damage(error); });
    session->use_compiler(sql::expression_compiler());
    return session;
  } catch (const rbf::LockTimeout& busy) {
    fail(ErrorCode::InUse,
         "the database {} is in use: another process's transaction did not end within {:g} s; "
         "--timeout sets how long to wait{}",
         pager_->disk().path(), timeout_.count(), busy.holder());
  }
}

void Databases::transact(bool writes, const std::function<void(rm::Session&)>& work) {
  if (writes) open_for_writing();
  const std::unique_ptr<rm::Session> own =
      transaction_ ? nullptr : begin(writes ? Mode::Write : Mode::Read);
  rm::Session& session = own ? *own : *transaction_;
  try {
    if (writes && transaction_) {
      session.atomically([&] { work(session); });
    } else {
      work(session);
    }
  } catch (const Error& error) {
    // The table is not all that is missing.
    if (error.code() == ErrorCode::NotFound && is_missing()) refuse_missing(directory_);
    throw;
  }

  if (own) own->commit();
}

// A student's own RelationManager, on top of Quire's record files, names its catalog's files as
// Quire does. They then look like a damaged catalog, but can still be read as the record files they
// are.
void Databases::read_files(const std::function<void(rm::Session&)>& work) {
  if (attempt([&] { pager(); }) || !has_log(folder_of(current_))) {
    transact(false, work);
    return;
  }
  rbf::PagerOptions options = options_;
  options.read_only = true;
  rbf::Pager files(os::open_directory(folder_of(current_), false), options);
  rm::Session session(files, Mode::Read);
  session.set_catalog(std::make_shared<rm::Catalog>());
  work(session);
}

void Databases::control(const Control& control) {
  switch (control.verb) {
    case Verb::Crash: must_crash_ = true; break;
    case Verb::Begin:
      if (in_transaction()) fail(ErrorCode::Misuse, "a transaction is already open");
      begin_is_deferred_ = is_missing();
      if (!begin_is_deferred_) begin_transaction();
      break;
    case Verb::Commit:
    case Verb::Rollback: end_transaction(control.verb == Verb::Commit); break;
    case Verb::Savepoint:
      if (!in_transaction())
        fail(ErrorCode::Misuse,
             "a savepoint is part of a transaction, and none is open; first say: begin");
      prepare(Need::AnyDatabase);
      control.savepoint.run(transaction_->transaction());
      break;
    case Verb::DropCatalog:
      prepare(Need::AnyDatabase);
      transact(true, rm::drop_user_tables);
      break;
    case Verb::ShowDatabases: {
      Result result(console_, {"name", "in_use"});
      for (const std::string& name : names()) result.add_row(name, name == current_);
      result.finish();
      break;
    }
    default: manage(control);
  }
}

void Databases::begin_transaction() {
  // A database that may not be written, or whose writer does not share it, can still be read in a
  // transaction. The first statement that changes it reports why it cannot.
  attempt([&] { open_for_writing(); });
  transaction_ = begin(Mode::Write);
}

void Databases::end_transaction(bool commit) {
  if (std::exchange(begin_is_deferred_, false)) return;
  if (!transaction_) fail(ErrorCode::Misuse, "no transaction is open");
  const std::unique_ptr<rm::Session> ending = std::move(transaction_);
  if (commit) ending->commit();
}

void Databases::manage(const Control& control) {
  if (in_transaction())
    fail(ErrorCode::Misuse, "a transaction stays within one database; commit or roll back first");
  const std::string name = lower(control.name);
  if (!is_database_name(name))
    fail(ErrorCode::Invalid,
         "\"{}\" is no name for a database: use up to 255 letters, digits, _ and -", control.name);
  if (control.verb == Verb::CreateDatabase) {
    open_for_writing();
    create(name);
  } else if (control.verb == Verb::DropDatabase) {
    require_database(name);
    open_for_writing();
    drop(name);
  } else if (name != current_) {
    require_database(name);
    const std::unique_ptr<rbf::Pager> previous =
        std::exchange(pager_, open_for_reading(folder_of(name)));
    current_ = name;
    if (previous) previous->close();
  }
}

std::string Databases::folder_of(const std::string& name) const {
  return name == "main" ? directory_ : os::join_path(directory_, name);
}

std::vector<std::string> Databases::names() const {
  std::vector<std::string> found;
  if (!os::is_absent(directory_)) found = os::list_folder(directory_);
  std::erase_if(found, [&](const std::string& name) {
    return name == "main" || name != lower(name) || !is_database_name(name) ||
           !has_log(folder_of(name));
  });
  std::ranges::sort(found);
  found.insert(found.begin(), "main");
  return found;
}

std::vector<std::string> Databases::other_databases() const {
  std::vector<std::string> others;
  // A directory may allow its files to be read but not listed, and then no others are known.
  attempt([&] { others = names(); });
  std::erase(others, current_);
  return others;
}

void Databases::require_database(const std::string& name) {
  // A folder of databases need not be one itself.
  if (other_databases().empty()) prepare(Need::ExistingDatabase);
  const std::vector<std::string> all = names();
  if (std::ranges::count(all, name) == 0)
    fail(ErrorCode::NotFound, "there is no database \"{}\"{}", name, suggestion(name, all));
}

void Databases::create(const std::string& name) {
  if (std::ranges::count(names(), name) > 0)
    fail(ErrorCode::Exists, "the database \"{}\" already exists", name);
  if (!os::is_absent_or_empty_folder(folder_of(name)))
    fail(ErrorCode::Exists, "{} exists, and is not a database", folder_of(name));
  rbf::PagerOptions options = options_;
  options.permissions = pager_->disk().permissions(rbf::Log::kName);
  rm::open_database(os::open_directory(folder_of(name), true, pager_->disk().permissions(".")),
                    options)
      ->close();
}

// Removes only what the database's own catalog names. The log goes last.
void Databases::drop(const std::string& name) {
  if (name == "main")
    fail(ErrorCode::Invalid, "\"main\" is the directory itself, and cannot be dropped");
  if (name == current_)
    fail(ErrorCode::InUse, "the database \"{}\" is in use; first say: use main", name);
  rbf::PagerOptions options = options_;
  options.exclusive = true;
  const std::unique_ptr<rbf::Pager> pager = open(folder_of(name), false, options);
  {
    rm::Session session(*pager, Mode::Write);
    rm::drop_user_tables(session);
    rm::drop_system_tables(session);
    session.transaction().commit();
    session.transaction().checkpoint();
  }
  for (const char* file : {rbf::SharedHeader::kName, rbf::Log::kName}) pager->disk().remove(file);
  if (!os::remove_empty_folder(folder_of(name))) {
    console_.notice(fmt::format("{} is left, since it has files that were not the database's",
                                folder_of(name)));
  }
}

std::string Databases::prompt() const {
  return (current_ == "main" ? "quire" : current_) + (in_transaction() ? "*" : "");
}

void Databases::close() {
  transaction_.reset();
  if (pager_) pager_->close();
}

}  // namespace quire::cli
