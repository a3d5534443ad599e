// The key by which the buffer pool knows a page.
#pragma once

#include "rbf/cache/cached_file.h"

namespace quire::rbf {

// A key is a file and a page in one number, which sorts by file and then by page.
enum class PageKey : std::uint64_t { None = 0 };

constexpr PageKey key_of(FileId file, PageId page) {
  return PageKey{(std::uint64_t{raw(file)} << 32) | raw(page)};
}
constexpr FileId file_of(PageKey key) { return static_cast<FileId>(raw(key) >> 32); }
constexpr PageId page_of(PageKey key) { return static_cast<PageId>(raw(key)); }

// Returns those of the sorted keys that belong to the file.
inline std::span<const PageKey> keys_of_file(std::span<const PageKey> keys, FileId file) {
  return std::ranges::equal_range(keys, file, {}, file_of);
}

// The hash function starts each file at a different place, and keeps its pages next to each other.
constexpr std::size_t position_of(PageKey key, std::size_t mask) {
  constexpr std::uint32_t kSpread = 0x9E3779B1;
  return (raw(page_of(key)) + (raw(file_of(key)) * kSpread)) & mask;
}

}  // namespace quire::rbf
