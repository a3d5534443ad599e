#include "rm/table.h"

#include <numeric>

#include "base/fail.h"
#include "rbf/file/external_sort.h"
#include "rm/session.h"

namespace quire::rm {
namespace {

constexpr std::size_t kIndexSortMemory = 32 * kMiB;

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
      generated_(definition_->generated_column()) {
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
    opened.emplace(session_.transaction(), *definition_, definition_->indexes[index]);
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
    definition_->refuse(code, error.what());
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

std::optional<Rid> Table::find_conflict(Datums row, const IndexDef* key) {
  std::optional<Rid> found;
  naming_table_in_errors([&] {
    for (std::size_t i = 0; i < indexes_.size() && !found; ++i) {
      const IndexDef& candidate = definition_->indexes[i];
      const bool is_meant = key == nullptr ? candidate.is_unique() : key == &candidate;
      if (is_meant && index_at(i).make_key(row, indexes_[i].new_key))
        found = index_at(i).tree().find(indexes_[i].new_key);
    }
  });
  return found;
}

void Table::prepare_insert(Datums row, EndOfStatementChecks& checks) {
  require_full_row(row);
  conform_row(row);
  rbf::encode_record(schema(), row_, record_);
  for (std::size_t i = 0; i < indexes_.size(); ++i) {
    IndexChange& change = indexes_[i];
    Index& index = index_at(i);
    change.has_position = index.make_key(row_, change.new_key);
    if (change.has_position && !index.tree().locate_unique(change.new_key, change.position))
      index.refuse_duplicate(change.new_key);
  }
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
      } else if (!index_at(i).tree().insert(change.new_key, rid)) {
        index_at(i).out_of_step(rid);
      }
    }
    if (generated_ != kNoColumn) advance_last_id(row_[generated_]);
  });
  return rid;
}

// Makes the old record's key in that index, and decodes only the key's columns.
void Table::make_old_key(std::size_t index) {
  for (const std::size_t column : definition_->indexes[index].columns)
    row_[column] = old_record_.view.get(schema().columns[column]);
  index_at(index).make_key(row_, indexes_[index].old_key);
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
    const std::vector<std::size_t>& keyed = definition_->indexes[i].columns;
    indexes_[i].key_changes = std::ranges::find_first_of(keyed, columns) != keyed.end();
    if (indexes_[i].key_changes) make_old_key(i);
  }
  for (std::size_t i = 0; i < columns.size(); ++i)
    row_[columns[i]] = rbf::conform(values[i], schema().columns[columns[i]], rules_);
  const bool is_encoded = !can_overwrite(columns);
  if (is_encoded) {
    for (std::size_t i = 0; i < row_.size() && columns.size() < row_.size(); ++i) {
      if (std::ranges::find(columns, i) == columns.end())
        row_[i] = old_record_.view.get(schema().columns[i]);
    }
    rbf::encode_record(schema(), row_, record_);
  }
  bool any_key_changes = false;
  for (std::size_t i = 0; i < indexes_.size(); ++i) {
    IndexChange& change = indexes_[i];
    if (!change.key_changes) continue;
    any_key_changes = true;
    const bool unique = index_at(i).make_key(row_, change.new_key);
    change.key_changes = !equal_bytes(change.old_key, change.new_key);
    if (change.key_changes && unique && index_at(i).tree().find(change.new_key))
      checks.defer_unique_check(session_, index_at(i), change.new_key);
  }
  if (any_key_changes) check_changed_keys(checks);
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
      if (change.key_changes && !(index_at(i).tree().erase(change.old_key, rid) &&
                                  index_at(i).tree().insert(change.new_key, rid)))
        index_at(i).out_of_step(rid);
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
      check_children(foreign_key, rid, checks);
    old_record_.release();
  };
  check_then_apply(statement, prepare, [&]() __attribute__((always_inline)) {
    heap_.erase(rid);
    for (std::size_t i = 0; i < indexes_.size(); ++i) {
      if (!index_at(i).tree().erase(indexes_[i].old_key, rid)) index_at(i).out_of_step(rid);
    }
  });
}

// A scan gives RIDs in order and the sort is stable, so sorting by key alone sorts the entries.
void Table::build(Index& index, const ix::Shape* shape) {
  rbf::ExternalSort sorter(session_.pager().disk(), kIndexSortMemory);
  Buffer key;
  std::array<std::byte, sizeof(Rid) + 1> payload{};  // The RID, and whether the key must be unique.
  std::uint64_t rows = 0;
  const auto build_with = [&](auto builder) {
    for (rows = 0; sorter.next(); session_.tick("building the index", ++rows)) {
      const bool must_be_unique = load<bool>(&sorter.payload().back());
      if (must_be_unique && rows > 0 && equal_bytes(key, sorter.key())) index.refuse_duplicate(key);
      if (index.definition().is_unique()) key.assign(sorter.key());
      builder.add(sorter.key(), load<Rid>(sorter.payload().data()));
    }
    builder.finish();
  };
  row_.resize(schema().columns.size());
  naming_table_in_errors([&] {
    for (rbf::HeapScan source = scan(); source.next(); session_.tick("sorting keys", ++rows)) {
      for (const std::size_t column : index.definition().columns)
        row_[column] = source.record().get(schema().columns[column]);
      store<Rid>(payload.data(), source.rid());
      store<bool>(&payload.back(), index.make_key(row_, key));
      sorter.add(key, payload);
    }
    if (shape != nullptr) {
      build_with(ix::ShapeBuilder(index.tree(), *shape, index.parts()));
    } else {
      build_with(ix::TreeBuilder(index.tree()));
    }
  });
}

}  // namespace quire::rm
