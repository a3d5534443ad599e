// A consistent view of all files and, for the one writer, atomic changes to them.
//
// The writer never changes a page that someone else may see. At first touch it makes a copy under
// its own stamp. The original is then all of: the readers' version, what a rollback returns to,
// and what the commit compares against to find the bytes to log.
//
// A transaction and everything obtained from it belong to one thread at a time.
#pragma once

#include "rbf/transaction/pager.h"

namespace quire::rbf {

class Savepoint;
class Transaction;

// One file as one transaction sees it.
class FileAccess : Immovable {
 public:
  FileAccess(Transaction& transaction, std::shared_ptr<CachedFile> file,
             const VersionNumber& version);
  // For reading the same file at a stamp that the transaction holds.
  FileAccess(const FileAccess& other, const VersionNumber& version)
      : FileAccess(other.transaction_, other.file_, version) {}

  CachedFile& file() const { return *file_; }
  std::size_t page_size() const { return file_->page_size(); }
  std::uint64_t page_count() const { return extent_.pages; }
  std::uint64_t empty_prefix() const { return extent_.empty_prefix; }
  void set_empty_prefix(std::uint64_t pages);
  // Grows with every change and rollback, so a cursor can tell that it must look again.
  std::uint64_t changes() const { return changes_; }
  bool is_snapshot() const;
  // The lowest format version that the file can have if this transaction commits.
  std::uint32_t format_version() const {
    return format_2_since_ == kForever ? file_->format_version() : kFormat2;
  }
  // For a change that the first version cannot hold. It is undone with that change.
  void require_format_2() { format_2_since_ = std::min(format_2_since_, version_); }
  Counters counters() const;
  // For after the transaction has begun again, or rolled back. Returns whether the file may have
  // changed, other than by this transaction's own writes.
  bool renew();
  // This transaction's counts, until they are handed to the file.
  Counters& own_counters() { return counters_; }
  void flush_counters() noexcept { file_->count(std::exchange(counters_, {})); }

  [[gnu::always_inline]] PageGuard read(PageId page, Access access = Access::Normal) {
    ++counters_.reads;
    return pin(page, access);
  }
  // Not counted: for a page that is about to be overwritten, or whose read was already counted.
  PageGuard pin(PageId page, Access access = Access::Normal);
  // Where the page probably is in memory, or null. Good for a prefetch and nothing else.
  const std::byte* guess(PageId page) const { return pool_.guess(key_of(id_, page), version_); }
  // A hint that that many pages from this one on are about to be read, and once only.
  void read_ahead(PageId first, std::uint64_t count) {
    if (count > 1 && raw(first) < extent_.pages && guess(first) == nullptr)
      pool_.read_ahead(*file_, first, std::min(count, extent_.pages - raw(first)));
  }
  // Moves the guard to this transaction's own copy of the page, and returns its bytes.
  MutableBytes write(PageGuard& page);
  // Adds a page of zeros, and returns its bytes.
  MutableBytes append(PageGuard& page);

  // Reads a page and, if the cache may be hiding damage to the copy on disk, that copy too.
  void verify_on_disk(PageId page);
  [[noreturn]] void damaged(PageId page, std::string_view why) const { file_->damaged(page, why); }

 private:
  friend class Transaction;

  bool look_again();
  void add_to_change_set();
  void copy(PageGuard& page);

  Transaction& transaction_;
  BufferPool& pool_;
  Pins& pins_;
  const VersionNumber& version_;
  std::shared_ptr<CachedFile> file_;
  FileId id_;
  Extent extent_;
  std::uint64_t changes_ = 0;
  Counters counters_;
  bool is_in_change_set_ = false;
  VersionNumber format_2_since_ = kForever;
  // When it was last renewed: the transaction's round, the commit that this built on, and the last
  // commit to the file.
  std::uint64_t round_;
  VersionNumber base_;
  std::uint64_t file_commit_;
};

class Transaction : Immovable {
 public:
  enum class Mode : std::uint8_t { Read, Write };

  // A writer waits for those before it, or throws LockTimeout. A reader never waits. On a read-only
  // pager every transaction is a reader.
  Transaction(Pager& pager, Mode mode, const Deadline& deadline = {});
  ~Transaction();

  Pager& pager() const { return pager_; }
  bool is_snapshot() const { return coordinator_ == nullptr; }
  // The stamp of the commit that it reads, or builds on.
  VersionNumber base() const { return is_snapshot() ? version_ : pager_.versions().latest(); }
  // Counts the changes that stand, so a caller can tell whether a failed operation got anywhere.
  std::uint64_t changes() const { return changes_; }
  // Logical page reads so far, in all files.
  std::uint64_t reads() const;

  // The committed file that has that name, as far as this transaction is concerned.
  FileId find(const std::string& name) { return pager_.files().find(name, version_); }
  // Returns the course's files that this transaction sees, except those whose names are `known`.
  std::vector<FileId> find_removable(const std::function<bool(std::string_view)>& known);
  // The result lives as long as the transaction. Without a format, any kind of file will do.
  FileAccess& open(FileId file, const FileFormat* format);
  FileAccess& create(const std::string& name, const FileFormat& format);
  // The new file is removable if `sibling` is.
  FileAccess& create_beside(const PagedFile& sibling, const std::string& name,
                            const FileFormat& format);
  void drop(FileId file);
  bool is_name_free(const std::string& name);

