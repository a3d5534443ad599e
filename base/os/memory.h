// Memory straight from the kernel: zeroed, costing nothing until touched, and given back at once.
#pragma once

#include "base/bytes.h"

namespace quire::os {

class MappedMemory : Immovable {
 public:
  enum class Sharing : std::uint8_t { Private, WithChildren };

  // Asks for huge pages for all but its start, so that a small job touches little.
  explicit MappedMemory(std::size_t size, Sharing sharing = Sharing::Private);
  ~MappedMemory();

  std::byte* data() const { return as<std::byte>(); }
  std::size_t size() const { return size_; }
  // The memory as an array of a type for which all zeros is a value.
  template <class T>
  T* as() const {
    return static_cast<T*>(data_);
  }

 private:
  std::size_t size_;
  std::size_t mapped_size_;
  void* mapped_;
  void* data_;
};

// Working memory that is filled from both ends. A mapping costs more than a small job does, so a
// user asks for kSmall first, and only then for all that it may use.
class ScratchMemory {
 public:
  static constexpr std::size_t kSmall = 32 * kKiB;

  std::byte* data() const { return bytes_.data(); }
  std::size_t size() const { return bytes_.size(); }
  // Keeps that many bytes at each end.
  void grow(std::size_t size, std::size_t front, std::size_t back);

 private:
  MutableBytes bytes_;
  Buffer small_;
  std::unique_ptr<MappedMemory> large_;
};

}  // namespace quire::os
