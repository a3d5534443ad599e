// The checks that wait until their transaction commits. They are of two kinds:
//
//   - A child's value that had no parent, if its foreign key is `deferrable initially deferred`.
//   - All children of a dropped table. A migration makes a new table, copies the rows, drops
//     the old table, and gives its name to the new one. Its children have no parent in between.
//
// Each check looks at the tables as they are at the commit. So one that is no longer needed, say
// after a rollback to a savepoint, simply passes, and nothing need ever be taken back.
#pragma once

#include "rbf/file/external_sort.h"
#include "rm/rules/resolved_foreign_key.h"

namespace quire::rm {

class CommitChecks : Immovable {
 public:
  explicit CommitChecks(Session& session) : session_(session) {}

  void defer(const ResolvedForeignKey& foreign_key, const KeyValues& key, KeyChange change);
  // Has the commit check every row of the child's table.
  void defer_all(const ResolvedForeignKey& foreign_key);
  // Returns true if some foreign key may be broken at the moment.
  bool has_any() const { return !subjects_.empty(); }

  // A table that has children may be dropped only in a migration. A transaction counts as one if it
  // has made a newer table than that, or has read that table's rows in an `insert ... select`.
  void note_new_table(const TableDef& table) { first_new_id_ = std::min(first_new_id_, table.id); }
  void note_copy_of(const TableDef& table) { copied_ids_.insert(table.id); }
  bool may_be_replaced(const TableDef& table) const {
    return copied_ids_.contains(table.id) ||
           (table.id < first_new_id_ && first_new_id_ != INT32_MAX);
  }

  // Throws if a check fails. It can be called only once.
  void run();

 private:
  // A Subject names a foreign key in a way that outlasts schema changes.
  struct Subject {
    std::int32_t child_id;
    std::string name;
    std::optional<KeyChange> change;  // Without this, all of the child's keys are checked.

    bool operator==(const Subject&) const = default;
  };

  std::uint32_t number_of(const ResolvedForeignKey& foreign_key, std::optional<KeyChange> change);
  std::optional<ResolvedForeignKey> resolve(const Subject& subject) const;

  Session& session_;
  std::vector<Subject> subjects_;
  // Each item is a subject's number, and then a packed key.
  std::optional<rbf::ExternalSort> keys_;
  std::int32_t first_new_id_ = INT32_MAX;
  std::set<std::int32_t> copied_ids_;
};

}  // namespace quire::rm
