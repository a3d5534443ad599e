// Plans a select. Tables are joined in the order written, and each test is applied as early as the
// columns it needs are there.
#include <set>

#include "base/names.h"
#include "qe/join.h"
#include "sql/access_path.h"
#include "sql/bind.h"
#include "sql/plan.h"

namespace quire::sql {
namespace {

using Op = Expr::Op;

constexpr std::size_t kMaxTables = 16;

// The first and the last column that an expression uses. With none, first is past last.
struct Reach {
  std::size_t first = SIZE_MAX;
  std::size_t last = 0;

  bool within(std::size_t begin, std::size_t end) const { return first >= begin && last < end; }
};

Reach reach_of(Expr& expr) {
  Reach reach;
  for_each_column(expr, [&](std::size_t column) {
    reach = {.first = std::min(reach.first, column), .last = std::max(reach.last, column)};
  });
  return reach;
}

// From the joined row's columns to those of the table that starts at `begin`.
Expr rebased(Expr expr, std::size_t begin) {
  for_each_column(expr, [&](std::size_t& column) { column -= begin; });
  return expr;
}

bool has_aggregate(const Expr& expr) { return contains(expr, Op::Aggregate); }

class Planner {
 public:
  Planner(const Context& context, Select select, Datums parameters)
      : context_(context), select_(std::move(select)), parameters_(parameters) {}

  OperatorPtr plan() {
    bind_sources();
    bind_items();
    bind_groups_and_order();
    const bool aggregates = !select_.group_by.empty() ||
                            std::ranges::any_of(values_, has_aggregate) ||
                            std::ranges::any_of(select_.order_by, has_aggregate, &SortKey::value);
    OperatorPtr rows = join_sources(aggregates);
    if (aggregates) rows = group(rows);
    if (!select_.order_by.empty() && !is_ordered_)
      rows = sort(context_, rows, std::move(select_.order_by));
    if (select_.limit)
      rows = limit(context_, rows, number_of(*select_.limit), number_of(select_.offset));
    return project(context_, std::move(rows), std::move(values_), std::move(outputs_));
  }

 private:
  struct Source {
    std::shared_ptr<rm::Table> table;
    std::string alias;
    std::size_t begin;  // Its columns in the joined row.
    std::size_t end;
  };

  Scope scope() const { return {.columns = columns_, .parameters = parameters_}; }

  std::uint64_t number_of(const Count& count) const {
    const auto* parameter = std::get_if<Expr>(&count);
    if (parameter == nullptr) return std::get<std::uint64_t>(count);
    const Datum value = parameters_[parameter->parameter];
    if (value.kind() != Kind::Integer || value.integer() < 0)
      fail_at(parameter->position, ErrorCode::WrongType, "{} is not a number of rows",
              quoted(value));
    return static_cast<std::uint64_t>(value.integer());
  }

  void bind_sources() {
    for (Select::Source& source : select_.from) {
      if (sources_.size() == kMaxTables)
        fail_at(source.table.position, ErrorCode::Limit, "a select joins at most {} tables",
                kMaxTables);
      std::shared_ptr<rm::Table> table = open_table(*context_.session, source.table);
      const std::vector<Output> own = qe::outputs_of(table->definition(), source.alias);
      if (std::ranges::any_of(sources_, [&](const Source& other) {
            return same_name(other.alias, own[0].table);
          })) {
        fail_at(source.table.position, ErrorCode::Invalid, "\"{}\" occurs twice; give one an alias",
                own[0].table);
      }
      sources_.push_back({.table = std::move(table),
                          .alias = own[0].table,
                          .begin = columns_.size(),
                          .end = columns_.size() + own.size()});
      columns_.insert(columns_.end(), own.begin(), own.end());
      bind_clause(std::move(source.on), scope(), tests_);
    }
    bind_clause(std::move(select_.where), scope(), tests_);
  }

  void bind_items() {
    for (Select::Item& item : select_.items) {
      if (!item.value) {
        expand_star(item);
        continue;
      }
      bind_value(*item.value, scope());
      if (item.is_alias) aliases_.emplace(lower(item.name), values_.size());
      const bool named_by_column = !item.is_alias && item.value->op == Op::Column;
      outputs_.push_back({.table = "",
                          .name = named_by_column ? columns_[item.value->column].name : item.name,
                          .kind = item.value->kind});
      values_.push_back(std::move(*item.value));
    }
  }

