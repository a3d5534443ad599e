// The record format: how a row is stored as bytes. A record is a header, an offset directory, and
// the values with nothing between them. encode_record() writes one, and RecordView reads one.
//
//   | version u16 | end 0 | end 1 | ... | value 0 | value 1 | ...
//
// A value runs from the end of the one before it to its own end, so any field is two loads away.
// Ends count from the start of the record, and the top bit of one marks NULL.
//
// The version is the number of fields that the schema had when the record was written. A field past
// it was added later, and reads as its column's backfill value or as NULL. A dropped column's field
// is never asked for. So neither adding nor dropping a column rewrites a row.
//
// A record of 32 KiB or more sets the top bit of its version, and its ends take four bytes.
//
// The row (7, 'Ada', NULL) of an int and two texts:
//
//   03 00  |  0C 00   0F 00   0F 80    |  07 00 00 00  |  41 64 61
//   3 fields  to 12   to 15   NULL        7               'Ada'
#pragma once

#include "rbf/file/paged_file.h"
#include "rbf/record/schema.h"

namespace quire::rbf {

inline constexpr std::size_t kMaxFields = 0x7FFF;
inline constexpr std::size_t kMaxRecordBytes = kMaxRowBytes + 2 + (4 * kMaxFields);

// Replaces `out` with the row's record. The values must conform to their columns.
void encode_record(const Schema& schema, Datums values, Buffer& out);

// Returns the size of the schema's largest record, or nothing if a column has no fixed width.
std::optional<std::size_t> max_record_size(const Schema& schema);

// Returns the bytes of one value, as a record has them. They may lie in `storage`.
Bytes encode_value(Type type, Datum value, std::array<std::byte, 8>& storage);

// Sets Column::backfill. The value must conform to the column.
void set_backfill(Column& column, Datum value);

// A RecordSource loads a large record into a buffer, part by part as the parts are asked for.
class RecordSource : Immovable {
 public:
  // Returns the whole buffer, in which at least the bytes from `begin` up to `end` are loaded.
  virtual Bytes fetch(std::size_t begin, std::size_t end) = 0;

 protected:
  ~RecordSource() = default;
};

// A RecordView reads a record's fields in place, without copying it. It checks each offset that it
// uses, and reports a bad one as damage to the record's page.
class RecordView {
 public:
  // An Extent is where one field's value lies in the record.
  struct Extent {
    std::size_t begin;
    std::size_t end;
    bool is_null;

    // Returns true if the record was written before the field was added.
    bool is_missing() const { return is_null && begin == 0; }
  };

  RecordView() = default;
  // Views what encode_record() has just made, which has no page and cannot be malformed.
  explicit RecordView(Bytes bytes) : bytes_(bytes) {}
  RecordView(Bytes bytes, const PagedFile& file, PageId page)
      : bytes_(bytes), file_(&file), page_(page) {}

  // Views a record whose bytes are read only as its fields need them.
  RecordView(RecordSource& source, const PagedFile& file, PageId page)
      : file_(&file), page_(page), source_(&source) {}

  Bytes bytes() const { return source_ == nullptr ? bytes_ : source_->fetch(0, SIZE_MAX); }
  bool has_source() const { return source_ != nullptr; }
  // Returns a view of `copy`, which must hold this whole record.
  RecordView moved_to(Bytes copy) const { return {copy, *file_, page_}; }

  // Returns the number of fields in the record, which must have no source.
  std::size_t version() const { return bytes_.size() < kHeaderSize ? 0 : count() & kMaxFields; }

  // Looks a field up in the offset directory, without reading its value.
  [[gnu::always_inline]] Extent extent(std::size_t field) const {
    if (bytes_.size() < kHeaderSize || count() > kMaxFields) [[unlikely]]
      return unusual_extent(field);
    return extent_in<std::uint16_t>(field, count());
  }
  [[gnu::always_inline]] Bytes value(Extent at) const {
    const Bytes all = at.end <= bytes_.size() ? bytes_ : source_->fetch(at.begin, at.end);
    return {all.data() + at.begin, at.end - at.begin};
  }

  // Returns the column's value. Text and blobs are not copied.
  [[gnu::always_inline]] Datum get(const Column& column) const {
    const Extent at = extent(column.field);
    if (at.is_null) return at.is_missing() && column.backfill ? backfill_of(column) : Datum();
    return decode(column, value(at));
  }
  // Returns the stored bytes of what get() gives, or nothing for NULL.
  std::optional<Bytes> bytes_of(const Column& column) const;
  bool is_null(const Column& column) const {
    const Extent at = extent(column.field);
    return at.is_null && !(at.is_missing() && column.backfill);
  }
  static Datum backfill_of(const Column& column);

