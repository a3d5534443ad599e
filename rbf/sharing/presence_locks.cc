#include "rbf/sharing/presence_locks.h"

#include "base/os/process.h"

namespace quire::rbf {

constexpr std::uint64_t kProcessIds = std::uint64_t{1} << 32;

void PresenceLocks::set(std::uint64_t lock, bool on) {
  const os::FileSystem::Result result =
      os::uninterrupted([&] { return disk_.system().set_presence_lock(lock, on); });
  if (result < 0) disk_.fail_io("lock", "", result);
}

std::optional<std::uint64_t> PresenceLocks::find(std::uint64_t first, std::uint64_t count) {
  const os::FileSystem::Result result =
      os::uninterrupted([&] { return disk_.system().find_presence_lock(first, first + count); });
  if (result == -ENOENT) return std::nullopt;
  if (result < 0) disk_.fail_io("look at the locks on", "", result);
  return static_cast<std::uint64_t>(result) - first;
}

std::uint64_t PresenceLocks::id_lock(std::uint64_t lock, std::int64_t process) {
  return (std::uint64_t{1} << 50) + (lock * kProcessIds) + static_cast<std::uint64_t>(process);
}

void PresenceLocks::set_with_id(std::uint64_t lock, bool on) {
  set(lock, on);
  set(id_lock(lock, os::process_id()), on);
}

std::string PresenceLocks::holder_of(std::uint64_t lock) {
  const std::optional<std::uint64_t> id = find(id_lock(lock, 0), kProcessIds);
  return id ? held_by(static_cast<std::int64_t>(*id)) : "";
}

}  // namespace quire::rbf
