// The log: a header page, then records (log_record.h). It does not know what a payload means.
//
//   | header | forgotten records | start ... records ... end | leftovers and zeros |
//
// Emptying the log only picks a new salt (the header's identity), and its disk space is reused.
// The start leaves the first record's place only while other processes keep it from being emptied.
//
// In the header, `commit` numbers the last commit before the start, and `length` is a size that the
// file is known to have reached. The counters `reads` and `writes` hold the start's distance from
// the first record's place, and its checksum. A closed log has no records. It holds the manifest
// instead, of `length` bytes: (commit u64, name length u8, name) for each file, and a checksum.
#pragma once

#include <functional>
#include <map>

#include "rbf/file/file_header.h"
#include "rbf/log/log_record.h"

namespace quire::rbf {

// The commit that each file had reached, by name. It exposes a file restored from an older copy.
using Manifest = std::map<std::string, std::uint64_t>;

// Where the log stands: all that another process needs to follow it, or to carry it on.
struct LogHead {
  std::uint64_t salt = 0;
  std::uint64_t previous_salt = 0;  // Its records can be read until new ones overwrite them.
  LogPosition start;
  LogPosition end;
  std::uint64_t synced = kFirstRecord;
  std::uint64_t checkpoint_started = 0;  // No later commit has begun to go to the data files.
  std::uint64_t manifest_size = 0;       // 0 unless the log is closed.

  bool is_open() const { return manifest_size == 0; }
};

// For the writer alone, except where it says otherwise.
class Log : Immovable {
 public:
  static constexpr const char* kName = "quire.log";

  // Makes a closed, empty log appear at once.
  static void create(Disk& disk, FileHeader header,
                     const std::optional<os::Permissions>& permissions,
                     const Manifest& manifest = {});

  Log(Disk& disk, FileHeader header);

  // For any thread.
  std::uint64_t database() const { return header_.database; }
  std::uint32_t page_size() const { return header_.page_size; }
  void verify_padding() { verify_header_padding(disk_, file_, kFirstRecord); }
  [[noreturn]] void damaged(std::uint64_t offset, std::string_view why) const;

  // For whoever follows the log. Only one reader may be in use.
  Manifest read_manifest(const LogHead& head);
  LogReader reader(std::uint64_t salt, LogPosition from, std::uint64_t likely_end) {
    return {file_, followers_block_, salt, from, likely_end};
  }

  LogHead head() const;
  std::uint64_t size() const { return head_.end.offset - head_.start.offset; }
  std::uint64_t unsynced() const {
    return head_.end.offset - synced_.load(std::memory_order_relaxed);
  }
  std::uint64_t last_commit() const { return head_.end.commit; }
  // For when another process may have changed it.
  void read_header();
  // Finds the last whole commit. Throws if the log is damaged, unless told to make do.
  void find_end(bool salvage);
  // Makes the commits that find_end() found durable. Their writer may have died before its sync.
  void sync_found_commits() {
    if (size() > 0) file_.sync_earlier_writes();
  }
  // Goes on from `head` if the file bears it out, and says if it does.
  bool take_over(const LogHead& head);
  // Whether the header, as it is in this sector, is still that of the closed log that was opened.
  bool is_still_closed(Bytes sector) const;
  // After a failed sync, the kernel may show bytes that it will never write. This makes it.
  void rewrite();
  // Lets commits be added to a log that was found open, where it cannot be reset first.
  void resume();
  // Gives the header a version that releases which cannot share a database refuse, or takes it
  // back.
  void exclude_old_releases(bool excluded);
  bool excludes_old_releases() const { return header_.format_version == kSharedLogFormat; }

  // A commit needs a reset first, if the log is closed or the last reset failed.
  bool needs_reset() const { return needs_reset_; }
  // The record being built; the caller appends the payload.
  Buffer& record() { return record_; }
  // Some disk space is always kept spare, for a commit that will free more than it takes.
  void begin_commit(bool may_use_spare_space);
  // Writes the record and begins another.
  void write_record() { append(false); }
  // Writes the last record. If this throws, the commit did not happen. Otherwise the caller must
  // call confirm_commit() or revoke_commit(), and until then only a recovery would find the commit.
  void end_commit(bool durable);
  void confirm_commit() noexcept { head_.end = written_; }
  // Erases the commit's last record, so that recovery ignores its other records.
  void revoke_commit();
  void sync();
  // For one thread beside the writer, which meanwhile only appends. Both arguments are as they were
  // at the end of some commit, and that commit becomes durable.
  void sync_up_to(std::uint64_t offset, std::uint64_t file_size);
  std::uint64_t file_size() const { return file_size_; }

  void note_checkpoint_started(std::uint64_t commit) {
    head_.checkpoint_started = std::max(head_.checkpoint_started, commit);
  }
  // These forget commits, which must be in their files, and synced. They leave the records alone,
  // for those who have not yet been told.
  void reset();
  void forget_before(LogPosition start);
  // Copies the records over the forgotten ones, if they fit, and forgets the originals.
  void move_to_front();
  // Give back the disk space past the last commit: what no usual log needs, or all but the spare.
  void trim();
  bool shrink();
  // Only an empty log that has been reset can be closed.
  bool can_close() const { return !needs_reset_ && header_.length <= kFirstRecord; }
  void close(const Manifest& manifest);

 private:
  LogHead head_in_header() const;
  void for_each_tag(std::uint64_t from, const std::function<void(std::uint64_t offset)>& visit);
  void append(bool last);
  void start_sync_behind(std::uint64_t end);
  void write_zeros_ahead(std::uint64_t end);
  void truncate(std::uint64_t size);
  void restart(std::uint64_t salt, LogPosition start, LogPosition end);
  void write_header(const FileHeader& header);
  void adopt(const FileHeader& header);

  Disk& disk_;
  DiskFile file_;
  FileHeader header_;  // As it is on disk.
  LogHead head_;
  std::atomic<std::uint64_t> synced_ = kFirstRecord;
  std::uint64_t started_ = 0;  // The disk was told to start on all before this.
  std::uint64_t file_size_ = 0;
  LogPosition written_;
  std::uint64_t last_record_ = 0;  // Where the record starts that end_commit() wrote.
  bool needs_reset_ = true;
  bool excludes_old_releases_ = false;
  bool may_use_spare_space_ = false;
  Buffer record_;
  Buffer own_block_;
  Buffer followers_block_;
};

}  // namespace quire::rbf
