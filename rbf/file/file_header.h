// The first sector of every Quire file. Disks write a sector whole or not at all, so a header is
// rewritten in place. The rest of the first page is zero.
//
//   0         8         12     13      16          20      24         32         40
//   | "QuireDB" | version | kind | removable | page size | unused | database | identity |
//   40      48       56      64       72        80            81           504        512
//   | length | commit | reads | writes | appends | name length | name ...   | checksum |
//
// The log has the same header, and gives some fields a meaning of its own (see log.h).
#pragma once

#include <array>
#include <optional>
#include <string>

#include "rbf/file/disk.h"

namespace quire::rbf {

inline constexpr std::string_view kSignature{"QuireDB\0", 8};
// A file has the lowest version that its content allows.
inline constexpr std::uint32_t kFormat1 = 1;
inline constexpr std::uint32_t kFormat2 = 2;
inline constexpr std::uint32_t kNewestFormat = kFormat2;
// Of a log that is in use. Releases that cannot share a database take it for a later format.
inline constexpr std::uint32_t kSharedLogFormat = 1000 + kFormat1;
inline constexpr std::size_t kSectorSize = 512;
inline constexpr std::size_t kDefaultPageSize = 4 * kKiB;
inline constexpr std::size_t kMaxPageSize = 32 * kKiB;
inline constexpr std::size_t kMaxNameBytes = 255;
inline constexpr std::uint64_t kMaxPages = std::uint64_t{1} << 32;

constexpr bool is_page_size(std::size_t size) {
  return std::has_single_bit(size) && size >= kDefaultPageSize && size <= kMaxPageSize;
}
void require_page_size(std::size_t size);

// True if `name` names a file in the directory, and nothing outside it.
bool is_file_name(std::string_view name);

enum class FileKind : std::uint8_t { Raw = 1, Heap = 2, Tree = 3, OpenLog = 4, ClosedLog = 5 };

// Logical page accesses, whether or not the page was cached.
struct Counters {
  std::uint64_t reads = 0;
  std::uint64_t writes = 0;
  std::uint64_t appends = 0;

  friend bool operator==(const Counters&, const Counters&) = default;
  Counters& operator+=(const Counters& other) {
    reads += other.reads;
    writes += other.writes;
    appends += other.appends;
    return *this;
  }
};

struct FileHeader {
  // The bytes that never change in a data file.
  static constexpr std::size_t kConstantFrom = 12;
  static constexpr std::size_t kConstantEnd = 40;

  std::uint32_t format_version = kFormat1;
  FileKind kind = FileKind::Raw;
  // Whoever made it may move or delete it without asking, and nothing misses it then.
  // A removable file was made by the course interfaces, whose programs may move or delete it.
  bool removable = false;
  std::uint32_t page_size = kDefaultPageSize;
  std::uint64_t database = 0;  // Random, and the same in all files of one database.
  std::uint64_t identity = 0;  // Random, and this file's alone.
  std::uint64_t length = 0;    // Pages, not counting the header's.
  std::uint64_t commit = 0;    // The number of the last commit that was written into this file.
  Counters counters;
  std::string name;

  bool is_log() const { return kind == FileKind::OpenLog || kind == FileKind::ClosedLog; }
  std::array<std::byte, kSectorSize> encode() const;
  // Throws unless the file starts with a header of this version. Salvage ignores the checksum.
  static FileHeader read(Disk& disk, DiskFile& file, bool salvage = false);
  // Nothing if there is no such file, or it is not Quire's.
  static std::optional<FileHeader> peek(Disk& disk, const std::string& name);
};

// Its header, if the data file with that identity has that name.
std::optional<FileHeader> stored_as(Disk& disk, const std::string& name, std::uint64_t identity);

// Returns true if the course interfaces made the file. This is true even of one whose header is
// damaged, as long as it can be told from a foreign file.
bool is_removable_file(Disk& disk, const std::string& name);

// Throws unless the bytes between the header and `end` are zero.
void verify_header_padding(Disk& disk, DiskFile& file, std::size_t end);

// A file has this name until its creation is committed, and again once it is dropped. The name
// proves whose it is, so whatever a crash leaves under such a name can be removed.
std::string temporary_name(std::uint64_t database, std::uint64_t identity);
bool is_temporary_name(std::uint64_t database, std::string_view name);

}  // namespace quire::rbf
