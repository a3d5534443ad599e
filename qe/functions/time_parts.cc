// extract(PART from X), for a time or an interval.
#include "qe/functions/calendar.h"
#include "qe/functions/functions.h"

namespace quire::qe {
namespace {

std::int64_t since_1970(std::int64_t time) { return time; }

using PartOfTime = std::int64_t (*)(std::int64_t);

// Only an interval of this kind has the part. That is the number of whole `unit`s in what is left
// after dividing by `next_unit`.
struct PartOfInterval {
  Kind kind = Kind::Null;
  std::int64_t unit = 1;
  std::int64_t next_unit = INT64_MAX;
};

// A part that is a double counts seconds.
template <PartOfTime kOfTime, PartOfInterval kPart>
Datum extract(const Call& call, Datums args) {
  const Datum value = args[0];
  if (is_interval(value.kind()) && value.kind() != kPart.kind)
    call.refuse(fmt::format("{} has no such part", name_of(value.kind())));
  const std::int64_t part = is_time(value.kind()) ? kOfTime(value.timestamp())
                                                  : value.integer() % kPart.next_unit / kPart.unit;
  return call.expr.kind == Kind::Double ? Datum::of_double(nearest_double(part, 6))
                                        : Datum::of_integer(part);
}

template <PartOfTime kOfTime, PartOfInterval kPart = PartOfInterval{}>
constexpr Function row(std::string_view name, Kind gives = Kind::Integer) {
  return {name, 1, 1, {Function::Takes::TimeOrInterval}, gives, extract<kOfTime, kPart>};
}

}  // namespace

std::span<const Function> time_parts() {
  using namespace calendar;
  constexpr PartOfInterval kWithinMinute{Kind::Duration, 1, kMinute};
  static constexpr std::array kParts{
      row<year, PartOfInterval{Kind::Months, 12}>("year"),
      row<quarter>("quarter"),
      row<month, PartOfInterval{Kind::Months, 1, 12}>("month"),
      row<week>("week"),
      row<day, PartOfInterval{Kind::Duration, kDay}>("day"),
      row<day_of_year>("doy"),
      row<day_from_sunday>("dow"),
      row<day_from_monday>("isodow"),
      row<hour, PartOfInterval{Kind::Duration, kHour, kDay}>("hour"),
      row<minute, PartOfInterval{Kind::Duration, kMinute, kHour}>("minute"),
      row<microseconds, kWithinMinute>("second", Kind::Double),
      row<microseconds, kWithinMinute>("microseconds"),
      row<since_1970, PartOfInterval{Kind::Duration}>("epoch", Kind::Double)};
  return kParts;
}

}  // namespace quire::qe
