// A FileHeader says what a file is: which database it belongs to, what kind of pages it has, and
// how many. It is stored in the first sector of every data file and of the log. Disks write a
// sector whole or not at all, so a header is safely rewritten in place. The rest of the first page
// is zero.
//
//   0         8         12     13      16          20      24         32         40
//   | "QuireDB" | version | kind | removable | page size | unused | database | identity |
//   40       48       56      64       72        80            81         496       504        512
//   | length | commit | reads | writes | appends | name length | name ... | records | checksum |
//
// The log's header is stored in the same layout. rbf/log/log_header.h says what its fields hold.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "rbf/file/disk.h"

namespace quire::rbf {

inline constexpr std::string_view kSignature{"QuireDB\0", 8};
// A file has the lowest format version that its content allows, so that old releases can read it.
inline constexpr std::uint32_t kFormat1 = 1;
inline constexpr std::uint32_t kFormat2 = 2;
inline constexpr std::uint32_t kFormat3 = 3;
inline constexpr std::uint32_t kNewestFormat = kFormat3;
// The log has this version while it is shared. Releases that cannot share a database take it for a
// later format, and so keep out.
inline constexpr std::uint32_t kSharedLogFormat = 1000 + kFormat1;
inline constexpr std::size_t kSectorSize = 512;
inline constexpr std::size_t kDefaultPageSize = 4 * kKiB;
inline constexpr std::size_t kMaxPageSize = 32 * kKiB;
inline constexpr std::size_t kMaxNameBytes = 255;
inline constexpr std::uint64_t kMaxPages = std::uint64_t{1} << 32;

constexpr bool is_page_size(std::size_t size) {
  return std::has_single_bit(size) && size >= kDefaultPageSize && size <= kMaxPageSize;
}
// Throws Invalid unless is_page_size().
void require_page_size(std::size_t size);

// Returns true if `name` names a file in the directory, and nothing outside it.
bool is_file_name(std::string_view name);

enum class FileKind : std::uint8_t { Raw = 1, Heap = 2, Tree = 3, OpenLog = 4, ClosedLog = 5 };

// Counters count the accesses to a file's pages, whether or not the buffer pool had the page.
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
  // The bytes in [kConstantFrom, kConstantEnd) of a data file's header never change.
  static constexpr std::size_t kConstantFrom = 12;
  static constexpr std::size_t kConstantEnd = 40;

  std::uint32_t format_version = kFormat1;
  FileKind kind = FileKind::Raw;
  // A removable file was made by a course's test program (docs/course.md). Such a program may move
  // or delete it without asking, and its absence is then no damage.
  bool removable = false;
  std::uint32_t page_size = kDefaultPageSize;
  std::uint64_t database = 0;  // A random number that all files of one database share.
  std::uint64_t identity = 0;  // A random number that is this file's alone.
  std::uint64_t length = 0;    // The number of pages, not counting the header page.
  std::uint64_t commit = 0;    // The number of the last commit that was written into this file.
  Counters counters;
  std::string name;  // The name that the file was created with.
  // A heap file had this many records after `commit`. An earlier release writes zeros here, so the
  // number is stored plus one, and zero means that it is unknown.
  std::optional<std::uint64_t> records = std::nullopt;

  bool is_log() const { return kind == FileKind::OpenLog || kind == FileKind::ClosedLog; }
  std::array<std::byte, kSectorSize> encode() const;
  // Reads the file's header. Throws Damaged or NewerFormat unless it is one that this release can
  // use. With `salvage`, only the page size is checked.
  static FileHeader read(Disk& disk, DiskFile& file, bool salvage = false);
  // Reads the header of the named file. Returns nothing if the file is missing, damaged, or not
  // Quire's.
  static std::optional<FileHeader> peek(Disk& disk, const std::string& name);
};

// Returns the header of the named file, if that is the data file with this identity.
std::optional<FileHeader> header_if_identity(Disk& disk, const std::string& name,
                                             std::uint64_t identity);

// Returns true if the course interfaces made the file. This is true even of one whose header is
// damaged, as long as it can be told from a foreign file.
bool is_removable_file(Disk& disk, const std::string& name);

// Throws Damaged unless the bytes between the header and `end` are zero.
void verify_header_padding(Disk& disk, DiskFile& file, std::size_t end);

// Returns the name that a file has until its creation is committed, and again once it is dropped.
// The name proves which database owns the file, so whatever a crash leaves under it can be removed.
std::string temporary_name(std::uint64_t database, std::uint64_t identity);
bool is_temporary_name(std::uint64_t database, std::string_view name);

}  // namespace quire::rbf
