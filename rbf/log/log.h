// The write-ahead log (WAL). A transaction is committed once its changes are in this file. The data
// files get them later, in a checkpoint (checkpointer.h), and after a crash the log is replayed
// (replay.h). It is a redo log: it holds only the new bytes of committed transactions.
//
//   | header | checkpointed records | start ... records ... end | stale bytes and zeros |
//
// log_header.h has the header, log_record.h the records, and log_entry.h what their bodies say.
// This class does not look inside a body.
//
// Every record's checksum depends on a random salt in the header. So the log is emptied by choosing
// a new salt, and its disk space is used again. The start lies past the first record's place only
// when a checkpoint has covered part of the log.
//
// A closed log has no records. It holds the manifest instead: (commit u64, name length u8, name)
// for each file, and then a checksum.
#pragma once

#include <functional>
#include <map>

#include "rbf/log/log_header.h"
#include "rbf/log/log_record.h"

namespace quire::rbf {

// The manifest gives, by file name, the last commit that each data file has had. It exposes a file
// that was restored from an older copy.
using Manifest = std::map<std::string, std::uint64_t>;

// The log's state says where the log stands. It is all that another process needs in order to
// replay the log or append to it, and is published in the shared-memory header.
struct LogState {
  std::uint64_t salt = 0;
  // Records with the previous salt can be read until they are overwritten.
  std::uint64_t previous_salt = 0;
  LogPosition start;
  LogPosition end;
  std::uint64_t synced = kFirstRecord;   // The log is durable up to this offset.
  std::uint64_t checkpoint_started = 0;  // A checkpoint has begun to write this commit.
  std::uint64_t manifest_size = 0;       // This is 0 unless the log is closed.

  bool is_open() const { return manifest_size == 0; }
  // Returns true if no checkpoint has ended between the two states.
  bool has_same_start(const LogState& other) const {
    return salt == other.salt && start == other.start;
  }
};

// The tail is what a crash has left after the last whole commit.
struct LogTail {
  std::uint64_t records = 0;  // These are whole, but their commit's last record is missing.
  bool is_torn = false;       // A record begins after those, and is unreadable.
};

// The write lock (rbf/sharing/thread_write_lock.h) guards the log, except where a comment says
// otherwise.
class Log : Immovable {
 public:
  static constexpr const char* kName = kLogName;

  // Creates a closed, empty log atomically. `like` gives its database, page size and last commit.
  static void create(Disk& disk, const FileHeader& like,
                     const std::optional<os::Permissions>& permissions,
                     const Manifest& manifest = {});

  Log(Disk& disk, const FileHeader& header);

  // Any thread may make these calls.

  std::uint64_t database() const { return database_; }
  std::uint32_t page_size() const { return page_size_; }
  void verify_padding() { verify_header_padding(disk_, file_, kFirstRecord); }
  [[noreturn]] void damaged(std::uint64_t offset, std::string_view why) const;

  // Replay makes these calls. Its readers share follower_block_, so it holds LogFollower's mutex,
  // or the write lock while the follower is paused.

  Manifest read_manifest(const LogState& state);
  LogReader reader(std::uint64_t salt, LogPosition from, std::uint64_t likely_end) {
    return {file_, follower_block_, salt, from, likely_end};
  }

  // Where the log stands

  LogState state() const;
  std::uint64_t last_commit() const { return state_.end.commit; }
  // Returns the bytes of the commits that await a checkpoint.
  std::uint64_t size() const { return state_.end.offset - state_.start.offset; }
  std::uint64_t unsynced() const {
    return state_.end.offset - synced_.load(std::memory_order_relaxed);
  }
  std::uint64_t file_size() const { return file_size_; }

  // Committing. The calls come in this order.

