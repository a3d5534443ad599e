// Choosing the order and the method of joins.
//
// A plan starts with one member of the "from", and joins the others to it one at a time. After each
// step only the cheapest way to each set of members is kept, and of those only the best few. So it
// is exact for up to six members, and takes milliseconds for 64.
//
// For a, b and c, with tests between a and b and between b and c:
//
//   step 1   a                b                   c
//   step 2   {a b}: the cheaper of a-b and b-a    {b c}: the cheaper of b-c and c-b
//   step 3   {a b c}: the cheaper of {a b}-c and {b c}-a
#pragma once

#include "sql/planner/access_path.h"

namespace quire::sql {

// What is joined in one step: a table, or else something that was planned by itself.
struct Member {
  Tables tables = 0;
  std::optional<TableAccess> table = {};
  Stream planned = {};

  bool is_optional = false;
  Tests own = {};    // Those that need no other member.
  Tests links = {};  // Those that do. For an optional member, they are its "on", and it comes after
                     // all they need.

  // The links that can be tried once it joins those tables.
  Tests links_to(Tables earlier) const;
};

struct JoinStep {
  enum class Method : std::uint8_t { First, Index, Hash, Loops };

  Member* member;
  Method method;
  AccessPath path;  // Of a planned member, only its rows and its cost.
  double rows;      // These two are of all steps up to this one.
  double cost;
};

// If the test is "something of the earlier tables = something of the member", which side is the
// member's.
std::optional<std::size_t> key_side(const Expr& test, Tables earlier, Tables member);

std::vector<JoinStep> order_joins(std::span<Member> members, const Goal& goal,
                                  std::size_t memory_budget);

}  // namespace quire::sql
