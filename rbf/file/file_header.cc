#include "rbf/file/file_header.h"

#include "base/checksum.h"
#include "base/fail.h"
#include "base/os/process.h"

namespace quire::rbf {
namespace {

using Version = Field<std::uint32_t, 8>;
using Kind = Field<FileKind, 12>;
using Removable = Field<std::uint8_t, 13>;
using PageSize = Field<std::uint32_t, 16>;
using Database = Field<std::uint64_t, 24>;
using Identity = Field<std::uint64_t, 32>;
using Length = Field<std::uint64_t, 40>;
using LastCommit = Field<std::uint64_t, 48>;
using Accesses = Field<Counters, 56>;
using NameLength = Field<std::uint8_t, 80>;
using RecordsPlusOne = Field<std::uint64_t, kSectorSize - 16>;
using Checksum = Field<std::uint64_t, kSectorSize - 8>;

std::uint64_t checksum_of(const std::byte* sector) { return checksum({sector, kSectorSize - 8}); }

// Reads the header's sector, and returns how many bytes there were. A read that overlaps another
// process's write may mix the old header with the new, for as long as that process is held up in
// the kernel. So a wrong checksum counts only if it stays.
std::size_t read_sector(Disk& disk, DiskFile& file, MutableBytes sector) {
  constexpr int kTries = 8;
  for (int tries = 0;; ++tries) {
    const std::size_t size = file.read(0, sector);
    const bool may_be_torn = disk.is_shared() && size == kSectorSize &&
                             text_of(sector).starts_with(kSignature) &&
                             Checksum::get(sector.data()) != checksum_of(sector.data());
    if (!may_be_torn || tries == kTries) return size;
    os::sleep_for(std::chrono::microseconds(100 << tries));
  }
}

[[noreturn]] void header_damaged(Disk& disk, DiskFile& file, std::string_view why) {
  fail(ErrorCode::Damaged, "{}, header page: {}", disk.path_of(file.name()), why);
}

}  // namespace

void require_page_size(std::size_t size) {
  if (!is_page_size(size))
    fail(ErrorCode::Invalid, "the page size is {}; it must be 4096, 8192, 16384 or 32768", size);
}

bool is_file_name(std::string_view name) {
  return !name.empty() && name.size() <= kMaxNameBytes && name != "." && name != ".." &&
         name.find_first_of(std::string_view("/\0", 2)) == std::string_view::npos;
}

std::array<std::byte, kSectorSize> FileHeader::encode() const {
  std::array<std::byte, kSectorSize> sector{};
  std::byte* at = sector.data();
  copy_bytes(at, bytes_of(kSignature));
  Version::set(at, format_version);
  Kind::set(at, kind);
  Removable::set(at, removable);
  PageSize::set(at, page_size);
  Database::set(at, database);
  Identity::set(at, identity);
  Length::set(at, length);
  LastCommit::set(at, commit);
  Accesses::set(at, counters);
  NameLength::set(at, name.size());
  copy_bytes(at + NameLength::kEnd, bytes_of(name));
  RecordsPlusOne::set(at, records ? *records + 1 : 0);
  Checksum::set(at, checksum_of(at));
  return sector;
}

FileHeader FileHeader::read(Disk& disk, DiskFile& file, bool salvage) {
  std::array<std::byte, kSectorSize> sector{};
  const std::size_t size = read_sector(disk, file, sector);
  const std::byte* at = sector.data();
  const auto damaged = [&](std::string_view why) { header_damaged(disk, file, why); };
  if (!salvage) {
    if (size == 0) damaged("the file is empty; it was truncated, or is not a Quire file");
    if (!kSignature.starts_with(text_of({at, std::min(size, kSignature.size())})))
      damaged("this is not a Quire file");
    if (size < kSectorSize) damaged("the file is truncated");
    // The version is checked before the checksum, which a later format may compute differently.
    const bool has_versions = Kind::get(at) == FileKind::Heap || Kind::get(at) == FileKind::Tree;
    const std::uint32_t newest = has_versions ? kNewestFormat : kFormat1;
    const bool is_shared_log =
        Kind::get(at) >= FileKind::OpenLog && Version::get(at) == kSharedLogFormat;
    if (Version::get(at) > newest && !is_shared_log) {
      fail(ErrorCode::NewerFormat,
           "{}, header page: format version {} is newer than the {} this release reads; upgrade "
           "Quire",
           disk.path_of(file.name()), Version::get(at), newest);
    }
    if (Checksum::get(at) != checksum_of(at)) damaged("the checksum does not match");
  }
  FileHeader header{.format_version = salvage ? kFormat1 : Version::get(at),
                    .kind = Kind::get(at),
                    .removable = Removable::get(at) != 0,
                    .page_size = PageSize::get(at),
                    .database = Database::get(at),
                    .identity = Identity::get(at),
                    .length = Length::get(at),
                    .commit = LastCommit::get(at),
                    .counters = Accesses::get(at),
                    .name = std::string(text_of({at + NameLength::kEnd, NameLength::get(at)}))};
  if (RecordsPlusOne::get(at) > 0) header.records = RecordsPlusOne::get(at) - 1;
  if (!is_page_size(header.page_size)) damaged("the page size is impossible");
  return header;
}

std::optional<FileHeader> FileHeader::peek(Disk& disk, const std::string& name) {
  try {
    DiskFile file(disk, name);
    return read(disk, file);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::Damaged) throw;
    return std::nullopt;
  }
}

std::optional<FileHeader> header_if_identity(Disk& disk, const std::string& name,
                                             std::uint64_t identity) {
  std::optional<FileHeader> header = FileHeader::peek(disk, name);
  if (header && (header->identity != identity || header->is_log())) header.reset();
  return header;
}

bool is_removable_file(Disk& disk, const std::string& name) {
  std::array<std::byte, kSectorSize> sector{};
  disk.read_start(name, sector);
  std::byte* at = sector.data();
  if (text_of(sector).starts_with(kSignature) && Removable::get(at) == 1) return true;
  // If only the signature or the flag is damaged, the checksum matches once both are put right.
  copy_bytes(at, bytes_of(kSignature));
  Removable::set(at, 1);
  return Checksum::get(at) == checksum_of(at);
}

void verify_header_padding(Disk& disk, DiskFile& file, std::size_t end) {
  std::vector<std::byte> padding(end - kSectorSize);
  if (file.read(kSectorSize, padding) < padding.size() ||
      std::ranges::any_of(padding, [](std::byte byte) { return byte != std::byte{0}; }))
    header_damaged(disk, file, "its unused bytes were altered");
}

std::string temporary_name(std::uint64_t database, std::uint64_t identity) {
  return fmt::format("quire-{:016x}-{:016x}.tmp", database, identity);
}

bool is_temporary_name(std::uint64_t database, std::string_view name) {
  return name.ends_with(".tmp") && name.starts_with(fmt::format("quire-{:016x}-", database));
}

}  // namespace quire::rbf
