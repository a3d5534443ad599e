// A table's defaults, generated ids and foreign keys, as each change to a row meets them.
#include "base/dates.h"
#include "base/fail.h"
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

void Table::note_id(Datum id) {
  if (id.integer() > last_id()) heap_.set_counter(id.integer());
}

void Table::look_up_links() {
  links_ = {.catalog = *current_catalog_,
            .to_parents = Link::from(session_.catalog(), definition_),
            .from_children = Link::to(session_.catalog(), definition_->name)};
}

// Of the new row. Only a parent in this same table can still come.
void Table::check_parent(const Link& link, Pending& pending) {
  const KeyValues key = link.child().key_in(row_);
  if (key.empty() || link.has_parent(session_, key)) return;
  if (!link.is_loop()) throw Error(ErrorCode::Constraint, link.describe_orphan(key));
  pending.note_orphan(session_, link, key);
}

bool Table::key_changes(const IndexDef* index) const {
  return indexes_[static_cast<std::size_t>(index - definition_->indexes.data())].key_changes;
}

void Table::check_changed_keys(Pending& pending) {
  for (const Link& link : links().to_parents) {
    if (!key_changes(link.child().index)) continue;
    // The parent that it would find may be this very row, under the key that it is giving up.
    const KeyValues key = link.child().key_in(row_);
    const bool may_lose_parent = link.is_loop() && key_changes(link.parent().index) && !key.empty();
    may_lose_parent ? pending.note_orphan(session_, link, key) : check_parent(link, pending);
  }
  for (const Link& link : links().from_children) {
    if (!key_changes(link.parent().index)) continue;
    const KeyValues key = link.parent().key_in(old_record_.view);
    if (!key.empty() && link.children(session_, key).next())
      throw Error(ErrorCode::Constraint, link.describe_use(key, "change"));
  }
}

// Of the row that is about to be erased. That it refers to itself is no obstacle.
void Table::check_children(const Link& link, Rid rid, Pending& pending) {
  const KeyValues key = link.parent().key_in(row_);
  if (key.empty()) return;
  for (ix::Cursor children = link.children(session_, key); children.next();) {
    if (link.is_loop() && children.rid() == rid) continue;
    if (link.definition().on_delete == OnDelete::Restrict)
      throw Error(ErrorCode::Constraint, link.describe_use(key, "be deleted"));
    pending.note_deleted_parent(session_, link, key);
    return;
  }
}

}  // namespace quire::rm
