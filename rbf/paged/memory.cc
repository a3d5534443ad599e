#include "rbf/paged/memory.h"

#include <sys/mman.h>

#include "rbf/paged/fail.h"

namespace quire::rbf {

MappedMemory::MappedMemory(std::size_t size) : size_(size) {
  void* memory = ::mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED)
    fail(ErrorCode::OutOfMemory, "out of memory: cannot map {} bytes", size);
  data_ = static_cast<std::byte*>(memory);
  constexpr std::size_t kSmall = 2 * kMiB;
  if (size > kSmall) ::madvise(data_ + kSmall, size - kSmall, MADV_HUGEPAGE);
}

MappedMemory::~MappedMemory() { ::munmap(data_, size_); }

}  // namespace quire::rbf
