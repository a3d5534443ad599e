// A PagedFile is a file on disk, seen as an array of pages of equal size. Every heap file and every
// B+ tree is stored in one.
//
//   | header page | page 0 | page 1 | ...
//
// A page's number says where it is: page n starts at byte (n + 1) * page_size. The header page
// (file_header.h) describes the file, and is hidden from the layers above.
//
// Each page starts with a checksum of its other bytes, which is set before the page is written and
// verified after it is read. The file's identity and the page's number go into the checksum too, so
// a page that lands in the wrong place is caught as well. Only a raw file, whose pages belong
// entirely to its user, has no checksums.
//
// A PagedFile reads and writes the disk directly. It knows nothing of the buffer pool or of
// transactions: its subclass CachedFile, in rbf/cache/, connects it to those.
#pragma once

#include "quire/types.h"
#include "rbf/file/file_header.h"

namespace quire::rbf {

using PageChecksum = Field<std::uint64_t, 0>;

// A FileFormat is how a higher layer, such as the heap file or the tree, describes its pages.
struct FileFormat {
  FileKind kind;
  // Returns true if the page's layout is possible. It runs on every page that comes from the disk,
  // so code that finds a page in the buffer pool can trust the offsets in it.
  bool (*is_sound)(Bytes page);
};

inline constexpr FileFormat kRawFormat{FileKind::Raw, nullptr};

class PagedFile : Immovable {
 public:
  // Stands for an existing file, which is not opened yet.
  PagedFile(Disk& disk, std::string name);
  // Creates a file with no pages. It has its temporary_name() until its creation is committed.
  PagedFile(Disk& disk, const FileHeader& header,
            const std::optional<os::Permissions>& permissions);

  // Pages

  std::size_t page_size() const { return header_.page_size; }
  // Returns the size of a file of that many pages, which is also where the next page starts.
  std::uint64_t bytes_for(std::uint64_t pages) const { return (pages + 1) * page_size(); }
  // Reads one page, without verifying it. Throws if the file ends too soon.
  void read_page(PageId page, MutableBytes into);
  // Reads consecutive pages, without verifying them, and returns how many of them the file has.
  std::size_t read_pages(PageId first, std::span<MutableBytes> pages) {
    return file_.read(bytes_for(raw(first)), pages) / page_size();
  }
  // Writes consecutive pages, whose checksums the caller must have set.
  void write_pages(PageId first, std::span<Bytes> pages) {
    file_.write(bytes_for(raw(first)), pages);
  }
  // Sets disk space aside for the pages in [first, end).
  void reserve(std::uint64_t first, std::uint64_t end) {
    file_.reserve(bytes_for(first), bytes_for(end));
  }
  // Gives back the disk space past that many pages.
  void truncate(std::uint64_t pages);

  // Checksums

  // Stores the page's checksum in its first bytes.
  void set_checksum(PageId page, MutableBytes bytes) const;
  // Throws Damaged unless the page's checksum matches and the file's format finds it sound.
  void verify(PageId page, Bytes bytes) const;
  // Sets the format that verify() checks against.
  void use_format(const FileFormat& format) { is_sound_ = format.is_sound; }
  bool has_format() const { return is_sound_ != nullptr; }
  // Throws Damaged unless the whole header page is intact.
  void verify_header_page();
  // Throws Damaged, with a message that names this file and the page.
  [[noreturn]] void damaged(PageId page, std::string_view why) const;

  // The header, whose fields file_header.h explains

  FileKind kind() const { return header_.kind; }
  bool removable() const { return header_.removable; }
  std::uint64_t identity() const { return header_.identity; }
  std::uint32_t format_version() const { return format_version_; }
  // A commit calls this. The new version reaches the header on disk with the next checkpoint.
  void raise_format_version(std::uint32_t format_version) {
    format_version_ = std::max(format_version, format_version_.load());
  }
  // Returns the header, with the format version and the counters as they are now.
  FileHeader header() const;
  // Writes the header, to say that the file has that many pages and records, as of that commit.
  void write_header(std::uint64_t pages, std::uint64_t commit,
                    std::optional<std::uint64_t> records);
  // Notes that another process has written such a header, perhaps without the number of records.
  void note_header(std::uint64_t pages, std::uint64_t commit) noexcept;

  // The counters of page reads, writes and appends

  Counters counters() const;
  void count(const Counters& more) noexcept;
  // Writes the counters and the number of records to the header, if they have changed. They are not
  // in the write-ahead log, so a crash loses the counts since the last save, and nothing else.
  void save_counters(std::optional<std::uint64_t> records = std::nullopt);

  // The file in its directory

  const std::string& name() const { return name_; }
  std::string path() const { return disk_.path_of(name_); }
  std::optional<os::Permissions> permissions() const;
  DiskFile& disk_file() { return file_; }
  // Ties this object to the file that has this header. Whenever the file must be opened again, it
  // is looked for under its own name and its temporary name, and any other file is refused.
  void identify(const FileHeader& header, std::string temporary_name);
  // Throws Damaged if the file was created under another name. A program may rename a removable
  // file, but not one that the catalog names.
  void require_original_name() const;

 protected:
  ~PagedFile() = default;
  // Takes the header, which the caller must have read and checked. The subclass must call this
  // after either constructor, before any page is used.
  void set_header(const FileHeader& header);

 private:
  std::uint64_t checksum_of(PageId page, Bytes bytes) const;

  Disk& disk_;
  std::string name_;
  std::string temporary_name_;  // identify() sets this before another thread can use the file.
  DiskFile file_;
  std::atomic<std::uint32_t> format_version_ = kFormat1;
  std::atomic<bool (*)(Bytes)> is_sound_ = nullptr;

  mutable std::mutex mutex_;  // Guards counters_, and the fields of header_ that change.
  FileHeader header_;         // The header as it is on disk.
  Counters counters_;         // The counters as they are now.
};

}  // namespace quire::rbf
