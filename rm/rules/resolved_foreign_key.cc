#include "rm/rules/resolved_foreign_key.h"

#include "base/fail.h"
#include "base/names.h"
#include "base/unicode/case_folding.h"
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

ix::KeyPart part_for(Kind kind) {
  return {.type = widest_type(kind), .last = false, .scale = scale_of(kind)};
}

}  // namespace

// A packed key is the number of its values, the kind of each, and then the values as in an index.
void pack_key(const KeyValues& key, Buffer& out) {
  out.put<std::uint8_t>(static_cast<std::uint8_t>(key.size()));
  for (const Datum value : key) out.put<Kind>(value.kind());
  for (const Datum value : key) ix::append_key(out, value, part_for(value.kind()));
}

KeyValues unpack_key(Bytes packed, Buffer& storage) {
  KeyValues key(load<std::uint8_t>(packed.data()));
  std::array<ix::KeyPart, ix::kMaxKeyColumns> parts;
  for (std::size_t i = 0; i < key.size(); ++i) parts.at(i) = part_for(load<Kind>(&packed[1 + i]));
  ix::decode_key(packed.subspan(1 + key.size()), std::span(parts).first(key.size()), storage,
                 {key.data(), key.size()});
  return key;
}

KeyValues ResolvedForeignKey::Side::key_in(Datums row) const {
  return gather(columns, [&](std::size_t column) { return row[column]; });
}

KeyValues ResolvedForeignKey::Side::key_in(const rbf::RecordView& record) const {
  return gather(columns,
                [&](std::size_t column) { return record.get(table->schema.columns[column]); });
}

ResolvedForeignKey::ResolvedForeignKey(const Catalog& catalog, TableDefPtr child,
                                       const ForeignKeyDef& key)
    : key_(&key),
      child_{.table = std::move(child), .columns = {}},
      parent_{.table = catalog.find(key.parent), .columns = {}} {
  try {
    child_.columns = child_.table->columns(key.columns);
    if (parent_.table) find_parent_key();
  } catch (const Error& error) {
    fail(error.code(), "the foreign key \"{}\" of table \"{}\": {}", key.name, child_.table->name,
         error.what());
  }
  // An index of IndexKind::ForeignKey is chosen only if no other will do.
  for (const IndexDef& index : child_.table->indexes) {
    if (finds_children(index) &&
        (child_.index == nullptr || child_.index->kind == IndexKind::ForeignKey))
      child_.index = &index;
  }
}

// The index must have every row, and start with the key's columns, in any order.
bool ResolvedForeignKey::finds_children(const IndexDef& index) const {
  const std::vector<std::size_t>& columns = child_.columns;
  if (index.is_partial() || columns.size() > index.columns.size()) return false;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const auto place = static_cast<std::size_t>(std::ranges::find(index.columns, columns[i]) -
                                                index.columns.begin());
    if (place >= columns.size() || index.options[place].collation != collation(i)) return false;
  }
  return true;
}

const IndexDef& ResolvedForeignKey::child_index() const {
  if (child_.index == nullptr)
    fail(ErrorCode::Damaged,
         "the foreign key \"{}\" of table \"{}\": its index is missing from the catalog",
         key_->name, child_.table->name);
  return *child_.index;
}

rbf::Collation ResolvedForeignKey::collation(std::size_t key_column) const {
  if (!parent_.table) return child_.table->schema.columns[child_.columns[key_column]].collation;
  const std::vector<std::size_t>& keyed = parent_.index->columns;
  const auto place = std::ranges::find(keyed, parent_.columns[key_column]) - keyed.begin();
  return parent_.index->options[static_cast<std::size_t>(place)].collation;
}

bool ResolvedForeignKey::has_types_of(const KeyValues& key) const {
  const auto kind_at = [&](std::size_t column) {
    return child_.table->schema.columns[column].kind();
  };
  return std::ranges::equal(key, child_.columns, {}, &Datum::kind, kind_at);
}

bool ResolvedForeignKey::matches(const KeyValues& a, const KeyValues& b) const {
  if (a.size() != b.size()) return false;
  for (std::size_t i = 0; i < a.size(); ++i) {
    const bool ignores_case = collation(i) == rbf::Collation::NoCase;
    if ((ignores_case ? compare_folded(a[i].text(), b[i].text()) : compare(a[i], b[i])) != 0)
      return false;
  }
  return true;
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
  for (const ForeignKeyDef& key : child->foreign_keys)
    foreign_keys.emplace_back(catalog, child, key);
  return foreign_keys;
}

std::vector<ResolvedForeignKey> ResolvedForeignKey::to(const Catalog& catalog,
                                                       std::string_view parent) {
  std::vector<ResolvedForeignKey> foreign_keys;
  for (const TableDefPtr& child : catalog.children_of(parent)) {
    for (const ForeignKeyDef& key : child->foreign_keys) {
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

IndexCursor ResolvedForeignKey::children(Session& session, const KeyValues& key) const {
  Index& index = session.table(child_.table)->index(child_index());
  const KeyValues probe = in_index_order(child_, key);
  const Bound exact{.values = {probe.data(), probe.size()}};
  return {index, index.range(exact, exact)};
}

void ResolvedForeignKey::require_no_orphan(Session& session, const KeyValues& key,
                                           KeyChange change) const {
  if (has_parent(session, key) || !children(session, key).next()) return;
  if (change == KeyChange::ChildSet || !parent_.table) child_.table->refuse(orphan_error(key));
  parent_.table->refuse(
      in_use_error(key, change == KeyChange::ParentDeleted ? "be deleted" : "change"));
}

void ResolvedForeignKey::require_all_parents(Session& session) const {
  for_each_key(session, [&](const KeyValues& key) {
    if (!has_parent(session, key)) child_.table->refuse(orphan_error(key));
  });
}

void ResolvedForeignKey::for_each_key(Session& session,
                                      const std::function<void(const KeyValues&)>& visit) const {
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan = session.table(child_.table)->scan(); scan.next();
       session.tick("checking", ++rows)) {
    if (const KeyValues key = child_.key_in(scan.record()); !key.empty()) visit(key);
  }
}

Error ResolvedForeignKey::orphan_error(const KeyValues& key) const {
  return {Error::Rule::ForeignKey, key_->name,
          parent_.table
              ? fmt::format("the foreign key \"{}\" finds no row of \"{}\" with {}", key_->name,
                            parent_.table->name, describe_at(parent_, key))
              : fmt::format("the foreign key \"{}\" cannot have {}, since there is no table \"{}\"",
                            key_->name, describe_at(child_, key), key_->parent)};
}

Error ResolvedForeignKey::in_use_error(const KeyValues& key, std::string_view forbidden) const {
  return {Error::Rule::ForeignKey, key_->name,
          fmt::format("{} cannot {}: a row of \"{}\" refers to it, by the foreign key \"{}\"",
                      describe_at(parent_, key), forbidden, child_.table->name, key_->name)};
}

}  // namespace quire::rm
