#include "rm/rules/commit_checks.h"

#include "base/fail.h"
#include "rm/session.h"

namespace quire::rm {

std::uint32_t CommitChecks::number_of(const ResolvedForeignKey& foreign_key,
                                      std::optional<KeyChange> change) {
  Subject subject{foreign_key.child().table->id, foreign_key.definition().name, change};
  const auto number = std::ranges::find(subjects_, subject) - subjects_.begin();
  if (number == std::ssize(subjects_)) subjects_.push_back(std::move(subject));
  return static_cast<std::uint32_t>(number);
}

void CommitChecks::defer(const ResolvedForeignKey& foreign_key, const KeyValues& key,
                         KeyChange change) {
  constexpr std::size_t kMemory = 4 * kMiB;
  Buffer item;
  item.put<std::uint32_t>(number_of(foreign_key, change));
  pack_key(key, item);
  if (!keys_) keys_.emplace(session_.pager().disk(), kMemory);
  keys_->add(item, {});
}

void CommitChecks::defer_all(const ResolvedForeignKey& foreign_key) {
  number_of(foreign_key, std::nullopt);
}

// Returns nothing if the foreign key or its table has been dropped.
std::optional<ResolvedForeignKey> CommitChecks::resolve(const Subject& subject) const {
  const TableDefPtr child = session_.catalog().find(subject.child_id);
  if (!child) return std::nullopt;
  const auto key = std::ranges::find(child->foreign_keys, subject.name, &ForeignKeyDef::name);
  if (key == child->foreign_keys.end()) return std::nullopt;
  return ResolvedForeignKey(session_.catalog(), child, *key);
}

void CommitChecks::run() {
  std::vector<std::optional<ResolvedForeignKey>> resolved;
  for (const Subject& subject : subjects_) {
    const std::optional<ResolvedForeignKey>& foreign_key = resolved.emplace_back(resolve(subject));
    if (foreign_key && !subject.change) foreign_key->require_all_parents(session_);
  }
  Buffer text;
  for (std::uint64_t count = 0; keys_ && keys_->next(); session_.tick("following keys", ++count)) {
    const auto number = load<std::uint32_t>(keys_->key().data());
    const KeyValues key = unpack_key(keys_->key().subspan(sizeof(number)), text);
    // A change of the columns' types has checked all keys anew.
    if (const auto& foreign_key = resolved[number]; foreign_key && foreign_key->has_types_of(key))
      foreign_key->require_no_orphan(session_, key, subjects_[number].change.value());
  }
}

}  // namespace quire::rm
