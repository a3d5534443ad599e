// What a statement has yet to do, once it has changed all its rows.
//
// Half way through "set id = id + 1" two rows have one id, and half way through an insert a row may
// refer to one that is still to come. So a rule that fails for a row is only noted, and tried again
// at the end. Deleting a parent is noted too. Each round of a cascade makes the notes for the next:
//
//   delete customer 7   ->   round 1: its orders   ->   round 2: their lines   ->   the checks
//
// Notes spill to disk, and a statement that needs none pays nothing.
#pragma once

#include "rm/resolved_foreign_key.h"

namespace quire::rm {

class Index;

inline constexpr std::size_t kMaxCascadeDepth = 1000;

class EndOfStatementChecks : Immovable {
 public:
  enum class Statement : std::uint8_t {
    Plain,
    // An upsert finds each row's conflict by the unique keys, so those are judged at once. It may
    // change one row twice, so all its foreign keys are checked at the statement's end.
    Upsert,
  };

  explicit EndOfStatementChecks(Statement statement = Statement::Plain) : statement_(statement) {}

  bool is_upsert() const { return statement_ == Statement::Upsert; }
  bool is_empty() const { return queue_ == nullptr; }
  // The schema must not change until these are settled.
  void defer_unique_check(Session& session, Index& index, Bytes key);
  void defer_parent_check(Session& session, const ResolvedForeignKey& foreign_key,
                          const KeyValues& key);
  void defer_on_delete(Session& session, const ResolvedForeignKey& foreign_key,
                       const KeyValues& key);

  // Leaves it empty. If this throws, the caller rolls back.
  void settle();
  void clear() { queue_.reset(); }

 private:
  class Queue;
  struct Deleter {
    void operator()(Queue* queue) const;
  };

  Queue& queue(Session& session);

  Statement statement_;
  std::unique_ptr<Queue, Deleter> queue_;
};

}  // namespace quire::rm
