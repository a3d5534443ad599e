#include "cli/connection.h"

#include "base/names.h"
#include "base/os/path_io.h"
#include "base/os/terminal.h"
#include "base/utf8.h"
#include "cli/printer.h"
#include "cli/shell.h"
#include "commands/directories.h"
#include "sql/parser/lexer.h"

namespace quire::cli {
namespace {

using commands::has_log;
using commands::Need;
using Kind = commands::Outline::Kind;
using Verb = Control::Verb;

// The name becomes a folder's, so it must not be able to point anywhere else.
bool is_database_name(std::string_view name) {
  constexpr std::size_t kLongest = 255;
  return !name.empty() && name.size() <= kLongest && is_utf8(name) &&
         std::ranges::all_of(name, [](char c) { return sql::is_word_character(c) || c == '-'; });
}

bool is_forbidden(const Error& error) {
  const auto* refusal = dynamic_cast<const SystemError*>(&error);
  return refusal != nullptr && is_lack_of_permission(refusal->number());
}

[[noreturn]] void refuse_missing(const std::string& directory) {
  fail(ErrorCode::NotFound, "there is no database in {}{}", directory,
       os::is_absent(directory) ? ": the directory does not exist" : "");
}

// A command has made its changes before its rows are printed, and printing them can fail too.
void with_savepoint(Transaction& transaction, const std::function<void(Snapshot&)>& work) {
  const char* const name = "returning";
  transaction.savepoint(name);
  try {
    work(transaction);
  } catch (...) {
    transaction.rollback_to(name);
    transaction.release(name);
    throw;
  }
  transaction.release(name);
}

}  // namespace

// Opening

Databases::Databases(std::string directory, const Options& options, Console& console,
                     std::chrono::duration<double> timeout, Creation creation)
    : directory_(std::move(directory)), options_(options), console_(console), timeout_(timeout) {
  options_.read_only = options_.read_only || options_.salvage;
  options_.shared = true;
  if (options_.read_only) {
    provide(Need::ExistingDatabase);
    open();
  } else if (creation == Creation::AtOnce) {
    provide(Need::AnyDatabase);
  }
}

bool Databases::is_missing() const {
  return !opened_ && current_ == "main" && commands::lacks_database(directory_);
}

void Databases::provide(Need need) {
  if (is_missing()) {
    if (need == Need::Nothing) return;
    if (need == Need::ExistingDatabase) refuse_missing(directory_);
    open_for_writing();
  }
  if (std::exchange(begin_is_deferred_, false)) begin_to_write();
}

Databases::Opened Databases::open_folder(const std::string& path, bool for_writing) {
  Options options = options_;
  options.read_only = !for_writing;
  Database database(path, options);
  if (database.cache_size() > options.cache_size && !std::exchange(has_noted_cache_size_, true))
    console_.notice(
        fmt::format("--cache-size is raised to {}K, the least for this database's pages",
                    database.cache_size() / kKiB));
  return {.database = std::move(database), .is_writable = for_writing};
}

Databases::Opened Databases::open_for_reading(const std::string& path) {
  try {
    return open_folder(path, false);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::NotFound || options_.read_only || !has_log(path)) throw;
  }
  // The log has no catalog beside it: a course's program made only files of its own, or another
  // process is just creating the database. Only a writer can add one.
  return open_folder(path, true);
}

void Databases::open_for_writing() {
  if (options_.read_only) open().write();  // This throws, and says why.
  if (opened_ && opened_->is_writable) return;
  const std::string path = folder_of(current_);
  const auto refuse_without_permission = [&] {
    fail(ErrorCode::ReadOnly,
         "the database {} is open read-only, since there is no permission to write it", path);
  };
  if (!is_missing() && commands::lacks_database(path)) refuse_missing(path);
  if (reader_) {
    if (lacks_permission_) refuse_without_permission();
    open_folder(path, true);  // This throws if the other writer is still there.
    fail(ErrorCode::InUse,
         "the database {} was in use when this transaction began; roll back, and begin again",
         path);
  }
  // The reader goes first, since on a full disk it would keep the writer out.
  opened_.reset();
  lacks_permission_ = false;
  try {
    opened_ = open_folder(path, true);
  } catch (const Error& error) {
    lacks_permission_ = is_forbidden(error) && has_log(path);
    if (lacks_permission_) refuse_without_permission();
    throw;
  }
}

Database& Databases::open() {
  if (is_missing())
    return empty_database_ ? *empty_database_ : empty_database_.emplace(Database::in_memory());
  return (opened_ ? *opened_ : opened_.emplace(open_for_reading(folder_of(current_)))).database;
}

// Transactions

Transaction Databases::wait_to_write() {
  std::optional<Transaction> transaction = open().try_write(timeout_, os::take_interrupt);
  if (!transaction)
    fail(ErrorCode::InUse,
         "the database {} is in use: another process's transaction did not end within {:g} s; "
         "--timeout sets how long to wait{}",
         folder_of(current_), timeout_.count(), detail::name_writer(open()));
  return std::move(*transaction);
}

