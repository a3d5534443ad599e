// The pages of one file, as one transaction sees them. This is all that the heap file and the B+
// tree know of the layers below them:
//
//   PageGuard page = file.read(id);           // Pins the page in the buffer pool.
//   MutableBytes bytes = file.write(page);    // Makes the page changeable.
//   MutableBytes zeros = file.append(page);   // Adds a page at the end of the file.
//
// The caller does no locking and no logging. The transaction logs the changed bytes when it
// commits, and undoes them if it rolls back (transaction.h).
#pragma once

#include <functional>

#include "rbf/cache/buffer_pool.h"

namespace quire::rbf {

class Transaction;

// A PageObserver is told of each page that is read, and of each that is changed or appended.
using PageObserver = std::function<void(const CachedFile& file, PageId page, bool changes)>;

// A transaction has one PageUse for all its files.
struct PageUse {
  std::uint64_t reads = 0;
  const PageObserver* observer = nullptr;
};

// A FileAccess belongs to its transaction, and so to one thread at a time.
class FileAccess : Immovable {
 public:
  // The object keeps a reference to `version`, and always reads the pages as of its current value.
  FileAccess(Transaction& transaction, std::shared_ptr<CachedFile> file,
             const VersionNumber& version);
  // Reads the same file as `other` does, as of another version that the transaction holds.
  FileAccess(const FileAccess& other, const VersionNumber& version)
      : FileAccess(other.transaction_, other.file_, version) {}

  CachedFile& file() const { return *file_; }
  std::size_t page_size() const { return file_->page_size(); }
  std::uint64_t page_count() const { return length_.pages; }
  const VersionNumber& version() const { return version_; }

  // Pins a page, and counts one page read.
  [[gnu::always_inline]] PageGuard read(PageId page, Access access = Access::Normal) {
    ++counters_.reads;
    ++transaction_use_.reads;
    observe(page, false);
    return pin(page, access);
  }

  // Pins a page without counting a read. This suits a page that is about to be overwritten, or
  // whose read was counted already.
  [[gnu::always_inline]] PageGuard pin(PageId page, Access access = Access::Normal) {
    if (raw(page) >= length_.pages) [[unlikely]]
      damaged(page, "something points to it, but the file has no such page");
    return pool_.pin(pins_, *file_, page, version_, access);
  }

  // Returns the page's bytes for changing. The first call for a page copies it (copy on write), and
  // moves the guard to the copy, so bytes that were taken from the guard earlier are out of date.
  MutableBytes write(PageGuard& page) {
    const Lifetime lifetime = pool_.lifetime(page);
    if (!is_in_change_set_ || lifetime.begin != version_ || !lifetime.current()) [[unlikely]]
      copy_on_write(page);
    ++counters_.writes;
    ++changes_;
    ++transaction_changes_;
    observe(page.id(), true);
    return pool_.change(page);
  }

  // Adds a page of zeros, pins it with the guard, and returns its bytes for changing.
  MutableBytes append(PageGuard& page);

  // Throws an error that names the file and the page.
  [[noreturn]] void damaged(PageId page, std::string_view why) const { file_->damaged(page, why); }
  // Verifies the page's checksum, also in the data file if a cached copy could hide damage there.
  void verify_on_disk(PageId page);

  // Noticing changes

  // Returns true if the transaction only reads, so that no page can change under a cursor.
  bool is_snapshot() const { return is_snapshot_; }
  // This count grows with every change and rollback, so a cursor can tell that it must seek again.
  std::uint64_t changes() const { return changes_; }
  // Must be called after a rollback, and after Transaction::begin_again() has reused the
  // transaction. Returns true if the file may have changed other than by this transaction's own
  // writes.
  bool revalidate() { return generation_ != transaction_generation_ && catch_up(); }

  // Hints, which change no result

  // Returns where the page probably is in memory, or null. The address is good only for a prefetch.
  const std::byte* guess(PageId page) const { return pool_.guess(key_of(id_, page), version_); }
  // Announces that `count` pages from `first` on are about to be read, once each.
  void read_ahead(PageId first, std::uint64_t count) {
    if (count > 1 && raw(first) < length_.pages && guess(first) == nullptr)
      pool_.read_ahead(*file_, first, std::min(count, length_.pages - raw(first)));
  }
  // The caller may record here how many pages at the start of the file hold nothing (see
  // FileLength).
  std::uint64_t empty_prefix() const { return length_.empty_prefix; }
  void set_empty_prefix(std::uint64_t pages);

  // The number of records in a heap file (see CachedFile)

  std::optional<std::uint64_t> known_record_count() const { return file_->record_count(version_); }
  void learn_record_count(std::uint64_t records) { file_->learn_record_count(version_, records); }
  // The caller must have written the page that gained or lost the record, so that a rollback undoes
  // both.
  void add_records(std::int64_t change) { file_->add_records(version_, change, pool_.versions()); }

  // The file's header

  // Returns the lowest format version that the file can have if this transaction commits.
  std::uint32_t format_version() const;
  // Records a change that no earlier format can hold. Rolling that change back undoes this too.
  void require_format(std::uint32_t format_version);
  // Returns the page reads, writes and appends of the file's whole life.
  Counters counters() const { return file_->counters() += counters_; }
  // This transaction counts by itself, until flush_counters() adds its counts to the file's.
  Counters& own_counters() { return counters_; }
  void flush_counters() noexcept { file_->count(std::exchange(counters_, {})); }

 private:
  friend class Transaction;

  [[gnu::always_inline]] void observe(PageId page, bool changes) const {
    if (transaction_use_.observer != nullptr) [[unlikely]]
      tell_observer(page, changes);
  }
  [[gnu::cold]] void tell_observer(PageId page, bool changes) const;
  bool catch_up();
  void add_to_change_set();
  void copy_on_write(PageGuard& page);
  void roll_back_to(VersionNumber version) noexcept;

  // The references lead into the transaction, so that this header need not define it.
  Transaction& transaction_;
  BufferPool& pool_;
  Pins& pins_;
  const VersionNumber& version_;
  PageUse& transaction_use_;
  std::uint64_t& transaction_changes_;
  const std::uint64_t& transaction_generation_;

  std::shared_ptr<CachedFile> file_;
  FileId id_;
  bool is_snapshot_;
  bool is_in_change_set_ = false;
  FileLength length_;
  std::uint64_t changes_ = 0;
  Counters counters_;
  // For each format from 2 on, this has the version that first required it.
  std::array<VersionNumber, kNewestFormat - kFormat1> format_since_{kForever, kForever};

  // At the last catch_up(), these were the transaction's generation, the version that it built on,
  // and the number of the last commit to the file.
  std::uint64_t generation_;
  VersionNumber base_;
  std::uint64_t file_commit_;
};

}  // namespace quire::rbf
