#include "rm/table.h"

#include <numeric>

#include "base/fail.h"
#include "rm/index_build.h"
#include "rm/session.h"

namespace quire::rm {
namespace {

rbf::HeapOptions heap_options(const Session& session, const TableDef& table) {
  return {.fixed_size =
              table.layout == Layout::Fixed ? rbf::max_record_size(table.schema).value_or(0) : 0,
          .keep_order = !session.options().fill_gaps};
}

}  // namespace

Table::Table(Session& session, TableDefPtr definition)
    : session_(session),
      definition_(std::move(definition)),
      current_catalog_(&session.transaction().payload()),
      rules_(session.options().text_rules),
      heap_(session.transaction().open(definition_->file, &rbf::HeapFile::kFormat),
            heap_options(session, *definition_)),
      indexes_(definition_->indexes.size()),
      generated_(definition_->generated_column()),
      has_expressions_(definition_->has_expressions()) {
  if (!is_salvaged()) heap_.file().file().require_original_name();
}

bool Table::check_current() {
  if (!session_.has_catalog() || session_.catalog().find(definition_->id) != definition_)
    return false;
  checked_catalog_ = *current_catalog_;
  return true;
}

Index& Table::index_at(std::size_t index) {
  std::optional<Index>& opened = indexes_[index].index;
  if (!opened) [[unlikely]]
    opened.emplace(*this, definition_->indexes[index]);
  return *opened;
}

Index& Table::index(const IndexDef& definition) {
  return index_at(static_cast<std::size_t>(&definition - definition_->indexes.data()));
}

bool Table::is_salvaged() const { return session_.pager().options().salvage; }

rbf::HeapScan Table::scan(std::vector<rbf::Condition> conditions) const {
  rbf::HeapScan scan(heap_, std::move(conditions));
  if (is_salvaged())
    scan.skip_damage([&session = session_](const Error& error) { session.report_damage(error); });
  return scan;
}

void Table::read(Rid rid, rbf::StoredRecord& record) const {
  if (!heap_.read(rid, record)) {
    fail(ErrorCode::NotFound, "table \"{}\" has no row at page {}, slot {}", definition_->name,
         raw(rid.page), raw(rid.slot));
  }
}

void Table::require_full_row(Datums row) const {
  if (row.size() != schema().columns.size()) {
    fail(ErrorCode::Invalid, "table \"{}\" has {} columns, and the row has {} values",
         definition_->name, schema().columns.size(), row.size());
  }
}

// Runs `action`, and adds the table's name to a refusal, since the layers below know only the
// column and the value. Any error also unpins the pages that were held for the change.
template <class Action>
void Table::naming_table_in_errors(const Action& action) {
  try {
    action();
  } catch (const Error& error) {
    for (IndexChange& change : indexes_) change.position = {};
    old_record_.page.reset();
    const ErrorCode code = error.code();
    if (code != ErrorCode::WrongType && code != ErrorCode::Constraint && code != ErrorCode::Limit)
      throw;
    definition_->refuse(error);
  }
}

// Every insert, update and erase runs through here. `prepare` may refuse the row, and changes no
// page. `apply` changes the pages. A savepoint is needed only if the change is a statement of its
// own and has deferred something, since a constraint can then still fail after `apply`. Callers
// have `apply` inlined, since it runs for every row.
template <class Prepare, class Apply>
[[gnu::always_inline]] inline void Table::check_then_apply(EndOfStatementChecks* statement,
                                                           const Prepare& prepare,
                                                           const Apply& apply) {
  require_changeable();
  if (has_expressions_) [[unlikely]]
    compiler_for(session_, *definition_);  // This is called only for what it throws.
  EndOfStatementChecks own;
  naming_table_in_errors([&] { prepare(statement != nullptr ? *statement : own); });
  if (own.is_empty()) [[likely]] {
    apply();
    return;
  }
  session_.atomically([&] {
    apply();
    own.run();
  });
}

[[gnu::always_inline]] inline void Table::conform_row(Datums row) {
  row_.resize(row.size());
  for (std::size_t i = 0; i < row.size(); ++i) {
    const Datum value = row[i].is_null() ? value_for_null(i) : row[i];
    row_[i] = rbf::conform(value, schema().columns[i], rules_);
  }
}

Datums Table::conformed(Datums row) {
  naming_table_in_errors([&] { conform_row(row); });
  return row_;
}

bool Table::admits(Datums row) {
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (row[i].is_null() && schema().columns[i].not_null && i != generated_) return false;
  }
  bool passes_all = true;
  naming_table_in_errors([&] {
    conform_row(row);
    for (std::size_t i = 0; i < definition_->checks.size() && passes_all; ++i)
      passes_all = passes(i, row_);
  });
  return passes_all;
}

