#include "rbf/sharing/shared_header.h"

#include "base/checksum.h"
#include "base/fail.h"

namespace quire::rbf {
namespace {

using HeadWords = std::array<std::uint64_t, SharedHeaderLayout::kHeadWords>;

static_assert(sizeof(ProcessSlot) == kCacheLine &&
              offsetof(SharedHeaderLayout, slots) % kCacheLine == 0);

}  // namespace

SharedHeader::SharedHeader() {
  const auto memory = std::make_shared<os::MappedMemory>(sizeof(SharedHeaderLayout));
  memory_ = std::shared_ptr<void>(memory, memory->data());
}

// A release that lays the board out otherwise must change this text.
std::uint64_t SharedHeader::signature() const {
  return checksum(bytes_of("Quire board 1"), identity_);
}

std::uint64_t SharedHeader::sequence_of(const LogHead& head, std::uint64_t index) const {
  return (checksum(std::as_bytes(std::span(&head, 1)), identity_) & ~std::uint64_t{1}) | index;
}

LogHead SharedHeader::head(std::uint64_t& sequence) const {
  do {
    sequence = this->sequence();
    HeadWords words{};
    for (std::size_t i = 0; i < words.size(); ++i)
      words[i] = (*this)->heads[sequence & 1][i].load(std::memory_order_acquire);
    const auto head = std::bit_cast<LogHead>(words);
    if (sequence_of(head, sequence & 1) == sequence) return head;
  } while (sequence != this->sequence());
  damaged();
}

// Into the copy that does not count, so that dying half way harms nobody.
std::uint64_t SharedHeader::publish(const LogHead& head) const noexcept {
  const std::uint64_t index = ~sequence() & 1;
  const auto words = std::bit_cast<HeadWords>(head);
  for (std::size_t i = 0; i < words.size(); ++i)
    (*this)->heads[index][i].store(words[i], std::memory_order_release);
  return (*this)->sequence = sequence_of(head, index);
}

void SharedHeader::damaged() const {
  fail(ErrorCode::Damaged,
       "{} was altered or removed while in use. It holds no data: close the database in every "
       "process, and open it again",
       path_);
}

}  // namespace quire::rbf
