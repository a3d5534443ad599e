#include "rm/index.h"

#include <cmath>

#include "base/fail.h"
#include "base/names.h"
#include "base/time/dates.h"
#include "base/unicode/case_folding.h"
#include "rm/session.h"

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

ix::BTree open_tree(rbf::Transaction& transaction, const IndexDef& index) {
  ix::BTree tree(transaction.open(index.file, &ix::BTree::kFormat), index.policy, index.order);
  tree.file().file().require_original_name();
  return tree;
}

Index::Index(Table& table, const IndexDef& definition)
    : table_(&table),
      definition_(&definition),
      parts_(table.definition().key_parts(definition)),
      tree_(open_tree(table.session().transaction(), definition)),
      longest_key_(definition.order.longest_key(tree_.file().page_size())),
      is_plain_(definition.is_plain()),
      has_expressions_(definition.has_expressions()) {
  if (definition.order.is_fixed()) longest_key_ = std::min(longest_key_, ix::kMaxWholeKeyBytes);
}

const TableDef& Index::table() const { return table_->definition(); }
Session& Index::session() const { return table_->session(); }

const CompiledIndex& Index::compiled() {
  if (compiled_) return *compiled_;
  CompiledIndex compiled = compile_index(session(), table(), *definition_);
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    if (compiled.keys[i] && compiled.keys[i]->kind != parts_[i].kind())
      fail(ErrorCode::Damaged, "the catalog has the wrong type for a key of index \"{}\"",
           definition_->name);
  }
  return compiled_.emplace(std::move(compiled));
}

// Keys

void Index::append_value(Buffer& key, Datum value, std::size_t key_column) const {
  Buffer folded;
  if (definition_->ignores_case(key_column) && !value.is_null()) {
    append_folded(value.text(), Folding::Full, folded);
    value = {Kind::Text, folded};
  }
  ix::append_key(key, value, parts_[key_column]);
}

KeyStatus Index::make_key(Datums row, Buffer& key) {
  key.clear();
  if (!is_plain_) [[unlikely]]
    return make_computed_key(row, key);
  bool is_unique = definition_->is_unique();
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    const Datum value = row[definition_->columns[i]];
    ix::append_key(key, value, parts_[i]);
    is_unique = is_unique && !value.is_null();
  }
  if (key.size() > longest_key_) refuse_size(key);
  return is_unique ? KeyStatus::Unique : KeyStatus::MayRepeat;
}

// This does the same in general. A row that a partial index leaves out is asked for no key.
KeyStatus Index::make_computed_key(Datums row, Buffer& key) {
  if (definition_->is_partial() && !compiled().predicate->evaluate(row).is_true())
    return KeyStatus::Absent;
  bool is_unique = definition_->is_unique();
  for (std::size_t i = 0; i < parts_.size(); ++i) {
    const std::size_t column = definition_->columns[i];
    const Datum value = column == kNoColumn ? compiled().keys[i]->evaluate(row) : row[column];
    append_value(key, value, i);
    is_unique = is_unique && !value.is_null();
  }
  if (key.size() > longest_key_) refuse_size(key);
  return is_unique ? KeyStatus::Unique : KeyStatus::MayRepeat;
}

void Index::refuse_size(Bytes key) const {
  fail(ErrorCode::Limit,
       "the key of index \"{}\" would have {} bytes, and for {} keys to fit a page the limit is {}",
       definition_->name, key.size(), definition_->order.max_keys, longest_key_);
}

void Index::read_key(Rid rid, Buffer& key) {
  rbf::StoredRecord record;
  if (!table_->heap().read(rid, record)) out_of_step(rid);
  std::vector<Datum> row(table().schema.columns.size());
  for (const std::size_t column : columns_read())
    row[column] = record.view.get(table().schema.columns[column]);
  if (make_key(row, key) == KeyStatus::Absent) out_of_step(rid);
}

// Returns the key as the tree holds it. The result is valid until the next call.
Bytes Index::stored(Bytes key) {
  if (!ix::is_long(key)) [[likely]]
    return key;
  shortened_.assign(key);
  ix::shorten(shortened_);
  return shortened_;
}

// Entries

void Index::insert(Bytes key, Rid rid) {
  if (ix::is_long(key)) tree_.file().require_format(rbf::kFormat3);
  if (!tree_.insert(stored(key), rid)) out_of_step(rid);
}

void Index::erase(Bytes key, Rid rid) {
  if (!tree_.erase(stored(key), rid)) out_of_step(rid);
}

