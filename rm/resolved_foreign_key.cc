#include "rm/resolved_foreign_key.h"

#include "base/fail.h"
#include "base/names.h"
#include "rm/session.h"

namespace quire::rm {
namespace {

template <class Get>
KeyValues gather(std::span<const std::size_t> columns, const Get& get) {
  KeyValues key;
  for (const std::size_t column : columns) {
    if (key.emplace_back(get(column)).is_null()) return {};
  }
  return key;
}

KeyValues in_index_order(const ResolvedForeignKey::Side& side, const KeyValues& key) {
  return gather(std::span(side.index->columns).first(key.size()), [&](std::size_t column) {
    return key[static_cast<std::size_t>(std::ranges::find(side.columns, column) -
                                        side.columns.begin())];
  });
}

std::string describe_at(const ResolvedForeignKey::Side& side, const KeyValues& key) {
  return side.table->describe_key(side.columns, {key.data(), key.size()});
}

}  // namespace

KeyValues ResolvedForeignKey::Side::key_in(Datums row) const {
  return gather(columns, [&](std::size_t column) { return row[column]; });
}

KeyValues ResolvedForeignKey::Side::key_in(const rbf::RecordView& record) const {
  return gather(columns,
                [&](std::size_t column) { return record.get(table->schema.columns[column]); });
}

ResolvedForeignKey::ResolvedForeignKey(const Catalog& catalog, TableDefPtr child,
                                       const ForeignKey& key)
    : key_(&key),
      child_{.table = std::move(child), .columns = {}},
      parent_{.table = catalog.find(key.parent), .columns = {}} {
  try {
    child_.columns = child_.table->columns(key.columns);
    child_.index = index_for_children(*child_.table, child_.columns);
    if (child_.index == nullptr) fail(ErrorCode::Damaged, "its index is missing from the catalog");
    if (parent_.table) find_parent_key();
  } catch (const Error& error) {
    fail(error.code(), "the foreign key \"{}\" of table \"{}\": {}", key.name, child_.table->name,
         error.what());
  }
}

void ResolvedForeignKey::find_parent_key() {
  const TableDef& parent = *parent_.table;
  if (key_->parent_columns.empty()) {
    parent_.index = parent.primary_key();
    if (parent_.index == nullptr)
      fail(ErrorCode::Invalid, "table \"{}\" has no primary key to refer to", parent.name);
    parent_.columns = parent_.index->columns;
  } else {
    parent_.columns = parent.columns(key_->parent_columns);
    parent_.index = parent.unique_index_on(parent_.columns);
    if (parent_.index == nullptr)
      fail(ErrorCode::Constraint, "table \"{}\" needs a primary key or a unique index on ({})",
           parent.name, join(key_->parent_columns));
  }
  if (parent_.columns.size() != child_.columns.size())
    fail(ErrorCode::Invalid, "it has {} columns, and the key of \"{}\" has {}",
         child_.columns.size(), parent.name, parent_.columns.size());
  for (std::size_t i = 0; i < parent_.columns.size(); ++i) {
    const rbf::Column& own = child_.table->schema.columns[child_.columns[i]];
    const rbf::Column& other = parent.schema.columns[parent_.columns[i]];
    if (own.kind() != other.kind())
      fail(ErrorCode::WrongType, "column \"{}\" is {}, and \"{}\" of table \"{}\" is {}", own.name,
           rbf::type_of(own), other.name, parent.name, rbf::type_of(other));
  }
}

std::vector<ResolvedForeignKey> ResolvedForeignKey::from(const Catalog& catalog,
                                                         const TableDefPtr& child) {
  std::vector<ResolvedForeignKey> foreign_keys;
  for (const ForeignKey& key : child->foreign_keys) foreign_keys.emplace_back(catalog, child, key);
  return foreign_keys;
}

std::vector<ResolvedForeignKey> ResolvedForeignKey::to(const Catalog& catalog,
                                                       std::string_view parent) {
  std::vector<ResolvedForeignKey> foreign_keys;
  for (const TableDefPtr& child : catalog.children_of(parent)) {
    for (const ForeignKey& key : child->foreign_keys) {
      if (same_name(key.parent, parent)) foreign_keys.emplace_back(catalog, child, key);
    }
  }
  return foreign_keys;
}

bool ResolvedForeignKey::has_parent(Session& session, const KeyValues& key) const {
  if (!parent_.table) return false;
  const KeyValues probe = in_index_order(parent_, key);
  return session.table(parent_.table)
      ->index(*parent_.index)
      .find({probe.data(), probe.size()})
      .has_value();
}

ix::Cursor ResolvedForeignKey::children(Session& session, const KeyValues& key) const {
  const KeyValues probe = in_index_order(child_, key);
  const Bound exact{.values = {probe.data(), probe.size()}};
  Index& index = session.table(child_.table)->index(*child_.index);
  return {index.tree(), index.range(exact, exact)};
}

void ResolvedForeignKey::for_each_key(Session& session,
                                      const std::function<void(const KeyValues&)>& visit) const {
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan = session.table(child_.table)->scan(); scan.next();
       session.tick("checking", ++rows)) {
    if (const KeyValues key = child_.key_in(scan.record()); !key.empty()) visit(key);
  }
}

std::string ResolvedForeignKey::describe_orphan(const KeyValues& key) const {
  if (!parent_.table)
    return fmt::format("the foreign key \"{}\" cannot have {}, since there is no table \"{}\"",
                       key_->name, describe_at(child_, key), key_->parent);
  return fmt::format("the foreign key \"{}\" finds no row of \"{}\" with {}", key_->name,
                     parent_.table->name, describe_at(parent_, key));
}

std::string ResolvedForeignKey::describe_use(const KeyValues& key,
                                             std::string_view forbidden) const {
  return fmt::format("{} cannot {}: a row of \"{}\" refers to it, by the foreign key \"{}\"",
                     describe_at(parent_, key), forbidden, child_.table->name, key_->name);
}

const IndexDef* index_for_children(const TableDef& table, std::span<const std::size_t> columns) {
  const IndexDef* found = nullptr;
  for (const IndexDef& index : table.indexes) {
    // The index must start with the columns, in any order.
    const bool serves = columns.size() <= index.columns.size() &&
                        std::is_permutation(columns.begin(), columns.end(), index.columns.begin());
    if (serves && (found == nullptr || found->kind == IndexKind::ForeignKey)) found = &index;
  }
  return found;
}

}  // namespace quire::rm
