// Large blocks of memory, for the buffer pool, sorts and hash tables. They come straight from the
// operating system, so they start as zeros, cost nothing until touched, and are given back at once.
#pragma once

#include "base/bytes.h"

namespace quire::os {

// A MappedMemory owns one such block. A forked child gets a copy of a Private block, and sees the
// parent's own bytes in one that is shared WithChildren.
class MappedMemory : Immovable {
 public:
  enum class Sharing : std::uint8_t { Private, WithChildren };

  // A large block asks for huge pages, except at its start, so that a small job touches little
  // memory. Throws OutOfMemory on failure.
  explicit MappedMemory(std::size_t size, Sharing sharing = Sharing::Private);
  ~MappedMemory();

  std::byte* data() const { return as<std::byte>(); }
  std::size_t size() const { return size_; }
  // Returns the memory as an array of T. All zeros must be a valid T.
  template <class T>
  T* as() const {
    return static_cast<T*>(data_);
  }

 private:
  std::size_t size_;
  std::size_t mapped_size_;
  void* mapped_;
  void* data_;  // The block, which may start a little way into the mapping.
};

// ScratchMemory is working memory that its user fills from both ends. A mapping costs more than a
// small job does, so the user asks for kSmall first, and only then for all that it may use.
class ScratchMemory {
 public:
  static constexpr std::size_t kSmall = 32 * kKiB;

  std::byte* data() const { return bytes_.data(); }
  std::size_t size() const { return bytes_.size(); }
  // Grows to `size` bytes. The first `front` bytes stay at the start, and the last `back` bytes
  // move to the new end.
  void grow(std::size_t size, std::size_t front, std::size_t back);

 private:
  MutableBytes bytes_;  // The memory of either small_ or large_.
  Buffer small_;
  std::unique_ptr<MappedMemory> large_;
};

}  // namespace quire::os
