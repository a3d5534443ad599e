// The records of the write-ahead log, and a reader for them.
//
//   | tag u32 | size u32 | synced u64 | previous u64 | body, padded to 8 | checksum u64 |
//
// A commit is one or more records, and the top bit of `size` is set in its last. The tag and the
// checksum depend on the log's salt, so a new salt makes all the old records invalid at once.
//
// `previous` repeats the checksum of the record before, so that the remains of a failed commit
// never join a later one. `synced` says how much of the log was durable when the record was
// written. If a record is unreadable, and a later one says that it was durable, that is damage and
// not the end.
#pragma once

#include <optional>

#include "rbf/file/disk.h"

namespace quire::rbf {

inline constexpr std::uint64_t kFirstRecord = 4096;
inline constexpr std::size_t kRecordHeaderSize = 24;
inline constexpr std::size_t kRecordAlignment = 8;
inline constexpr std::size_t kMaxBody = 2 * kMiB;

// A record ends with the checksum of its other bytes, and so does the manifest of a closed log.
inline constexpr std::size_t kChecksumSize = 8;
inline Bytes without_checksum(Bytes bytes) { return bytes.first(bytes.size() - kChecksumSize); }
inline std::uint64_t stored_checksum(Bytes bytes) {
  return load<std::uint64_t>(bytes.last(kChecksumSize).data());
}

// A position lies between two records. Its offset plays the part of a log sequence number (LSN).
struct LogPosition {
  std::uint64_t offset = kFirstRecord;
  std::uint64_t checksum = 0;  // This is the checksum of the record that ends here.
  std::uint64_t commit = 0;    // This numbers the last whole commit before the position.

  friend bool operator==(const LogPosition&, const LogPosition&) = default;
};

struct LogRecord {
  Bytes body;
  bool ends_commit = false;
  std::uint64_t synced = 0;
};

// Returns the size of a whole record that has a body of this size.
std::size_t record_size(std::size_t body);

// Returns the tag that each record of a log with this salt starts with.
inline std::uint32_t tag_of(std::uint64_t salt) { return static_cast<std::uint32_t>(salt) | 1U; }

// Makes a whole record, for the position `at`, of a buffer that has room for the record's header
// and then its body. Returns the position after the record.
LogPosition finish_record(Buffer& record, std::uint64_t salt, LogPosition at, bool ends_commit,
                          std::uint64_t synced);

class LogReader {
 public:
  // The reader reads ahead into `block`, but no further than `likely_end` unless a record goes on.
  LogReader(DiskFile& file, Buffer& block, std::uint64_t salt, LogPosition from,
            std::uint64_t likely_end);

  LogPosition position() const { return position_; }
  void move_to(LogPosition position) { position_ = position; }
  // Returns the next record, if it is valid and follows the last. Its body lasts until the next
  // call.
  std::optional<LogRecord> next();
  // Returns the record at that offset if it is valid, whatever comes before it.
  std::optional<LogRecord> record_at(std::uint64_t offset);

 private:
  Bytes bytes_at(std::uint64_t offset, std::size_t size);

  DiskFile& file_;
  Buffer& block_;
  std::uint64_t block_offset_ = 0;
  std::uint64_t salt_;
  LogPosition position_;
  std::uint64_t likely_end_;
  Bytes whole_;  // These are the bytes of the record that was read last.
};

}  // namespace quire::rbf
