// Presence locks, by which a process shows the others that it has the database open, and how.
//
// A presence lock is a numbered, shared lock on the directory (base/os/file_system.h). It blocks
// nobody: any process may set it, and any other can see that it is set. The kernel removes it when
// its process dies, and no damage to a file can forge it, so it is the one sure sign of life.
#pragma once

#include "rbf/file/disk.h"

namespace quire::rbf {

// The numbers are shared with other releases, and must not change. Thread-safe.
class PresenceLocks {
 public:
  // The numbers are two apart, because the system would list neighbouring locks as one. A forked
  // child keeps the first three, since it may be a daemon that takes over from its parent.
  static constexpr std::uint64_t kRegistered = 0;
  static constexpr std::uint64_t kSoleWriter = 2;
  static constexpr std::uint64_t kExclusiveReader = 4;
  static constexpr std::uint64_t kOpening = os::FileSystem::kFirstPrivateLock;  // The open lock.
  static constexpr std::uint64_t kWriter = kOpening + 2;
  static constexpr std::uint64_t kStayingWriter = kOpening + 4;  // It has not begun to close.

  // Each of these starts a range. The lock that a process sets in the range tells, in turn, its
  // slot's index, the identity of the shared-memory header, and its oldest snapshot's commit.
  static constexpr std::uint64_t kSlots = 1024;
  static constexpr std::uint64_t kSharedHeaders = std::uint64_t{1} << 60;
  static constexpr std::uint64_t kOldestCommits = std::uint64_t{1} << 62;
  static constexpr std::uint64_t kRangeSize = std::uint64_t{1} << 60;

  explicit PresenceLocks(Disk& disk) : disk_(disk) {}

  void set(std::uint64_t lock, bool on = true);
  // Finds a lock that another opener has set among the `count` from `first` on. Returns its
  // distance from `first`.
  std::optional<std::uint64_t> find(std::uint64_t first, std::uint64_t count = 1);

  // The system does not say who has set a lock. So a lock that error messages speak of comes with a
  // second one, whose number includes the process id.
  static std::uint64_t id_lock(std::uint64_t lock, std::int64_t process);
  void set_with_id(std::uint64_t lock, bool on = true);
  // Returns the end of a message that names the lock's process (held_by() in disk.h). It is empty
  // if the process has gone, or is of a release that does not give its id.
  std::string holder_of(std::uint64_t lock);

 private:
  Disk& disk_;
};

}  // namespace quire::rbf
