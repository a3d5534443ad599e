#include "qe/join/join_table.h"

#include "qe/expr/packing.h"

namespace quire::qe {

JoinTable::JoinTable(Run& run, const JoinShape& shape, std::size_t block_bytes)
    : SearchCursor(run, shape.inner_width()),
      block_bytes_(block_bytes),
      table_(block_bytes),
      held_keys_(run, shape.inner_keys()),
      outer_keys_(run, shape.outer_keys()) {}

// Returns false if the block has no room for the row.
bool JoinTable::add_row(HashedKey key, const Batch& batch, std::size_t row) {
  const std::size_t size = packed_size(batch, row);
  if (table_.is_full(key.bytes.size() + size)) return false;
  const Entry first = table_.find(key);
  const Entry entry = first == KeyTable::kNone ? table_.add(key, kRowStart + size)
                                               : table_.add_again(key.bytes, kRowStart + size);
  std::byte* const payload = table_.payload(entry).data();
  NextOfKey::set(payload, KeyTable::kNone);
  LastOfKey::set(payload, entry);
  pack(batch, row, payload + kRowStart);
  if (first != KeyTable::kNone) {
    std::byte* const first_payload = table_.payload(first).data();
    NextOfKey::set(table_.payload(LastOfKey::get(first_payload)).data(), entry);
    LastOfKey::set(first_payload, entry);
  }
  return true;
}

bool JoinTable::load_block(Cursor& held) {
  const Run::ReadAhead read_ahead(run());
  table_.clear();
  Selection rows;
  const auto encode = [&](const Batch& batch) { rows = held_keys_.encode_for_matching(batch); };
  while (const Batch* batch = held.next(kBatchRows, encode)) {
    held_keys_.hash(rows);
    table_.prefetch(held_keys_, rows);
    for (const std::size_t row : rows) {
      if (add_row(held_keys_.hashed(row), *batch, row)) continue;
      held.put_back(batch->size - row);
      return false;
    }
  }
  return true;
}

void JoinTable::for_each_held_row(const std::function<void(Bytes, Bytes)>& take) {
  for (Entry entry = 0; entry != table_.end(); entry = table_.after(entry))
    take(table_.key(entry), table_.payload(entry).subspan(kRowStart));
}

void JoinTable::prepare(const Batch& outer) {
  const Selection rows = outer_keys_.encode_for_matching(outer);
  outer_keys_.hash(rows);
  table_.prefetch(outer_keys_, rows);
  first_matches_.assign(outer.size, KeyTable::kNone);
  for (const std::size_t row : rows) first_matches_[row] = table_.find(outer_keys_.hashed(row));
}

void JoinTable::find(BatchBuffer& out, std::size_t wanted) {
  while (out.size() < wanted && advance([&] { return candidate_ != KeyTable::kNone; })) {
    const Bytes payload = table_.payload(candidate_);
    candidate_ = NextOfKey::get(payload.data());
    unpack_row(payload.subspan(kRowStart), out);
    found_for(outer_row());
  }
}

void JoinTable::reset() {
  SearchCursor::reset();
  table_ = KeyTable(block_bytes_);
}

BlockJoinCursor::BlockJoinCursor(Run& run, const CursorPtr& outer, CursorPtr inner,
                                 const JoinShape& shape, std::size_t block_bytes)
    : Cursor(run, 0, {outer, std::move(inner)}),
      type_(shape.condition.type),
      table_(std::make_shared<JoinTable>(run, shape, block_bytes)),
      loop_(run, outer, table_, shape) {}

void BlockJoinCursor::load_block() {
  is_last_block_ = table_->load_block(input(1));
  loop_.start_pass(is_last_block_);
  has_block_ = true;
}

bool BlockJoinCursor::fits_in_one_block() {
  if (!has_block_) load_block();
  return is_last_block_;
}

const Batch* BlockJoinCursor::produce(std::size_t wanted) {
  if (!has_block_) load_block();
  if (table_->is_empty() && type_ == JoinType::Inner) return nullptr;
  while (true) {
    if (const Batch* batch = loop_.next(wanted)) return batch;
    if (is_last_block_) return nullptr;
    load_block();
    input().rewind();
  }
}

void BlockJoinCursor::reset() {
  loop_.rewind();
  has_block_ = false;
}

}  // namespace quire::qe
