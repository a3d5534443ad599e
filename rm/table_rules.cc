// The part of Table that applies defaults, generates ids, and enforces foreign keys for each row.
#include "base/fail.h"
#include "base/time/dates.h"
#include "rm/session.h"

namespace quire::rm {

std::vector<Datum> Table::default_row() const {
  const std::int64_t now = current_timestamp();
  std::vector<Datum> row;
  row.reserve(schema().columns.size());
  for (const rbf::Column& column : schema().columns) row.push_back(column.default_at(now));
  return row;
}

// The greatest id so far is kept in the heap file, so it commits and rolls back with the rows.
Datum Table::next_id() const {
  const rbf::Column& column = schema().columns[generated_];
  const std::int64_t last = last_id();
  if (last >= (column.type == Type::Int ? INT32_MAX : INT64_MAX))
    fail(ErrorCode::Limit, "the ids of column \"{}\" are used up: {} is the last that {} holds",
         column.name, last, column.type == Type::Int ? "an int" : "a bigint");
  return Datum::of_integer(last + 1);
}

// SQLite generates ids for any integer primary key, so a script of its users expects that.
Datum Table::value_for_null(std::size_t position) const {
  if (position == generated_) return next_id();
  const rbf::Column& column = schema().columns[position];
  if (!column.not_null || column.kind() != Kind::Integer) return {};
  const IndexDef* key = definition_->primary_key();
  if (key == nullptr || key->columns != std::vector{position}) return {};
  fail(ErrorCode::Constraint,
       "column \"{}\" cannot be NULL; to have its ids generated, declare it with autoincrement",
       column.name);
}

void Table::advance_last_id(Datum id) {
  if (id.integer() > last_id()) heap_.set_counter(id.integer());
}

void Table::resolve_foreign_keys() {
  foreign_keys_ = {.catalog = *current_catalog_,
                   .to_parents = ResolvedForeignKey::from(session_.catalog(), definition_),
                   .from_children = ResolvedForeignKey::to(session_.catalog(), definition_->name)};
}

// Checks that the new row's parent exists. The check is deferred if the statement may still insert
// the parent (which must then be in this table), or may still change the row (as an upsert may).
void Table::check_parent(const ResolvedForeignKey& foreign_key, EndOfStatementChecks& checks) {
  const KeyValues key = foreign_key.child().key_in(row_);
  if (key.empty() || foreign_key.has_parent(session_, key)) return;
  if (!foreign_key.is_self_referencing() && !checks.is_upsert())
    throw Error(ErrorCode::Constraint, foreign_key.describe_orphan(key));
  checks.defer_parent_check(session_, foreign_key, key);
}

// Returns true if the update changes a column of that side. Its index may have further columns, and
// a change to those does not count.
bool Table::key_changes(const ResolvedForeignKey::Side& side) const {
  const auto index = static_cast<std::size_t>(side.index - definition_->indexes.data());
  return indexes_[index].key_changes && std::ranges::any_of(side.columns, [&](std::size_t column) {
           return compare(row_[column], old_record_.view.get(schema().columns[column])) != 0;
         });
}

void Table::check_changed_keys(EndOfStatementChecks& checks) {
  for (const ResolvedForeignKey& foreign_key : foreign_keys().to_parents) {
    if (!key_changes(foreign_key.child())) continue;
    // The parent that it would find may be this very row, under the key that it is giving up.
    const KeyValues key = foreign_key.child().key_in(row_);
    if (foreign_key.is_self_referencing() && key_changes(foreign_key.parent()) && !key.empty()) {
      checks.defer_parent_check(session_, foreign_key, key);
    } else {
      check_parent(foreign_key, checks);
    }
  }
  for (const ResolvedForeignKey& foreign_key : foreign_keys().from_children) {
    if (!key_changes(foreign_key.parent())) continue;
    const KeyValues key = foreign_key.parent().key_in(old_record_.view);
    if (!key.empty() && foreign_key.children(session_, key).next())
      throw Error(ErrorCode::Constraint, foreign_key.describe_use(key, "change"));
  }
}

// Refuses to erase a row that has children, or defers what is to happen to them. A row that refers
// to itself does not count as its own child.
void Table::check_children(const ResolvedForeignKey& foreign_key, Rid rid,
                           EndOfStatementChecks& checks) {
  const KeyValues key = foreign_key.parent().key_in(row_);
  if (key.empty()) return;
  for (ix::Cursor children = foreign_key.children(session_, key); children.next();) {
    if (foreign_key.is_self_referencing() && children.rid() == rid) continue;
    if (foreign_key.definition().on_delete == OnDelete::Restrict)
      throw Error(ErrorCode::Constraint, foreign_key.describe_use(key, "be deleted"));
    checks.defer_on_delete(session_, foreign_key, key);
    return;
  }
}

}  // namespace quire::rm
