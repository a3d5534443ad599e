// Plans a "from": finds its members, has them ordered, and builds the operators.

#include "qe/join/join.h"
#include "sql/planner/early_tests.h"
#include "sql/planner/join_order.h"
#include "sql/planner/rewrite.h"

namespace quire::sql {
namespace {

using Method = JoinStep::Method;

Expr conjunction(const Tests& tests, const RowLayout& layout) {
  std::vector<Expr> copies;
  for (const Expr* test : tests) copies.push_back(*test);
  return placed(Expr::all_of(std::move(copies)), layout);
}

RowLayout side_by_side(RowLayout left, const RowLayout& right) {
  left.insert(left.end(), right.begin(), right.end());
  return left;
}

class FromPlanner : Immovable {
 public:
  FromPlanner(const Planning& planning, From from, ColumnUses uses)
      : planning_(planning),
        context_(planning.context),
        from_(std::move(from)),
        uses_(std::move(uses)) {
    tighten_left_joins(from_);
    late_tests_ = protect_early_tests(from_);
    push_into_subqueries(from_);
    for (const Expr& test : late_tests_) uses_.add(test);
    count_uses(from_);
    for (const Relation& relation : from_.relations) add_member(relation);
    for (From& part : from_.optional) add_optional_member(part);
    std::ranges::sort(members_, {},
                      [](const Member& member) { return std::countr_zero(member.tables); });
    for (const Expr& test : from_.tests) assign(test);
  }

  Stream plan(const Goal& goal) {
    Stream stream{.rows = single_row(context_)};
    Tables earlier = 0;
    for (const JoinStep& step : members_.empty()
                                    ? std::vector<JoinStep>()
                                    : order_joins(members_, goal, context_.memory_budget)) {
      stream = step.method == Method::First ? read(step) : join(std::move(stream), earlier, step);
      earlier |= step.member->tables;
      if (step.member->is_optional) filter_after(*step.member, earlier, stream);
      stream.count = step.rows;
      stream.cost = step.cost;
      note_arguments(step);
    }
    stream.rows = filter(context_, stream.rows, placed(Expr::all_of(late_tests_), stream.layout));
    stream.rows = filter(context_, stream.rows, conjunction(constant_tests_, {}));
    return stream;
  }

 private:
  void count_uses(const From& from) {
    for (const Expr& test : from.tests) uses_.add(test);
    for (const From& part : from.optional) count_uses(part);
  }

  Member& add_member(const Relation& relation) {
    Member& member = members_.emplace_back(Member{.tables = relation.bit()});
    if (relation.table) {
      member.table.emplace(planning_, relation, uses_.of_table(relation.number));
    } else {
      member.planned = plan_selection(planning_, std::move(*relation.query));
      for (ColumnId& column : member.planned.layout) column = column_id(relation.number, column);
    }
    return member;
  }

  // More than one table is planned by itself, with those of its tests that need no others.
  void add_optional_member(From& part) {
    const Tables tables = part.tables();
    const auto is_own = [&](const Expr& test) { return is_within(tables_of(test), tables); };
    const bool is_one_table = std::has_single_bit(tables) && part.relations[0].table;
    Member& member = is_one_table ? add_member(part.relations[0])
                                  : members_.emplace_back(Member{.tables = tables});
    member.is_optional = true;
    if (!is_one_table) {
      From inner{.relations = std::move(part.relations),
                 .optional = std::move(part.optional),
                 .tests = {}};
      std::ranges::copy_if(part.tests, std::back_inserter(inner.tests), is_own);
      std::erase_if(part.tests, is_own);
      member.planned = plan_from(planning_, std::move(inner), uses_, {});
    }
    for (const Expr& test : part.tests) (is_own(test) ? member.own : member.links).push_back(&test);
  }

