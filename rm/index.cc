#include "rm/index.h"

#include <cmath>

#include "base/fail.h"
#include "base/names.h"
#include "base/time/dates.h"

namespace quire::rm {
namespace {

// Returns a value of the key's type such that no other lies between it and this number or time.
Datum neighbour(Datum value, ix::KeyPart part) {
  if (part.type == Type::Real) return Datum::of_real(static_cast<float>(value.number()));
  if (part.type == Type::Double) return Datum::of_double(value.number());
  if (part.type == Type::Date) return Datum::of_date(day_of(value.timestamp()));
  if (part.type == Type::Timestamp) return Datum::of_timestamp(value.timestamp());
  std::optional<std::int64_t> units;
  if (is_float(value.kind())) value = Datum::of_double(value.number());
  if (part.type != Type::Decimal && !is_decimal(value.kind())) {
    units = exact_integer(is_float(value.kind()) ? Datum::of_double(std::trunc(value.number()))
                                                 : value);
  } else if (const std::optional<Scaled> digits = digits_of(value)) {
    units = units_at(part.scale, *digits, Rounding::TowardZero);
  }
  std::int64_t most = part.type == Type::Int ? INT32_MAX : INT64_MAX;
  if (part.type == Type::Decimal) most = static_cast<std::int64_t>(power_of_ten(kMaxDigits)) - 1;
  const std::int64_t least = part.type == Type::Decimal ? -most : -most - 1;
  return {part.kind(), std::clamp(units.value_or(value.number() < 0 ? least : most), least, most)};
}

}  // namespace

Index::Index(rbf::Transaction& transaction, const TableDef& table, const IndexDef& definition)
    : table_(&table),
      definition_(&definition),
      parts_(table.key_parts(definition.columns)),
      tree_(transaction.open(definition.file, &ix::BTree::kFormat), definition.policy,
            definition.order),
      longest_key_(definition.order.longest_key(tree_.file().page_size())) {
  tree_.file().file().require_original_name();
}

bool Index::make_key(Datums row, Buffer& key) const {
  key.clear();
  std::size_t size = 0;
  bool unique = definition_->is_unique();
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    const Datum value = row[definition_->columns[i]];
    size += ix::append_key(key, value, parts_[i]);
    unique = unique && !value.is_null();
  }
  if (size > ix::kMaxKeyValueBytes) {
    fail(ErrorCode::Limit,
         "the key of index \"{}\" on ({}) would have {} bytes, and the limit is {}",
         definition_->name, join(table_->column_names(*definition_)), size, ix::kMaxKeyValueBytes);
  }
  if (key.size() > longest_key_) {
    fail(ErrorCode::Limit,
         "the key of index \"{}\" would have {} bytes, and for {} keys to fit a page the limit is "
         "{}",
         definition_->name, key.size(), definition_->order.max_keys, longest_key_);
  }
  return unique;
}

// Encodes a bound, and returns true if the key has all the index's columns. Where a value has no
// exact form in its column, the bound moves to a neighbour that has, and ends there. In an index on
// (age int, name):
//
//   low  (30, 'Ada')   becomes   30 'Ada'
//   low  (29.5, 'Ada') becomes   29, exclusive: no age is 29.5, so the name plays no part
//   high (29.5)        becomes   29, inclusive
bool Index::encode(Bound& bound, bool is_low, Buffer& key) const {
  if (bound.values.size() > parts_.size()) {
    fail(ErrorCode::Invalid, "index \"{}\" has {} columns, and the key has {} values",
         definition_->name, parts_.size(), bound.values.size());
  }
  for (std::size_t i = 0; i < bound.values.size(); ++i) {
    const Datum value = bound.values[i];
    table_->require_comparable(definition_->columns[i], value);
    if (value.is_null() && !parts_[i].nullable) {
      bound.inclusive = is_low;
      return false;
    }
    const bool may_move = is_number(value.kind()) || is_time(value.kind());
    const Datum stored = may_move ? neighbour(value, parts_[i]) : value;
    ix::append_key(key, stored, parts_[i]);
    if (const int order = may_move ? compare(stored, value) : 0) {
      bound.inclusive = is_low == (order > 0);
      return i + 1 == parts_.size();
    }
  }
  return bound.values.size() == parts_.size();
}

// A bound on the leading columns covers every key that starts with them. In an index on (city,
// year):
//
//   city >= 'Oslo'   starts at      "Oslo" 00 00
//   city >  'Oslo'   starts at      "Oslo" 00 01, the first key past all that begin so
//   city <= 'Oslo'   stops before   "Oslo" 00 01
//   city <  'Oslo'   stops before   "Oslo" 00 00
ix::KeyRange Index::range(Bound low, Bound high) const {
  ix::KeyRange range;
  if (!high.values.empty()) {
    Buffer key;
    const bool past_prefix = !encode(high, false, key) && high.inclusive;
    if (!past_prefix || ix::step_past(key))
      range.high = {.key = std::move(key), .inclusive = high.inclusive && !past_prefix};
  }
  if (!low.values.empty()) {
    Buffer key;
    const bool past_prefix = !encode(low, true, key) && !low.inclusive;
    if (past_prefix && !ix::step_past(key)) return ix::KeyRange::nothing();
    range.low = {.key = std::move(key), .inclusive = low.inclusive || past_prefix};
  }
  return range;
}

std::optional<Rid> Index::find(Datums values, rbf::PageGuard* leaf) {
  probe_.clear();
  // Usually the values are a whole key, and each already has its column's kind.
  std::size_t count = 0;
  for (; values.size() == parts_.size() && count < values.size(); ++count) {
    const Datum value = values[count];
    const ix::KeyPart part = parts_[count];
    if (value.kind() != part.kind() ||
        (part.type == Type::Int && !std::in_range<std::int32_t>(value.integer())))
      break;
    ix::append_key(probe_, value, part);
  }
  if (count == parts_.size()) [[likely]]
    return leaf == nullptr ? tree_.find(probe_) : tree_.find(probe_, *leaf);
  const Bound exact{.values = values};
  ix::Cursor cursor(tree_, range(exact, exact));
  return cursor.next() ? std::optional(cursor.rid()) : std::nullopt;
}

std::string Index::describe_duplicate(Bytes key) const {
  Buffer storage;
  return fmt::format(
      "duplicate key: {} would occur twice in the {} \"{}\"",
      table_->describe_key(definition_->columns, ix::decode_key(key, parts_, storage)),
      definition_->kind == IndexKind::PrimaryKey ? "primary key" : "unique index",
      definition_->name);
}

void Index::refuse_duplicate(Bytes key) const {
  throw Error(ErrorCode::Constraint, describe_duplicate(key));
}

void Index::out_of_step(Rid rid) const {
  fail(ErrorCode::Damaged,
       "{}: index \"{}\" disagrees with table \"{}\" about page {}, slot {}; `vacuum` rebuilds it",
       tree_.file().file().path(), definition_->name, table_->name, raw(rid.page), raw(rid.slot));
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
  prefetched_ = std::min(kBatch, cursor_.remaining_in_leaf());
  // A table in key order needs no help.
  if (prefetched_ == 0 || raw(cursor_.rid_ahead(prefetched_).page) - raw(cursor_.rid().page) <= 1)
    return;
  for (std::size_t i = 0; i <= prefetched_; ++i) heap_->prefetch_slot(cursor_.rid_ahead(i));
  for (std::size_t i = 0; i <= prefetched_; ++i) heap_->prefetch_record(cursor_.rid_ahead(i));
}

}  // namespace quire::rm