  void expand_star(const Select::Item& star) {
    const std::size_t before = values_.size();
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (!star.name.empty() && !same_name(star.name, columns_[i].table)) continue;
      values_.push_back(
          Expr::of(i, {.table = "", .name = columns_[i].name, .kind = columns_[i].kind}));
      values_.back().position = star.position;
      outputs_.push_back(columns_[i]);
    }
    if (values_.size() == before)
      fail_at(star.position, ErrorCode::NotFound, "this * stands for no table's columns");
  }

  // "order by 2" and "order by total" mean items of the select list.
  void bind_or_take_item(Expr& expr, bool prefer_alias) {
    if (expr.op == Op::Constant && expr.constant.get().kind() == Kind::Integer) {
      const std::int64_t n = expr.constant.get().integer();
      if (n < 1 || std::cmp_greater(n, values_.size()))
        fail_at(expr.position, ErrorCode::Invalid, "the select list has no item {}", n);
      expr = values_[static_cast<std::size_t>(n - 1)];
      return;
    }
    const auto alias = expr.op == Op::Column && expr.table.empty() ? aliases_.find(lower(expr.name))
                                                                   : aliases_.end();
    const auto has_that_name = [&](const Output& column) {
      return same_name(column.name, expr.name);
    };
    if (alias != aliases_.end() &&
        (prefer_alias || std::ranges::none_of(columns_, has_that_name))) {
      expr = values_[alias->second];
    } else {
      bind_value(expr, scope());
    }
  }

  void bind_groups_and_order() {
    for (Expr& group : select_.group_by) {
      const std::size_t position = group.position;
      bind_or_take_item(group, false);
      if (group.op != Op::Column)
        fail_at(position, ErrorCode::Invalid,
                "not supported: group by takes columns, and {} is not one", describe(group));
    }
    for (SortKey& key : select_.order_by) bind_or_take_item(key.value, true);

    const auto note = [&](Expr& expr) {
      for_each_column(expr, [&](std::size_t column) { used_columns_.insert(column); });
    };
    for (std::vector<Expr>* list : {&tests_, &values_, &select_.group_by})
      std::ranges::for_each(*list, note);
    std::ranges::for_each(select_.order_by, note, &SortKey::value);
  }

  // Removes and returns the tests that need only those columns.
  std::vector<Expr> take_tests(std::size_t begin, std::size_t end) {
    std::vector<Expr> taken;
    for (Expr& test : std::exchange(tests_, {})) {
      if (reach_of(test).within(begin, end)) {
        taken.push_back(rebased(std::move(test), begin));
      } else {
        tests_.push_back(std::move(test));
      }
    }
    return taken;
  }

  void narrow(qe::Scan& scan, const Source& source) const {
    std::vector<std::size_t> wanted;
    for (const std::size_t column : used_columns_) {
      if (column >= source.begin && column < source.end) wanted.push_back(column - source.begin);
    }
    scan.read_only(std::move(wanted));
  }

  AccessPath read(const Source& source, std::span<const SortKey> order = {}) {
    AccessPath path = choose_access_path(context_, source.table, source.alias,
                                         take_tests(source.begin, source.end), order);
    narrow(*path.scan, source);
    return path;
  }

  // The tests of the form "something of the earlier tables = something of this one".
  qe::JoinKeys keys_for(const Source& source) {
    qe::JoinKeys keys;
    for (Expr& test : tests_) {
      if (test.op != Op::Compare || test.comparison != Compare::Equal) continue;
      for (const std::size_t side : {0, 1}) {
        const Reach left = reach_of(test.args[side]);
        const Reach right = reach_of(test.args[1 - side]);
        if (left.first > left.last || right.first > right.last || !left.within(0, source.begin) ||
            !right.within(source.begin, source.end))
          continue;
        keys.left.push_back(test.args[side]);
        keys.right.push_back(rebased(test.args[1 - side], source.begin));
      }
    }
    return keys;
  }

