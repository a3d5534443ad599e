// Writes committed pages home, so that the log can forget them, and removes leftover files.
//
// A checkpoint has one commit as its target, and goes a step further at the start of each write
// transaction, so that none of them pays for all of it. The log then keeps what came after the
// target.
//
// While another process has a snapshot of an earlier commit, nothing can be written, and no commit
// waits for that. The target stays, until all snapshots have reached it. So snapshots that overlap
// for ever do not make the log grow for ever.
//
// On a full disk the log cannot be emptied until its pages are home, and they could find no room.
// So a commit reserves the space for its pages, and the log shrinks when space runs short. Should a
// checkpoint lack space all the same, the database stays open, for reading and for dropping files.
//
//   the log at the start    | 1 | 2 | 3 |            the target is commit 3
//   some steps later        | 1 | 2 | 3 | 4 | 5 |    pages go home as commit 3 left them
//   the files are synced    | 4 | 5 |
#pragma once

#include "base/fail.h"
#include "rbf/recovery/storage.h"

namespace quire::rbf {

// For the writer alone.
class Checkpointer : Immovable {
 public:
  explicit Checkpointer(Storage& storage) : storage_(storage), log_(storage.log) {}

  // These three need a moment with no uncommitted changes.
  void run_if_due();
  void run();
  // Returns whether the log is empty.
  bool run_if_there_is_room();
  // For a commit that drops files. A checkpoint under way would keep them, and starts over.
  void let_go_of_files() noexcept;
  // Throws if the last checkpoint lacked space.
  void require_room() const;

  // Empties a log whose commits are all at home.
  void reset_log();
  // Writes the versions that `stamp` sees of those pages among `keys` that are the file's.
  void write_to_data_file(Pins& pins, CachedFile& file, std::span<const PageKey> keys,
                          VersionNumber version);

  // Looks for temporary files that others have left, and that this user may remove. There must be
  // no uncommitted changes.
  void find_leftovers();
  // Unless a snapshot may still read them.
  void remove_leftovers();

 private:
  // All that a checkpoint of one commit must write. It keeps that commit's versions alive.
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
    LogHead head;
    std::vector<PageKey> keys;
    std::vector<File> files;  // In the order of the keys.

    // How far it has come.
    bool has_begun = false;
    std::size_t files_written = 0;
    std::size_t keys_written = 0;  // Of the next file.
    std::size_t unsynced = 0;      // Bytes.
    std::size_t files_synced = 0;
  };

  void drop_stale_target();
  void keep_log_nearly_synced();
  bool is_due();
  bool is_urgent() const;
  void step();
  bool unless_out_of_room(const std::function<void()>& work);
  void prepare();
  bool is_wanted(const Target::File& file);
  void advance(std::size_t pages);
  void begin(Target& target);
  bool write_some(Target& target, std::size_t pages);
  void finish(const Target& target);

  Storage& storage_;
  Log& log_;
  std::unique_ptr<Target> target_;
  bool was_given_up_ = false;
  std::size_t dirty_after_step_ = 0;
  std::uint64_t size_at_last_look_ = 0;  // The log's.
  std::uint64_t most_unsynced_ = kMiB;
  std::optional<SystemError> failure_;  // If the last one lacked space.
  std::vector<std::string> leftovers_;
  std::uint64_t leftovers_found_at_ = 0;  // A commit.
};

}  // namespace quire::rbf
