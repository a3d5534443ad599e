// Writes committed pages home, so that the log can forget them, and removes leftover files.
//
// While another process has a snapshot of an earlier commit, nothing can be written, and no commit
// waits for that. The checkpointer notes the present commit as its target instead. Once all
// snapshots have reached the target, its pages go home, and the log keeps only what came after. So
// snapshots that overlap for ever do not make the log grow for ever.
//
// On a full disk the log cannot be emptied until its pages are home, and they could find no room.
// So a commit reserves the space for its pages, and the log shrinks when space runs short. Should a
// checkpoint lack space all the same, the database stays open, for reading and for dropping files.
#pragma once

#include "base/fail.h"
#include "rbf/transaction/storage.h"

namespace quire::rbf {

// For the writer alone.
class Checkpointer : Immovable {
 public:
  explicit Checkpointer(Storage& storage) : storage_(storage), log_(storage.log) {}

  // These three need a moment with no uncommitted changes.
  void run_if_due();
  // Both return whether the log is empty.
  bool run();
  bool run_if_there_is_room();
  // Throws if the last checkpoint lacked space.
  void require_room() const;

  // Empties a log whose commits are all at home.
  void reset_log();
  // Writes the versions that `stamp` sees of those pages among `keys` that are the file's.
  void write_home(Pins& pins, CachedFile& file, std::span<const PageKey> keys, Stamp stamp);

  // Looks for temporary files that others have left. There must be no uncommitted changes.
  void find_leftovers();
  // Unless a snapshot may still read them.
  void remove_leftovers();

 private:
  // All that a checkpoint of one commit must write. It keeps that commit's versions alive.
  struct Target : Immovable {
    struct File {
      std::uint64_t pages;
      std::uint64_t last_commit;
    };

    explicit Target(Storage& storage);
    ~Target() { stamps.release(stamp); }

    Stamps& stamps;
    Stamp stamp;
    LogHead head;
    std::vector<PageKey> keys;
    std::map<FileId, File> files;
  };

  void drop_stale_target();
  void write(const Target& target);

  Storage& storage_;
  Log& log_;
  std::unique_ptr<Target> target_;
  std::optional<SystemError> failure_;  // If the last one lacked space.
  std::vector<std::string> leftovers_;
  std::uint64_t leftovers_found_at_ = 0;  // A commit.
};

}  // namespace quire::rbf
