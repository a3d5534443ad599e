// The file table knows which files the database has, as of each version, and checks each file's
// header when it is first opened. It makes creating and dropping a file atomic, by renames:
//
//   create:  made under a temporary name -> commit -> given its own name
//   drop:    commit -> given a temporary name -> removed when no snapshot reads it
//
// The commit in the log is what counts. Recovery finishes the renames of a commit, and removes any
// other file that has a temporary name. The process that commits does the renaming. Other processes
// know a file by the identity in its header, and find it under either name.
#pragma once

#include <set>

#include "rbf/cache/buffer_pool.h"
#include "rbf/sharing/watermark.h"

namespace quire::rbf {

// Thread-safe, except where a group of calls says otherwise.
class FileTable : Immovable {
 public:
  FileTable(Disk& disk, const Log& log, BufferPool& pool, ProcessRegistry& registry,
            Watermark& watermark, bool salvage)
      : disk_(disk),
        log_(log),
        pool_(pool),
        registry_(registry),
        watermark_(watermark),
        salvage_(salvage) {}

  // If other processes commit, a name may have passed to another file by the time it is opened. The
  // table then calls `catch_up`, which must replay their commits.
  void set_catch_up(std::function<void()> catch_up) { catch_up_ = std::move(catch_up); }

  // Returns true if there is such a file, or if the log says that there should be.
  bool should_exist(const std::string& name);
  // Returns the committed file of that name. No disk is read, so the file may prove to be missing.
  FileId find(const std::string& name, VersionNumber at = kForever - 1);
  // Reads and checks the header at first use. Without a format, any kind of file is accepted.
  std::shared_ptr<CachedFile> open(FileId id, const FileFormat* format);
  // Returns false once the file has been dropped.
  bool is_live(FileId id);
  // Returns false also if someone has removed or replaced the file since it was opened.
  bool is_in_place(FileId id);
  std::vector<std::shared_ptr<CachedFile>> open_files();
  // Returns the names of the removable files that exist as of `at`, except the `known` ones. No
  // catalog lists such files, so this searches the directory.
  std::set<std::string> removable_files(VersionNumber at,
                                        const std::function<bool(std::string_view)>& known);

  // The calls below need the write lock.

  std::shared_ptr<CachedFile> create(const std::string& name, const FileFormat& format,
                                     bool removable);
  void abandon_creation(FileId id) noexcept;
  // Reserves memory, so that this many calls of commit_creation() and commit_drop() cannot fail.
  void prepare_commit(std::size_t calls);
  void commit_creation(FileId id, VersionNumber version) noexcept;
  void commit_drop(FileId id, VersionNumber version, std::uint64_t commit) noexcept;
  // Forgets a file that was removed or replaced since it was opened. Returns true if it did.
  bool forget_if_gone(FileId id);
  // Carries out the renames and removals that commits have made due.
  void apply_renames();
  bool are_renames_applied() const { return pending_renames_.empty(); }
  // Removes the dropped files whose snapshots have ended. Unless `thorough`, it stops at the first
  // file that is still read, and goes on from there the next time.
  void remove_dropped(bool thorough);
  // Returns the temporary names of the dropped files that snapshots still read.
  std::set<std::string> dropped_in_use();
  // Records in the manifest that a checkpoint is writing the file's last commit.
  void note_checkpoint(const CachedFile& file);
  // Returns the manifest as of the last checkpoint. A crash loses it, so this may read headers.
  Manifest manifest();

  // The calls below are for replay, which holds LogFollower's mutex. They change nothing on disk.

  // Forgets all files. The headers that are read from now on are checked against the manifest.
  void reset_to(Manifest manifest) noexcept;
  // A file whose header has a later commit than this does not belong with the log.
  void set_newest_commit(std::uint64_t commit);
  // Returns the file that a log entry names. A new one counts as uncommitted for now.
  FileId identify(const std::string& name, std::uint64_t identity, bool is_new);
  // Returns null for a removable file that is gone. No version before `since` will read the file.
  std::shared_ptr<CachedFile> open_for_replay(FileId id, bool removable, VersionNumber since);
  // Each call of identify() must be followed by one of these two.
  void commit_replay(FileId id, bool dropped, bool removable, VersionNumber version) noexcept;
  void abandon_replay(FileId id) noexcept;

 private:
  // A file goes through these states in order.
  enum class State : std::uint8_t {
    Uncommitted,        // It has its temporary name.
    Committed,          // It has its temporary name still.
    Live,               // It has its own name.
    Dropped,            // It may still have its own name.
    DroppedAndRenamed,  // It has its temporary name, or another process is about to see to that.
  };
  struct Entry {
    std::shared_ptr<CachedFile> file;
    State state = State::Live;
    Lifetime lifetime;
    std::optional<std::uint64_t> inode;
    // The identity is known once the header is read, or the log has named the file.
    std::optional<std::uint64_t> identity;
    std::uint64_t dropped_in = 0;  // This is the commit that dropped it, if this process made that.

    bool is_dropped() const { return state >= State::Dropped; }
    bool is_current() const { return state == State::Committed || state == State::Live; }
  };

  // These return null if there is no such entry. Several entries may have one name.
  Entry* find_entry(FileId id);
  Entry* find_entry(std::string_view name, const std::function<bool(const Entry&)>& test);
  FileId next_id() { return FileId{++last_id_}; }
  Entry& add(std::shared_ptr<CachedFile> file, State state);
  void erase(FileId id) noexcept;
  Entry& entry_of(FileId id);
  std::string temporary_name_of(const Entry& entry) const {
    return temporary_name(log_.database(), *entry.identity);
  }
  std::optional<FileHeader> identify_by_name(std::unique_lock<std::mutex>& lock, FileId id);
  // The caller passes the header to these two if it has read it already.
  FileHeader read_header(Entry& entry, std::optional<FileHeader> header);
  void load(Entry& entry, std::optional<FileHeader> known = {});
  std::optional<FileHeader> search(Entry& entry);

  void set_dropped(Entry& entry, VersionNumber version) noexcept;
  void remove(Entry& entry, const std::string& name);
  void verify_header(const Entry& entry, const FileHeader& header) const;
  bool apply_drop(Entry& entry);

  Disk& disk_;
  const Log& log_;
  BufferPool& pool_;
  ProcessRegistry& registry_;
  Watermark& watermark_;
  bool salvage_;
  std::function<void()> catch_up_;  // This is set once, while the database is being opened.

  // Only the writer, or replay, uses these two lists. The first is in the order of the commits.
  std::vector<FileId> pending_renames_;
  std::deque<FileId> dropped_in_use_;

  std::mutex mutex_;  // Guards the members below.
  Manifest manifest_;
  std::uint64_t newest_commit_ = 0;
  std::uint32_t last_id_ = 0;
  std::map<FileId, Entry> entries_;
  std::set<std::pair<std::string_view, FileId>> names_;
  // This has, by name, the identities of the removable files that replay has dropped. Their writer
  // may have died before it removed them.
  std::map<std::string, std::uint64_t> dropped_removable_;
};

}  // namespace quire::rbf
