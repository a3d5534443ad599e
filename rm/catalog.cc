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

bool IndexDef::is_plain() const {
  for (std::size_t i = 0; i < options.size(); ++i) {
    if (ignores_case(i) || is_reversed(i)) return false;
  }
  return !has_expressions();
}

void TableDef::refuse(ErrorCode code, std::string_view why) const {
  fail(code, "table \"{}\": {}", name, why);
}

void TableDef::refuse(const Error& cause) const {
  throw reworded(cause, fmt::format("table \"{}\": {}", name, cause.what()));
}

bool TableDef::needs_format_2() const {
  return !foreign_keys.empty() ||
         std::ranges::any_of(schema.columns, [](const rbf::Column& column) {
           return column.type > Type::Blob || column.has_default() || column.backfill;
         });
}

bool TableDef::needs_format_3() const {
  const auto is_new_index = [](const IndexDef& index) {
    return index.order.is_fixed() ||
           std::ranges::count(index.options, KeyOptions()) < std::ssize(index.options);
  };
  const auto is_new_key = [](const ForeignKeyDef& key) {
    return key.on_delete == Action::SetDefault || key.on_update != Action::NoAction ||
           key.is_deferred;
  };
  return has_expressions() || std::ranges::any_of(indexes, is_new_index) ||
         std::ranges::any_of(foreign_keys, is_new_key) ||
         std::ranges::count(schema.columns, rbf::Collation::NoCase, &rbf::Column::collation) > 0;
}

bool TableDef::has_expressions() const {
  return !checks.empty() || std::ranges::any_of(indexes, &IndexDef::has_expressions) ||
         std::ranges::count(schema.columns, rbf::Default::Expression, &rbf::Column::default_kind) >
             0;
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
  const IndexDef* found = nullptr;
  for (const IndexDef& index : indexes) {
    if (!index.is_unique() || index.is_partial() ||
        !std::ranges::is_permutation(index.columns, columns))
      continue;
    const auto own_collation = [&](std::size_t column) { return schema.columns[column].collation; };
    if (std::ranges::equal(index.columns, index.options, {}, own_collation, &KeyOptions::collation))
      return &index;
    if (found == nullptr) found = &index;
  }
  return found;
}

const IndexDef& TableDef::unique_index_named_by(std::span<const std::string> names) const {
  const IndexDef* index = unique_index_on(columns(names));
  if (index == nullptr)
    fail(ErrorCode::NotFound, "table \"{}\" has no primary key or unique index on ({})", name,
         join(names));
  return *index;
}

const IndexDef* TableDef::index_on(std::size_t column) const {
  const auto rank = [&](const IndexDef& index) {
    return std::tuple(index.options[0].collation != schema.columns[column].collation,
                      !index.is_plain(), index.columns.size());
  };
  const IndexDef* best = nullptr;
  for (const IndexDef& index : indexes) {
    if (index.columns[0] == column && !index.is_partial() &&
        (best == nullptr || rank(index) < rank(*best)))
      best = &index;
  }
  return best;
}

const IndexDef& TableDef::index_of_column(std::string_view column_name) const {
  const IndexDef* index = index_on(column(column_name));
  if (index == nullptr || index->columns.size() > 1 || !index->is_plain())
    fail(ErrorCode::NotFound, "table \"{}\" has no index on \"{}\"", name, column_name);
  return *index;
}

std::vector<ix::KeyPart> TableDef::key_parts(const IndexDef& index) const {
  std::vector<ix::KeyPart> parts;
  for (std::size_t i = 0; i < index.columns.size(); ++i) {
    const bool is_column = index.columns[i] != kNoColumn;
    const rbf::Column* column = is_column ? &schema.columns[index.columns[i]] : nullptr;
    const Kind kind = index.options[i].kind;
    parts.push_back({.type = is_column ? column->type : widest_type(kind),
                     .nullable = !is_column || !column->not_null,
                     .last = i + 1 == index.columns.size(),
                     .scale = is_column ? column->scale : scale_of(kind),
                     .descending = index.is_reversed(i)});
  }
  return parts;
}

std::vector<std::string> TableDef::column_names(const IndexDef& index) const {
  std::vector<std::string> names;
  for (const std::size_t position : index.columns)
    names.push_back(position == kNoColumn ? index.options[names.size()].expression
                                          : schema.columns[position].name);
  return names;
}

std::string TableDef::describe_row(Datums row, std::span<const std::size_t> columns) const {
  std::vector<std::size_t> shown =
      primary_key() != nullptr ? primary_key()->columns : std::vector<std::size_t>{0};
  for (const std::size_t column : columns) {
    if (std::ranges::count(shown, column) == 0) shown.push_back(column);
  }
  std::vector<Datum> values;
  for (const std::size_t column : shown) values.push_back(row[column]);
  return "the row with " + describe_key(shown, values);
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
  for (const ForeignKeyDef& key : table->foreign_keys)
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
  for (const ForeignKeyDef& key : table.foreign_keys)
    list_under(by_parent_, key.parent, table.id, nullptr);
}

std::string_view name_of(Action action) {
  constexpr std::array kNames{"no action", "restrict", "cascade", "set null", "set default"};
  return kNames.at(raw(action));
}

std::optional<Action> action_named(std::string_view name) {
  for (auto n = raw(Action::NoAction); n <= raw(Action::SetDefault); ++n) {
    if (same_name(name, name_of(Action{n}))) return Action{n};
  }
  return std::nullopt;
}

}  // namespace quire::rm