  const CommitPayload& payload() const { return payload_; }
  void set_payload(CommitPayload payload);
  // For a transaction that began with none, and has attached what the committed pages say.
  void share_payload() { pager_.versions().offer(is_snapshot() ? version_ : floor_, payload_); }

  // Savepoints with names, which last until they are released or the transaction is over. The
  // newest of a name is meant, and those after it go. No other Savepoint may be alive.
  void set_savepoint(std::string_view name);
  void roll_back_to_savepoint(std::string_view name);
  void release_savepoint(std::string_view name);

  // After either, the transaction goes on from there. A commit that throws has rolled back.
  void commit();
  void rollback() noexcept;
  // The first phase of a two-phase commit: it does all that can fail, and shows the changes to
  // nobody. Only a commit or a rollback may follow. A crash in between counts as a commit.
  void prepare_commit();
  // Threads that do this at once share a sync. If it throws, the caller must still call end().
  void commit_and_end();
  // Writes home all commits that other processes' snapshots allow. There must be no uncommitted
  // changes.
  void checkpoint();
  // Rolls back, unpins its pages, and lets others in. Guards may still be destroyed afterwards.
  void end() noexcept;

  // Opening files costs more than a small request's work. So a transaction that has ended, and
  // whose guards are gone, can begin again with those it has; each must be renewed before its use.
  // If it cannot, as when the attachment has changed, it stays ended.
  bool begin_again(const Deadline& deadline);
  // False if it has gathered much, or what belongs to another attachment.
  bool is_worth_keeping() const;

 private:
  friend class FileAccess;
  friend class Savepoint;
  friend class SavepointDiff;

  // A moment to roll back to.
  struct RollbackPoint {
    VersionNumber version = 0;
    std::size_t files = 0;
    std::size_t copies = 0;
    std::size_t steps = 0;
    std::uint64_t changes = 0;
    CommitPayload payload;
  };
  struct Named {
    std::string name;
    std::unique_ptr<Savepoint> savepoint;
  };

  void flush_counters() noexcept;
  void begin_change();
  bool has_changes() const { return !changed_.files.empty() || changed_.steps() > 0; }
  void write_to_log(bool durable);
  std::uint64_t confirm_in_log() noexcept;
  FileAccess& create_file(const std::string& name, const FileFormat& format, bool removable);
  void roll_back_to(const RollbackPoint& point) noexcept;
  void start_over() noexcept;
  std::size_t find_savepoint(std::string_view name) const;
  void release_savepoints_from(std::size_t first) noexcept;

  Pager& pager_;
  WriteCoordinator* coordinator_ = nullptr;  // Only the writer has it.
  Pager::View view_;                         // Only a reader has it.
  bool ended_ = false;
  bool changing_ = false;
  bool is_prepared_ = false;  // Its changes are in the log, and not yet confirmed there.
  bool has_set_payload_ = false;
  std::uint64_t round_ = 0;  // How often it has begun again.
  std::uint64_t changes_before_round_ = 0;
  VersionNumber version_ = 0;
  VersionNumber floor_ = 0;  // The stamp of the innermost savepoint, or of the last commit.
  std::uint64_t changes_ = 0;
  CommitPayload payload_;
  Pins pins_;
  std::map<FileId, FileAccess> files_;
  ChangeSet changed_;
  std::vector<Named> savepoints_;
};

// Undoes everything since its construction, unless it is released. Savepoints nest, and none may
// be alive at a commit or a rollback.
class Savepoint : Immovable {
 public:
  explicit Savepoint(Transaction& transaction);
  ~Savepoint();

  void release() noexcept { released_ = true; }
  // Undoes everything so far, and stays.
  void roll_back() noexcept;

 private:
  Transaction& transaction_;
  Transaction::RollbackPoint point_;
  VersionNumber outer_floor_;
  bool released_ = false;
};

inline bool FileAccess::is_snapshot() const { return transaction_.is_snapshot(); }

inline bool FileAccess::renew() { return round_ != transaction_.round_ && look_again(); }

[[gnu::always_inline]] inline PageGuard FileAccess::pin(PageId page, Access access) {
  if (raw(page) >= extent_.pages) [[unlikely]]
    damaged(page, "something points to it, but the file has no such page");
  return pool_.pin(pins_, *file_, page, version_, access);
}

inline MutableBytes FileAccess::write(PageGuard& page) {
  const Lifetime lifetime = pool_.lifetime(page);
  if (!is_in_change_set_ || lifetime.begin != version_ || !lifetime.current()) [[unlikely]]
    copy(page);
  ++counters_.writes;
  ++changes_;
  ++transaction_.changes_;
  return pool_.change(page);
}

}  // namespace quire::rbf
