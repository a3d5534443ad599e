// A SpillFile holds the items that an operator, such as a sort or a hash join, has no memory for.
// Each item is a string of bytes. They are written once, in blocks, and read back in order.
//
//   block:  | size u32 | checksum u64 | (length u32 | item)... |
#pragma once

#include "rbf/file/temporary_file.h"

namespace quire::rbf {

// SpillTraffic counts the bytes that operators move to and from temporary files. A statement runs
// on one thread, so `explain analyze` can take the growth of that thread's counts for its own.
struct SpillTraffic {
  std::uint64_t bytes_written = 0;
  std::uint64_t bytes_read = 0;

  static SpillTraffic& of_this_thread();
};

class SpillFile : Immovable {
 public:
  static constexpr std::size_t kBlockSize = 32 * kKiB;

  // A Reader reads the items between two offsets, each of which is 0 or a result of flush().
  class Reader {
   public:
    Reader(SpillFile& file, std::uint64_t begin, std::uint64_t end)
        : file_(&file), offset_(begin), end_(end) {}
    // Gives the next item, which stays valid until the next call. Returns false at the end.
    bool next(Bytes& item);

   private:
    SpillFile* file_;
    std::uint64_t offset_;
    std::uint64_t end_;
    Buffer block_;
    ByteReader items_{{}};
  };

  // A name has the same effect as for a TemporaryFile.
  explicit SpillFile(Disk& disk, const std::string& name = "") : file_(disk, name) {}

  // Adds an item, and returns its bytes, which the caller must fill before the next call.
  std::byte* add(std::size_t size);
  // Writes out all that was added, and returns the offset just past it.
  std::uint64_t flush();

 private:
  void write_block();

  TemporaryFile file_;
  std::uint64_t size_ = 0;  // The bytes that have been written to the file.
  Buffer block_;            // The block that is being filled.
};

}  // namespace quire::rbf
