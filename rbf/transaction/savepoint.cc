// A savepoint holds the version that the transaction was writing under, and gives the transaction a
// new one. The buffer pool then keeps the pages as they were, just as it does for a snapshot, and
// rolling back only has to drop the later versions.
#include "base/fail.h"
#include "base/names.h"
#include "rbf/transaction/transaction.h"

namespace quire::rbf {

Savepoint::Savepoint(Transaction& transaction)
    : transaction_(transaction),
      point_{.version = transaction.version_,
             .files = transaction.changed_.files.size(),
             .copies = transaction.changed_.copies.size(),
             .file_operations = transaction.changed_.file_operations(),
             .changes = transaction.changes_,
             .payload = transaction.payload_},
      outer_rollback_version_(transaction.rollback_version_) {
  transaction.begin_change();
  transaction.pager_.versions().hold(point_.version);
  transaction.rollback_version_ = point_.version;
  transaction.version_ = transaction.pager_.versions().next();
}

void Savepoint::roll_back() noexcept {
  transaction_.roll_back_to(point_);
  transaction_.changes_ = point_.changes;
}

Savepoint::~Savepoint() {
  if (!is_released_) roll_back();
  transaction_.pager_.versions().release(point_.version);
  transaction_.rollback_version_ = outer_rollback_version_;
  // A copy of a page that was already copied or appended since the outer savepoint needs no entry.
  std::vector<ChangeSet::Copy>& copies = transaction_.changed_.copies;
  std::size_t kept = point_.copies;
  for (std::size_t i = kept; i < copies.size(); ++i) {
    transaction_.pager_.pool().prune(copies[i].key);
    if (copies[i].original_begin <= outer_rollback_version_) copies[kept++] = copies[i];
  }
  while (copies.size() > kept) copies.pop_back();
}

void Transaction::set_savepoint(std::string_view name) {
  make_room(savepoints_);
  savepoints_.push_back(
      {.name = std::string(name), .savepoint = std::make_unique<Savepoint>(*this)});
}

std::size_t Transaction::find_savepoint(std::string_view name) const {
  for (std::size_t i = savepoints_.size(); i-- > 0;) {
    if (same_name(savepoints_[i].name, name)) return i;
  }
  fail(ErrorCode::NotFound, "there is no savepoint \"{}\"", name);
}

void Transaction::roll_back_to_savepoint(std::string_view name) {
  const std::size_t found = find_savepoint(name);
  while (savepoints_.size() > found + 1) savepoints_.pop_back();
  savepoints_.back().savepoint->roll_back();
}

void Transaction::release_savepoint(std::string_view name) {
  release_savepoints_from(find_savepoint(name));
}

void Transaction::release_savepoints_from(std::size_t first) noexcept {
  for (; savepoints_.size() > first; savepoints_.pop_back())
    savepoints_.back().savepoint->release();
}

}  // namespace quire::rbf
