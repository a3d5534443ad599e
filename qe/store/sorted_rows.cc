#include "qe/store/sorted_rows.h"

namespace quire::qe {

SortedRows::Prefix SortedRows::prefix_of(Bytes key) {
  Prefix prefix{};
  copy_bytes(std::as_writable_bytes(std::span(prefix)).data(),
             key.first(std::min(key.size(), sizeof prefix)));
  for (std::uint64_t& word : prefix) word = big_endian(word);
  return prefix;
}

// Whenever the sparse index is full, every other one of its keys is dropped.
SortedRows::SortedRows(rbf::ExternalSort& sorter, rbf::Disk& disk, std::size_t memory_budget)
    : store_(disk, memory_budget / 2) {
  const std::size_t most_keys =
      std::bit_floor(std::max<std::size_t>(memory_budget / 2 / sizeof(Prefix), 2));
  while (sorter.next()) {
    const Bytes key = sorter.key();
    if (size() == most_keys * stride_) {
      for (std::size_t i = 0; i < most_keys / 2; ++i) sparse_index_[i] = sparse_index_[2 * i];
      sparse_index_.resize(most_keys / 2);
      stride_ *= 2;
    }
    if (size() % stride_ == 0) sparse_index_.push_back(prefix_of(key));
    std::byte* const at = store_.add(sizeof(std::uint32_t) + key.size() + sorter.payload().size());
    store<std::uint32_t>(at, static_cast<std::uint32_t>(key.size()));
    copy_bytes(copy_bytes(at + sizeof(std::uint32_t), key), sorter.payload());
  }
}

SortedRows::Entry SortedRows::at(std::uint64_t number) {
  ByteReader bytes(reader_.get(store_, number));
  const Bytes key = bytes.take(bytes.get<std::uint32_t>());
  return {.key = key, .row = bytes.rest()};
}

std::uint64_t SortedRows::lower_bound(Bytes key) {
  const auto same = std::ranges::equal_range(sparse_index_, prefix_of(key));
  const auto less = static_cast<std::uint64_t>(same.begin() - sparse_index_.begin());
  std::uint64_t low = less == 0 ? 0 : ((less - 1) * stride_) + 1;
  std::uint64_t high = std::min(size(), (less + same.size()) * stride_);
  while (low < high) {
    const std::uint64_t middle = low + ((high - low) / 2);
    if (compare_bytes(at(middle).key, key) < 0) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

std::optional<Bytes> SortedRows::row_with_key(std::uint64_t number, Bytes key) {
  if (number >= size()) return std::nullopt;
  const Entry entry = at(number);
  return equal_bytes(entry.key, key) ? std::optional(entry.row) : std::nullopt;
}

}  // namespace quire::qe
