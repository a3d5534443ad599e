// Defines the public classes Value and Row, which carry values into and out of the database.
#include "api/state.h"
#include "base/names.h"
#include "base/time/dates.h"

namespace quire {
namespace {

using detail::RowState;

[[gnu::always_inline]] inline RowState& open_row(const detail::Handle& handle) {
  auto& row = detail::state_of<RowState>(handle);
  row.transaction->require_open();
  return row;
}

std::string source_of(const RowState& row) {
  if (row.heading && row.heading->is_of_arguments) return "the call";
  return row.heading ? "the result" : fmt::format("table \"{}\"", row.table->name);
}

// Unlike a table, a result may have two columns of one name.
std::size_t position_in_result(const rbf::Schema& schema, std::string_view name) {
  const auto has_name = [&](const rbf::Column& column) { return same_name(column.name, name); };
  const auto matches = std::ranges::count_if(schema.columns, has_name);
  if (matches == 1) return *schema.find(name);
  if (matches > 1)
    fail(ErrorCode::Invalid,
         "the result has {} columns named \"{}\"; read them by position, or give each an alias",
         matches, name);
  std::vector<std::string> names;
  for (const rbf::Column& column : schema.columns) names.push_back(column.name);
  fail(ErrorCode::NotFound, "the result has no column \"{}\"{}", name, suggestion(name, names));
}

[[gnu::always_inline]] inline const rbf::Column& column_at(const RowState& row,
                                                           std::size_t position) {
  const std::vector<rbf::Column>& columns = row.table->schema.columns;
  if (position >= columns.size()) [[unlikely]] {
    fail(ErrorCode::NotFound, "{} has no column at position {}; they run from 0 to {}",
         source_of(row), position, columns.size() - 1);
  }
  return columns[position];
}

// The column must be one of the row's own.
[[gnu::always_inline]] inline Datum datum_at(const RowState& row, const rbf::Column& column) {
  return row.heading
             ? row.values[static_cast<std::size_t>(&column - row.table->schema.columns.data())]
             : row.record.view.get(column);
}

[[noreturn, gnu::noinline]] void refuse(const RowState& row, const rbf::Column& column,
                                        std::string_view wanted) {
  const Datum value = datum_at(row, column);
  fail(ErrorCode::WrongType, "{}: column \"{}\" is {}, and {} cannot be read as {}{}",
       source_of(row), column.name, rbf::type_of(column), quoted(value), wanted,
       value.is_null()    ? "; ask for a std::optional"
       : wanted == "text" ? "; to_text() prints any value"
                          : "");
}

[[gnu::noinline]] Bytes unusual_field(const RowState& row, const rbf::Column& column,
                                      std::string_view wanted) {
  const std::optional<Bytes> bytes = row.record.view.bytes_of(column);
  if (!bytes) refuse(row, column, wanted);
  return *bytes;
}

template <Kind kWanted>
bool is(Kind kind) {
  return kind == kWanted;
}

// Reads a value by the general path. That is for a result's rows, and for the types of a table that
// need not be quick to read.
[[gnu::always_inline]] inline Datum value_at(const RowState& row, const rbf::Column& column,
                                             bool (*is_wanted)(Kind), std::string_view wanted) {
  const Datum value = datum_at(row, column);
  if (!is_wanted(value.kind())) refuse(row, column, wanted);
  return value;
}

// An integer is refused if it would be rounded. A double is never read as a float.
double any_number(const RowState& row, const rbf::Column& column, bool as_float) {
  const std::string_view wanted = as_float ? "a float" : "a double";
  const Datum value = value_at(row, column, is_number, wanted);
  const double number = as_float ? double{static_cast<float>(value.number())} : value.number();
  const bool fits = value.kind() == Kind::Integer ? compare(Datum::of_double(number), value) == 0
                                                  : !as_float || value.kind() == Kind::Real;
  if (!fits) refuse(row, column, wanted);
  return number;
}

// Returns the bytes of a stored value. Throws if the value is NULL, or its column has none of the
// types.
template <Type... kTypes>
[[gnu::always_inline]] inline Bytes field(const RowState& row, const rbf::Column& column,
                                          std::string_view wanted) {
  if (((column.type != kTypes) && ...)) [[unlikely]]
    refuse(row, column, wanted);
  const Bytes bytes = row.record.view.peek(column.field);
  if (bytes.data() == nullptr) [[unlikely]]
    return unusual_field(row, column, wanted);
  return bytes;
}

}  // namespace

void detail::refuse_integer(std::uint64_t value) {
  fail(ErrorCode::WrongType, "{} is too large for a bigint", value);
}

void detail::require_plausible_time(Seconds since_1970) {
  if (!(std::abs(since_1970.count()) * kSecond < 2 * static_cast<double>(kLastTimestamp)))
    fail(ErrorCode::WrongType, "{} seconds from 1970 is not a time in the years 1 to 9999",
         since_1970.count());
}

Value detail::Access::value_of(Datum datum) {
  Value value;
  switch (datum.kind()) {
    case Kind::Null: return value;
    case Kind::Integer: return datum.integer();
    case Kind::Real:
    case Kind::Double: return datum.number();
    case Kind::Bool: return datum.is_true();
    case Kind::Text: return std::string(datum.text());
    case Kind::Blob: return std::vector(datum.bytes().begin(), datum.bytes().end());
    case Kind::Date: value.tag_ = Value::Tag::Date; break;
    case Kind::Timestamp: value.tag_ = Value::Tag::Timestamp; break;
    default: return Decimal{.units = datum.integer(), .scale = scale_of(datum.kind())};
  }
  value.integer_ = datum.integer();
  return value;
}

Value::Value(Decimal number)
    : tag_(Tag::Decimal), scale_(static_cast<std::uint8_t>(number.scale)), integer_(number.units) {
  if (number.scale < 0 || number.scale > kMaxDigits || !units_at(0, {.units = number.units}))
    fail(ErrorCode::WrongType,
         "{} at scale {} is no decimal: one has at most 18 digits, and a scale from 0 to 18",
         number.units, number.scale);
}

Value::Value(Date date) : tag_(Tag::Date) {
  const int year = static_cast<int>(date.year());
  const auto month = static_cast<int>(static_cast<unsigned>(date.month()));
  const auto day = static_cast<int>(static_cast<unsigned>(date.day()));
  const std::optional<std::int64_t> days = make_date(year, month, day);
  if (!days)
    fail(ErrorCode::WrongType, "{:04}-{:02}-{:02} is not a date from 0001-01-01 to 9999-12-31",
         year, month, day);
  integer_ = *days;
}

Value::Value(const std::vector<std::byte>& blob) : tag_(Tag::OwnBlob), string_(text_of(blob)) {}

Rid Row::rid() const {
  const RowState& row = open_row(state_);
  if (row.heading) fail(ErrorCode::Misuse, "a row of a query has no RID; select its key instead");
  return row.rid;
}

std::size_t Row::position(std::string_view column) const {
  const RowState& row = open_row(state_);
  return row.heading ? position_in_result(row.table->schema, column) : row.table->column(column);
}

bool Row::is_null(std::size_t column) const {
  const RowState& row = open_row(state_);
  const rbf::Column& at = column_at(row, column);
  return row.heading ? row.values[column].is_null() : row.record.view.is_null(at);
}

std::int64_t Row::integer(std::size_t column) const {
  const RowState& row = open_row(state_);
  const rbf::Column& at = column_at(row, column);
  if (row.heading) return value_at(row, at, is<Kind::Integer>, "an integer").integer();
  const Bytes bytes = field<Type::Int, Type::BigInt>(row, at, "an integer");
  return at.type == Type::Int ? row.record.view.fixed<std::int32_t>(bytes)
                              : row.record.view.fixed<std::int64_t>(bytes);
}

double Row::number(std::size_t column, bool as_float) const {
  const RowState& row = open_row(state_);
  const rbf::Column& at = column_at(row, column);
  if (at.type == Type::Double && !as_float && !row.heading) [[likely]]
    return row.record.view.fixed<double>(field<Type::Double>(row, at, "a double"));
  return any_number(row, at, as_float);
}

bool Row::boolean(std::size_t column) const {
  const RowState& row = open_row(state_);
  return value_at(row, column_at(row, column), is<Kind::Bool>, "a bool").is_true();
}

Date Row::date(std::size_t column) const {
  const RowState& row = open_row(state_);
  const std::int64_t days =
      value_at(row, column_at(row, column), is<Kind::Date>, "a date").integer();
  return std::chrono::sys_days(std::chrono::days(days));
}

std::chrono::microseconds Row::timestamp(std::size_t column) const {
  const RowState& row = open_row(state_);
  return std::chrono::microseconds(
      value_at(row, column_at(row, column), is_time, "a time").timestamp());
}

Decimal Row::decimal(std::size_t column) const {
  const RowState& row = open_row(state_);
  const Datum value = value_at(row, column_at(row, column), is_exact, "a Decimal");
  return {.units = value.integer(), .scale = scale_of(value.kind())};
}

std::string Row::string(std::size_t column) const {
  const RowState& row = open_row(state_);
  const rbf::Column& at = column_at(row, column);
  if (at.type == Type::Decimal) return quire::to_text(value_at(row, at, is_decimal, "text"));
  if (row.heading) return std::string(text(column));
  return std::string(text_of(field<Type::Text, Type::Varchar, Type::Char>(row, at, "text")));
}

std::string_view Row::text(std::size_t column) const {
  RowState& row = open_row(state_);
  const rbf::Column& at = column_at(row, column);
  if (row.heading) return value_at(row, at, is<Kind::Text>, "text").text();
  return text_of(row.lasting(field<Type::Text, Type::Varchar, Type::Char>(row, at, "text")));
}

Blob Row::blob(std::size_t column) const {
  RowState& row = open_row(state_);
  const rbf::Column& at = column_at(row, column);
  if (row.heading) return value_at(row, at, is_string, "a blob").bytes();
  return row.lasting(field<Type::Blob, Type::Text, Type::Varchar, Type::Char>(row, at, "a blob"));
}

std::string Row::to_text(std::size_t column) const {
  const RowState& row = open_row(state_);
  return detail::guarded([&] { return quire::to_text(datum_at(row, column_at(row, column))); });
}

void Row::does_not_fit(std::size_t column) const {
  const RowState& row = open_row(state_);
  const rbf::Column& at = column_at(row, column);
  refuse(row, at,
         is_time(at.kind()) ? "that kind of time, which is too coarse or too narrow for it"
                            : "so narrow an integer");
}

}  // namespace quire
