#include "rbf/record/record.h"

#include "base/fail.h"

namespace quire::rbf {
namespace {

// From this size on, a record has four-byte ends, and sets this bit in its version.
constexpr std::size_t kWide = 0x8000;

template <class T, class From>
std::byte* put(std::byte* at, From value) {
  store<T>(at, static_cast<T>(value));
  return at + sizeof(T);
}

// A value of eight bytes is stored as its bits, whatever they mean.
[[gnu::always_inline]] inline std::byte* put_value(std::byte* at, Type type, Datum value) {
  const std::size_t width = width_of(type);
  if (width == 8) return put<std::int64_t>(at, value.integer());
  if (width == 0) return copy_bytes(at, value.bytes());
  if (type == Type::Real) return put<float>(at, value.number());
  return width == 4 ? put<std::int32_t>(at, value.integer())
                    : put<std::uint8_t>(at, value.integer());
}

template <class End>
void encode_as(const Schema& schema, Datums values, std::size_t value_bytes, Buffer& out) {
  constexpr std::size_t kNull = std::size_t{1} << ((8 * sizeof(End)) - 1);
  const std::size_t fields = schema.version;
  std::byte* const start = out.resize(2 + (fields * sizeof(End)) + value_bytes).data();
  std::byte* entry = put<std::uint16_t>(start, fields | (sizeof(End) > 2 ? kWide : 0));
  std::byte* at = entry + (fields * sizeof(End));
  const Column* column = schema.columns.data();
  for (std::size_t field = 0, i = 0; field < fields; ++field) {
    std::size_t flag = kNull;
    if (i < values.size() && column[i].field == field) {
      if (!values[i].is_null()) {
        at = put_value(at, column[i].type, values[i]);
        flag = 0;
      }
      ++i;
    }
    entry = put<End>(entry, static_cast<std::size_t>(at - start) | flag);
  }
}

}  // namespace

void encode_record(const Schema& schema, Datums values, Buffer& out) {
  std::size_t value_bytes = 0;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i].is_null()) continue;
    value_bytes +=
        is_string(values[i].kind()) ? values[i].bytes().size() : width_of(schema.columns[i].type);
  }
  if (value_bytes > kMaxRowBytes)
    fail(ErrorCode::Limit, "the row has {} bytes of values, and the limit is 64 MiB", value_bytes);
  if (2 + (2 * std::size_t{schema.version}) + value_bytes < kWide) {
    encode_as<std::uint16_t>(schema, values, value_bytes, out);
  } else {
    encode_as<std::uint32_t>(schema, values, value_bytes, out);
  }
}

Bytes encode_value(Type type, Datum value, std::array<std::byte, 8>& storage) {
  return is_string(value.kind()) ? value.bytes()
                                 : Bytes(storage.data(), put_value(storage.data(), type, value));
}

void set_backfill(Column& column, Datum value) {
  std::array<std::byte, 8> storage{};
  column.backfill = std::make_shared<const Buffer>(encode_value(column.type, value, storage));
}

std::optional<std::size_t> max_record_size(const Schema& schema) {
  constexpr std::size_t kLongestCharacter = 4;
  std::size_t size = 2 + (2 * std::size_t{schema.version});
  for (const Column& column : schema.columns) {
    if (width_of(column.type) == 0 && column.type != Type::Char) return std::nullopt;
    size += column.type == Type::Char ? kLongestCharacter * column.length : width_of(column.type);
  }
  return size;
}

Datum RecordView::backfill_of(const Column& column) {
  return column.backfill ? RecordView().decode(column, *column.backfill) : Datum();
}

std::optional<Bytes> RecordView::bytes_of(const Column& column) const {
  const Extent at = extent(column.field);
  if (!at.is_null) return value(at);
  return at.is_missing() && column.backfill ? std::optional(column.backfill->view()) : std::nullopt;
}

// Does the work of extent() for a record that has four-byte ends, has a source, or is malformed.
RecordView::Extent RecordView::unusual_extent(std::size_t field) const {
  RecordView whole = *this;
  if (source_ != nullptr)
    whole.bytes_ = source_->fetch(0, kHeaderSize + ((field + 1) * sizeof(std::uint32_t)));
  if (whole.bytes_.size() < kHeaderSize) malformed();
  return whole.count() > kMaxFields
             ? whole.extent_in<std::uint32_t>(field, whole.count() & kMaxFields)
             : whole.extent_in<std::uint16_t>(field, whole.count());
}

void RecordView::malformed() const { file_->damaged(page_, "a record does not fit its columns"); }

}  // namespace quire::rbf
