// Defines what the SQLite extension needs beyond the public interface. See quire/detail.h.
#include "api/state.h"
#include "base/time/dates.h"

namespace quire::detail {

namespace {

using std::chrono::microseconds;

rbf::Transaction& transaction_behind(const Snapshot& snapshot) {
  return state_of<TransactionState>(Access::handle_of(snapshot)).session().transaction();
}

}  // namespace

void prepare_commit(Transaction& transaction) {
  try {
    guarded([&] { transaction_behind(transaction).prepare_commit(); });
  } catch (...) {
    transaction.rollback();
    throw;
  }
}

std::string name_writer(const Database& database) {
  const Snapshot snapshot = database.read();
  return transaction_behind(snapshot).pager().name_writer();
}

bool start_from_same_commit(const Snapshot& a, const Snapshot& b) {
  const rbf::Transaction& first = transaction_behind(a);
  const rbf::Transaction& second = transaction_behind(b);
  return &first.pager() == &second.pager() && first.base() == second.base();
}

std::optional<std::chrono::sys_time<microseconds>> parse_instant(std::string_view text) {
  const std::optional<std::int64_t> timestamp = parse_iso_timestamp(text);
  if (!timestamp) return std::nullopt;
  return std::chrono::sys_time<microseconds>(microseconds(*timestamp));
}

}  // namespace quire::detail
