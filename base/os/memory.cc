#include "base/os/memory.h"

#include <sys/mman.h>

#include "base/fail.h"
#include "base/os/back_end.h"

namespace quire::os {
namespace {

constexpr std::size_t kHugePage = 2 * kMiB;
// A large mapping keeps ordinary pages for this many bytes at its start.
constexpr std::size_t kSmallStart = 128 * kKiB;

}  // namespace

MappedMemory::MappedMemory(std::size_t size, Sharing sharing)
    : size_(size),
      mapped_size_(size > kHugePage ? size + kHugePage : size),
      mapped_(::mmap(nullptr, mapped_size_, PROT_READ | PROT_WRITE,
                     (sharing == Sharing::Private ? MAP_PRIVATE : MAP_SHARED) | MAP_ANONYMOUS, -1,
                     0)),
      data_(mapped_) {
  if (mapped_ == MAP_FAILED)
    fail(ErrorCode::OutOfMemory, "out of memory: cannot map {} bytes", size);
  if (size <= kHugePage) return;
  // The data is shifted, so that its ordinary pages end just where a huge page can begin.
  data_ = data() + (-(reinterpret_cast<std::uintptr_t>(mapped_) + kSmallStart) % kHugePage);
  back_end::prefer_huge_pages({data() + kSmallStart, size - kSmallStart});
}

MappedMemory::~MappedMemory() { ::munmap(mapped_, mapped_size_); }

void ScratchMemory::grow(std::size_t size, std::size_t front, std::size_t back) {
  ScratchMemory larger;
  if (size > kSmall) {
    larger.large_ = std::make_unique<MappedMemory>(size);
    larger.bytes_ = {larger.large_->data(), size};
  } else {
    larger.bytes_ = larger.small_.resize(size);
  }
  copy_bytes(larger.data(), bytes_.first(front));
  copy_bytes(larger.bytes_.last(back).data(), bytes_.last(back));
  *this = std::move(larger);
}

}  // namespace quire::os
