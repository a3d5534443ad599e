// What the SQLite extension needs beyond the public interface. See quire/detail.h.
#include "api/state.h"
#include "base/dates.h"

namespace quire::detail {

using std::chrono::microseconds;

std::optional<std::chrono::sys_time<microseconds>> parse_instant(std::string_view text) {
  const std::optional<std::int64_t> timestamp = parse_iso_timestamp(text);
  if (!timestamp) return std::nullopt;
  return std::chrono::sys_time<microseconds>(microseconds(*timestamp));
}

}  // namespace quire::detail
