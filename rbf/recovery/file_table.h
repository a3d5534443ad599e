// The files of a database: which exist, whether each is what it should be, and the renames that
// make creating and dropping them atomic.
//
//   create:  made under a temporary name -> commit -> given its name
//   drop:    commit -> given a temporary name -> removed when no snapshot reads it
//
// The process that commits does the renaming. The others know the file by its identity, and find it
// under either name.
//
// Thread-safe.
#pragma once

#include <set>

#include "rbf/cache/buffer_pool.h"
#include "rbf/sharing/watermark.h"

namespace quire::rbf {

class FileTable : Immovable {
 public:
  FileTable(Disk& disk, const Log& log, BufferPool& pool, Watermark& watermark, bool salvage)
      : disk_(disk), log_(log), pool_(pool), watermark_(watermark), salvage_(salvage) {}

  // Where other processes commit, a name may have passed to another file by the time it is opened.
  // `catch_up` must then bring word of that.
  void before_first_use(std::function<void()> catch_up) { catch_up_ = std::move(catch_up); }

  // Whether there is such a file, or the log says that there should be.
  bool should_exist(const std::string& name);
  // The committed file of that name. Touches no disk, so the file may turn out to be missing.
  FileId find(const std::string& name, VersionNumber at = kForever - 1);
  // Reads and checks the header on first use. Without a format, any kind of file will do.
  std::shared_ptr<CachedFile> open(FileId id, const FileFormat* format);
  bool is_live(FileId id);
  // False once the file is dropped, or if someone has removed or replaced it since it was opened.
  bool is_in_place(FileId id);
  std::vector<std::shared_ptr<CachedFile>> open_files();
  // The names of the removable files that exist as of that stamp, but for those that are `known`.
  // Nothing lists such files, so this looks through the directory.
  std::set<std::string> removable_files(VersionNumber at,
                                        const std::function<bool(std::string_view)>& known);

  // The rest is for the writer alone.

  std::shared_ptr<CachedFile> create(const std::string& name, const FileFormat& format,
                                     bool removable);
  void abandon_creation(FileId id) noexcept;
  // Sets memory aside, so that this many calls of the next two cannot fail.
  void prepare_commit(std::size_t calls);
  void commit_creation(FileId id, VersionNumber version) noexcept;
  void commit_drop(FileId id, VersionNumber version, std::uint64_t commit) noexcept;
  // Gives up on a file that was removed or replaced since it was opened, and says if it did.
  bool forget_if_gone(FileId id);
  // Carries out the renames and removals that commits have made due.
  void apply_renames();
  bool are_renames_applied() const { return misnamed_.empty(); }
  // Removes the dropped files that snapshots were reading, if those have ended. Unless it is to be
  // thorough, it stops at one that is still read, and goes on from there the next time.
  void remove_dropped(bool thorough);
  void note_checkpoint(const CachedFile& file);
  // As of the last checkpoint. It reads the headers of files that a crash has made it forget.
  Manifest manifest();
  // The temporary names of the dropped files that remove_dropped() has had to leave.
  std::set<std::string> still_read();

  // For replay, which changes nothing on disk.

  // Starts with no files, and with what the log says of them, to judge them by.
  void reset_to(Manifest manifest) noexcept;
  // No file can be newer than this commit.
  void expect(std::uint64_t last_commit);
  // The file of which the log speaks. One that is new counts as uncommitted.
  FileId identify(const std::string& name, std::uint64_t identity, bool is_new);
  // Null if it is removable, and gone. No stamp before `since` will look at the file.
  std::shared_ptr<CachedFile> open_for_replay(FileId id, bool removable, VersionNumber since);
  // One of these follows for each identified file.
  void commit_replay(FileId id, bool dropped, bool removable, VersionNumber version) noexcept;
  void abandon_replay(FileId id) noexcept;

 private:
  enum class State : std::uint8_t {
    Uncommitted,  // Under its temporary name.
    Unnamed,      // Committed, and not renamed yet.
    Live,
    Dropped,  // And perhaps still under its name.
    Hidden,   // Dropped, and under its temporary name, or soon to be.
  };
  struct Entry {
    std::shared_ptr<CachedFile> file;
    State state = State::Live;
    Lifetime lifetime;
    std::optional<std::uint64_t> inode;
    std::optional<std::uint64_t> identity;  // Known once it is loaded, or the log has named it.
    std::uint64_t dropped_in = 0;           // The commit, if it was this process's.
  };

  using Names = std::set<std::pair<std::string_view, FileId>>;

  // The file of that name that is in one of the two states.
  std::optional<FileId> named(std::string_view name, State one, State other) const;
  FileId next_id() { return FileId{++last_id_}; }
  Entry& add(std::shared_ptr<CachedFile> file, State state);
  void erase(FileId id) noexcept;
  Entry& entry_of(FileId id);
  std::string temporary_name_of(const Entry& entry) const {
    return temporary_name(log_.database(), *entry.identity);
  }
  std::optional<FileHeader> identify_by_name(std::unique_lock<std::mutex>& lock, FileId id);
  // These two take the header if it has been read already.
  FileHeader read_header(Entry& entry, std::optional<FileHeader> header);
  void load(Entry& entry, std::optional<FileHeader> known = {});
  std::optional<FileHeader> search(Entry& entry);

  void note_drop(Entry& entry, VersionNumber version) noexcept;
  void remove(Entry& entry, const std::string& name);
  void verify_header(const Entry& entry, const FileHeader& header) const;
  bool apply_drop(Entry& entry);

  Disk& disk_;
  const Log& log_;
  BufferPool& pool_;
  Watermark& watermark_;
  bool salvage_;
  std::function<void()> catch_up_;
  std::vector<FileId> misnamed_;  // In the order of their commits.
  std::deque<FileId> still_read_;

  std::mutex mutex_;  // Guards what follows.
  Manifest manifest_;
  std::uint64_t newest_commit_ = 0;
  std::uint32_t last_id_ = 0;
  std::map<FileId, Entry> entries_;
  Names names_;
  // The identities of the removable files that replay has dropped, by name. Their writer may have
  // died before it removed them.
  std::map<std::string, std::uint64_t> dropped_removable_;
};

}  // namespace quire::rbf
