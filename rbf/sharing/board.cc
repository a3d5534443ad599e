#include "rbf/sharing/board.h"

#include "base/checksum.h"
#include "base/fail.h"

namespace quire::rbf {
namespace {

using HeadWords = std::array<std::uint64_t, BoardLayout::kHeadWords>;

static_assert(sizeof(Seat) == kCacheLine && offsetof(BoardLayout, seats) % kCacheLine == 0);

}  // namespace

Board::Board() {
  const auto memory = std::make_shared<MappedMemory>(sizeof(BoardLayout));
  memory_ = std::shared_ptr<void>(memory, memory->data());
}

// A release that lays the board out otherwise must change this text.
std::uint64_t Board::signature() const { return checksum(bytes_of("Quire board 1"), identity_); }

std::uint64_t Board::version_of(const LogHead& head, std::uint64_t index) const {
  return (checksum(std::as_bytes(std::span(&head, 1)), identity_) & ~std::uint64_t{1}) | index;
}

LogHead Board::head(std::uint64_t& version) const {
  do {
    version = this->version();
    HeadWords words{};
    for (std::size_t i = 0; i < words.size(); ++i)
      words[i] = (*this)->heads[version & 1][i].load(std::memory_order_acquire);
    const auto head = std::bit_cast<LogHead>(words);
    if (version_of(head, version & 1) == version) return head;
  } while (version != this->version());
  damaged();
}

// Into the copy that does not count, so that dying half way harms nobody.
std::uint64_t Board::publish(const LogHead& head) const noexcept {
  const std::uint64_t index = ~version() & 1;
  const auto words = std::bit_cast<HeadWords>(head);
  for (std::size_t i = 0; i < words.size(); ++i)
    (*this)->heads[index][i].store(words[i], std::memory_order_release);
  return (*this)->version = version_of(head, index);
}

void Board::damaged() const {
  fail(ErrorCode::Damaged,
       "{} was altered or removed while in use. It holds no data: close the database in every "
       "process, and open it again",
       path_);
}

}  // namespace quire::rbf
