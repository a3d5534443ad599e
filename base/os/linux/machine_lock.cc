#include "base/os/linux/machine_lock.h"

#include <fcntl.h>

#include "base/os/linux/file_locks.h"
#include "base/os/process.h"

namespace quire::os {
namespace {

constexpr std::uint64_t kMachineNumbers = std::uint64_t{1} << 48;
// Each of these is the first byte of a range. The ranges lie far past the end of any file, since
// SMB forbids writes to locked bytes, and clear of the presence locks on the directory.
constexpr std::uint64_t kNumberRange = std::uint64_t{1} << 56;
constexpr std::uint64_t kReaderRange = kNumberRange;
constexpr std::uint64_t kWriterRange = kReaderRange + kMachineNumbers;

}  // namespace

MachineLock::MachineLock() : number_(random_number() % kMachineNumbers) {}

FileSystem::Result MachineLock::acquire(int directory, const std::string& name, bool writes) {
  constexpr int kTries = 25;
  if (is_held_) return 0;
  file_ = Descriptor(
      [&] { return ::openat(directory, name.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC); });
  if (!file_) return -errno;
  FileSystem::Result result = choose_number(directory);
  if (result < 0) return result;
  const std::uint64_t own = (writes ? kWriterRange : kReaderRange) + number_;
  // A dying process of this machine may lose its lock on the directory just before the one on the
  // file, so a lock counts as another machine's only if it stays.
  for (int tries = 1;; ++tries) {
    result = lock_byte(file_.number(), own, true);
    if (result == 0) result = find_other_machines(writes);
    if (result < 0) lock_byte(file_.number(), own, false);
    if ((result != 1 && result != -EWOULDBLOCK) || tries == kTries) break;
    sleep_for(std::chrono::milliseconds(2));
  }
  if (is_unsupported(result)) result = 0;
  is_held_ = result >= 0;
  return result;
}

// The first process of a machine keeps its own number, and the others adopt that.
FileSystem::Result MachineLock::choose_number(int directory) {
  const FileSystem::Result taken =
      find_locked_byte(directory, kNumberRange, kNumberRange + kMachineNumbers);
  if (taken < 0 && taken != -ENOENT) return taken;
  if (taken >= 0) number_ = static_cast<std::uint64_t>(taken) - kNumberRange;
  return lock_byte(directory, kNumberRange + number_, true);
}

FileSystem::Result MachineLock::find_other_machines(bool writes) const {
  for (const std::uint64_t range : {kWriterRange, kReaderRange}) {
    const std::uint64_t own = range + number_;
    FileSystem::Result found = find_locked_byte(file_.number(), range, own);
    if (found == -ENOENT)
      found = find_locked_byte(file_.number(), own + 1, range + kMachineNumbers);
    if (found >= 0) return writes || range == kWriterRange ? -EWOULDBLOCK : 1;
    if (found != -ENOENT) return found;
  }
  return 0;
}

// A forked child may share the descriptor, so closing it is not enough.
void MachineLock::release() noexcept {
  if (file_) unlock_bytes(file_.number());
  file_ = {};
  is_held_ = false;
}

}  // namespace quire::os
