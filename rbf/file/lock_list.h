// What Linux shows of other processes' locks, in /proc. It leaves out those of other containers.
#pragma once

#include <cstdint>

#include "base/descriptor.h"

namespace quire::rbf {

// How many more hold an flock on the file than a lock on that byte of it. The caller holds both.
std::int64_t count_flocks_without(const Descriptor& file, std::uint64_t byte);

}  // namespace quire::rbf
