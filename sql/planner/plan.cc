// Binds each kind of statement, plans its subqueries, and then plans the statement itself.
#include "sql/planner/plan.h"

#include "sql/binder/binder.h"
#include "sql/binder/exactness.h"
#include "sql/planner/stream.h"

namespace quire::sql {
namespace {

using Op = Expr::Op;

std::size_t add_target(const rm::Table& table, const Name& name,
                       std::vector<std::size_t>& targets) {
  const std::size_t column =
      resolve(name, [&](const std::string& text) { return table.definition().column(text); });
  if (std::ranges::count(targets, column) > 0)
    fail_at(name.position, ErrorCode::Invalid, "the column \"{}\" is given twice", name.text);
  return targets.emplace_back(column);
}

std::vector<std::size_t> all_columns(const rm::Table& table) {
  return qe::first_positions(table.schema().columns.size());
}

rm::TableSpec table_for(const std::string& name, const Selection& selection) {
  rm::TableSpec spec{.name = name};
  for (std::size_t i = 0; i < selection.values.size(); ++i)
    spec.columns.push_back(selection.values[i].type().column(selection.outputs[i].name));
  return spec;
}

class StatementPlanner : Immovable {
 public:
  StatementPlanner(const Context& context, Query& query, Arguments& arguments)
      : context_(context),
        planning_{.context = context, .arguments = arguments},
        binder_(*context.session, std::move(query.subqueries), arguments),
        returning_(std::move(query.returning)) {}

  Plan take() { return std::move(plan_); }

  void operator()(Select& select) { plan_.rows = rows_of(binder_.bind(std::move(select))); }

  void operator()(Insert& insert) {
    const Relation target = open_target(insert.table);
    const rm::Table& table = *target.table;
    auto* list = std::get_if<qe::RowList>(&insert.rows);
    const bool is_all_defaults = list != nullptr && list->width == 0;
    std::vector<std::size_t> columns = insert.columns.empty() && !is_all_defaults
                                           ? all_columns(table)
                                           : std::vector<std::size_t>();
    for (const Name& name : insert.columns) add_target(table, name, columns);
    const auto require_width = [&](std::size_t width) {
      if (width != columns.size())
        fail_at(insert.table.position, ErrorCode::Invalid,
                "{} values were given for {} columns of table \"{}\"", width, columns.size(),
                insert.table.text);
    };

    OperatorPtr rows;
    if (is_all_defaults) {
      rows = single_row(context_);
    } else if (list != nullptr) {
      require_width(list->width);
      for (auto& [place, formula] : list->formulas)
        bind_for_column(formula, {}, table, columns[place % list->width]);
      rows = listed_rows(context_, std::move(*list));
    } else {
      Selection selection = binder_.bind(std::move(std::get<Select>(insert.rows)));
      require_width(selection.values.size());
      for (std::size_t i = 0; i < columns.size(); ++i) {
        make_exact_for_column(selection.values[i], table.schema().columns[columns[i]]);
        selection.outputs[i].kind = selection.values[i].kind;
      }
      rows = rows_of(std::move(selection));
      // It must not meet the rows that it adds.
      std::vector<rm::Table*> read;
      rows->list_tables(read);
      if (std::ranges::count(read, &table) > 0)
        rows = std::make_shared<qe::Sort>(context_, rows, std::vector<SortKey>());
    }
    qe::Insertion insertion{.columns = columns, .defaults = defaults_but_for(columns, table)};
    if (insert.on_conflict) insertion.on_conflict = bind_conflict(*insert.on_conflict, target);
    finish(insert_rows(context_, rows, target.table, std::move(insertion), returning()), target);
  }

  void operator()(Update& update) {
    const Relation target = open_target(update.table);
    const Scope scope = Scope::of(target);
    qe::Assignments assignments = bind_assignments(update.assignments, scope, *target.table);
    ColumnUses uses;
    for (const Expr& formula : assignments.formulas) uses.add(formula);
    const Stream found = rows_where(target, scope, std::move(update.where), std::move(uses));
    for (Expr& formula : assignments.formulas) formula = placed(std::move(formula), found.layout);
    finish(update_rows(context_, found.rows, *found.scan, std::move(assignments), returning()),
           target);
  }

  void operator()(Delete& erase) {
    const Relation target = open_target(erase.table);
    const Stream found = rows_where(target, Scope::of(target), std::move(erase.where), {});
    finish(delete_rows(context_, found.rows, *found.scan, returning()), target);
  }

  void operator()(CreateTableAs& create) {
    rm::Session& session = *context_.session;
    planning_.arguments.have_shaped_plan = true;  // It cannot run twice.
    if (create.if_not_exists && session.catalog().find(create.name)) {
      plan_.rows = limit(context_, single_row(context_), 0, 0);
    } else {
      Selection selection = binder_.bind(std::move(create.select));
      const rm::TableSpec spec = table_for(create.name, selection);
      const OperatorPtr rows = rows_of(std::move(selection));
      rm::create_table(session, spec);
      const std::shared_ptr<rm::Table> table = session.table(create.name);
      plan_.rows = insert_rows(context_, rows, table, {.columns = all_columns(*table)},
                               qe::Returning::Nothing);
    }
    plan_.changes = plan_.rows.get();
  }

 private:
  qe::Returning returning() const {
    return returning_.empty() ? qe::Returning::Nothing : qe::Returning::Rows;
  }

  Relation open_target(const Name& name) const {
    const std::shared_ptr<rm::Table> table = open_table(*context_.session, name);
    table->require_changeable();
    return {.number = 0, .alias = table->definition().name, .table = table, .query = nullptr};
  }

