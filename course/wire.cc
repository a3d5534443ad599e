#include "course/wire.h"

#include "base/names.h"

namespace quire::course {
namespace {

constexpr std::size_t kFieldSize = 4;

std::byte null_bit(std::size_t field) { return std::byte{0x80} >> (field % 8); }
std::size_t size_of(Datum value) { return value.is_null() ? 0 : kFieldSize + value.bytes().size(); }

void require_fits(std::size_t size, std::size_t limit) {
  if (size > limit)
    fail(ErrorCode::Limit, "the record has {} bytes or more, and this call takes at most {}", size,
         limit);
}

class RecordCursor final : public Cursor {
 public:
  RecordCursor(Guard guard, rbf::HeapScan scan, Selection selection)
      : guard_(std::move(guard)), scan_(std::move(scan)), selection_(std::move(selection)) {}

  bool next(RID& rid, void* data) override {
    guard_();
    if (!selection_.columns.empty()) required(data);
    if (!scan_.next()) return false;
    if (!selection_.columns.empty()) selection_.write(scan_.record(), data);
    rid = visible_rid(scan_.rid());
    return true;
  }

 private:
  Guard guard_;
  rbf::HeapScan scan_;
  Selection selection_;
};

template <class Entries>
class KeyCursor final : public Cursor {
 public:
  KeyCursor(Guard guard, Entries entries, ix::KeyPart part, RID (*show)(Rid))
      : guard_(std::move(guard)), cursor_(std::move(entries)), part_(part), show_(show) {}

  bool next(RID& rid, void* data) override {
    guard_();
    required(data);
    if (!cursor_.next()) return false;
    write_field(ix::decode_key(cursor_.key(), {&part_, 1}, storage_)[0], data);
    rid = show_(cursor_.rid());
    return true;
  }

 private:
  Guard guard_;
  Entries cursor_;
  ix::KeyPart part_;
  RID (*show_)(Rid);
  Buffer storage_;
};

}  // namespace

// Definitions

rbf::Column column_of(const Attribute& attribute) {
  if (!is_at_most(attribute.type, TypeVarChar))
    fail(ErrorCode::Invalid, "the attribute \"{}\" has no valid type", attribute.name);
  return {.name = attribute.name,
          .type = static_cast<Type>(attribute.type),
          .length = attribute.length};
}

rbf::Schema schema_of(const Attributes& attributes) {
  if (attributes.empty() || attributes.size() > rbf::kMaxColumns)
    fail(ErrorCode::Invalid, "a record has 1 to {} attributes", rbf::kMaxColumns);
  rbf::Schema schema;
  for (const Attribute& attribute : attributes) schema.add(column_of(attribute));
  return schema;
}

Attributes attributes_of(const rbf::Schema& schema) {
  Attributes attributes;
  for (const rbf::Column& column : schema.columns) {
    if (column.kind() == Kind::Text) {
      attributes.push_back(
          {column.name, TypeVarChar, column.type == Type::Text ? PAGE_SIZE : column.length});
    } else if (column.type == Type::Int || column.type == Type::Real) {
      attributes.push_back({column.name, static_cast<AttrType>(column.type), kFieldSize});
    } else {
      fail(ErrorCode::WrongType,
           "column \"{}\" is {}, and the course has only int, real and varchar", column.name,
           rbf::type_of(column));
    }
  }
  return attributes;
}

std::size_t position_of(const Attributes& attributes, const std::string& name) {
  auto found = std::ranges::find(attributes, name, &Attribute::name);
  if (found == attributes.end())
    found = std::ranges::find_if(
        attributes, [&](const Attribute& other) { return same_name(other.name, name); });
  if (found == attributes.end()) fail(ErrorCode::NotFound, "there is no attribute \"{}\"", name);
  return static_cast<std::size_t>(found - attributes.begin());
}

std::optional<Compare> comparison_of(CompOp op) {
  using enum Compare;
  constexpr std::array kComparisons{Equal, Less, LessEqual, Greater, GreaterEqual, NotEqual};
  if (!is_at_most(op, NO_OP)) fail(ErrorCode::Invalid, "there is no such comparison");
  return op == NO_OP ? std::nullopt : std::optional(kComparisons.at(op));
}

// Addresses

Rid heap_rid(const RID& rid) {
  return {.page = heap_page(rid.pageNum), .slot = SlotId{rid.slotNum}};
}

RID visible_rid(Rid rid) {
  return {static_cast<PageNum>(visible_pages(raw(rid.page))),
          static_cast<QUIRE_SLOT_NUMBER>(raw(rid.slot))};
}

void refuse_rid(const rbf::HeapFile& heap, const RID& rid) {
  fail(ErrorCode::NotFound, "{} has no record at page {}, slot {}", heap.file().file().name(),
       rid.pageNum, rid.slotNum);
}

// Records

Datum read_field(const AttrType& type, const void* data) {
  if (!is_at_most(type, TypeVarChar)) fail(ErrorCode::Invalid, "a value has no valid type");
  const auto* bytes = static_cast<const std::byte*>(required(data));
  if (type == TypeInt) return Datum::of_integer(load<std::int32_t>(bytes));
  if (type == TypeReal) return Datum::of_real(load<float>(bytes));
  const std::size_t length = load<std::uint32_t>(bytes);
  require_fits(kFieldSize + length, PAGE_SIZE);
  return {Kind::Text, Bytes(bytes + kFieldSize, length)};
}

std::vector<Datum> read_record(const Attributes& attributes, const void* data, std::size_t limit) {
  const auto* bytes = static_cast<const std::byte*>(required(data));
  std::vector<Datum> values(attributes.size());
  std::size_t size = (values.size() + 7) / 8;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if ((bytes[i / 8] & null_bit(i)) != std::byte{0}) continue;
    require_fits(size + kFieldSize, limit);
    values[i] = read_field(attributes[i].type, bytes + size);
    require_fits(size += size_of(values[i]), limit);
  }
  return values;
}

