// PosixFileSystem is the part of a real FileSystem that needs only calls that every Unix has. Each
// back end derives from it, and adds the rest. Nothing outside base/os/ includes this header.
#pragma once

#include "base/os/file_system.h"

namespace quire::os {

// Turns what a system call returned into a Result. The caller must not have changed errno since.
inline FileSystem::Result result_of(std::int64_t returned) {
  return returned < 0 ? -errno : returned;
}

// Calls `read(offset, bytes)`, which returns a Result, until `into` is full or the file ends.
// Returns the number of bytes, or minus errno.
template <class Read>
FileSystem::Result read_until_full(std::uint64_t offset, MutableBytes into, const Read& read) {
  for (MutableBytes rest = into; !rest.empty();) {
    const std::size_t done = into.size() - rest.size();
    const FileSystem::Result count = uninterrupted([&] { return read(offset + done, rest); });
    if (count <= 0) return count < 0 ? count : static_cast<FileSystem::Result>(done);
    rest = rest.subspan(static_cast<std::size_t>(count));
  }
  return std::ssize(into);
}

// Opens the folder at `path`, which is relative to the open folder `base`, as in openat(). Returns
// -1 and sets errno on failure.
int open_folder(int base, const char* path);

// Every call goes through a descriptor of the directory, so a later chdir() changes nothing.
class PosixFileSystem : public FileSystem {
 public:
  // Opens the folder `relative` of `base`, or throws. Messages call the folder `path`.
  PosixFileSystem(std::string path, int base, const char* relative);

  std::string path() const override { return path_; }
  Result lock(bool shared) override;
  void unlock() noexcept override;

  Result list(std::vector<std::string>& names) override;
  Result status(const std::string& name, FileStatus& status) override;
  Result permissions(const std::string& name, Permissions& permissions) override;
  Result remove(const std::string& name) override;
  Result may_remove(const std::string& name) override;

  Result open(const std::string& name, OpenMode mode) override;
  Result create(const std::string& name, const std::optional<Permissions>& permissions) override;
  void close(int file) noexcept override;
  Result read(int file, std::uint64_t offset, std::span<const MutableBytes> pieces) override;
  Result write(int file, std::uint64_t offset, std::span<const Bytes> pieces) override;
  Result size(int file) override;
  Result resize(int file, std::uint64_t size) override;

 protected:
  int directory() const { return directory_.number(); }
  // Opens a file of the directory, with the flags and the mode of openat().
  Result open_file(const char* name, int flags, std::uint32_t mode) const;
  // Opens a new file for OpenMode::Unnamed.
  virtual Result open_unnamed() = 0;

 private:
  std::string path_;
  Descriptor directory_;
};

}  // namespace quire::os
