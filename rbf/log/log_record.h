// One record of the log, and reading a run of them.
//
//   | tag u32 | size u32 | synced u64 | previous u64 | payload, padded to 8 | checksum u64 |
//
// A commit is one or more records; the top bit of `size` marks its last. The tag and the checksum
// depend on the log's salt, so a new salt ends all the old records at once.
//
// `previous` repeats the checksum of the record before, so the leftovers of a failed commit never
// join a later one. `synced` is how much of the log was durable when the record was written: if a
// record is unreadable and a later one says it was durable, that is damage, not the end.
#pragma once

#include <optional>

#include "rbf/file/disk.h"

namespace quire::rbf {

inline constexpr std::uint64_t kFirstRecord = 4096;
inline constexpr std::size_t kRecordHeaderSize = 24;
inline constexpr std::size_t kRecordAlignment = 8;
inline constexpr std::size_t kMaxBody = 2 * kMiB;

// A place between two records.
struct LogPosition {
  std::uint64_t offset = kFirstRecord;
  std::uint64_t checksum = 0;  // Of the record that ends here.
  std::uint64_t commit = 0;    // The last whole one before it.

  friend bool operator==(const LogPosition&, const LogPosition&) = default;
};

struct LogRecord {
  Bytes body;
  bool ends_commit = false;
  std::uint64_t synced = 0;
};

// Of a whole record.
std::size_t record_size(std::size_t body);

// What a record starts with.
inline std::uint32_t tag_of(std::uint64_t salt) { return static_cast<std::uint32_t>(salt) | 1U; }

// Turns room for a header, followed by a payload, into the record for `at`. Returns where it ends.
LogPosition seal_record(Buffer& record, std::uint64_t salt, LogPosition at, bool ends_commit,
                        std::uint64_t synced);

class LogReader {
 public:
  // Reads ahead into `block`, but no further than `likely_end` unless a record goes on.
  LogReader(DiskFile& file, Buffer& block, std::uint64_t salt, LogPosition from,
            std::uint64_t likely_end);

  LogPosition position() const { return position_; }
  void move_to(LogPosition position) { position_ = position; }
  // Nothing unless a valid record continues the chain. Its payload lasts until the next call.
  std::optional<LogRecord> next();
  // A valid record at that offset, whatever came before it.
  std::optional<LogRecord> record_at(std::uint64_t offset);

 private:
  Bytes bytes_at(std::uint64_t offset, std::size_t size);

  DiskFile& file_;
  Buffer& block_;
  std::uint64_t block_offset_ = 0;
  std::uint64_t salt_;
  LogPosition position_;
  std::uint64_t likely_end_;
  Bytes whole_;  // The last record that was read.
};

}  // namespace quire::rbf