void write_field(Datum value, void* data) {
  auto* bytes = static_cast<std::byte*>(data);
  if (value.kind() == Kind::Integer)
    store<std::int32_t>(bytes, static_cast<std::int32_t>(value.integer()));
  if (is_float(value.kind())) store<float>(bytes, static_cast<float>(value.number()));
  if (value.kind() == Kind::Text) {
    store<std::uint32_t>(bytes, static_cast<std::uint32_t>(value.bytes().size()));
    copy_bytes(bytes + kFieldSize, value.bytes());
  }
}

void write_record(Datums values, void* data, std::size_t limit) {
  auto* bytes = static_cast<std::byte*>(required(data));
  std::size_t size = (values.size() + 7) / 8;
  require_fits(std::transform_reduce(values.begin(), values.end(), size, std::plus(), size_of),
               limit);
  std::memset(bytes, 0, size);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i].is_null()) bytes[i / 8] |= null_bit(i);
    write_field(values[i], bytes + size);
    size += size_of(values[i]);
  }
}

// Scans

Selection::Selection(const rbf::Schema& schema, const Attributes& attributes,
                     const std::vector<std::string>& names) {
  for (const std::string& name : names)
    columns.push_back(schema.columns[position_of(attributes, name)]);
}

void Selection::write(const rbf::RecordView& record, void* data) const {
  std::vector<Datum> values;
  for (const rbf::Column& column : columns) values.push_back(record.get(column));
  write_record(values, data);
}

void Selection::read(const rbf::HeapFile& heap, const RID& rid, void* data) const {
  rbf::StoredRecord record;
  if (!heap.read(heap_rid(rid), record)) refuse_rid(heap, rid);
  write(record.view, data);
}

std::vector<rbf::Condition> conditions_of(const rbf::Schema& schema, const Attributes& attributes,
                                          const std::string& name, CompOp op, const void* value) {
  const std::optional<Compare> comparison = comparison_of(op);
  if (!comparison) return {};
  const std::size_t column = position_of(attributes, name);
  return {{.column = schema.columns[column],
           .comparison = *comparison,
           .constant = read_field(attributes[column].type, value)}};
}

std::shared_ptr<Cursor> record_cursor(Guard guard, rbf::HeapScan scan, Selection selection) {
  return std::make_shared<RecordCursor>(std::move(guard), std::move(scan), std::move(selection));
}

template <class Entries>
std::shared_ptr<Cursor> key_cursor(Guard guard, Entries entries, ix::KeyPart part,
                                   RID (*show)(Rid)) {
  return std::make_shared<KeyCursor<Entries>>(std::move(guard), std::move(entries), part, show);
}
template std::shared_ptr<Cursor> key_cursor(Guard, ix::Cursor, ix::KeyPart, RID (*)(Rid));
template std::shared_ptr<Cursor> key_cursor(Guard, rm::IndexCursor, ix::KeyPart, RID (*)(Rid));

RC next_from(const char* name, const std::shared_ptr<Cursor>& cursor, RID& rid, void* data) {
  return call_for_next(name, [&] {
    if (!cursor) fail(ErrorCode::Misuse, "the iterator is not open");
    return cursor->next(rid, data);
  });
}

ix::KeyRange range_of(ix::KeyPart part, const void* low, const void* high, bool low_inclusive,
                      bool high_inclusive) {
  const AttrType type = part.kind() == Kind::Text ? TypeVarChar : static_cast<AttrType>(part.type);
  const auto end_at = [&](Datum value, bool inclusive) {
    ix::KeyRange::End end{.key = {}, .inclusive = inclusive};
    ix::append_key(end.key, value, part);
    return end;
  };
  ix::KeyRange range;
  if (part.nullable) range.low = end_at({}, false);
  if (low != nullptr) range.low = end_at(read_field(type, low), low_inclusive);
  if (high != nullptr) range.high = end_at(read_field(type, high), high_inclusive);
  return range;
}

}  // namespace quire::course