  // A test is tried when the last of its members joins. If that is an optional one, the test must
  // see its rows of NULLs too, and so comes after the join.
  void assign(const Expr& test) {
    const Tables tables = tables_of(test);
    if (tables == 0) constant_tests_.push_back(&test);
    for (Member& member : members_) {
      if (!member.is_optional && (tables & member.tables) != 0)
        (is_within(tables, member.tables) ? member.own : member.links).push_back(&test);
    }
  }

  void filter_after(const Member& optional, Tables joined, Stream& stream) const {
    Tests tests;
    for (const Expr& test : from_.tests) {
      if ((tables_of(test) & optional.tables) != 0 && is_within(tables_of(test), joined))
        tests.push_back(&test);
    }
    stream.rows = filter(context_, stream.rows, conjunction(tests, stream.layout));
  }

  // With one index to take or to leave, taking it is never far wrong for other values.
  void note_arguments(const JoinStep& step) const {
    const std::optional<TableAccess>& table = step.member->table;
    if (table && table->has_measured_arguments() &&
        (members_.size() > 1 || table->had_choice(step.path)))
      planning_.arguments.have_shaped_plan = true;
  }

  Stream read(const JoinStep& step) {
    Member& member = *step.member;
    Stream stream =
        member.table ? member.table->read(step.path, member.own, uses_) : member.planned;
    if (!member.table)
      stream.rows = filter(context_, stream.rows, conjunction(member.own, stream.layout));
    stream.count = step.path.rows;
    stream.sorted_keys = step.path.sorted_keys;
    return stream;
  }

  Stream join_by_index(const Stream& left, TableAccess& table, Tests tests, const JoinStep& step) {
    const Member& member = *step.member;
    tests.insert(tests.end(), member.own.begin(), member.own.end());
    // A test is guarded by those that were written before it, and they lie in one list.
    std::ranges::sort(tests);
    Stream joined{.layout = side_by_side(left.layout, table.used()),
                  .sorted_keys = left.sorted_keys};
    joined.rows = index_nested_loop_join(
        context_, left.rows, table.search(step.path, left.layout),
        {.test = conjunction(tests, joined.layout), .is_outer = member.is_optional});
    return joined;
  }

  Stream join(Stream left, Tables earlier, const JoinStep& step) {
    Member& member = *step.member;
    const Tests links = member.links_to(earlier);
    if (member.table && step.method == Method::Index)
      return join_by_index(left, *member.table, links, step);

    Stream right = read(step);
    qe::JoinCondition condition{.is_outer = member.is_optional};
    Tests rest;
    for (const Expr* test : links) {
      if (const std::optional<std::size_t> side = key_side(*test, earlier, member.tables)) {
        condition.keys.left.push_back(placed(test->args[1 - *side], left.layout));
        condition.keys.right.push_back(placed(test->args[*side], right.layout));
      } else {
        rest.push_back(test);
      }
    }
    // A hash join holds its right side.
    if (step.method == Method::Hash && !member.is_optional &&
        (right.count - left.count) * cost::kHoldRow > cost::kSurprise) {
      std::swap(left, right);
      std::swap(condition.keys.left, condition.keys.right);
    }
    Stream joined{.layout = side_by_side(left.layout, right.layout)};
    condition.test = conjunction(rest, joined.layout);
    joined.rows = step.method == Method::Hash || member.is_optional
                      ? hash_join(context_, left.rows, right.rows, std::move(condition))
                      : block_nested_loop_join(context_, left.rows, right.rows,
                                               std::move(condition), context_.memory_budget);
    return joined;
  }

  const Planning& planning_;
  const Context& context_;
  From from_;
  ColumnUses uses_;
  std::vector<Member> members_;  // In the order written.
  Tests constant_tests_;
  std::vector<Expr> late_tests_;  // They are tried after all the joins. See early_tests.h.
};

}  // namespace

Stream plan_from(const Planning& planning, From from, ColumnUses uses, const Goal& goal) {
  return FromPlanner(planning, std::move(from), std::move(uses)).plan(goal);
}

}  // namespace quire::sql