bool Index::has_stored_entry(Bytes key, Rid rid) const {
  if (tree_.file().page_count() == 0) return false;
  const rbf::PageGuard page = tree_.descend(key, rid, nullptr);
  const ix::Node leaf(page.bytes());
  return leaf.has_entry(leaf.search({.key = key, .rid = rid}), key, rid);
}

// Searches

void Index::require_comparable(std::size_t key_column, Datum value) const {
  if (const std::size_t column = definition_->columns[key_column]; column != kNoColumn) {
    table().require_comparable(column, value);
  } else if (const KeyOptions& key = definition_->options[key_column];
             !comparable(value.kind(), key.kind)) {
    fail(ErrorCode::WrongType, "index \"{}\": {} is {}, and cannot be compared with {}",
         definition_->name, key.expression, name_of(key.kind), quoted(value));
  }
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
    require_comparable(i, value);
    const bool admits_greater = is_low != parts_[i].descending;
    if (value.is_null() && !parts_[i].nullable) {
      bound.inclusive = admits_greater;
      return false;
    }
    const bool may_move = is_number(value.kind()) || is_time(value.kind());
    const Datum moved = may_move ? neighbour(value, parts_[i]) : value;
    append_value(key, moved, i);
    if (const int order = may_move ? compare(moved, value) : 0) {
      bound.inclusive = admits_greater == (order > 0);
      return i + 1 == parts_.size();
    }
  }
  return bound.values.size() == parts_.size();
}

// Returns true if the bounds agree on some leading columns, and end in one that is stored reversed.
// The greater value's keys then come first.
bool Index::bounds_reversed_column(const Bound& low, const Bound& high) const {
  const std::size_t size = std::max(low.values.size(), high.values.size());
  if (size == 0 || size > parts_.size() || !parts_[size - 1].descending ||
      std::min(low.values.size(), high.values.size()) + 1 < size)
    return false;
  const auto is_equal = [](Datum a, Datum b) { return compare(a, b) == 0; };
  return std::ranges::equal(low.values.first(size - 1), high.values.first(size - 1), is_equal);
}

// A bound on the leading columns covers every key that starts with them. In an index on (city,
// year):
//
//   city >= 'Oslo'   starts at      "Oslo" 00 00
//   city >  'Oslo'   starts at      "Oslo" 00 01, the first key past all that begin so
//   city <= 'Oslo'   stops before   "Oslo" 00 01
//   city <  'Oslo'   stops before   "Oslo" 00 00
ix::KeyRange Index::range(Bound low, Bound high) const {
  if (!is_plain_ && bounds_reversed_column(low, high)) std::swap(low, high);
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
  for (; is_plain_ && values.size() == parts_.size() && count < values.size(); ++count) {
    const Datum value = values[count];
    const ix::KeyPart part = parts_[count];
    if (value.kind() != part.kind() ||
        (part.type == Type::Int && !std::in_range<std::int32_t>(value.integer())))
      break;
    ix::append_key(probe_, value, part);
  }
  if (count == parts_.size() && !ix::is_long(probe_)) [[likely]]
    return leaf == nullptr ? tree_.find(probe_) : tree_.find(probe_, *leaf);
  const Bound exact{.values = values};
  IndexCursor cursor(*this, range(exact, exact));
  return cursor.next() ? std::optional(cursor.rid()) : std::nullopt;
}

std::optional<Rid> Index::find_key(Bytes key) {
  if (!ix::is_long(key)) [[likely]]
    return tree_.find(key);
  IndexCursor cursor(*this, ix::KeyRange::only(key));
  return cursor.next() ? std::optional(cursor.rid()) : std::nullopt;
}

// Errors

Error Index::duplicate_error(Bytes key) const {
  Buffer storage;
  std::vector<std::string> parts = table().column_names(*definition_);
  const std::vector<Datum> values = ix::decode_key(key, parts_, storage);
  for (std::size_t i = 0; i < parts.size(); ++i)
    parts[i] += " = " + quoted(values[i]) + (definition_->ignores_case(i) ? " in any case" : "");
  const bool is_primary = definition_->kind == IndexKind::PrimaryKey;
  return {is_primary ? Error::Rule::PrimaryKey : Error::Rule::Unique, definition_->name,
          fmt::format("duplicate key: {} would occur twice in the {} \"{}\"", join(parts),
                      is_primary ? "primary key" : "unique index", definition_->name)};
}

void Index::out_of_step(Rid rid) const {
  fail(ErrorCode::Damaged,
       "{}: index \"{}\" disagrees with table \"{}\" about page {}, slot {}; `vacuum` rebuilds it",
       tree_.file().file().path(), definition_->name, table().name, raw(rid.page), raw(rid.slot));
}

}  // namespace quire::rm
