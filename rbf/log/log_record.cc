#include "rbf/log/log_record.h"

#include "base/checksum.h"

namespace quire::rbf {
namespace {

using Tag = Field<std::uint32_t, 0>;
using Size = Field<std::uint32_t, 4>;
using Synced = Field<std::uint64_t, 8>;
using Previous = Field<std::uint64_t, 16>;
constexpr std::uint32_t kLast = 1U << 31;
constexpr std::size_t kReadAhead = 256 * kKiB;

std::size_t padded(std::size_t size) {
  return (size + kRecordAlignment - 1) & ~(kRecordAlignment - 1);
}

}  // namespace

std::size_t record_size(std::size_t body) {
  return kRecordHeaderSize + padded(body) + kChecksumSize;
}

LogPosition finish_record(Buffer& record, std::uint64_t salt, LogPosition at, bool ends_commit,
                          std::uint64_t synced) {
  const std::size_t body = record.size() - kRecordHeaderSize;
  std::memset(record.extend(padded(body) - body), 0, padded(body) - body);
  Tag::set(record.data(), tag_of(salt));
  Size::set(record.data(), body | (ends_commit ? kLast : 0));
  Synced::set(record.data(), synced);
  Previous::set(record.data(), at.checksum);
  // The checksum comes last, so a record whose write failed part way is never valid.
  record.put<std::uint64_t>(checksum(record, salt + at.offset));
  return {.offset = at.offset + record.size(),
          .checksum = stored_checksum(record),
          .commit = at.commit + (ends_commit ? 1 : 0)};
}

LogReader::LogReader(DiskFile& file, Buffer& block, std::uint64_t salt, LogPosition from,
                     std::uint64_t likely_end)
    : file_(file), block_(block), salt_(salt), position_(from), likely_end_(likely_end) {
  block_.clear();
}

// Returns no bytes if the file ends before `size` of them.
Bytes LogReader::bytes_at(std::uint64_t offset, std::size_t size) {
  if (offset < block_offset_ || offset + size > block_offset_ + block_.size()) {
    const std::size_t ahead = std::min(kReadAhead, likely_end_ - std::min(likely_end_, offset));
    block_offset_ = offset;
    block_.resize(file_.read(offset, block_.resize(std::max(size, ahead))));
    if (block_.size() < size) return {};
  }
  return block_.view().subspan(offset - block_offset_, size);
}

std::optional<LogRecord> LogReader::record_at(std::uint64_t offset) {
  const Bytes header = bytes_at(offset, kRecordHeaderSize);
  if (header.empty() || Tag::get(header.data()) != tag_of(salt_)) return std::nullopt;
  const std::uint32_t size = Size::get(header.data());
  const std::size_t body = size & ~kLast;
  if (body > kMaxBody) return std::nullopt;
  whole_ = bytes_at(offset, record_size(body));
  if (whole_.empty() || Size::get(whole_.data()) != size ||
      stored_checksum(whole_) != checksum(without_checksum(whole_), salt_ + offset))
    return std::nullopt;
  return LogRecord{.body = whole_.subspan(kRecordHeaderSize, body),
                   .ends_commit = (size & kLast) != 0,
                   .synced = Synced::get(whole_.data())};
}

std::optional<LogRecord> LogReader::next() {
  const std::optional<LogRecord> record = record_at(position_.offset);
  if (!record || Previous::get(whole_.data()) != position_.checksum) return std::nullopt;
  position_ = {.offset = position_.offset + whole_.size(),
               .checksum = stored_checksum(whole_),
               .commit = position_.commit + (record->ends_commit ? 1 : 0)};
  return record;
}

}  // namespace quire::rbf
