#include "qe/store/row_store.h"

#include "qe/expr/packing.h"

namespace quire::qe {

void RowStore::Block::start_at(std::uint64_t row) {
  first_row = row;
  bytes.clear();
  ends.clear();
}

// A growing buffer may have twice the room that it uses, so only half of the budget is filled.
std::byte* RowStore::add(std::size_t size) {
  constexpr std::size_t kBlockBytes = 4 * kKiB;
  const bool is_held = held_.ends.size() == size_ && held_.size_in_bytes() + size <= budget_ / 2;
  if (!is_held && last_.size_in_bytes() >= kBlockBytes) write_last_block();
  Block& block = is_held ? held_ : last_;
  if (block.ends.empty()) block.first_row = size_;
  ++size_;
  block.ends.push_back(static_cast<std::uint32_t>(block.bytes.size() + size));
  return block.bytes.extend(size);
}

void RowStore::add(const Batch& batch, std::size_t row) {
  pack(batch, row, add(packed_size(batch, row)));
}

// A block is two items of the file: its bytes, and then its ends.
void RowStore::write_last_block() {
  if (!file_) file_.emplace(disk_);
  for (const Bytes item : {last_.bytes.view(), std::as_bytes(std::span(last_.ends))})
    copy_bytes(file_->add(item.size()), item);
  written_.push_back({.first_row = last_.first_row, .end = file_->flush()});
  last_.start_at(size_);
}

void RowStore::clear() {
  size_ = 0;
  ++clears_;
  held_.start_at(0);
  last_.start_at(0);
  written_.clear();
  file_.reset();
}

Bytes RowStore::Reader::get_spilled(const RowStore& store, std::uint64_t row) {
  if (store.last_.has(row)) return store.last_[row];
  if (source_ == &store && clears_ == store.clears_ && block_.has(row)) return block_[row];

  const auto found =
      std::ranges::upper_bound(store.written_, row, {}, &WrittenBlock::first_row) - 1;
  rbf::SpillFile::Reader items(*store.file_, found == store.written_.begin() ? 0 : (found - 1)->end,
                               found->end);
  block_.start_at(found->first_row);
  Bytes item;
  items.next(item);
  block_.bytes.assign(item);
  items.next(item);
  block_.ends.resize(item.size() / sizeof(std::uint32_t));
  copy_bytes(std::as_writable_bytes(std::span(block_.ends)).data(), item);
  source_ = &store;
  clears_ = store.clears_;
  return block_[row];
}

std::uint64_t RowStore::Reader::unpack(const RowStore& store, std::uint64_t row, BatchBuffer& out,
                                       std::size_t wanted) {
  while (row < store.size() && out.size() < wanted && !out.has_much_text())
    unpack_row(out.text().copy(get(store, row++)), out);
  return row;
}

}  // namespace quire::qe
