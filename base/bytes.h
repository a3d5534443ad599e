// The tools for working with raw bytes: views of them, a growing buffer, comparisons, and the
// functions through which every number is stored in a page or a file, and loaded from it.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string_view>
#include <type_traits>
#include <utility>

namespace quire {

static_assert(std::endian::native == std::endian::little, "load and store assume little-endian");

using Bytes = std::span<const std::byte>;
using MutableBytes = std::span<std::byte>;

inline constexpr std::size_t kKiB = 1024;
inline constexpr std::size_t kMiB = 1024 * kKiB;
inline constexpr std::size_t kCacheLine = 64;

// Returns the number inside a PageId, a SlotId or any other enumeration.
template <class Enum>
constexpr std::underlying_type_t<Enum> raw(Enum value) {
  return static_cast<std::underlying_type_t<Enum>>(value);
}

// load() and store() move a value from and to any address, aligned or not, in little-endian order.
template <class T>
T load(const std::byte* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <class T>
void store(std::byte* to, std::type_identity_t<T> value) {
  std::memcpy(to, &value, sizeof value);
}

// Converts a number to big-endian order, in which its bytes compare as the number does, or back.
inline std::uint32_t big_endian(std::uint32_t bits) { return __builtin_bswap32(bits); }
inline std::uint64_t big_endian(std::uint64_t bits) { return __builtin_bswap64(bits); }

// A Field names a value of type T at a fixed offset in a page or a header.
template <class T, std::size_t Offset>
struct Field {
  static constexpr std::size_t kEnd = Offset + sizeof(T);
  static T get(const std::byte* base) { return load<T>(base + Offset); }
  template <class From>
  static void set(std::byte* base, From value) {
    store<T>(base + Offset, static_cast<T>(value));
  }
};

inline Bytes bytes_of(std::string_view text) { return std::as_bytes(std::span(text)); }

inline std::string_view text_of(Bytes bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

// Copies the bytes, and returns the end of the copy. Keys and fields are mostly short, and for
// those, two overlapping moves are faster than a call to memcpy.
inline std::byte* copy_bytes(std::byte* to, Bytes from) {
  const std::byte* source = from.data();
  const std::size_t size = from.size();
  if (size > 16) {
    std::memcpy(to, source, size);
  } else if (size >= 8) {
    std::memcpy(to, source, 8);
    std::memcpy(to + size - 8, source + size - 8, 8);
  } else if (size >= 4) {
    std::memcpy(to, source, 4);
    std::memcpy(to + size - 4, source + size - 4, 4);
  } else if (size > 0) {
    to[0] = source[0];
    to[size / 2] = source[size / 2];
    to[size - 1] = source[size - 1];
  }
  return to + size;
}

// Returns the number of bytes at the start in which `a` and `b` agree.
inline std::size_t common_prefix(Bytes a, Bytes b) {
  const std::size_t limit = std::min(a.size(), b.size());
  std::size_t at = 0;
  for (; at + 8 <= limit; at += 8) {
    const std::uint64_t difference = load<std::uint64_t>(&a[at]) ^ load<std::uint64_t>(&b[at]);
    if (difference != 0) return at + (static_cast<std::size_t>(std::countr_zero(difference)) / 8);
  }
  while (at < limit && a[at] == b[at]) ++at;
  return at;
}

// Compares in dictionary order, and returns a negative number, zero or a positive one, like memcmp.
inline int compare_bytes(Bytes a, Bytes b) {
  const std::size_t same = common_prefix(a, b);
  if (same < a.size() && same < b.size()) return raw(a[same]) - raw(b[same]);
  return static_cast<int>(a.size() > b.size()) - static_cast<int>(a.size() < b.size());
}

inline bool equal_bytes(Bytes a, Bytes b) {
  return a.size() == b.size() && common_prefix(a, b) == a.size();
}

// A Buffer owns an array of bytes that grows at the end. Unlike a vector, it leaves new bytes
// uninitialized, since the caller is about to overwrite them.
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Bytes bytes) { append(bytes); }
  Buffer(const Buffer& other) { append(other); }
  Buffer(Buffer&& other) noexcept { swap(other); }
  Buffer& operator=(Buffer other) noexcept {
    swap(other);
    return *this;
  }
  ~Buffer() = default;

  std::byte* data() { return data_.get(); }
  const std::byte* data() const { return data_.get(); }
  std::size_t size() const { return size_; }
  std::size_t capacity() const { return capacity_; }
  bool empty() const { return size_ == 0; }
  operator Bytes() const { return {data(), size_}; }
  Bytes view() const { return *this; }

  void clear() { size_ = 0; }
  void reserve(std::size_t capacity) {
    if (capacity > capacity_) [[unlikely]]
      grow(capacity);
  }
  MutableBytes resize(std::size_t size) {
    reserve(size);
    size_ = size;
    return {data(), size_};
  }
  // Adds `count` bytes, and returns their start, for the caller to fill.
  std::byte* extend(std::size_t count) { return resize(size_ + count).last(count).data(); }
  void append(Bytes bytes) { copy_bytes(extend(bytes.size()), bytes); }
  void assign(Bytes bytes) {
    clear();
    append(bytes);
  }
  template <class T>
  void put(std::type_identity_t<T> value) {
    store<T>(extend(sizeof(T)), value);
  }

 private:
  void swap(Buffer& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }
  [[gnu::noinline]] void grow(std::size_t needed) {
    const std::size_t capacity = std::max({needed, 2 * capacity_, kCacheLine});
    auto larger = std::make_unique_for_overwrite<std::byte[]>(capacity);
    if (size_ > 0) std::memcpy(larger.get(), data(), size_);
    data_ = std::move(larger);
    capacity_ = capacity;
  }

  std::unique_ptr<std::byte[]> data_;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

// A ByteReader takes values off the front of untrusted bytes. Reading past the end is safe: it
// yields zeros or no bytes, and makes ok() false.
class ByteReader {
 public:
  explicit ByteReader(Bytes bytes) : rest_(bytes) {}

  bool ok() const { return ok_; }
  bool done() const { return rest_.empty(); }
  Bytes rest() const { return rest_; }
  Bytes take(std::size_t count) {
    if (count > rest_.size()) {
      ok_ = false;
      rest_ = {};
      return {};
    }
    return std::exchange(rest_, rest_.subspan(count)).first(count);
  }
  template <class T>
  T get() {
    const Bytes bytes = take(sizeof(T));
    return bytes.empty() ? T{} : load<T>(bytes.data());
  }

 private:
  Bytes rest_;
  bool ok_ = true;
};

// Immovable is a base that forbids copying and moving, for classes whose objects others point at.
class Immovable {
 public:
  Immovable(const Immovable&) = delete;
  Immovable& operator=(const Immovable&) = delete;

 protected:
  Immovable() = default;
  ~Immovable() = default;
};

}  // namespace quire
