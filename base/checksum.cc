#include "base/checksum.h"

#include "base/os/process.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

namespace quire {
namespace {

std::uint64_t xxh3(Bytes bytes) {
#ifdef __x86_64__
  if (bytes.size() > XXH3_MIDSIZE_MAX && __builtin_cpu_supports("avx2")) {
    return xxh3_avx2(bytes.data(), bytes.size());
  }
#endif
  return XXH3_64bits(bytes.data(), bytes.size());
}

}  // namespace

std::uint64_t checksum(Bytes bytes, std::uint64_t salt) {
  return xxh3(bytes) ^ XXH3_64bits(&salt, sizeof salt);
}

std::uint64_t random_identity() { return os::random_number(); }

}  // namespace quire
