// The checksum (XXH3) that exposes damaged pages and log records, and the random numbers that tell
// one file from another.
#pragma once

#include <cstdint>

#include "base/bytes.h"

namespace quire {

// Returns the checksum of the bytes. Another salt gives another sum for the same bytes, which is
// how a page is tied to its place.
std::uint64_t checksum(Bytes bytes, std::uint64_t salt = 0);

// Returns 64 random bits. A test that must be repeatable replaces this function when it is linked.
std::uint64_t random_identity();

// Computes XXH3 with AVX2 instructions, for checksum(). It is defined only on x86-64.
std::uint64_t xxh3_avx2(const void* data, std::size_t size);

}  // namespace quire