  Expr default_of(const rbf::Column& column) const {
    Expr value = Expr::of(column.default_constant.get());
    if (column.default_kind == rbf::Default::CurrentDate ||
        column.default_kind == rbf::Default::CurrentTimestamp)
      planning_.arguments.bind_to_clock(value, column.default_kind);
    return value;
  }

  qe::Assignments defaults_but_for(std::span<const std::size_t> given,
                                   const rm::Table& table) const {
    qe::Assignments defaults;
    for (const std::size_t column : all_columns(table)) {
      if (!table.schema().columns[column].has_default() || std::ranges::count(given, column) > 0)
        continue;
      defaults.columns.push_back(column);
      defaults.formulas.push_back(default_of(table.schema().columns[column]));
    }
    return defaults;
  }

  void bind_for_column(Expr& formula, const Scope& scope, const rm::Table& table,
                       std::size_t column) {
    if (formula.is_word("default") && scope.find(formula) == nullptr) {
      formula = default_of(table.schema().columns[column]);
      return;
    }
    const bool has_parameter = contains(formula, Op::Parameter);
    binder_.bind_value(formula, scope);
    refuse_aggregates(formula);
    make_exact_for_column(formula, table.schema().columns[column]);
    if (has_parameter && is_given(formula))
      plan_.stored.push_back({.value = formula, .table = &table, .column = column});
  }

  qe::Assignments bind_assignments(SetList& list, const Scope& scope, const rm::Table& table) {
    qe::Assignments assignments;
    for (auto& [name, formula] : list) {
      bind_for_column(formula, scope, table, add_target(table, name, assignments.columns));
      assignments.formulas.push_back(std::move(formula));
    }
    return assignments;
  }

  qe::OnConflict bind_conflict(OnConflict& written, const Relation& target) {
    qe::OnConflict action;
    std::vector<std::string> key;
    for (const Name& name : written.key) key.push_back(name.text);
    if (!key.empty())
      action.key = resolve(written.key[0], [&](const std::string& /*first*/) {
        return &target.table->definition().unique_index_named_by(key);
      });
    Scope scope = Scope::of(target);
    for (Scope::Column& column : Scope::of(target).columns) {
      column.table = "excluded";
      column.is_merged = true;
      column.value.column = scope.columns.size();
      scope.columns.push_back(std::move(column));
    }
    action.update = bind_assignments(written.assignments, scope, *target.table);
    std::vector<Expr> tests;
    binder_.bind_clause(std::move(written.where), scope, tests);
    action.test = Expr::all_of(std::move(tests));
    return action;
  }

  OperatorPtr rows_of(Selection selection) {
    plan_subqueries();
    return plan_selection(planning_, std::move(selection)).rows;
  }

  Stream rows_where(const Relation& target, const Scope& scope, std::optional<Expr> where,
                    ColumnUses uses) {
    From from{.relations = {target}, .optional = {}, .tests = {}};
    binder_.bind_clause(std::move(where), scope, from.tests);
    plan_subqueries();
    return plan_from(planning_, std::move(from), std::move(uses), {});
  }

  // The table has the number 0, so each of its columns is bound to its place in a changed row.
  void finish(const OperatorPtr& changes, const Relation& target) {
    plan_.rows = changes;
    plan_.changes = changes.get();
    if (!returning_.empty()) {
      Selection list;
      binder_.bind_items(std::move(returning_), Scope::of(target), list);
      std::ranges::for_each(list.values, refuse_aggregates);
      const auto held = std::make_shared<qe::Sort>(
          context_, project(context_, changes, std::move(list.values), std::move(list.outputs)),
          std::vector<SortKey>());
      plan_.returned = held.get();
      plan_.rows = held;
    }
    plan_subqueries();
  }

  // Those that were bound since the last call.
  void plan_subqueries() {
    for (auto& [use, selection] : binder_.take_subqueries()) {
      const bool is_scalar = use.op == Op::Subquery;
      if (use.op == Op::Exists && !selection.is_distinct) {
        selection.values = {Expr::of(Datum::of_bool(true))};
        selection.outputs.resize(1);
        selection.order.clear();
      }
      // One row shows that any exists, and two that there is more than one.
      if (use.op != Op::In)
        selection.limit = std::min<std::uint64_t>(selection.limit.value_or(2), is_scalar ? 2 : 1);
      const Stream stream = plan_selection(planning_, std::move(selection));
      const auto run = [rows = stream.rows, is_scalar, position = use.position](const auto& take) {
        for (std::size_t count = 1; rows->next(); ++count) {
          if (is_scalar && count > 1)
            fail_at(position, ErrorCode::Invalid,
                    "this subquery gives more than one row, where one value is needed");
          take(rows->row()[0]);
        }
        rows->rewind();
      };
      use.values->draw_from({.run = run,
                             .disk = &context_.disk(),
                             .memory_budget = context_.memory_budget,
                             .expected_size = stream.count});
      plan_.subqueries.push_back(
          {.number = use.number.value_or(0), .rows = stream.rows, .values = use.values});
    }
  }

  const Context& context_;
  Planning planning_;
  Binder binder_;
  std::vector<Item> returning_;
  Plan plan_;
};

}  // namespace

Plan plan_query(const Context& context, Query query, Arguments& arguments) {
  StatementPlanner planner(context, query, arguments);
  std::visit(planner, query.body);
  return planner.take();
}

}  // namespace quire::sql
