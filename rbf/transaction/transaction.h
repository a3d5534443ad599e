// A transaction: a consistent view of all files and, for the one writer, atomic changes to them.
//
// Concurrency control is multiversion (MVCC), by page. The writer never changes a page that anyone
// else may see. It copies the page at its first change, and labels the copy with its own version
// number (version_manager.h). The original then serves three ends:
//
//   - readers go on reading it, so they never wait for the writer;
//   - a rollback drops the copy and returns to it, so there is no undo log;
//   - a commit compares the copy with it, and writes the difference to the write-ahead log.
//
// A read transaction, or snapshot, sees the database as one commit left it. Write transactions run
// one at a time, and each builds on the latest commit, so they are serializable.
//
// A transaction, and everything obtained from it, belongs to one thread at a time.
#pragma once

#include "base/scope_exit.h"
#include "rbf/transaction/file_access.h"
#include "rbf/transaction/pager.h"

namespace quire::rbf {

class Savepoint;

class Transaction : Immovable {
 public:
  enum class Mode : std::uint8_t { Read, Write };

  // A writer waits for the write lock, and throws LockTimeout at the deadline. A reader needs no
  // such lock. On a read-only pager every transaction is a reader.
  Transaction(Pager& pager, Mode mode, const Deadline& deadline = {});
  ~Transaction();

  Pager& pager() const { return pager_; }
  bool is_snapshot() const { return coordinator_ == nullptr; }
  // Returns the version of the commit that the transaction reads, or builds on.
  VersionNumber base() const { return is_snapshot() ? version_ : pager_.versions().latest(); }
  // This count grows with each change, so a caller can tell whether a failed operation made any.
  std::uint64_t changes() const { return changes_; }
  // Returns the page reads in all files so far, whether or not the pages were cached.
  std::uint64_t reads() const { return page_use_.reads; }
  // The caller may point this to an observer of the transaction's pages, and must reset it.
  const PageObserver*& page_observer() { return page_use_.observer; }

  // Files. Creating and dropping one commits and rolls back like any other change.

  // Returns the committed file that has that name in this transaction's view.
  FileId find(const std::string& name) { return pager_.files().find(name, version_); }
  // Returns the removable files (FileHeader::removable) whose names are not `known`.
  std::vector<FileId> find_removable(const std::function<bool(std::string_view)>& known);
  // The result lives as long as the transaction. Without a format, any kind of file is accepted.
  FileAccess& open(FileId file, const FileFormat* format);
  // The new file is removable if the pager's options say so. It is also if it belongs with a
  // removable `sibling`, as an index belongs with its table.
  FileAccess& create(const std::string& name, const FileFormat& format,
                     const PagedFile* sibling = nullptr);
  void drop(FileId file);
  bool is_name_free(const std::string& name);

  // The payload, which is the layer above's catalog, commits and rolls back with the pages.

  const CommitPayload& payload() const { return payload_; }
  void set_payload(CommitPayload payload);
  // A transaction that began with no payload, and has made one from the committed pages, calls this
  // to spare later transactions that work.
  void share_payload() {
    pager_.versions().offer(is_snapshot() ? version_ : rollback_version_, payload_);
  }

  // Named savepoints, as SQL has them. A name means the newest savepoint of that name, and using it
  // ends all later ones. No unnamed Savepoint may be alive during these calls.

  void set_savepoint(std::string_view name);
  void roll_back_to_savepoint(std::string_view name);
  void release_savepoint(std::string_view name);

  // Commit and rollback. commit.cc explains why there are two ways to commit.

