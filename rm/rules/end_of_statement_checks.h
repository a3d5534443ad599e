// The constraint checks and the cascades that wait until a statement has changed all its rows.
//
// SQL requires constraints to hold at the end of a statement, and not after each row. Half way
// through "set id = id + 1" two rows have one id, and half way through an insert a row may refer to
// one that is still to come. So a unique or a foreign key that fails for a row is queued, and tried
// again at the end. (A `check` constraint reads only its own row, and so never waits.)
// The `on delete` or `on update` action for a parent is queued too, and each round of a cascade
// queues the next:
//
//   delete customer 7   ->   round 1: its orders   ->   round 2: their lines   ->   the checks
//
// A long queue spills to disk, and a statement that queues nothing pays nothing.
#pragma once

#include "rm/rules/resolved_foreign_key.h"

namespace quire::rm {

inline constexpr std::size_t kMaxCascadeDepth = 1000;

class EndOfStatementChecks : Immovable {
 public:
  // An upsert finds each row's conflict by the unique keys, so those are checked at once. It may
  // change one row twice, so all its foreign keys are checked at the statement's end.
  explicit EndOfStatementChecks(bool is_upsert = false) : is_upsert_(is_upsert) {}

  // Returns true if a missing parent may yet come, or the row that needs it may yet change.
  bool defers_parent_checks() const { return is_upsert_ || is_cascading_; }
  bool is_empty() const { return queue_ == nullptr; }

  // The queue points to the index or the foreign key, so the schema must not change before
  // run().

  // Queues a check that no two rows have this key. In an upsert it throws instead.
  void defer_unique_check(Session& session, Index& index, Bytes key);
  // Queues a check that a parent has this key, if any child still refers to it. For a deferred
  // foreign key, the check waits for the commit.
  void defer_parent_check(Session& session, const ResolvedForeignKey& foreign_key,
                          const KeyValues& key, KeyChange change);
  // Queues the `on delete` action for the children of a parent that had this key.
  void defer_on_delete(Session& session, const ResolvedForeignKey& foreign_key,
                       const KeyValues& key);
  // Queues the `on update` action for one child. The child is named by its RID, since by the end of
  // "set id = id + 1" the old key belongs to another parent, and the children of both have it.
  void defer_on_update(Session& session, const ResolvedForeignKey& foreign_key, Rid child,
                       const KeyValues& old_key, const KeyValues& new_key);

  // Runs the actions that are queued so far, and leaves the checks for later.
  void run_cascades();
  // Runs the cascades and then the checks, and empties the queue. If this throws, the caller must
  // roll the statement back.
  void run();

 private:
  class Queue;

  Queue& queue(Session& session);

  bool is_upsert_;
  bool is_cascading_ = false;
  // Unlike a unique_ptr, a shared_ptr can be destroyed without Queue's definition.
  std::shared_ptr<Queue> queue_;
};

}  // namespace quire::rm
