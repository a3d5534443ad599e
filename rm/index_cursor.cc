#include "rm/index_cursor.h"

#include "rm/session.h"

namespace quire::rm {
namespace {

constexpr std::size_t kGroupMemory = 4 * kMiB;

bool contains(const ix::KeyRange& range, Bytes key) {
  const auto is_within = [](int order, bool inclusive) {
    return order < 0 || (order == 0 && inclusive);
  };
  return (!range.low || is_within(compare_bytes(range.low->key, key), range.low->inclusive)) &&
         (!range.high || is_within(compare_bytes(key, range.high->key), range.high->inclusive));
}

bool is_long(const std::optional<ix::KeyRange::End>& end) { return end && ix::is_long(end->key); }

}  // namespace

// Only a file of format 3 has long keys, but a writer may add the first one while this cursor runs.
IndexCursor::IndexCursor(Index& index, ix::KeyRange range, ix::Direction direction)
    : index_(&index),
      direction_(direction),
      may_meet_long_keys_(!index.tree().file().is_snapshot() ||
                          index.tree().file().file().format_version() >= rbf::kFormat3),
      cursor_(index.tree(), stored_range(std::move(range)), direction) {}

// A long end is moved outward, to take in the whole group of keys that start as it does.
ix::KeyRange IndexCursor::stored_range(ix::KeyRange range) {
  long_keys_.reset();
  if (!is_long(range.low) && !is_long(range.high)) [[likely]]
    return range;
  long_keys_ = std::make_unique<LongKeys>(range);
  if (range.low && range.high && equal_bytes(range.low->key, range.high->key)) {
    long_keys_->is_one_key = true;
    ix::shorten(range.low->key);
    range.high->key = range.low->key;
    return range;
  }
  if (is_long(range.low)) range.low = {.key = Buffer(ix::start_of_long(range.low->key))};
  if (is_long(range.high)) {
    range.high = {.key = Buffer(ix::start_of_long(range.high->key)), .inclusive = false};
    if (!ix::step_past(range.high->key)) range.high.reset();
  }
  return range;
}

// A short end compares with a shortened key as it does with the whole one, so no range is needed.
bool IndexCursor::start_on_long_keys() {
  long_keys_ = std::make_unique<LongKeys>();
  long_keys_->has_unread_entry = true;
  return next_among_long_keys();
}

bool IndexCursor::next_among_long_keys() {
  LongKeys& state = *long_keys_;
  while (!next_in_group()) {
    if (!std::exchange(state.has_unread_entry, false) && !cursor_.next()) return false;
    if (ix::is_long(cursor_.key()) && !state.is_one_key) {
      sort_group();
    } else if (read_entry()) {
      return true;
    }
  }
  return true;
}

// Takes the entry that the tree's cursor is on. Returns true if its whole key is in the range.
bool IndexCursor::read_entry() {
  LongKeys& state = *long_keys_;
  state.rid = cursor_.rid();
  if (ix::is_long(cursor_.key())) {
    index_->read_key(state.rid, state.key);
  } else {
    state.key.assign(cursor_.key());
  }
  return contains(state.range, state.key);
}

ix::KeyPart IndexCursor::sort_order() const {
  return {.type = Type::Blob,
          .nullable = false,
          .last = false,
          .descending = direction_ == ix::Direction::Backward};
}

// Equal keys have one hash and the sort is stable, so they stay in the order of their RIDs.
void IndexCursor::sort_group() {
  LongKeys& state = *long_keys_;
  Session& session = index_->session();
  const Buffer start(ix::start_of_long(cursor_.key()));
  state.group.emplace(session.pager().disk(), kGroupMemory);
  state.changes = index_->tree().file().changes();
  Buffer sort_key;
  std::uint64_t entries = 0;
  do {
    session.tick("sorting long keys", ++entries);
    if (read_entry()) {
      sort_key.clear();
      ix::append_key(sort_key, Datum::of_blob(state.key), sort_order());
      state.group->add(sort_key, std::as_bytes(std::span(&state.rid, 1)));
    }
    state.has_unread_entry = cursor_.next();
  } while (state.has_unread_entry && ix::is_long(cursor_.key()) &&
           equal_bytes(start, ix::start_of_long(cursor_.key())));
}

// The transaction may have changed the table since the sort. An entry that has gone is passed over.
bool IndexCursor::next_in_group() {
  LongKeys& state = *long_keys_;
  const bool has_changed = state.changes != index_->tree().file().changes();
  const std::array order{sort_order()};
  for (Buffer storage; state.group && state.group->next();) {
    state.rid = load<Rid>(state.group->payload().data());
    state.key.assign(ix::decode_key(state.group->key(), order, storage)[0].bytes());
    if (!has_changed || index_->has_entry(state.key, state.rid)) return true;
  }
  if (state.group && has_changed && state.has_unread_entry)
    state.has_unread_entry = index_->has_stored_entry(cursor_.key(), cursor_.rid());
  state.group.reset();
  return false;
}

bool RowCursor::next(rbf::StoredRecord& record) {
  if (!cursor_.next()) return false;
  if (prefetched_ == 0) {
    prefetch();
  } else {
    --prefetched_;
  }
  if (!heap_->read(cursor_.rid(), record)) index_->out_of_step(cursor_.rid());
  return true;
}

// Each row costs two dependent cache misses, its slot and then its bytes. Asking for a batch of
// slots and then for a batch of records lets the misses overlap.
void RowCursor::prefetch() {
  constexpr std::size_t kBatch = 32;
  const ix::Cursor& entries = cursor_.in_tree();
  prefetched_ = std::min(kBatch, entries.remaining_in_leaf());
  // A table in key order needs no help.
  if (prefetched_ == 0 || raw(entries.rid_ahead(prefetched_).page) - raw(entries.rid().page) <= 1)
    return;
  for (std::size_t i = 0; i <= prefetched_; ++i) heap_->prefetch_slot(entries.rid_ahead(i));
  for (std::size_t i = 0; i <= prefetched_; ++i) heap_->prefetch_record(entries.rid_ahead(i));
}

}  // namespace quire::rm
