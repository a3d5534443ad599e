#include "rm/catalog.h"

#include "base/fail.h"
#include "base/names.h"

namespace quire::rm {
namespace {

std::string id_key(std::int32_t id) { return fmt::format("{:010}", id); }

std::uint64_t new_version() {
  static std::atomic<std::uint64_t> last = 0;
  return ++last;
}

// These two work on a map from a name to the tables or views that refer to it.
template <class Definition>
std::vector<Definition> listed_under(const PersistentMap<PersistentMap<Definition>>& lists,
                                     std::string_view name) {
  std::vector<Definition> all;
  if (const auto* list = lists.find(lower(name)))
    list->for_each([&](const Definition& each) { all.push_back(each); });
  return all;
}

// A null definition takes the id out of the list.
template <class Definition>
void list_under(PersistentMap<PersistentMap<Definition>>& lists, std::string_view name,
                std::int32_t id, const std::type_identity_t<Definition>& definition) {
  const auto* known = lists.find(lower(name));
  PersistentMap<Definition> list = known != nullptr ? *known : PersistentMap<Definition>();
  if (definition) {
    list.put(id_key(id), definition);
  } else {
    list.erase(id_key(id));
  }
  lists.put(lower(name), std::move(list));
}

}  // namespace

void TableDef::refuse(ErrorCode code, std::string_view why) const {
  fail(code, "table \"{}\": {}", name, why);
}

bool TableDef::needs_format_2() const {
  return !foreign_keys.empty() ||
         std::ranges::any_of(schema.columns, [](const rbf::Column& column) {
           return column.type > Type::Blob || column.has_default() || column.backfill;
         });
}

void TableDef::require_changeable() const {
  if (is_system())
    fail(ErrorCode::ReadOnly, "\"{}\" is a system table, and cannot be changed directly", name);
}

std::size_t TableDef::column(std::string_view column_name) const {
  if (const auto found = schema.find(column_name)) return *found;
  std::vector<std::string> names;
  for (const rbf::Column& other : schema.columns) names.push_back(other.name);
  fail(ErrorCode::NotFound, "table \"{}\" has no column \"{}\"{}", name, column_name,
       suggestion(column_name, names));
}

std::vector<std::size_t> TableDef::columns(std::span<const std::string> names) const {
  std::vector<std::size_t> positions;
  for (const std::string& each : names) {
    const std::size_t position = column(each);
    if (std::ranges::count(positions, position) > 0)
      fail(ErrorCode::Invalid, "a key of table \"{}\" names the column \"{}\" twice", name, each);
    positions.push_back(position);
  }
  return positions;
}

std::size_t TableDef::generated_column() const {
  const auto found =
      std::ranges::find(schema.columns, rbf::Default::NextId, &rbf::Column::default_kind);
  return found == schema.columns.end() ? kNoColumn : found - schema.columns.begin();
}

void TableDef::require_comparable(std::size_t column, Datum value) const {
  const rbf::Column& with = schema.columns[column];
  if (comparable(value.kind(), with.kind())) return;
  fail(ErrorCode::WrongType, "table \"{}\": column \"{}\" is {}, and cannot be compared with {}",
       name, with.name, rbf::type_of(with), quoted(value));
}

const IndexDef* TableDef::primary_key() const {
  const auto found = std::ranges::find(indexes, IndexKind::PrimaryKey, &IndexDef::kind);
  return found == indexes.end() ? nullptr : &*found;
}

const IndexDef* TableDef::unique_index_on(std::span<const std::size_t> columns) const {
  const auto found = std::ranges::find_if(indexes, [&](const IndexDef& index) {
    return index.is_unique() && std::ranges::is_permutation(index.columns, columns);
  });
  return found == indexes.end() ? nullptr : &*found;
}

const IndexDef& TableDef::unique_index_named_by(std::span<const std::string> names) const {
  const IndexDef* index = unique_index_on(columns(names));
  if (index == nullptr)
    fail(ErrorCode::NotFound, "table \"{}\" has no primary key or unique index on ({})", name,
         join(names));
  return *index;
}

const IndexDef* TableDef::index_on(std::size_t column) const {
  const IndexDef* best = nullptr;
  for (const IndexDef& index : indexes) {
    if (index.columns[0] == column &&
        (best == nullptr || index.columns.size() < best->columns.size()))
      best = &index;
  }
  return best;
}

const IndexDef& TableDef::index_of_column(std::string_view column_name) const {
  const IndexDef* index = index_on(column(column_name));
  if (index == nullptr || index->columns.size() > 1)
    fail(ErrorCode::NotFound, "table \"{}\" has no index on \"{}\"", name, column_name);
  return *index;
}

std::vector<ix::KeyPart> TableDef::key_parts(std::span<const std::size_t> columns) const {
  std::vector<ix::KeyPart> parts;
  for (const std::size_t position : columns) {
    parts.push_back({.type = schema.columns[position].type,
                     .nullable = !schema.columns[position].not_null,
                     .last = false,
                     .scale = schema.columns[position].scale});
  }
  parts.back().last = true;
  return parts;
}

std::vector<std::string> TableDef::column_names(const IndexDef& index) const {
  std::vector<std::string> names;
  for (const std::size_t position : index.columns) names.push_back(schema.columns[position].name);
  return names;
}

std::string TableDef::describe_key(std::span<const std::size_t> columns, Datums values) const {
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < columns.size(); ++i)
    parts.push_back(schema.columns[columns[i]].name + " = " + quoted(values[i]));
  return join(parts);
}

TableDefPtr Catalog::find(std::string_view table) const {
  if (const TableDefPtr* found = by_name_.find(lower(table))) return *found;
  return same_name(table, kRulesName) ? find(kRulesId) : nullptr;
}

