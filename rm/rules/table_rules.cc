// The part of Table that applies defaults, generates ids, and enforces checks and foreign keys for
// each row.
#include "base/fail.h"
#include "base/time/dates.h"
#include "rm/session.h"

namespace quire::rm {

const Table::CompiledRules& Table::compiled_rules() {
  if (compiled_rules_) return *compiled_rules_;
  CompiledRules rules;
  for (const CheckDef& check : definition_->checks)
    rules.checks.push_back(compile_check(session_, *definition_, check));
  for (const rbf::Column& column : schema().columns) {
    const bool is_expression = column.default_kind == rbf::Default::Expression;
    rules.defaults.push_back(is_expression ? compile_default(session_, *definition_, column)
                                           : nullptr);
  }
  return compiled_rules_.emplace(std::move(rules));
}

// Defaults and generated ids

std::vector<Datum> Table::default_row() const {
  const std::int64_t now = current_timestamp();
  std::vector<Datum> row;
  row.reserve(schema().columns.size());
  for (const rbf::Column& column : schema().columns) row.push_back(column.default_at(now));
  return row;
}

void Table::compute_defaults(std::span<Datum> row, std::span<const std::size_t> given) {
  for (std::size_t i = 0; has_expressions_ && i < row.size(); ++i) {
    if (schema().columns[i].default_kind == rbf::Default::Expression &&
        std::ranges::count(given, i) == 0)
      row[i] = default_of(i);
  }
}

Datum Table::default_of(std::size_t column) {
  const rbf::Column& own = schema().columns[column];
  return own.default_kind == rbf::Default::Expression
             ? compiled_rules().defaults[column]->evaluate({})
             : own.default_at(current_timestamp());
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
  throw Error(
      Error::Rule::NotNull, column.name,
      fmt::format(
          "column \"{}\" cannot be NULL; to have its ids generated, declare it with autoincrement",
          column.name));
}

void Table::advance_last_id(Datum id) {
  if (id.integer() > last_id()) heap_.set_counter(id.integer());
}

// Checks

// A check fails only if it is false. NULL passes.
bool Table::passes(std::size_t check, Datums row) {
  const Datum verdict = compiled_rules().checks[check]->evaluate(row);
  return verdict.is_null() || verdict.is_true();
}

Error Table::check_error(std::size_t check, Datums row) {
  const CheckDef& failed = definition_->checks[check];
  return {Error::Rule::Check, failed.name,
          fmt::format("{} fails the check \"{}\": {}",
                      definition_->describe_row(row, compiled_rules().checks[check]->columns),
                      failed.name, failed.text)};
}

void Table::check_new_row() {
  for (std::size_t i = 0; i < definition_->checks.size(); ++i) {
    if (!passes(i, row_)) throw check_error(i, row_);
  }
}

// Only the checks that read a changed column are tried, and only their columns are decoded.
void Table::check_updated_row(std::span<const std::size_t> changed) {
  const auto decode_unchanged = [&](std::size_t column) {
    if (std::ranges::count(changed, column) == 0) decode_old(std::array{column});
  };
  for (std::size_t i = 0; i < definition_->checks.size(); ++i) {
    const std::vector<std::size_t>& read = compiled_rules().checks[i]->columns;
    if (std::ranges::find_first_of(read, changed) == read.end()) continue;
    std::ranges::for_each(read, decode_unchanged);
    if (passes(i, row_)) continue;
    for (std::size_t column = 0; column < row_.size(); ++column) decode_unchanged(column);
    throw check_error(i, row_);
  }
}

void Table::require_check_holds(std::size_t check) {
  const std::vector<std::size_t>& read = compiled_rules().checks[check]->columns;
  std::vector<Datum> row(schema().columns.size());
  std::uint64_t rows = 0;
  for (rbf::HeapScan stored = scan(); stored.next(); session_.tick("checking", ++rows)) {
    for (const std::size_t column : read)
      row[column] = stored.record().get(schema().columns[column]);
    if (passes(check, row)) continue;
    stored.record().get_all(schema(), row);
    definition_->refuse(check_error(check, row));
  }
}

// Foreign keys

void Table::resolve_foreign_keys() {
  foreign_keys_ = {.catalog = *current_catalog_,
                   .to_parents = ResolvedForeignKey::from(session_.catalog(), definition_),
                   .from_children = ResolvedForeignKey::to(session_.catalog(), definition_->name)};
}

// Checks that the new row's parent exists. The check is deferred if the foreign key says so, or if
// the statement may still insert the parent, which must then be in this table.
void Table::check_parent(const ResolvedForeignKey& foreign_key, EndOfStatementChecks& checks) {
  const KeyValues key = foreign_key.child().key_in(row_);
  if (key.empty() || foreign_key.has_parent(session_, key)) return;
  if (!foreign_key.definition().is_deferred && !foreign_key.is_self_referencing() &&
      !checks.defers_parent_checks())
    throw foreign_key.orphan_error(key);
  checks.defer_parent_check(session_, foreign_key, key, KeyChange::ChildSet);
}

// Returns true if the update changes one of those columns, and with it the row's key in the index.
bool Table::key_changes(const IndexDef& index, std::span<const std::size_t> columns) const {
  const auto position = static_cast<std::size_t>(&index - definition_->indexes.data());
  return indexes_[position].key_changes && std::ranges::any_of(columns, [&](std::size_t column) {
           return compare(row_[column], old_record_.view.get(schema().columns[column])) != 0;
         });
}

void Table::check_changed_keys(EndOfStatementChecks& checks) {
  for (const ResolvedForeignKey& foreign_key : foreign_keys().to_parents) {
    if (!key_changes(foreign_key.child_index(), foreign_key.child().columns)) continue;
    // The parent that it would find may be this very row, under the key that it is giving up.
    const KeyValues key = foreign_key.child().key_in(row_);
    const ResolvedForeignKey::Side& parent = foreign_key.parent();
    if (foreign_key.is_self_referencing() && key_changes(*parent.index, parent.columns) &&
        !key.empty()) {
      checks.defer_parent_check(session_, foreign_key, key, KeyChange::ChildSet);
    } else {
      check_parent(foreign_key, checks);
    }
  }
  for (const ResolvedForeignKey& foreign_key : foreign_keys().from_children) {
    if (key_changes(*foreign_key.parent().index, foreign_key.parent().columns))
      check_children_of_updated(foreign_key, checks);
  }
}

// Refuses to change a key that has children, or defers what is to happen to them.
void Table::check_children_of_updated(const ResolvedForeignKey& foreign_key,
                                      EndOfStatementChecks& checks) {
  const KeyValues old_key = foreign_key.parent().key_in(old_record_.view);
  if (old_key.empty()) return;
  IndexCursor children = foreign_key.children(session_, old_key);
  if (!children.next()) return;
  const Action action = foreign_key.definition().on_update;
  if (action == Action::Restrict ||
      (action == Action::NoAction && !foreign_key.definition().is_deferred))
    throw foreign_key.in_use_error(old_key, "change");
  checks.defer_parent_check(session_, foreign_key, old_key, KeyChange::ParentUpdated);
  if (action == Action::NoAction) return;
  KeyValues new_key;
  for (const std::size_t column : foreign_key.parent().columns) new_key.push_back(row_[column]);
  do {
    checks.defer_on_update(session_, foreign_key, children.rid(), old_key, new_key);
  } while (children.next());
}

// Refuses to erase a row that has children, or defers what is to happen to them. A row that refers
// to itself does not count as its own child.
void Table::check_children_of_erased(const ResolvedForeignKey& foreign_key, Rid rid,
                                     EndOfStatementChecks& checks) {
  const KeyValues key = foreign_key.parent().key_in(row_);
  if (key.empty()) return;
  const Action action = foreign_key.definition().on_delete;
  for (IndexCursor children = foreign_key.children(session_, key); children.next();) {
    if (foreign_key.is_self_referencing() && children.rid() == rid) continue;
    if (action == Action::Restrict) throw foreign_key.in_use_error(key, "be deleted");
    if (action != Action::NoAction) checks.defer_on_delete(session_, foreign_key, key);
    // A child's default may be the very key that is going.
    if (action == Action::NoAction || action == Action::SetDefault)
      checks.defer_parent_check(session_, foreign_key, key, KeyChange::ParentDeleted);
    return;
  }
}

}  // namespace quire::rm
