// Plans an insert, an update or a delete.
#include "qe/scan/scan.h"
#include "sql/planner/planning.h"

namespace quire::sql {
namespace {

// Returns the stream under an operator that reads all its rows before it gives the first.
Stream held(const Planning& planning, Stream stream) {
  stream.rows = qe::sort(stream.rows, {});
  return planning.noted(std::move(stream));
}

struct ChangePlanner {
  // An insert must not meet the rows that it adds.
  Stream operator()(const qe::Insertion& insertion) const {
    Stream rows = plan_node(planning, input, {}, {});
    if (scans(*input, *target.table)) rows = held(planning, std::move(rows));
    rows.rows = qe::insert_rows(rows.rows, target, insertion);
    return rows;
  }

  Stream operator()(const logical::Change::Update& update) const {
    const ColumnId rid = column_id(update.old_rows, qe::kRidColumn);
    const auto& [columns, formulas] = update.assignments;
    ColumnUses uses;
    uses.add(rid);
    for (const Expr& formula : formulas) uses.add(formula);
    Stream rows = plan_node(planning, input, std::move(uses), {});
    // This avoids the Halloween problem: a row whose key grows would meet the index scan again, and
    // again. So the scan finishes before any row is changed.
    if (rows.index != nullptr &&
        std::ranges::find_first_of(columns, rows.index->columns) != columns.end())
      rows = held(planning, std::move(rows));
    rows.rows = qe::update_rows(rows.rows, position_in(rows.layout, rid), target,
                                {.columns = columns, .formulas = placed(formulas, rows.layout)});
    return rows;
  }

  Stream operator()(const logical::Change::Delete& erase) const {
    const ColumnId rid = column_id(erase.old_rows, qe::kRidColumn);
    ColumnUses uses;
    uses.add(rid);
    Stream rows = plan_node(planning, input, std::move(uses), {});
    rows.rows = qe::delete_rows(rows.rows, position_in(rows.layout, rid), target);
    return rows;
  }

  Planning& planning;
  const logical::NodePtr& input;
  qe::ChangeTarget target;
};

}  // namespace

Stream plan_change(Planning& planning, const logical::Node& node, const ColumnUses& uses) {
  const logical::Change& change = *node.as<logical::Change>();
  RowLayout returned = uses.of_relation(change.relation);
  qe::ChangeTarget target{.table = change.table};
  for (const ColumnId column : returned) target.returned.push_back(position_of(column));
  Stream stream =
      std::visit(ChangePlanner{planning, node.inputs[0], std::move(target)}, change.action);
  stream.layout = std::move(returned);
  return stream;
}

}  // namespace quire::sql
