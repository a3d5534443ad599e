// Locks on single bytes of a file, and what Linux shows of other processes' locks.
#pragma once

#include <cstdint>
#include <vector>

#include "base/os/descriptor.h"

namespace quire::os {

// These locks are read locks, so any number of openers may lock one byte. Each belongs to the open
// file description. A negative result is minus errno.
std::int64_t lock_byte(int file, std::uint64_t byte, bool on);
// Any byte from `first` up to `end` that another opener has locked, or ENOENT.
std::int64_t find_locked_byte(int file, std::uint64_t first, std::uint64_t end);
void unlock_bytes(int file) noexcept;

// What follows reads /proc, which leaves out the processes of other containers.

// How many more hold an flock on the file than a lock on that byte of it. The caller holds both.
std::int64_t count_flocks_without(const Descriptor& file, std::uint64_t byte);
// Returns the ids of the living processes that took the flocks on the file. The caller must hold a
// lock on the file, of any kind.
std::vector<std::int64_t> flock_holders(const Descriptor& file);

}  // namespace quire::os