  // Commits and keeps the write lock, so that the transaction can go on. If this throws, the
  // changes have been rolled back.
  void commit();
  // Commits and ends the transaction. Threads that do so at once share one sync (group commit). If
  // this throws, the caller must still call end().
  void commit_and_end();
  // The first phase of a two-phase commit does all that can fail, and shows the changes to nobody.
  // Only a commit or a rollback may follow. No coordinator is left to ask after a crash, so
  // recovery does not hold the transaction in doubt, as the textbook would. It takes it as
  // committed.
  void prepare_commit();
  // Undoes the changes and keeps the write lock, so that the transaction can go on.
  void rollback() noexcept;
  // Rolls back, unpins all pages and releases the write lock. Guards may be destroyed afterwards.
  void end() noexcept;
  // Writes the committed pages to the data files, as far as other processes' snapshots allow. There
  // must be no uncommitted changes.
  void checkpoint();

  // Reuse. Opening files costs more than a small request's work, so a transaction that has ended,
  // and whose guards are gone, can begin again with the files that it has open.

  // Returns false, and stays ended, if it cannot begin again, as when the payload has changed.
  // Otherwise each FileAccess must be revalidated before its next use.
  bool begin_again(const Deadline& deadline);
  // Returns false if the transaction has grown large, or has set a payload of its own.
  bool is_worth_keeping() const;

 private:
  friend class FileAccess;
  friend class Savepoint;
  friend class SavepointDiff;
  friend class SavepointLevel;

  // A rollback point has the transaction's state at one moment, and the lengths of its ChangeSet.
  struct RollbackPoint {
    VersionNumber version = 0;
    std::size_t files = 0;
    std::size_t copies = 0;
    std::size_t file_operations = 0;
    std::uint64_t changes = 0;
    CommitPayload payload;
  };
  struct NamedSavepoint {
    std::string name;
    std::unique_ptr<Savepoint> savepoint;
  };

  void flush_counters() noexcept;
  void begin_change();
  bool has_changes() const { return !changed_.files.empty() || changed_.file_operations() > 0; }
  void write_to_log(bool durable);
  std::uint64_t confirm_in_log() noexcept;
  void roll_back_to(const RollbackPoint& point) noexcept;
  void start_new_version() noexcept;
  std::size_t find_savepoint(std::string_view name) const;
  void release_savepoints_from(std::size_t first) noexcept;

  Pager& pager_;
  WriteCoordinator* coordinator_ = nullptr;  // Only the writer has one.
  Pager::ReadView view_;                     // Only a reader uses this.
  bool has_ended_ = false;
  bool has_begun_change_ = false;
  bool is_prepared_ = false;  // The changes are in the log, and not yet confirmed there.
  bool has_set_payload_ = false;
  std::uint64_t generation_ = 0;  // This counts how often the transaction has begun again.
  PageUse page_use_;
  std::uint64_t changes_ = 0;
  std::uint64_t changes_before_generation_ = 0;
  VersionNumber version_ = 0;           // The transaction reads and writes as of this version.
  VersionNumber rollback_version_ = 0;  // This is the innermost savepoint's, or the last commit's.
  CommitPayload payload_;
  Pins pins_;
  std::map<FileId, FileAccess> files_;
  ChangeSet changed_;
  std::vector<NamedSavepoint> savepoints_;
};

// A savepoint undoes all changes since its construction when it is destroyed, unless it has been
// released. Savepoints nest, and none may be alive at a commit or a rollback.
class Savepoint : Immovable {
 public:
  explicit Savepoint(Transaction& transaction);
  ~Savepoint();

  void release() noexcept { is_released_ = true; }
  // Undoes the changes so far. The savepoint stays in place.
  void roll_back() noexcept;

 private:
  Transaction& transaction_;
  Transaction::RollbackPoint point_;
  VersionNumber outer_rollback_version_;
  bool is_released_ = false;
};

// While a savepoint level lives, only the named savepoints that are set meanwhile can be reached.
// They are released when it ends.
class SavepointLevel : Immovable {
 public:
  explicit SavepointLevel(Transaction& transaction)
      : transaction_(transaction), outer_(transaction.savepoints_, {}) {}
  ~SavepointLevel() { transaction_.release_savepoints_from(0); }

 private:
  Transaction& transaction_;
  Setting<std::vector<Transaction::NamedSavepoint>> outer_;
};

}  // namespace quire::rbf