std::optional<Rid> Table::find_conflict(Datums row, const IndexDef* key) {
  std::optional<Rid> found;
  naming_table_in_errors([&] {
    for (std::size_t i = 0; i < indexes_.size() && !found; ++i) {
      const IndexDef& candidate = definition_->indexes[i];
      const bool is_meant = key == nullptr ? candidate.is_unique() : key == &candidate;
      if (is_meant && index_at(i).make_key(row, indexes_[i].new_key) == KeyStatus::Unique)
        found = index_at(i).find_key(indexes_[i].new_key);
    }
  });
  return found;
}

// Makes the key of a new row, and refuses a duplicate. The search for one finds the key's place in
// the tree, unless the key is long.
[[gnu::always_inline]] inline void Table::prepare_new_key(std::size_t index) {
  IndexChange& change = indexes_[index];
  Index& opened = index_at(index);
  change.new_status = opened.make_key(row_, change.new_key);
  change.has_position = change.new_status == KeyStatus::Unique && !ix::is_long(change.new_key);
  if (change.has_position
          ? !opened.tree().locate_unique(change.new_key, change.position)
          : change.new_status == KeyStatus::Unique && opened.find_key(change.new_key))
    throw opened.duplicate_error(change.new_key);
}

void Table::prepare_insert(Datums row, EndOfStatementChecks& checks) {
  require_full_row(row);
  conform_row(row);
  if (has_expressions_) check_new_row();
  rbf::encode_record(schema(), row_, record_);
  for (std::size_t i = 0; i < indexes_.size(); ++i) prepare_new_key(i);
  if (definition_->foreign_keys.empty()) return;
  for (const ResolvedForeignKey& foreign_key : foreign_keys().to_parents)
    check_parent(foreign_key, checks);
}

Rid Table::insert(Datums row, EndOfStatementChecks* statement) {
  const auto prepare = [&](EndOfStatementChecks& checks) { prepare_insert(row, checks); };
  Rid rid;
  check_then_apply(statement, prepare, [&]() __attribute__((always_inline)) {
    rid = heap_.insert(record_);
    for (std::size_t i = 0; i < indexes_.size(); ++i) {
      IndexChange& change = indexes_[i];
      if (change.has_position) {
        index_at(i).tree().insert_at(change.position, change.new_key, rid);
      } else if (change.new_status != KeyStatus::Absent) {
        index_at(i).insert(change.new_key, rid);
      }
    }
    if (generated_ != kNoColumn) advance_last_id(row_[generated_]);
  });
  return rid;
}

// The children of an erased row are dealt with before the new row takes its key.
Rid Table::replace(Datums row, EndOfStatementChecks& statement) {
  require_full_row(row);
  const Datums conformed_row = conformed(row);
  const std::vector<Datum> values(conformed_row.begin(), conformed_row.end());
  while (const std::optional<Rid> conflict = find_conflict(values, nullptr)) {
    erase(*conflict, &statement);
    statement.run_cascades();
  }
  return insert(values, &statement);
}

void Table::decode_old(std::span<const std::size_t> columns) {
  for (const std::size_t column : columns)
    row_[column] = old_record_.view.get(schema().columns[column]);
}

// Makes the old record's key in that index, and decodes only the columns that the key needs.
void Table::make_old_key(std::size_t index) {
  Index& opened = index_at(index);
  decode_old(opened.columns_read());
  indexes_[index].old_status = opened.make_key(row_, indexes_[index].old_key);
}

// Makes the new keys of an update. Returns true if it sets a column of any index.
bool Table::prepare_changed_keys(EndOfStatementChecks& checks) {
  bool sets_any = false;
  for (std::size_t i = 0; i < indexes_.size(); ++i) {
    IndexChange& change = indexes_[i];
    if (!change.key_changes) continue;
    sets_any = true;
    Index& index = index_at(i);
    change.new_status = index.make_key(row_, change.new_key);
    change.key_changes =
        change.old_status != change.new_status || !equal_bytes(change.old_key, change.new_key);
    if (change.key_changes && change.new_status == KeyStatus::Unique &&
        index.find_key(change.new_key))
      checks.defer_unique_check(session_, index, change.new_key);
  }
  return sets_any;
}