  // The key that an index of the source can look up, if any.
  static std::optional<std::size_t> indexed_key(const qe::JoinKeys& keys, const Source& source) {
    if (source.table->is_salvaged()) return std::nullopt;
    const auto found = std::ranges::find_if(keys.right, [&](const Expr& key) {
      return key.op == Op::Column && source.table->definition().index_on(key.column) != nullptr;
    });
    if (found == keys.right.end()) return std::nullopt;
    return found - keys.right.begin();
  }

  OperatorPtr join(const OperatorPtr& left, const Source& source) {
    qe::JoinKeys keys = keys_for(source);
    if (const std::optional<std::size_t> key = indexed_key(keys, source)) {
      auto scan = std::make_shared<qe::IndexScan>(
          context_, source.table, source.alias,
          *source.table->definition().index_on(keys.right[*key].column));
      narrow(*scan, source);
      return index_nested_loop_join(context_, left, scan, Compare::Equal, keys.left[*key]);
    }
    if (!keys.left.empty()) return hash_join(context_, left, read(source).rows, std::move(keys));
    return block_nested_loop_join(context_, left, read(source).rows, {}, context_.memory_budget);
  }

  OperatorPtr join_sources(bool aggregates) {
    if (sources_.empty())
      return filter(context_, single_row(context_), Expr::all_of(std::move(tests_)));
    // Only an index join keeps the order of its left side.
    const bool order_would_last =
        !aggregates && std::all_of(sources_.begin() + 1, sources_.end(), [&](const Source& source) {
          return indexed_key(keys_for(source), source).has_value();
        });
    const AccessPath first =
        read(sources_[0], order_would_last ? select_.order_by : std::span<const SortKey>());
    is_ordered_ = first.is_ordered;
    OperatorPtr rows = first.rows;
    for (const Source& source : std::span(sources_).subspan(1)) {
      rows = join(rows, source);
      rows = filter(context_, std::move(rows), Expr::all_of(take_tests(0, source.end)));
    }
    return rows;
  }

  // Makes the select list and the order refer to the aggregate operator's columns.
  OperatorPtr group(const OperatorPtr& rows) {
    const std::vector<Expr>& groups = select_.group_by;
    std::vector<Expr> calls;
    const auto rewrite = [&](Expr& node) {
      if (node.op == Op::Aggregate) {
        std::ranges::for_each(node.args, refuse_aggregates);
        auto call = std::ranges::find_if(
            calls, [&](const Expr& other) { return other.position == node.position; });
        if (call == calls.end()) call = calls.insert(call, node);  // Else "order by" has copied it.
        node = Expr::of(groups.size() + static_cast<std::size_t>(call - calls.begin()),
                        {.table = "", .name = describe(node), .kind = node.kind});
      } else if (node.op == Op::Column) {
        const auto found = std::ranges::find(groups, node.column, &Expr::column);
        if (found == groups.end())
          fail_at(node.position, ErrorCode::Invalid,
                  "\"{}\" must be in group by, or inside an aggregate", describe(node));
        node.column = static_cast<std::size_t>(found - groups.begin());
      }
      return true;
    };
    for (Expr& value : values_) value.walk(rewrite);
    for (SortKey& key : select_.order_by) key.value.walk(rewrite);
    return aggregate(context_, rows, groups, std::move(calls));
  }

  const Context& context_;
  Select select_;
  Datums parameters_;
  std::vector<Source> sources_;
  std::vector<Output> columns_;  // Of the joined row.
  std::set<std::size_t> used_columns_;
  std::vector<Expr> tests_;  // Those not applied yet.
  std::vector<Expr> values_;
  std::vector<Output> outputs_;
  std::map<std::string, std::size_t> aliases_;
  bool is_ordered_ = false;
};

}  // namespace

rm::TableDefPtr find_table(const rm::Session& session, const Name& name) {
  return resolve(name, [&](const std::string& text) { return session.catalog().table(text); });
}

std::shared_ptr<rm::Table> open_table(rm::Session& session, const Name& name) {
  return resolve(name, [&](const std::string& text) { return session.table(text); });
}

OperatorPtr plan(const Context& context, Select select, Datums parameters) {
  return Planner(context, std::move(select), parameters).plan();
}

}  // namespace quire::sql
