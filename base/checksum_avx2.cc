// This file compiles XXH3 a second time, with AVX2. It includes none of the project's headers, so
// that no shared inline function is ever built with instructions that an older processor lacks.
#ifdef __AVX2__

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <cstddef>
#include <cstdint>

namespace quire {

// NOLINTNEXTLINE(misc-use-internal-linkage): declared in checksum.h
std::uint64_t xxh3_avx2(const void* data, std::size_t size) { return XXH3_64bits(data, size); }

}  // namespace quire

#endif
