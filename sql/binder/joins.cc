// Binding a join. A right join is a left join with its sides exchanged.
#include "base/names.h"
#include "sql/binder/select_binder.h"

namespace quire::sql {
namespace {

template <class T>
void move_all(std::vector<T>& from, std::vector<T>& to) {
  std::ranges::move(from, std::back_inserter(to));
}

void require_new_aliases(const Scope& left, const Scope& right, std::size_t position) {
  std::string_view checked;
  for (const Scope::Column& column : right.columns) {
    if (std::exchange(checked, column.table) == column.table || column.table.empty()) continue;
    if (std::ranges::any_of(left.columns, [&](const Scope::Column& other) {
          return same_name(other.table, column.table);
        }))
      fail_at(position, ErrorCode::Invalid, "\"{}\" occurs twice; give one an alias", column.table);
  }
}

// A natural join is "using" all the names that both sides have.
std::vector<Name> common_names(const Scope& left, const Scope& right, std::size_t position) {
  std::vector<Name> names;
  const auto is_in = [&](const Scope& side, const Scope::Column& column) {
    if (column.needs_table || column.is_second_name) return false;
    const Scope::Column* found = side.find(reference_to({column.name, position}));
    return found != nullptr && !found->is_second_name;
  };
  for (const Scope::Column& column : left.columns) {
    if (is_in(right, column)) names.push_back({column.name, position});
  }
  // A view's natural join would also change if the left side gained one of the right's other names.
  for (const Scope::Column& column : right.columns) is_in(left, column);
  return names;
}

std::vector<Scope::Column>::iterator column_named(const Name& name, Scope& scope) {
  const Scope::Column* found = scope.find(reference_to(name));
  if (found == nullptr) scope.refuse(reference_to(name));
  return scope.columns.begin() + (found - scope.columns.data());
}

From join_of(From left, JoinKind kind, From right, logical::Tests on) {
  if (kind == JoinKind::Full) {
    return {.inputs = {make(logical::FullJoin{std::move(on)},
                            {std::move(left).to_plan(), std::move(right).to_plan()})},
            .tests = {}};
  }
  if (kind == JoinKind::Right) std::swap(left, right);
  move_all(on, right.tests);
  if (kind == JoinKind::Inner) {
    move_all(right.inputs, left.inputs);
    move_all(right.tests, left.tests);
  } else {
    left.inputs.push_back(make(logical::OuterJoin{qe::JoinType::Left, std::move(right.tests)},
                               {logical::joined(std::move(right.inputs))}));
  }
  return left;
}

}  // namespace

// The bare name means the left side's column, unless that may be missing. It then means the right
// side's, or in a full join whichever is there, and stands in the left one's place.
Expr SelectBinder::bind_using(const Name& name, JoinKind join, Scope& left, Scope& right) {
  const auto on_right = column_named(name, right);
  const auto on_left = column_named(name, left);
  std::vector<Expr> values{on_left->value(), on_right->value()};
  values[0].position = values[1].position = name.position;
  on_right->needs_table = true;
  if (join == JoinKind::Right || join == JoinKind::Full) {
    Expr merged = values[1];
    if (join == JoinKind::Full) {
      merged = {.op = Op::Call,
                .args = {copy_of(values[0]), copy_of(values[1])},
                .position = name.position,
                .function = qe::find_function("coalesce")};
      check_types(merged, arguments_);
    }
    on_left->needs_table = true;
    left.columns.insert(on_left, {.table = "",
                                  .name = on_left->name,
                                  .kind = merged.kind,
                                  .expression = std::make_shared<Expr>(std::move(merged))});
  }
  return compare_values(std::move(values[0]), Compare::Equal, std::move(values[1]));
}

SelectBinder::Sources SelectBinder::bind_right_side(Scope& left, const Source& right,
                                                    bool is_optional) {
  const Setting out_of_reach(left.is_out_of_reach, true);
  Sources bound = bind_source(right, &left, is_optional);
  require_new_aliases(left, bound.scope, right.table.position);
  return bound;
}

SelectBinder::Sources SelectBinder::bind_beside(Sources left, const Source& right) {
  Sources others = bind_right_side(left.scope, right, false);
  move_all(others.scope.columns, left.scope.columns);
  left.from = join_of(std::move(left.from), JoinKind::Inner, std::move(others.from), {});
  return left;
}

SelectBinder::Sources SelectBinder::bind_join(const Source& join, const Scope* outer,
                                              bool is_optional) {
  const auto deeper = depth_.descend(Depth::kJoin, join.table.position);
  const bool is_full = join.join == JoinKind::Full;
  Sources left =
      bind_source(join.sides[0], outer, is_optional || is_full || join.join == JoinKind::Right);
  Sources right = bind_right_side(left.scope, join.sides[1],
                                  is_optional || is_full || join.join == JoinKind::Left);
  logical::Tests on;
  for (const Name& name : join.is_natural
                              ? common_names(left.scope, right.scope, join.table.position)
                              : join.using_columns)
    on.push_back(bind_using(name, join.join, left.scope, right.scope));
  move_all(right.scope.columns, left.scope.columns);
  bind_clause(join.on, left.scope, on);
  left.from = join_of(std::move(left.from), join.join, std::move(right.from), std::move(on));
  return left;
}

}  // namespace quire::sql
