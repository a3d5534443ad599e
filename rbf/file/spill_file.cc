#include "rbf/file/spill_file.h"

#include <array>

#include "base/cancellation.h"
#include "base/checksum.h"

namespace quire::rbf {
namespace {

using BlockSize = Field<std::uint32_t, 0>;
using BlockChecksum = Field<std::uint64_t, 4>;
constexpr std::size_t kBlockHeader = BlockChecksum::kEnd;

}  // namespace

SpillTraffic& SpillTraffic::of_this_thread() {
  static thread_local SpillTraffic traffic;
  return traffic;
}

std::byte* SpillFile::add(std::size_t size) {
  if (block_.size() + sizeof(std::uint32_t) + size > kBlockSize) write_block();
  if (block_.empty()) block_.resize(kBlockHeader);
  block_.put<std::uint32_t>(static_cast<std::uint32_t>(size));
  return block_.extend(size);
}

void SpillFile::write_block() {
  if (block_.empty()) return;
  check_cancellation();
  const Bytes items = block_.view().subspan(kBlockHeader);
  BlockSize::set(block_.data(), items.size());
  BlockChecksum::set(block_.data(), checksum(items, size_));
  file_.write(size_, block_);
  SpillTraffic::of_this_thread().bytes_written += block_.size();
  size_ += block_.size();
  block_.clear();
}

std::uint64_t SpillFile::flush() {
  write_block();
  block_ = {};
  return size_;
}

bool SpillFile::Reader::next(Bytes& item) {
  if (items_.done()) {
    if (offset_ >= end_) return false;
    check_cancellation();
    std::array<std::byte, kBlockHeader> header{};
    file_->file_.read(offset_, header);
    const std::size_t size = std::min<std::uint64_t>(BlockSize::get(header.data()), end_ - offset_);
    block_.resize(file_->file_.read(offset_ + kBlockHeader, block_.resize(size)));
    if (BlockChecksum::get(header.data()) != checksum(block_, offset_))
      file_->file_.refuse_changed_bytes();
    SpillTraffic::of_this_thread().bytes_read += kBlockHeader + size;
    offset_ += kBlockHeader + size;
    items_ = ByteReader(block_);
  }
  item = items_.take(items_.get<std::uint32_t>());
  return true;
}

}  // namespace quire::rbf
