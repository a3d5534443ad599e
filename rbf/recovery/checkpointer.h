// The checkpointer writes committed pages to the data files, so that the write-ahead log can be
// truncated. It also removes the temporary files that a crash has left.
//
// Checkpoints are incremental. Each has one commit as its target, and advances by one step at the
// start of each write transaction, so that no transaction pays for all of it:
//
//   the log at the start    | 1 | 2 | 3 |            the target is commit 3
//   some steps later        | 1 | 2 | 3 | 4 | 5 |    pages are written as commit 3 left them
//   the files are synced    | 4 | 5 |
//
// While another process has a snapshot of a commit before the target, nothing can be written.
// Commits do not wait for that. The target stays fixed until every snapshot has reached it, so an
// endless series of overlapping snapshots does not make the log grow for ever.
//
// A full disk could be a deadlock: the log cannot be truncated until its pages are in the data
// files, which may find no space. So a commit reserves the space for its pages, and the log gives
// space back when the disk runs short. If a checkpoint lacks space all the same, the database stays
// open for reading and for dropping files.
#pragma once

#include "base/fail.h"
#include "rbf/recovery/storage.h"

namespace quire::rbf {

// Only the holder of the write lock may use a Checkpointer.
class Checkpointer : Immovable {
 public:
  explicit Checkpointer(Storage& storage) : storage_(storage), log_(storage.log) {}

  // run_if_due(), run() and run_if_space_allows() require that there are no uncommitted changes.

  // Takes a step if the log is long or many pages are dirty, and finishes at once if that is
  // urgent.
  void run_if_due();
  // Checkpoints all that the snapshots of other processes allow.
  void run();
  // Checkpoints as run() does, but does not throw for lack of space. Returns true if the log is
  // then empty.
  bool run_if_space_allows();

  // Gives up a checkpoint that is under way, so that it keeps no dropped file from being removed.
  void abandon() noexcept;
  // Throws if the last checkpoint lacked space.
  void require_space() const;
  // Empties a log whose commits are all in the data files.
  void reset_log();
  // Returns the number of records in the data file itself, if that is known.
  std::optional<std::uint64_t> checkpointed_record_count(const CachedFile& file) const;
  // Writes those of the pages in `keys` that belong to the file, as of `version`.
  void write_to_data_file(Pins& pins, CachedFile& file, std::span<const PageKey> keys,
                          VersionNumber version);

  // Lists the temporary files that dead processes have left, and that this user may remove. There
  // must be no uncommitted changes.
  void find_leftovers();
  // Removes the files on that list, unless a snapshot may still read them.
  void remove_leftovers();

 private:
  // A target lists all that the checkpoint of one commit must write, and holds that commit's
  // version.
  struct Target : Immovable {
    struct File {
      std::shared_ptr<CachedFile> file;
      std::uint64_t pages;
      std::uint64_t last_commit;
    };

    explicit Target(Storage& storage);
    ~Target() { versions.release(version); }

    VersionManager& versions;
    VersionNumber version;
    LogState state;
    std::vector<PageKey> keys;
    std::vector<File> files;  // The files are in the same order as the keys.

    // The members below say how far the checkpoint has come.
    bool has_begun = false;
    std::size_t files_written = 0;
    std::size_t keys_written = 0;  // This counts within the next file.
    std::size_t unsynced_bytes = 0;
    std::size_t files_synced = 0;
  };

  void drop_stale_target();
  void keep_log_nearly_synced();
  bool is_due();
  bool is_urgent() const;
  void step();
  bool run_unless_disk_full(const std::function<void()>& work);
  void prepare();
  void save_learned_record_counts();
  bool still_exists(const Target::File& file);
  void advance(std::size_t pages);
  void begin(Target& target);
  bool write_some(Target& target, std::size_t pages);
  void finish(const Target& target);

  Storage& storage_;
  Log& log_;
  std::unique_ptr<Target> target_;
  bool was_abandoned_ = false;
  std::size_t dirty_after_step_ = 0;
  std::uint64_t last_log_size_ = 0;
  std::uint64_t most_unsynced_ = kMiB;
  std::optional<SystemError> failure_;  // This is set if the last checkpoint lacked space.
  std::vector<std::string> leftovers_;
  std::uint64_t leftovers_found_at_ = 0;  // This is a commit number.
};

}  // namespace quire::rbf
