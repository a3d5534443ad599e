// A file of equal pages behind a hidden header page.
//
//   | header | page 0 | page 1 | ...
//
// Unless the file is raw, each page starts with a checksum of the rest of it, salted with the
// file's identity and the page's number, so a page that lands in the wrong place fails too.
//
// This is a page's home. It knows nothing of caching or transactions; rbf/cache/ adds those.
#pragma once

#include "quire/types.h"
#include "rbf/file/file_header.h"

namespace quire::rbf {

using PageChecksum = Field<std::uint64_t, 0>;

// What the layer above keeps in a file.
struct FileFormat {
  FileKind kind;
  // Run on every page read from disk, so that code that meets it in the pool can trust its offsets.
  bool (*is_sound)(Bytes page);
};

inline constexpr FileFormat kRawFormat{FileKind::Raw, nullptr};

class PagedFile : Immovable {
 public:
  // An existing file. Touches nothing yet.
  PagedFile(Disk& disk, std::string name);
  // A new, empty file under its temporary name.
  PagedFile(Disk& disk, const FileHeader& header,
            const std::optional<os::Permissions>& permissions);

  const std::string& name() const { return name_; }
  std::string path() const { return disk_.path_of(name_); }
  std::optional<os::Permissions> permissions() const;
  DiskFile& disk_file() { return file_; }
  // From now on it is the file with this header, under its own name or its temporary one.
  void identify(const FileHeader& header, std::string temporary_name);

  FileKind kind() const { return header_.kind; }
  bool removable() const { return header_.removable; }
  // A removable file may be renamed, but not if a catalog names it.
  void require_original_name() const;
  std::size_t page_size() const { return header_.page_size; }
  // A commit raises it, and it reaches the header with the next checkpoint.
  std::uint32_t format_version() const { return format_version_; }
  void raise_format_version(std::uint32_t format_version) {
    format_version_ = std::max(format_version, format_version_.load());
  }
  std::uint64_t identity() const { return header_.identity; }
  std::uint64_t bytes_for(std::uint64_t pages) const { return (pages + 1) * page_size(); }
  void use_format(const FileFormat& format) { is_sound_ = format.is_sound; }
  bool has_format() const { return is_sound_ != nullptr; }

  void read_page(PageId page, MutableBytes into);
  // These take consecutive pages. Reading returns how many the file has.
  std::size_t read_pages(PageId first, std::span<MutableBytes> pages) {
    return file_.read(bytes_for(raw(first)), pages) / page_size();
  }
  void write_pages(PageId first, std::span<Bytes> pages);
  // Sets disk space aside for the pages from `first` up to `end`.
  void reserve(std::uint64_t first, std::uint64_t end) {
    file_.reserve(bytes_for(first), bytes_for(end));
  }
  // Gives back whatever lies past that many pages.
  void truncate(std::uint64_t pages);

  void seal(PageId page, MutableBytes bytes) const;
  void verify(PageId page, Bytes bytes) const;
  [[noreturn]] void damaged(PageId page, std::string_view why) const;
  // Throws unless all of the header page is as it was written.
  void verify_header_page();

  // With the counters as they are now.
  FileHeader header() const;
  void write_header(std::uint64_t pages, std::uint64_t commit);
  // For when another process has written it.
  void note_header(std::uint64_t pages, std::uint64_t commit) noexcept;

  Counters counters() const;
  void count(const Counters& more) noexcept;
  // Counters are not logged: a crash costs the counts since the last save, and nothing else.
  void save_counters();

 protected:
  ~PagedFile() = default;
  // Comes first, after either constructor. The caller has read and judged the header.
  void adopt(const FileHeader& header);

 private:
  std::uint64_t checksum_of(PageId page, Bytes bytes) const;

  Disk& disk_;
  std::string name_;
  std::string temporary_name_;
  DiskFile file_;
  std::atomic<std::uint32_t> format_version_ = kFormat1;
  std::atomic<bool (*)(Bytes)> is_sound_ = nullptr;

  mutable std::mutex mutex_;  // Guards counters_, and the fields of header_ that change.
  FileHeader header_;         // As it is on disk.
  Counters counters_;
};

}  // namespace quire::rbf
