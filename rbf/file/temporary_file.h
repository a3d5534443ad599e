// A TemporaryFile holds bytes that do not fit in memory, such as a sort's runs or swapped-out
// pages. The file goes away with the object. Even a crash does not leave it for long, because it
// has no name, or one that the next open removes.
//
// It starts in the database's directory, since the system's temporary folder is often memory.
// Whatever that directory has no room for overflows into a second file, in the temporary folder.
#pragma once

#include "rbf/file/disk.h"

namespace quire::rbf {

// Only one thread may write. Any thread may read what has been written.
class TemporaryFile : Immovable {
 public:
  // With a name, the file shows in the directory, for those who want to watch an algorithm work.
  explicit TemporaryFile(Disk& disk, const std::string& name = "");
  ~TemporaryFile();

  // A write must either add to the end, or overwrite the bytes of an earlier write.
  void write(std::uint64_t offset, Bytes bytes);
  // Returns the number of bytes read, which falls short only at the end of the file.
  std::size_t read(std::uint64_t offset, MutableBytes into);
  // A caller whose checksum does not match calls this, which throws.
  [[noreturn]] void refuse_changed_bytes() const;

 private:
  void start_overflow();

  Disk& disk_;
  bool is_named_;
  std::uint64_t size_ = 0;
  std::optional<DiskFile> in_directory_;  // The bytes before overflow_start_.
  std::optional<DiskFile> overflow_;      // The bytes from overflow_start_ on.
  // overflow_ is created before this is set, so a reader that sees the offset also sees the file.
  std::atomic<std::uint64_t> overflow_start_ = UINT64_MAX;
};

}  // namespace quire::rbf