void Databases::transact(const Command& command, const std::function<void(Snapshot&)>& work) {
  const commands::Outline& outline = commands::outline_of(command);
  if (outline.kind == Kind::Savepoint && !in_transaction())
    fail(ErrorCode::Misuse,
         "a savepoint is part of a transaction, and none is open; first say: begin");
  if (command.needs_transaction() && reader_ && began_read_only_)
    fail(ErrorCode::ReadOnly, "this transaction is read only; to make changes, first say: commit");
  provide(outline.need);
  if (outline.kind == Kind::InspectFile && reads_without_catalog(work)) return;
  if (command.needs_transaction()) open_for_writing();
  try {
    run_in_transaction(command, work);
  } catch (const Error& error) {
    // The table is not all that is missing.
    if (error.code() == ErrorCode::NotFound && is_missing()) refuse_missing(directory_);
    throw;
  }
}

void Databases::run_in_transaction(const Command& command,
                                   const std::function<void(Snapshot&)>& work) {
  if (writer_ && commands::outline_of(command).kind == Kind::Returning) {
    with_savepoint(*writer_, work);
  } else if (writer_ || reader_) {
    work(writer_ ? *writer_ : reader_.value());
  } else if (command.needs_transaction()) {
    Transaction transaction = wait_to_write();
    work(transaction);
    cancel_if_interrupted();
    transaction.commit();
  } else {
    Snapshot snapshot = open().read();
    work(snapshot);
    cancel_if_interrupted();
  }
}

// Returns false, and does nothing, unless the database seems to have a damaged catalog.
bool Databases::reads_without_catalog(const std::function<void(Snapshot&)>& work) {
  try {
    open();
    return false;
  } catch (const Error& error) {
    if (error.code() != ErrorCode::Damaged && error.code() != ErrorCode::ReadOnly &&
        !is_forbidden(error))
      throw;
  }
  const Database files = commands::open_without_catalog(folder_of(current_), options_);
  Snapshot snapshot = files.read();
  work(snapshot);
  return true;
}

void Databases::control(const Control& control) {
  switch (control.verb) {
    case Verb::Crash: must_crash_ = true; break;
    case Verb::Begin:
    case Verb::BeginReadOnly: begin(control.verb); break;
    case Verb::Commit:
    case Verb::Rollback: end_transaction(control.verb == Verb::Commit); break;
    case Verb::ShowDatabases: {
      const std::unique_ptr<Printer> printer = new_printer(console_, {{"name", "in_use"}});
      for (const std::string& name : names()) {
        printer->add(0, {Cell::Type::Text, name});
        printer->add(1, {Cell::Type::Bool, name == current_ ? "true" : "false"});
      }
      printer->finish();
      break;
    }
    default: manage(control);
  }
}

void Databases::begin(Verb verb) {
  if (in_transaction()) fail(ErrorCode::Misuse, "a transaction is already open");
  began_read_only_ = verb == Verb::BeginReadOnly;
  if (began_read_only_) {
    reader_ = open().read();
  } else if (is_missing()) {
    begin_is_deferred_ = true;
  } else {
    begin_to_write();
  }
}

// A database that may not be written, or whose writer does not share it, can still be read in a
// transaction. The first statement that changes it reports why it cannot.
void Databases::begin_to_write() {
  if (attempt([&] { open_for_writing(); })) {
    writer_ = wait_to_write();
  } else {
    reader_ = open().read();
  }
}

void Databases::end_transaction(bool commit) {
  if (!in_transaction()) fail(ErrorCode::Misuse, "no transaction is open");
  begin_is_deferred_ = false;
  reader_.reset();
  std::optional<Transaction> ending = std::exchange(writer_, std::nullopt);
  if (ending && commit) ending->commit();
}

// Further databases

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
    std::optional<Opened> previous = std::exchange(opened_, open_for_reading(folder_of(name)));
    current_ = name;
    if (previous) previous->database.close();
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
  if (other_databases().empty()) provide(Need::ExistingDatabase);
  const std::vector<std::string> all = names();
  if (std::ranges::count(all, name) == 0)
    fail(ErrorCode::NotFound, "there is no database \"{}\"{}", name, suggestion(name, all));
}

void Databases::create(const std::string& name) {
  if (std::ranges::count(names(), name) > 0)
    fail(ErrorCode::Exists, "the database \"{}\" already exists", name);
  if (!os::is_absent_or_empty_folder(folder_of(name)))
    fail(ErrorCode::Exists, "{} exists, and is not a database", folder_of(name));
  commands::create_database(folder_of(name), options_, open());
}

void Databases::drop(const std::string& name) {
  if (name == "main")
    fail(ErrorCode::Invalid, "\"main\" is the directory itself, and cannot be dropped");
  if (name == current_)
    fail(ErrorCode::InUse, "the database \"{}\" is in use; first say: use main", name);
  if (!commands::remove_database(folder_of(name), options_)) {
    console_.notice(fmt::format("{} is left, since it has files that were not the database's",
                                folder_of(name)));
  }
}

std::string Databases::prompt() const {
  return (current_ == "main" ? "quire" : current_) + (in_transaction() ? "*" : "");
}

void Databases::close() {
  writer_.reset();
  reader_.reset();
  if (opened_) opened_->database.close();
}

}  // namespace quire::cli
