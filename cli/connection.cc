#include "cli/connection.h"

#include <filesystem>

#include "base/names.h"
#include "base/utf8.h"
#include "cli/result.h"
#include "cli/shell.h"
#include "rm/system_tables.h"
#include "sql/parser/lexer.h"

namespace quire::cli {
namespace {

namespace fs = std::filesystem;
using Mode = rm::Session::Mode;
using Verb = Control::Verb;

// The name becomes a folder's, so it must not be able to point anywhere else.
bool is_database_name(std::string_view name) {
  return rbf::is_file_name(name) && is_utf8(name) &&
         std::ranges::all_of(name, [](char c) { return sql::is_word_character(c) || c == '-'; });
}

bool has_log(const fs::path& folder) {
  std::error_code unreadable;
  return fs::exists(folder / rbf::Log::kName, unreadable);
}

bool is_forbidden(const Error& error) {
  const auto* refusal = dynamic_cast<const SystemError*>(&error);
  return refusal != nullptr && is_lack_of_permission(refusal->number());
}

}  // namespace

Databases::Databases(std::string directory, rbf::PagerOptions options, Console& console,
                     std::chrono::duration<double> timeout)
    : directory_(std::move(directory)),
      options_(std::move(options)),
      console_(console),
      timeout_(timeout) {
  options_.read_only = options_.read_only || options_.salvage;
  options_.shared = true;
  pager_ = open_at_least_to_read(directory_, !options_.read_only);
}

std::unique_ptr<rbf::Pager> Databases::open(const std::string& path, bool create,
                                            const rbf::PagerOptions& options) {
  return rm::open_database(rbf::open_directory(path, create), options,
                           [this](const Error& error) { report_damage(error); });
}

// What may not be written, or has a writer that does not share, can still be read.
std::unique_ptr<rbf::Pager> Databases::open_at_least_to_read(const std::string& path, bool create) {
  bool lacks_permission = false;
  std::unique_ptr<rbf::Pager> pager;
  try {
    pager = open(path, create, options_);
  } catch (const Error& error) {
    lacks_permission = is_forbidden(error);
    if ((!lacks_permission && error.code() != ErrorCode::InUse) || options_.read_only ||
        !has_log(path))
      throw;
    rbf::PagerOptions options = options_;
    options.read_only = true;
    pager = open(path, false, options);
  }
  lacks_permission_ = lacks_permission;
  return pager;
}

// The writer that was in the way may have gone by now. An open transaction keeps its snapshot.
void Databases::open_for_writing() {
  const std::string& path = pager_->disk().path();
  if (lacks_permission_) {
    fail(ErrorCode::ReadOnly,
         "the database {} is open read-only, since there is no permission to write it", path);
  }
  std::unique_ptr<rbf::Pager> writer = open(folder_of(current_), false, options_);
  if (transaction_) {
    fail(ErrorCode::InUse,
         "the database {} was in use when this transaction began; roll back, and begin again",
         path);
  }
  pager_ = std::move(writer);
}

void Databases::report_damage(const Error& error) {
  if (last_damage_ != error.what()) console_.notice("skipped " + (last_damage_ = error.what()));
}

void Databases::require_writable() {
  if (has_settled_for_reading()) open_for_writing();
  pager_->disk().require_writable();
}

std::unique_ptr<rm::Session> Databases::begin(Mode mode) {
  rbf::Patience patience = rbf::Patience::of(timeout_);
  patience.on_look = cancel_if_interrupted;
  try {
    return std::make_unique<rm::Session>(*pager_, mode, rm::SessionOptions(), patience,
                                         [this](const Error& error) { report_damage(error); });
  } catch (const rbf::NoTurn&) {
    fail(ErrorCode::InUse,
         "the database {} is in use: another process's transaction did not end within {:g} s; "
         "--timeout sets how long to wait",
         pager_->disk().path(), timeout_.count());
  }
}

void Databases::transact(bool writes, const std::function<void(rm::Session&)>& work) {
  if (writes) require_writable();
  const std::unique_ptr<rm::Session> own =
      transaction_ ? nullptr : begin(writes ? Mode::Write : Mode::Read);
  rm::Session& session = own ? *own : *transaction_;
  std::optional<rbf::Savepoint> savepoint;
  if (writes && transaction_) savepoint.emplace(session.transaction());
  work(session);
  if (savepoint) savepoint->release();
  if (own) own->transaction().commit();
}

void Databases::control(const Control& control) {
  switch (control.verb) {
    case Verb::Begin:
      if (transaction_) fail(ErrorCode::Misuse, "a transaction is already open");
      if (has_settled_for_reading()) attempt([&] { open_for_writing(); });
      transaction_ = begin(Mode::Write);
      break;
    case Verb::Commit:
    case Verb::Rollback: end_transaction(control.verb == Verb::Commit); break;
    case Verb::Savepoint:
      if (!transaction_)
        fail(ErrorCode::Misuse,
             "a savepoint is part of a transaction, and none is open; first say: begin");
      control.savepoint.run(transaction_->transaction());
      break;
    case Verb::DropCatalog: transact(true, rm::drop_user_tables); break;
    case Verb::ShowDatabases: {
      Result result(console_, {"name", "in_use"});
      for (const std::string& name : names()) result.add_row(name, name == current_);
      result.finish();
      break;
    }
    default: manage(control);
  }
}

void Databases::end_transaction(bool commit) {
  if (!transaction_) fail(ErrorCode::Misuse, "no transaction is open");
  const std::unique_ptr<rm::Session> ending = std::move(transaction_);
  if (commit) ending->transaction().commit();
}

void Databases::manage(const Control& control) {
  if (transaction_)
    fail(ErrorCode::Misuse, "a transaction stays within one database; commit or roll back first");
  const std::string name = lower(control.name);
  if (!is_database_name(name))
    fail(ErrorCode::Invalid,
         "\"{}\" is no name for a database: use up to 255 letters, digits, _ and -", control.name);
  if (control.verb != Verb::Use) require_writable();
  if (control.verb == Verb::CreateDatabase) {
    create(name);
    return;
  }
  require_database(name);
  if (control.verb == Verb::DropDatabase) {
    drop(name);
  } else if (name != current_) {
    const std::unique_ptr<rbf::Pager> previous =
        std::exchange(pager_, open_at_least_to_read(folder_of(name), false));
    current_ = name;
    previous->close();
  }
}

std::string Databases::folder_of(const std::string& name) const {
  return name == "main" ? directory_ : (fs::path(directory_) / name).string();
}

std::vector<std::string> Databases::names() const {
  std::vector<std::string> found;
  for (const fs::directory_entry& entry : fs::directory_iterator(directory_)) {
    const std::string name = entry.path().filename();
    if (!entry.is_symlink() && has_log(entry.path()) && is_database_name(name) &&
        name == lower(name) && name != "main")
      found.push_back(name);
  }
  std::ranges::sort(found);
  found.insert(found.begin(), "main");
  return found;
}

void Databases::require_database(const std::string& name) const {
  const std::vector<std::string> all = names();
  if (std::ranges::count(all, name) == 0)
    fail(ErrorCode::NotFound, "there is no database \"{}\"{}", name, suggestion(name, all));
}

void Databases::create(const std::string& name) {
  if (std::ranges::count(names(), name) > 0)
    fail(ErrorCode::Exists, "the database \"{}\" already exists", name);
  const fs::file_status status = fs::symlink_status(folder_of(name));
  if (fs::exists(status) && !(fs::is_directory(status) && fs::is_empty(folder_of(name)))) {
    fail(ErrorCode::Exists, "{} exists, and is not a database", folder_of(name));
  }
  rbf::PagerOptions options = options_;
  options.permissions = pager_->disk().permissions(rbf::Log::kName);
  rm::open_database(rbf::open_directory(folder_of(name), true, pager_->disk().permissions(".")),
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
  options.alone = true;
  const std::unique_ptr<rbf::Pager> pager = open(folder_of(name), false, options);
  {
    rm::Session session(*pager, Mode::Write);
    rm::drop_user_tables(session);
    rm::drop_system_tables(session);
    session.transaction().commit();
    session.transaction().checkpoint();
  }
  for (const char* file : {rbf::Board::kName, rbf::Log::kName}) pager->disk().remove(file);
  if (std::error_code not_empty; !fs::remove(folder_of(name), not_empty)) {
    console_.notice(fmt::format("{} is left, since it has files that were not the database's",
                                folder_of(name)));
  }
}

std::string Databases::prompt() const {
  return (current_ == "main" ? "quire" : current_) + (transaction_ ? "*" : "");
}

void Databases::close() {
  transaction_.reset();
  pager_->close();
}

}  // namespace quire::cli
