// Binding the call of a window function. The call is added to a Window node of its select, and the
// expression gets the column that this gives.
#include "base/names.h"
#include "sql/binder/select_binder.h"
#include "sql/types/collation.h"
#include "sql/types/exactness.h"

namespace quire::sql {
namespace {

using qe::Aggregation;
using NamedWindows = std::span<const std::pair<Name, WindowSpec>>;

constexpr std::size_t kMaxWindows = 64;

// Returns the window with all that it takes from those it names, each of which must be defined
// before the one that names it.
WindowSpec completed(WindowSpec window, NamedWindows named) {
  while (const std::optional<Name> name = std::exchange(window.base, {})) {
    const auto found = std::ranges::find_if(
        named, [&](const auto& each) { return same_name(each.first.text, name->text); });
    if (found == named.end())
      fail_at(name->position, ErrorCode::NotFound, "there is no window \"{}\"", name->text);
    const WindowSpec& base = found->second;
    if (!window.partition.empty() || (!window.order.empty() && !base.order.empty()) ||
        (window.frame && base.frame))
      fail_at(name->position, ErrorCode::Invalid,
              "only an order by or a frame that window \"{}\" lacks can be added to it",
              name->text);
    window = {.base = base.base,
              .partition = base.partition,
              .order = base.order.empty() ? window.order : base.order,
              .frame = base.frame ? base.frame : window.frame};
    named = {named.begin(), found};
  }
  return window;
}

bool has_same_keys(const qe::Window& a, const qe::Window& b) {
  return std::ranges::equal(a.partition, b.partition, qe::is_same) &&
         std::ranges::equal(a.order, b.order, [](const SortKey& x, const SortKey& y) {
           return x.ordering == y.ordering && is_same(x.value, y.value);
         });
}

bool is_same_call(const qe::WindowCall& a, const qe::WindowCall& b) {
  const auto is_same_bound = [](const qe::FrameBound& x, const qe::FrameBound& y) {
    return x.type == y.type && is_same(x.offset, y.offset);
  };
  return is_same(a.call, b.call) && a.frame.is_range == b.frame.is_range &&
         is_same_bound(a.frame.start, b.frame.start) && is_same_bound(a.frame.end, b.frame.end);
}

bool uses_frame(Aggregation function) {
  return !needs_window(function) || function >= Aggregation::FirstValue;
}

}  // namespace

qe::FrameBound SelectBinder::bind_bound(const WindowSpec::Bound& bound, bool is_range,
                                        std::span<const SortKey> order) {
  if (!bound.offset) return {bound.type};
  if (!is_range) {
    Expr rows = bind_count(*bound.offset, nullptr);
    if (!is_constant_or_parameter(rows))
      fail_at(rows.position, ErrorCode::Invalid,
              "a frame's number of rows must be a constant or a parameter");
    return {bound.type, std::move(rows)};
  }
  Expr offset = bind_value(*bound.offset, new_scope(nullptr));
  if (order.size() != 1)
    fail_at(offset.position, ErrorCode::Invalid,
            "a range with an offset needs an order by of one key");
  for (const Kind kind : {Kind::Duration, Kind::Months}) adapt_to(offset, kind, arguments_);
  arguments_.freeze_as_constant(offset);
  const Datum size = offset.constant.get();
  if (offset.op != Op::Constant || !(is_interval(size.kind()) || is_number(size.kind())) ||
      !(size.number() >= 0))
    fail_at(offset.position, ErrorCode::Invalid,
            "the offset of a range is a constant number or interval, and is not negative");

  Expr limit = Expr::around(Op::Arithmetic, copy_of(order[0].value));
  limit.operators =
      (bound.type == qe::BoundType::Preceding) == order[0].ordering.descending ? "+" : "-";
  limit.args.push_back(std::move(offset));
  check_types(limit, arguments_);
  return {bound.type, std::move(limit)};
}

[[gnu::noinline]] void SelectBinder::bind_window_call(const WindowSpec& written, const Scope& scope,
                                                      BlockWindows* windows, Expr& call) {
  if (windows == nullptr)
    fail_at(call.position, ErrorCode::Invalid,
            "a window function can stand only in the select list or in order by, and not inside "
            "another; to filter on it, put its select in a subquery");
  const WindowSpec spec = completed(written, windows->named);
  qe::Window keys;
  for (const ParsedExpr& key : spec.partition)
    keys.partition.push_back(comparison_key(bind_value(key, scope)));
  for (const auto& [key, ordering] : spec.order)
    keys.order.push_back({comparison_key(bind_value(key, scope)), ordering});
  qe::WindowCall bound{.call = call, .frame = {}};
  if (const auto& frame = spec.frame; frame && uses_frame(call.aggregation)) {
    bound.frame = {frame->is_range, bind_bound(frame->start, frame->is_range, keys.order),
                   bind_bound(frame->end, frame->is_range, keys.order)};
  }

  std::vector<logical::Window>& all = windows->bound;
  auto node = std::ranges::find_if(
      all, [&](const logical::Window& each) { return has_same_keys(each.window, keys); });
  if (node == all.end()) node = all.insert(node, {new_relation(), std::move(keys)});
  if (all.size() > kMaxWindows)
    fail_at(call.position, ErrorCode::Limit, "a select has at most {} different windows",
            kMaxWindows);
  std::vector<qe::WindowCall>& calls = node->window.calls;
  auto place = std::ranges::find_if(
      calls, [&](const qe::WindowCall& each) { return is_same_call(each, bound); });
  if (place == calls.end()) place = calls.insert(place, std::move(bound));
  call = logical::column_for(
      call, column_id(node->relation, static_cast<std::size_t>(place - calls.begin())),
      declared_type_of(call));
}

}  // namespace quire::sql
