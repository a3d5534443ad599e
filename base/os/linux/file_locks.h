// Locks on single bytes of a file, and what Linux shows of other processes' locks.
//
// The byte locks are read locks, so any number of openers may lock the same byte. Each belongs to
// an open file description, and not to a process. A negative result is minus errno.
#pragma once

#include <cstdint>
#include <vector>

namespace quire::os {

std::int64_t lock_byte(int file, std::uint64_t byte, bool on);
// Returns any byte in [first, end) that another opener has locked, or fails with ENOENT.
std::int64_t find_locked_byte(int file, std::uint64_t first, std::uint64_t end);
void unlock_bytes(int file) noexcept;

// The functions below read /proc, which leaves out the processes of other containers.

// Returns how many more openers hold an flock on the file than a lock on that byte of it. The
// caller must hold both.
std::int64_t count_flocks_without(int file, std::uint64_t byte);
// Returns the ids of the living processes that took the flocks on the file. The caller must hold a
// lock on the file, of any kind.
std::vector<std::int64_t> flock_holders(int file);

}  // namespace quire::os
