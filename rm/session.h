// A Session is a transaction at the level of tables. It adds the catalog and the open tables to an
// rbf::Transaction, which knows only files and pages. All work on tables starts here.
#pragma once

#include <map>

#include "base/cancellation.h"
#include "rbf/transaction/transaction.h"
#include "rm/rules/commit_checks.h"
#include "rm/table.h"

namespace quire::rm {

// The interfaces for a database course (docs/course.md) set all of these options, because its tests
// look at file names, RIDs and tree shapes, and store any bytes as text. There is no single "course
// mode", so that this layer need not know who uses it, and each use of an option says which
// behaviour it changes. They belong to the session, and not to each call, since they must also hold
// for SQL that is run in the course's shell. The course also sets
// rbf::PagerOptions::caller_handles_files, which concerns the whole directory.
struct SessionOptions {
  // A new table's file is named after the table, and not after its id.
  bool name_files_after_tables = false;
  // These rules hold for text values, for the lengths of text columns, and for names.
  rbf::TextRules text_rules = rbf::TextRules::Strict;
  // An insert takes the earliest page with room, even if rows then scan out of order.
  bool fill_gaps = false;
  // Every new index has ix::Policy::Textbook, whatever its definition asks for.
  bool textbook_trees = false;
};

// A session, and all that is obtained from it, belongs to one thread at a time.
class Session : Immovable {
 public:
  using Mode = rbf::Transaction::Mode;
  // The handler is called now and then during long work, with the number of rows done so far. It
  // may throw to cancel the work.
  using ProgressHandler = std::function<void(std::string_view activity, std::uint64_t rows)>;
  using NoticeHandler = std::function<void(std::string_view)>;

  Session(rbf::Pager& pager, Mode mode, SessionOptions options = {},
          const rbf::Deadline& deadline = {}, NoticeHandler on_notice = {})
      : transaction_(pager, mode, deadline), options_(options), on_notice_(std::move(on_notice)) {
    if (!has_catalog()) [[unlikely]]
      find_catalog();
  }

  rbf::Transaction& transaction() { return transaction_; }
  rbf::Pager& pager() const { return transaction_.pager(); }
  const SessionOptions& options() const { return options_; }

  // Statement-level atomicity: runs `action` under a savepoint, and returns its result. If the
  // action throws, its changes are undone, and the transaction can go on.
  template <class Action>
  decltype(auto) atomically(const Action& action) {
    rbf::Savepoint savepoint(transaction_);
    if constexpr (std::is_void_v<decltype(action())>) {
      action();
      savepoint.release();
    } else {
      decltype(auto) result = action();
      savepoint.release();
      return result;
    }
  }

  // The catalog is the transaction's commit payload, so it commits and rolls back with the pages.
  bool has_catalog() const { return transaction_.payload() != nullptr; }
  const Catalog& catalog() const;
  void set_catalog(std::shared_ptr<const Catalog> catalog) {
    transaction_.set_payload(std::move(catalog));
  }
  // Returns the table as it is defined now. After a schema change, the caller must ask again.
  std::shared_ptr<Table> table(std::string_view name) { return table(catalog().table(name)); }
  const std::shared_ptr<Table>& table(const TableDefPtr& definition);

  // Without a compiler, a table that has rules in SQL can be read, but not changed.
  void use_compiler(const ExpressionCompiler& compiler) { compiler_ = &compiler; }
  const ExpressionCompiler* compiler() const { return compiler_; }

  // Returns the checks that wait for this transaction's commit.
  CommitChecks& commit_checks();
  bool has_deferred_checks() const { return commit_checks_ && commit_checks_->has_any(); }
  // Runs those checks, and forgets them. If this throws, the caller must roll back.
  void run_commit_checks() {
    if (commit_checks_) [[unlikely]]
      std::exchange(commit_checks_, nullptr)->run();
  }
  // A session that serves another transaction after a rollback must call this.
  void forget_commit_checks() { commit_checks_.reset(); }
  void commit() {
    run_commit_checks();
    transaction_.commit();
  }

  void on_progress(ProgressHandler handler) { on_progress_ = std::move(handler); }
  // Long work calls this with its count of rows, whenever that has grown by `step`. It throws if
  // the work is cancelled, and every so often calls the progress handler.
  void tick(std::string_view activity, std::uint64_t rows, std::uint64_t step = 1) const {
    check_cancellation();
    if (rows % kRowsPerTick < step && on_progress_) [[unlikely]]
      on_progress_(activity, rows);
  }

  // A notice tells of something that went well, but perhaps not as the user expects.
  void on_notice(NoticeHandler handler) { on_notice_ = std::move(handler); }
  bool wants_notices() const { return on_notice_ != nullptr; }
  void notice(std::string_view text) const {
    if (on_notice_) on_notice_(text);
  }

  // Salvaging is reading what is left of a damaged database (rbf::PagerOptions::salvage). Whatever
  // is skipped then gets a notice.
  void report_damage(const Error& error) const { notice(std::string("skipped ") + error.what()); }
  // Runs `action`. Damage that stops it is reported when salvaging, and thrown otherwise.
  void unless_damaged(const std::function<void()>& action) const;

 private:
  static constexpr std::uint64_t kRowsPerTick = 1024;

  void find_catalog();

  rbf::Transaction transaction_;
  SessionOptions options_;
  std::map<std::int32_t, std::shared_ptr<Table>> tables_;  // The open tables, by id.
  const ExpressionCompiler* compiler_ = nullptr;
  std::unique_ptr<CommitChecks> commit_checks_;
  ProgressHandler on_progress_;
  NoticeHandler on_notice_;
};

// Makes a pager that only reads a database with no tables, whatever its files hold.
void attach_empty_catalog(rbf::Pager& pager);

// Opens or creates the database in a directory, with its catalog loaded.
std::unique_ptr<rbf::Pager> open_database(std::unique_ptr<os::FileSystem> directory,
                                          rbf::PagerOptions options,
                                          const Session::NoticeHandler& on_notice = {});

}  // namespace quire::rm
