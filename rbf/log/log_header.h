// The header of the write-ahead log, which says where the records start and which of them count.
//
// It is stored in the layout of a data file's header (file_header.h), so that any Quire file can be
// recognised in one way. This file alone knows which field of that layout holds what.
#pragma once

#include "rbf/file/file_header.h"

namespace quire::rbf {

inline constexpr const char* kLogName = "quire.log";

struct LogHeader {
  std::uint32_t format_version = kFormat1;
  bool is_open = false;  // A closed log has no records. It holds the manifest in their place.
  std::uint64_t salt = 0;
  // In an open log this is a size that the file is known to have reached, which exposes a log that
  // was cut short. In a closed log it is the size of the manifest.
  std::uint64_t length = 0;
  // The records start this far past the first record's place, after a commit of this number whose
  // last record had this checksum.
  std::uint64_t start_distance = 0;
  std::uint64_t start_commit = 0;
  std::uint64_t start_checksum = 0;

  static LogHeader from(const FileHeader& stored) {
    return {.format_version = stored.format_version,
            .is_open = stored.kind == FileKind::OpenLog,
            .salt = stored.identity,
            .length = stored.length,
            .start_distance = stored.counters.reads,
            .start_commit = stored.commit,
            .start_checksum = stored.counters.writes};
  }

  std::array<std::byte, kSectorSize> encode(std::uint64_t database, std::uint32_t page_size) const {
    return FileHeader{.format_version = format_version,
                      .kind = is_open ? FileKind::OpenLog : FileKind::ClosedLog,
                      .page_size = page_size,
                      .database = database,
                      .identity = salt,
                      .length = length,
                      .commit = start_commit,
                      .counters = {.reads = start_distance, .writes = start_checksum},
                      .name = kLogName}
        .encode();
  }
};

}  // namespace quire::rbf