// Returns true if the record is on overflow pages, and each new value has the size of the old one.
bool Table::can_overwrite(std::span<const std::size_t> columns) const {
  return old_record_.view.has_source() && std::ranges::all_of(columns, [&](std::size_t position) {
           const rbf::Column& column = schema().columns[position];
           const rbf::RecordView::Extent old = old_record_.view.extent(column.field);
           std::array<std::byte, 8> storage{};
           if (old.is_null || row_[position].is_null())
             return old_record_.view.is_null(column) && row_[position].is_null();
           return rbf::encode_value(column.type, row_[position], storage).size() ==
                  old.end - old.begin;
         });
}

bool Table::prepare_update(std::span<const std::size_t> columns, Datums values,
                           EndOfStatementChecks& checks) {
  row_.resize(schema().columns.size());
  for (std::size_t i = 0; i < indexes_.size(); ++i) {
    const std::span<const std::size_t> keyed =
        has_expressions_ ? index_at(i).columns_read() : definition_->indexes[i].columns;
    indexes_[i].key_changes = std::ranges::find_first_of(keyed, columns) != keyed.end();
    if (indexes_[i].key_changes) make_old_key(i);
  }
  for (std::size_t i = 0; i < columns.size(); ++i)
    row_[columns[i]] = rbf::conform(values[i], schema().columns[columns[i]], rules_);
  if (has_expressions_) check_updated_row(columns);
  const bool is_encoded = !can_overwrite(columns);
  if (is_encoded) {
    for (std::size_t i = 0; i < row_.size() && columns.size() < row_.size(); ++i) {
      if (std::ranges::find(columns, i) == columns.end())
        row_[i] = old_record_.view.get(schema().columns[i]);
    }
    rbf::encode_record(schema(), row_, record_);
  }
  if (prepare_changed_keys(checks)) check_changed_keys(checks);
  return is_encoded;
}

void Table::overwrite(Rid rid, std::span<const std::size_t> columns) {
  for (const std::size_t position : columns) {
    const rbf::Column& column = schema().columns[position];
    std::array<std::byte, 8> storage{};
    if (!row_[position].is_null())
      heap_.overwrite(rid, old_record_.view.extent(column.field).begin,
                      rbf::encode_value(column.type, row_[position], storage));
  }
}

void Table::update(Rid rid, std::span<const std::size_t> columns, Datums values,
                   EndOfStatementChecks* statement) {
  bool is_encoded = false;
  const auto prepare = [&](EndOfStatementChecks& checks) {
    read(rid, old_record_);
    is_encoded = prepare_update(columns, values, checks);
    old_record_.page.reset();
  };
  check_then_apply(statement, prepare, [&]() __attribute__((always_inline)) {
    if (is_encoded) {
      heap_.update(rid, record_);
    } else {
      overwrite(rid, columns);
    }
    old_record_.large.reset();
    for (std::size_t i = 0; i < indexes_.size(); ++i) {
      const IndexChange& change = indexes_[i];
      if (!change.key_changes) continue;
      if (change.old_status != KeyStatus::Absent) index_at(i).erase(change.old_key, rid);
      if (change.new_status != KeyStatus::Absent) index_at(i).insert(change.new_key, rid);
    }
    if (generated_ != kNoColumn && std::ranges::count(columns, generated_) > 0)
      advance_last_id(row_[generated_]);
  });
}

void Table::update(Rid rid, Datums row) {
  require_full_row(row);
  all_columns_.resize(row.size());
  std::iota(all_columns_.begin(), all_columns_.end(), 0);
  update(rid, all_columns_, row);
}

void Table::erase(Rid rid, EndOfStatementChecks* statement) {
  const auto prepare = [&](EndOfStatementChecks& checks) {
    read(rid, old_record_);
    row_.resize(schema().columns.size());
    for (std::size_t i = 0; i < indexes_.size(); ++i) make_old_key(i);
    for (const ResolvedForeignKey& foreign_key : foreign_keys().from_children)
      check_children_of_erased(foreign_key, rid, checks);
    old_record_.release();
  };
  check_then_apply(statement, prepare, [&]() __attribute__((always_inline)) {
    heap_.erase(rid);
    for (std::size_t i = 0; i < indexes_.size(); ++i) {
      if (indexes_[i].old_status != KeyStatus::Absent) index_at(i).erase(indexes_[i].old_key, rid);
    }
  });
}

void Table::build(Index& index, const ix::Shape* shape) {
  naming_table_in_errors([&] { build_index(*this, index, shape); });
}

}  // namespace quire::rm