  [[gnu::always_inline]] Datum decode(const Column& column, Bytes value) const {
    switch (column.type) {
      case Type::Int: return Datum::of_integer(fixed<std::int32_t>(value));
      case Type::BigInt: return Datum::of_integer(fixed<std::int64_t>(value));
      case Type::Real: return Datum::of_real(fixed<float>(value));
      case Type::Double: return Datum::of_double(fixed<double>(value));
      case Type::Bool: return Datum::of_bool(fixed<std::uint8_t>(value) != 0);
      case Type::Date: return Datum::of_date(fixed<std::int32_t>(value));
      case Type::Timestamp: return Datum::of_timestamp(fixed<std::int64_t>(value));
      case Type::Decimal: return {decimal_kind(column.scale), fixed<std::int64_t>(value)};
      case Type::Blob: return Datum::of_blob(value);
      default: return {Kind::Text, value};
    }
  }

  void get_all(const Schema& schema, std::vector<Datum>& values) const {
    values.resize(schema.columns.size());
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = get(schema.columns[i]);
  }

  // Tuning: returns value(extent(field)) in the usual case. The result's data() is null if the
  // field is NULL or missing, or if the record has four-byte ends, is malformed or has a source.
  [[gnu::always_inline]] static Bytes peek(Bytes record, std::size_t field) {
    const std::size_t entry = kHeaderSize + (field * sizeof(std::uint16_t));
    if (entry + sizeof(std::uint16_t) > record.size()) return {};
    const std::size_t count = load<std::uint16_t>(record.data());
    const std::size_t end = load<std::uint16_t>(record.data() + entry);
    const std::size_t values = kHeaderSize + (count * sizeof(std::uint16_t));
    const std::size_t begin =
        field == 0
            ? values
            : load<std::uint16_t>(record.data() + entry - sizeof(std::uint16_t)) & kMaxFields;
    if (field >= count || count > kMaxFields || end > kMaxFields || begin > end ||
        end > record.size())
      return {};
    return {record.data() + begin, end - begin};
  }
  [[gnu::always_inline]] Bytes peek(std::size_t field) const { return peek(bytes_, field); }

  // Reads a fixed-width value, after checking its size.
  template <class T>
  T fixed(Bytes value) const {
    if (value.size() != sizeof(T)) [[unlikely]]
      malformed();
    return load<T>(value.data());
  }

 private:
  static constexpr std::size_t kHeaderSize = 2;

  std::size_t count() const { return load<std::uint16_t>(bytes_.data()); }

  template <class End>
  [[gnu::always_inline]] Extent extent_in(std::size_t field, std::size_t count) const {
    constexpr std::size_t kNull = std::size_t{1} << ((8 * sizeof(End)) - 1);
    if (field >= count) return {.begin = 0, .end = 0, .is_null = true};
    const std::size_t values = kHeaderSize + (count * sizeof(End));
    if (values > bytes_.size()) [[unlikely]]
      malformed();
    const std::byte* entry = bytes_.data() + kHeaderSize + (field * sizeof(End));
    const std::size_t end = load<End>(entry);
    const std::size_t begin = field == 0 ? values : load<End>(entry - sizeof(End)) & ~kNull;
    if (end >= kNull) return {.begin = begin, .end = begin, .is_null = true};
    if (begin > end || end > bytes_.size()) [[unlikely]]
      malformed();
    return {.begin = begin, .end = end, .is_null = false};
  }

  Extent unusual_extent(std::size_t field) const;
  [[noreturn]] void malformed() const;

  Bytes bytes_;  // Empty if there is a source.
  const PagedFile* file_ = nullptr;
  PageId page_{};
  RecordSource* source_ = nullptr;
};

// A Condition is the predicate "column <comparison> constant". It is tested on a record without
// decoding the other fields. Only Is and IsNot can match NULL.
struct Condition {
  Column column;
  Compare comparison = Compare::Equal;
  OwnedDatum constant;

  [[gnu::always_inline]] bool matches(const RecordView& record) const {
    const Datum value = record.get(column);
    const Datum other = constant.get();
    return ((!value.is_null() && !other.is_null()) || comparison >= Compare::Is) &&
           satisfies(compare(value, other), comparison);
  }
};

}  // namespace quire::rbf
