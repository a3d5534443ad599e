#include "course/workspace.h"

#include <cstdlib>

#include "base/os/path_io.h"
#include "rm/schema/ddl.h"
#include "rm/system_tables.h"

namespace quire::course {
namespace {

// The state of the course's interfaces in this process. `mutex` guards the other members. The state
// is never destroyed, because handles and calls may come during static destruction.
struct Process {
  std::recursive_mutex mutex;
  std::map<os::FolderIdentity, std::weak_ptr<Workspace>> workspaces;
  std::shared_ptr<Workspace> current;
  bool will_close_at_exit = false;
  int calls_under_way = 0;
};

Process& process() {
  static Process& only = *new Process;
  return only;
}

struct CallUnderWay : Immovable {
  CallUnderWay() { ++process().calls_under_way; }
  ~CallUnderWay() { --process().calls_under_way; }
};

thread_local std::array<char, 1024> last_error_text{};

bool is_set(const char* variable, std::string_view off) {
  const char* value = std::getenv(variable);
  return value != nullptr && *value != '\0' && value != off;
}

constexpr rm::SessionOptions kCourseRules{.name_files_after_tables = true,
                                          .text_rules = rbf::TextRules::AnyBytes,
                                          .fill_gaps = true,
                                          .textbook_trees = true};

rbf::PagerOptions course_options() {
  rbf::PagerOptions options;
  // Each call is a commit, and the programs make millions.
  options.sync = is_set("QUIRE_SYNC", "normal") ? Sync::Full : Sync::Normal;
  options.sentinel_file = rm::kTablesFile;
  options.exclusive = true;
  options.caller_handles_files = true;
  return options;
}

void make_empty(rbf::Transaction& transaction, const std::string& name,
                const rbf::FileFormat& format) {
  rbf::FileAccess& file = transaction.create(name, format);
  if (format.kind == rbf::FileKind::Heap) rbf::HeapFile::format(file);
}

}  // namespace

std::shared_ptr<Workspace> Workspace::current() {
  const std::optional<os::FolderIdentity> here = os::working_directory_identity();
  if (!here) fail(ErrorCode::Io, "cannot look at the working directory");
  Process& all = process();
  std::weak_ptr<Workspace>& known = all.workspaces[*here];
  all.current = known.lock();
  if (!all.current || !all.current->is_open_ || all.current->claim() == os::ForkOutcome::Reopen) {
    if (all.current) all.current->close();
    known = all.current = std::shared_ptr<Workspace>(new Workspace, destroy);
  }
  if (!std::exchange(all.will_close_at_exit, true)) std::atexit(close_all);
  return all.current;
}

// Closes nothing in the middle of a call, be it another thread's or one that a signal handler has
// cut short. The log then has all that was committed.
void Workspace::close_all() {
  Process& all = process();
  const std::unique_lock lock(all.mutex, std::try_to_lock);
  if (!lock || all.calls_under_way > 0) return;
  all.will_close_at_exit = false;
  for (const auto& [directory, workspace] : all.workspaces) {
    if (const auto open = workspace.lock()) open->close();
  }
}

void Workspace::destroy(Workspace* workspace) {
  workspace->close();
  if (workspace->pager_.disk().is_inherited()) {
    os::keep_forever(workspace);
  } else {
    delete workspace;
  }
}

// A child that can never have its parent's workspace may open one of its own, once that is free.
os::ForkOutcome Workspace::claim() {
  if (!pager_.disk().is_inherited()) return os::ForkOutcome::Continue;
  const os::ForkOutcome outcome = pager_.claim(true);
  return outcome == os::ForkOutcome::Stale ? os::ForkOutcome::Reopen : outcome;
}

Workspace::Workspace()
    : pager_(os::open_directory(".", false), course_options()),
      session_(pager_, rm::Session::Mode::Write, kCourseRules) {}

void Workspace::close() noexcept {
  is_open_ = false;
  if (pager_.disk().is_inherited()) {
    pager_.disk().close_in_child();
    return;
  }
  session_.transaction().end();
  // If closing fails, the log still has every commit, and the next open recovers them.
  attempt([&] { pager_.close(); });
}

rm::Session& Workspace::session() {
  claim();
  pager_.disk().require_not_inherited();
  if (!is_open_) fail(ErrorCode::Misuse, "the file was closed when the program began to exit");
  return session_;
}

void Workspace::transact(const std::function<void()>& work) {
  rbf::Transaction& changes = transaction();
  try {
    work();
    session_.commit();
  } catch (...) {
    session_.forget_commit_checks();
    changes.rollback();
    throw;
  }
}

// Files

rbf::FileId Workspace::find_file(const std::string& name) {
  session();
  if (pager_.files().forget_if_gone(pager_.files().find(name))) transaction().checkpoint();
  return pager_.files().find(name);
}

void Workspace::create_file(const std::string& name, const rbf::FileFormat& format) {
  find_file(name);
  transact([&] { make_empty(transaction(), name, format); });
}

rbf::FileAccess& Workspace::open_file(const std::string& name) {
  return transaction().open(find_file(name), nullptr);
}

void Workspace::destroy_file(const std::string& name) {
  const rbf::FileId file = open_file(name).file().id();
  transact([&] { transaction().drop(file); });
}

void Workspace::require_in_place(const rbf::FileAccess& file) {
  if (!session().pager().files().is_in_place(file.file().id()))
    fail(ErrorCode::NotFound, "the file {} was destroyed or removed", file.file().name());
}

// The catalog

bool Workspace::find_catalog() {
  const auto is_in_place = [&](const char* name) {
    return pager_.files().is_in_place(session_.catalog().table(name)->file);
  };
  if (session().has_catalog() && is_in_place(rm::kTablesFile)) return true;
  transact([&] { session_.set_catalog(nullptr); });
  for (const char* name : rm::kSystemFiles) find_file(name);
  if (pager_.disk().exists(rm::kTablesFile)) transact([&] { rm::load_catalog(session_); });
  return session_.has_catalog();
}

void Workspace::create_catalog() {
  if (find_catalog()) fail(ErrorCode::Exists, "the catalog already exists");
  transact([&] {
    rm::drop_system_tables(session_);  // What is left of one that was removed by hand.
    rm::create_system_tables(session_);
  });
}

void Workspace::delete_catalog() {
  // A catalog that has lost a file cannot be read, and must still make way for a new one.
  const bool is_readable = std::ranges::all_of(
      rm::kSystemFiles, [&](const char* name) { return pager_.disk().exists(name); });
  if (!is_readable && !pager_.disk().exists(rm::kTablesFile))
    fail(ErrorCode::NotFound, "there is no catalog");
  const bool has_tables = is_readable && find_catalog();
  transact([&] {
    if (has_tables) rm::drop_user_tables(session_);
    rm::drop_system_tables(session_);
  });
}

std::shared_ptr<rm::Table> Workspace::table(const std::string& name) {
  find_catalog();
  std::shared_ptr<rm::Table> table = session_.table(name);
  require_in_place(table->heap().file());
  return table;
}

// Handles

OpenFile& OpenFile::of(const std::shared_ptr<OpenFile>& handle) {
  if (!is_open(handle)) fail(ErrorCode::Misuse, "the handle is not open");
  return *handle;
}

rbf::FileAccess& OpenFile::file() const {
  workspace_->require_in_place(*file_);
  return *file_;
}

rbf::FileAccess& OpenFile::as(const rbf::FileFormat& format) {
  if (file().file().kind() == rbf::FileKind::Raw && format.kind != rbf::FileKind::Raw &&
      file_->page_count() == 0) {
    const std::string name = file_->file().name();
    workspace_->transact([&] {
      workspace_->transaction().drop(file_->file().id());
      make_empty(workspace_->transaction(), name, format);
    });
    file_ = &workspace_->open_file(name);
  }
  return workspace_->transaction().open(file_->file().id(), &format);
}

// The file is then complete in itself, as whoever copies or inspects it will expect.
void OpenFile::close() {
  is_open_ = false;
  if (!workspace_->session().pager().files().is_in_place(file_->file().id())) return;
  file_->flush_counters();
  if (file_->file().awaits_checkpoint()) workspace_->transaction().checkpoint();
  file_->file().save_counters();
}

// Calls

int call_for_next(const char* name, const std::function<bool()>& body) noexcept {
  const auto note = [&](const char* why) {
    std::snprintf(last_error_text.data(), last_error_text.size(), "%s: %s", name, why);
    if (is_set("QUIRE_TRACE", "0")) std::fprintf(stderr, "quire: %s\n", last_error_text.data());
    return kFailure;
  };
  try {
    const std::scoped_lock lock(process().mutex);
    const CallUnderWay counted;
    return body() ? 0 : kFailure;
  } catch (const std::bad_alloc&) {
    return note("out of memory");
  } catch (const std::exception& error) {
    return note(error.what());
  } catch (...) {
    return note("an iterator threw something that is not an exception");
  }
}

int call(const char* name, const std::function<void()>& body) noexcept {
  return call_for_next(name, [&] {
    body();
    return true;
  });
}

const char* last_error() { return last_error_text.data(); }

}  // namespace quire::course