  // Returns true if reset() must come first, because the log is closed or the last reset failed.
  bool needs_reset() const { return needs_reset_; }
  // Some disk space is always kept spare, for a commit that will free more than it takes.
  void begin_commit(bool may_use_spare_space);
  // Returns the record that is being built. The caller appends entries to it.
  Buffer& record() { return record_; }
  // Writes that record, and begins another of the same commit.
  void write_record() { append(false); }
  // Writes the commit's last record, and syncs it if `durable`. If this throws, the commit did not
  // happen. Otherwise confirm_commit() or revoke_commit() must follow. Until then the commit is in
  // the file, where recovery would find it, but is not part of the log's state.
  void end_commit(bool durable);
  void confirm_commit() noexcept { state_.end = written_; }
  // Erases the commit's last record, so that recovery ignores its other records too.
  void revoke_commit();

  // Makes all confirmed commits durable.
  void sync();
  // Makes the log durable up to `offset`, the end of a commit. `file_size` is the file's size when
  // that commit was written. One thread may call this without the write lock, as long as the writer
  // only appends.
  void sync_up_to(std::uint64_t offset, std::uint64_t file_size);

  // Truncating. The commits that go must be durable in the data files. Their records stay readable
  // for a while, for processes that have yet to replay them.

  void note_checkpoint_started(std::uint64_t commit) {
    state_.checkpoint_started = std::max(state_.checkpoint_started, commit);
  }
  // Empties the log.
  void reset();
  void truncate_before(LogPosition start);
  // Copies the records to the front of the file, if they fit into the checkpointed part.
  void move_to_front();
  // Gives back the disk space that a log of the usual size does not need.
  void trim();
  // Gives back all disk space past the last commit but the spare. Returns true if there was any.
  bool shrink();
  // Only a log that has not been written to since its reset can be closed.
  bool can_close() const { return !needs_reset_ && header_.length <= kFirstRecord; }
  void close(const Manifest& manifest);

  // Recovery, and taking over from another process

  // Reads the header again, since another process may have changed it.
  void read_header();
  // Finds the last whole commit. Throws if the log is damaged, unless `salvage` is set.
  LogTail find_end(bool salvage);
  // Makes the commits that find_end() found durable. Their writer may have died before its sync.
  void sync_found_commits() {
    if (size() > 0) file_.sync_earlier_writes();
  }
  // Writes the log's bytes again and syncs them. After a failed sync, the kernel may otherwise show
  // bytes that it will never write to the disk.
  void rewrite();
  // Lets commits be added to a log that was found open, without a reset.
  void resume();
  // Goes on from a state that another process published. Returns false if the file disagrees.
  bool continue_from(const LogState& state);
  // Returns true if `sector`, the file's first, shows the same closed log as was opened.
  bool is_still_closed(Bytes sector) const;
  // Gives the header a format version that is refused by releases which cannot share a database,
  // or takes that version back.
  void exclude_old_releases(bool excluded);
  // Returns true if the header on disk has that format version.
  bool excludes_old_releases() const { return header_.format_version == kSharedLogFormat; }

 private:
  LogState state_in_header() const;
  void for_each_tag(std::uint64_t from, const std::function<void(std::uint64_t offset)>& visit);
  void append(bool last);
  void start_sync_behind(std::uint64_t end);
  void write_zeros_ahead(std::uint64_t end);
  void resize_file(std::uint64_t size);
  void restart(std::uint64_t salt, LogPosition start, LogPosition end);
  void write_header(LogHeader header);

  Disk& disk_;
  DiskFile file_;
  const std::uint64_t database_;
  const std::uint32_t page_size_;
  LogHeader header_;  // This is the header as it is on disk.
  LogState state_;
  std::atomic<std::uint64_t> synced_ = kFirstRecord;
  std::uint64_t sync_started_at_ = 0;  // The disk was told to start writing all before this offset.
  std::uint64_t file_size_ = 0;
  LogPosition written_;            // The commit under way has been written up to here.
  std::uint64_t last_record_ = 0;  // The record that end_commit() wrote starts at this offset.
  bool needs_reset_ = true;
  // write_header() makes excludes_old_releases() true if this is set.
  bool should_exclude_old_releases_ = false;
  bool may_use_spare_space_ = false;
  Buffer record_;
  Buffer writer_block_;
  Buffer follower_block_;
};

}  // namespace quire::rbf
