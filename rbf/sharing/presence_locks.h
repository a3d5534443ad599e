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
  // Each of these locks says one thing of the process that has set it. Their numbers are two apart,
  // because the system would list neighbouring locks as one. A forked child keeps the first three,
  // since it may be a daemon that takes over from its parent.
  static constexpr std::uint64_t kRegistered = 0;       // The process has the database open.
  static constexpr std::uint64_t kSoleWriter = 2;       // It lets no other writer in.
  static constexpr std::uint64_t kExclusiveReader = 4;  // It reads, and lets no writer in.
  // The process is opening or closing the database, which only one may do at a time. Other comments
  // call this the open lock.
  static constexpr std::uint64_t kOpening = os::FileSystem::kFirstPrivateLock;
  static constexpr std::uint64_t kWriter = kOpening + 2;  // The process may write.
  // The process may write, and is not closing.
  static constexpr std::uint64_t kStayingWriter = kOpening + 4;

  // A process tells the others a number by setting the lock at one of these bases plus that number.
  static constexpr std::uint64_t kSlots = 1024;  // The number is the index of its slot.
  // The number is the identity of the shared-memory header that the process has mapped.
  static constexpr std::uint64_t kSharedHeaders = std::uint64_t{1} << 60;
  // The number is the commit that its oldest snapshot reads. Only a process with no slot sets this.
  static constexpr std::uint64_t kOldestCommits = std::uint64_t{1} << 62;
  static constexpr std::uint64_t kRangeSize = std::uint64_t{1} << 60;  // No number is larger.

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
