// Plans an insert, an update or a delete.
#include "qe/scan/scan.h"
#include "sql/planner/planning.h"

namespace quire::sql {
namespace {

// Returns the subplan under an operator that reads all its rows before it gives the first.
Subplan held(const Planning& planning, Subplan subplan) {
  subplan.root = qe::sort(subplan.root, {});
  return planning.noted(std::move(subplan));
}

struct ChangePlanner {
  // An insert must not meet the rows that it adds.
  Subplan operator()(const qe::Insertion& insertion) const {
    Subplan rows = plan_node(planning, input, {}, {});
    if (planning.has_exposed_subquery || scans(*input, *target.table) || may_cascade(insertion))
      rows = held(planning, std::move(rows));
    rows.root = qe::insert_rows(rows.root, target, insertion);
    return rows;
  }

  Subplan operator()(const logical::Change::Update& update) const {
    const ColumnId rid = update.rid;
    const auto& [columns, formulas] = update.assignments;
    ColumnUses uses;
    uses.add(rid);
    for (const Expr& formula : formulas) uses.add(formula);
    Subplan rows = plan_node(planning, input, std::move(uses), {});
    // This avoids the Halloween problem: a row whose key grows would meet the index scan again, and
    // again. So the scan finishes before any row is changed.
    if (reads_more_than_target() ||
        (rows.index != nullptr &&
         (rows.index->has_expressions() ||
          std::ranges::find_first_of(columns, rows.index->columns) != columns.end())))
      rows = held(planning, std::move(rows));
    rows.root =
        qe::update_rows(rows.root, position_in(rows.layout, rid), target,
                        {.columns = columns, .formulas = bind_to_positions(formulas, rows.layout)});
    return rows;
  }

  Subplan operator()(const logical::Change::Delete& erase) const {
    const ColumnId rid = erase.rid;
    ColumnUses uses;
    uses.add(rid);
    Subplan rows = plan_node(planning, input, std::move(uses), {});
    if (reads_more_than_target()) rows = held(planning, std::move(rows));
    rows.root = qe::delete_rows(rows.root, position_in(rows.layout, rid), target);
    return rows;
  }

  // A replace or an upsert runs its cascades after each row, and those may change what a select
  // reads.
  bool may_cascade(const qe::Insertion& insertion) const {
    return (insertion.on_conflict || insertion.resolution == qe::Resolution::Replace) &&
           input->as<logical::Values>() == nullptr &&
           !planning.run.session().catalog().children_of(target.table->name).empty();
  }

  // A join or a subquery must not meet the changes, so all its rows are found before the first
  // change.
  bool reads_more_than_target() const {
    const logical::Node& rows = input->as<logical::Filter>() != nullptr ? input->input() : *input;
    return planning.has_exposed_subquery || rows.as<logical::Scan>() == nullptr;
  }

  Planning& planning;
  const logical::NodePtr& input;
  qe::ChangeTarget target;
};

}  // namespace

Subplan plan_change(Planning& planning, const logical::Node& node, const ColumnUses& uses) {
  const logical::Change& change = *node.as<logical::Change>();
  RowLayout returned = uses.of_relation(change.relation);
  qe::ChangeTarget target{.table = change.table};
  for (const ColumnId column : returned) target.returned.push_back(position_of(column));
  Subplan subplan =
      std::visit(ChangePlanner{planning, node.inputs[0], std::move(target)}, change.action);
  subplan.layout = std::move(returned);
  // A correlated subquery in "returning" sees the table after all the changes, and not after some.
  return planning.has_exposed_subquery && !subplan.layout.empty()
             ? held(planning, planning.noted(std::move(subplan)))
             : subplan;
}

}  // namespace quire::sql