TableDefPtr Catalog::find(std::int32_t id) const {
  const TableDefPtr* found = by_id_.find(id_key(id));
  return found == nullptr ? nullptr : *found;
}

Catalog::IndexRef Catalog::find_index(std::string_view index) const {
  const std::int32_t* id = by_index_.find(lower(index));
  if (id == nullptr) return {};
  const TableDefPtr table = find(*id);
  const auto has_name = [&](const IndexDef& other) { return same_name(other.name, index); };
  return {.table = table, .index = &*std::ranges::find_if(table->indexes, has_name)};
}

TableDefPtr Catalog::table(std::string_view name) const {
  if (TableDefPtr found = find(name)) return found;
  if (find_view(name)) fail(ErrorCode::NotFound, "\"{}\" is a view, and not a table", name);
  std::vector<std::string> names;
  for (const TableDefPtr& table : tables()) names.push_back(table->name);
  for (const ViewDefPtr& view : views()) names.push_back(view->name);
  fail(ErrorCode::NotFound, "there is no table \"{}\"{}", name, suggestion(name, names));
}

Catalog::IndexRef Catalog::index(std::string_view name) const {
  if (IndexRef found = find_index(name); found.table) return found;
  std::vector<std::string> names;
  for (const TableDefPtr& table : tables()) {
    for (const IndexDef& index : table->indexes) names.push_back(index.name);
  }
  fail(ErrorCode::NotFound, "there is no index \"{}\"{}", name, suggestion(name, names));
}

std::vector<TableDefPtr> Catalog::tables() const {
  std::vector<TableDefPtr> all;
  by_id_.for_each([&](const TableDefPtr& table) { all.push_back(table); });
  return all;
}

std::vector<TableDefPtr> Catalog::user_tables() const {
  std::vector<TableDefPtr> all = tables();
  std::erase_if(all, [](const TableDefPtr& table) { return table->is_system(); });
  return all;
}

std::vector<TableDefPtr> Catalog::children_of(std::string_view parent) const {
  return listed_under(by_parent_, parent);
}

ViewDefPtr Catalog::find_view(std::string_view name) const {
  if (last_view_id_ == 0) return nullptr;
  const ViewDefPtr* found = views_.find(lower(name));
  return found == nullptr ? nullptr : *found;
}

ViewDefPtr Catalog::view(std::string_view name) const {
  if (ViewDefPtr found = find_view(name)) return found;
  if (find(name)) fail(ErrorCode::NotFound, "\"{}\" is a table, and not a view", name);
  std::vector<std::string> names;
  for (const ViewDefPtr& view : views()) names.push_back(view->name);
  fail(ErrorCode::NotFound, "there is no view \"{}\"{}", name, suggestion(name, names));
}

std::vector<ViewDefPtr> Catalog::views() const {
  std::vector<ViewDefPtr> all;
  views_.for_each([&](const ViewDefPtr& view) { all.push_back(view); });
  std::ranges::sort(all, {}, &ViewDef::id);
  return all;
}

std::vector<ViewDefPtr> Catalog::views_reading(std::string_view table_or_view) const {
  return listed_under(readers_, table_or_view);
}

void Catalog::add(const ViewDefPtr& view) {
  version_ = new_version();
  last_view_id_ = std::max(last_view_id_, view->id);
  views_.put(lower(view->name), view);
  for (const auto& [source, names] : view->reads) list_under(readers_, source, view->id, view);
}

void Catalog::remove(const ViewDef& view) {
  version_ = new_version();
  views_.erase(lower(view.name));
  for (const auto& [source, names] : view.reads) list_under(readers_, source, view.id, nullptr);
}

// The leading indexes that keep their names stay in the maps, since a table may have very many.
void Catalog::replace(const TableDef& before, const TableDefPtr& after) {
  const auto has_same_names = [](const IndexDef& a, const IndexDef& b) {
    return a.name == b.name && a.file_name == b.file_name;
  };
  const auto changed = std::ranges::mismatch(before.indexes, after->indexes, has_same_names).in1;
  const auto kept = static_cast<std::size_t>(changed - before.indexes.begin());
  remove(before, kept);
  add(after, kept);
}

void Catalog::add(const TableDefPtr& table, std::size_t kept_indexes) {
  version_ = new_version();
  if (table->id != kRulesId) by_name_.put(lower(table->name), table);
  by_id_.put(id_key(table->id), table);
  by_file_.put(table->file_name, table->id);
  for (const IndexDef& index : std::span(table->indexes).subspan(kept_indexes)) {
    by_index_.put(lower(index.name), table->id);
    by_file_.put(index.file_name, table->id);
  }
  for (const ForeignKey& key : table->foreign_keys)
    list_under(by_parent_, key.parent, table->id, table);
}

void Catalog::remove(const TableDef& table, std::size_t kept_indexes) {
  version_ = new_version();
  by_name_.erase(lower(table.name));
  by_id_.erase(id_key(table.id));
  by_file_.erase(table.file_name);
  for (const IndexDef& index : std::span(table.indexes).subspan(kept_indexes)) {
    by_index_.erase(lower(index.name));
    by_file_.erase(index.file_name);
  }
  for (const ForeignKey& key : table.foreign_keys)
    list_under(by_parent_, key.parent, table.id, nullptr);
}

std::string_view name_of(OnDelete action) {
  constexpr std::array kNames{"no action", "restrict", "cascade", "set null"};
  return kNames.at(raw(action));
}

std::optional<OnDelete> action_named(std::string_view name) {
  for (auto n = raw(OnDelete::NoAction); n <= raw(OnDelete::SetNull); ++n) {
    if (same_name(name, name_of(OnDelete{n}))) return OnDelete{n};
  }
  return std::nullopt;
}

}  // namespace quire::rm
