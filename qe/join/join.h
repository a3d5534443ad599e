// The join operators. A joined row is the left row followed by the right.
#pragma once

#include "qe/scan/search.h"

namespace quire::qe {

enum class JoinType : std::uint8_t {
  Inner,
  Left,  // A left row that has no match is also given, once, with NULLs.
  Semi,  // Only the left rows that have a match are given, once, with NULLs.
  Anti   // Only the left rows that have no match are given, with NULLs.
};
// Returns true if all that matters about a left row's matches is whether it has any.
constexpr bool needs_only_first_match(JoinType type) { return type >= JoinType::Semi; }
// Returns words such as "join" and "left join".
std::string_view name_of(JoinType type);

// Each side's keys are bound to that side's columns.
struct JoinKeys {
  std::vector<Expr> left;
  std::vector<Expr> right;
};

// Two rows match if left[i] = right[i] for every key, and the joined row passes the test.
struct JoinCondition {
  JoinKeys keys = {};
  Expr test = Expr::all_of({});
  JoinType type = JoinType::Inner;
  // The join gives only these columns of the joined row. Without a list it gives all.
  std::optional<Positions> kept = {};
};

// Looks each left row up in the right side, whose own tests take the place of keys. It keeps the
// order of the left rows.
OperatorPtr index_nested_loop_join(const OperatorPtr& left, const SearchPtr& right,
                                   JoinCondition condition);

// Holds as many left rows as fit in `block_bytes`, and reads all of the right side for each block.
// It must be an inner join.
OperatorPtr block_nested_loop_join(const OperatorPtr& left, const OperatorPtr& right,
                                   JoinCondition condition, std::size_t block_bytes);

// An InitialIndexJoin makes a hash join adaptive: it looks its first few left rows up in an index,
// and reads the right side only if there are more. So a wrong estimate of the left rows costs
// little.
struct InitialIndexJoin {
  SearchPtr search;
  JoinCondition condition;  // It must keep the same columns as the hash join's.
  std::uint64_t rows = 0;
};

struct HashJoinOptions {
  // The hash table has the right side's rows, unless an inner join asks for the left side's.
  bool holds_left = false;
  // With a number of partitions the join always spills, into files that show in the directory.
  std::size_t partitions = 0;
  std::optional<InitialIndexJoin> initial_index_join = {};
};
// Joins in memory if the held side fits the budget, and otherwise partitions both sides first.
OperatorPtr hash_join(const OperatorPtr& left, const OperatorPtr& right, JoinCondition condition,
                      HashJoinOptions options = {});

// Gives the rows of a left join, and then each right row that had no match, after NULLs. It ignores
// the condition's type, and keeps all columns.
OperatorPtr full_join(const OperatorPtr& left, const OperatorPtr& right, JoinCondition condition);

}  // namespace quire::qe
