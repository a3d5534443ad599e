// Defines the public calls that read the catalog or change the schema.
#include "api/state.h"
#include "base/names.h"

namespace quire {

const rm::IndexDef& detail::find_index(const rm::TableDef& table, std::string_view name,
                                       bool or_column) {
  for (const rm::IndexDef& index : table.indexes) {
    if (same_name(index.name, name)) return index;
  }
  const std::optional<std::size_t> column = or_column ? table.schema.find(name) : std::nullopt;
  if (const rm::IndexDef* index = column ? table.index_on(*column) : nullptr) return *index;
  std::vector<std::string> names;
  for (const rm::IndexDef& index : table.indexes) names.push_back(index.name);
  fail(ErrorCode::NotFound, "table \"{}\" has no index {}\"{}\"{}", table.name, column ? "on " : "",
       name, suggestion(name, names));
}

namespace {

using detail::Access;
using detail::find_index;
using detail::with_table;

template <class Action>
auto with_session(const detail::Handle& handle, const Action& action) {
  return detail::guarded([&] {
    auto& transaction = detail::state_of<detail::TransactionState>(handle);
    rm::Session& session = transaction.session();
    const detail::Cancellable cancellable(transaction);
    return action(session);
  });
}

template <class Action>
auto with_definition(const detail::Handle& handle, const Action& action) {
  return with_table(handle, [&](detail::TransactionState& transaction, rm::Table& table) {
    const detail::Cancellable cancellable(transaction);
    return action(table.session(), table.definition());
  });
}

rm::IndexKind index_kind(Constraint constraints) {
  if ((constraints & PrimaryKey) != 0) return rm::IndexKind::PrimaryKey;
  return (constraints & Unique) != 0 ? rm::IndexKind::Unique : rm::IndexKind::Plain;
}

Constraint constraint_of(const rm::IndexDef& index) {
  if (index.kind == rm::IndexKind::PrimaryKey) return PrimaryKey;
  return index.is_unique() ? Unique : NoConstraint;
}

void add_to_spec(rm::TableSpec& spec, const Column& given) {
  require_at_most(given.constraints, NotNull | Unique | PrimaryKey | DefaultNow, "Constraint");
  rbf::Column column{
      .name = given.name,
      .type = given.type.type,
      .length = given.type.length,
      .scale = static_cast<std::uint8_t>(std::min<std::uint32_t>(given.type.scale, UINT8_MAX)),
      .not_null = (given.constraints & NotNull) != 0,
      .default_constant = Access::datum(given.default_value)};
  if ((given.constraints & GeneratedId) != 0) column.default_kind = rbf::Default::NextId;
  if ((given.constraints & DefaultNow) != 0)
    column.default_kind =
        column.type == Type::Date ? rbf::Default::CurrentDate : rbf::Default::CurrentTimestamp;
  spec.columns.push_back(std::move(column));
  if (const rm::IndexKind kind = index_kind(given.constraints); kind != rm::IndexKind::Plain)
    spec.indexes.push_back({.name = "", .columns = {given.name}, .kind = kind});
}

// Converts between the public ForeignKey and the catalog's.
template <class To, class From>
To converted(const From& key) {
  return {.columns = key.columns,
          .parent = key.parent,
          .parent_columns = key.parent_columns,
          .on_delete = key.on_delete,
          .name = key.name};
}

Column public_column(const rbf::Column& column) {
  constexpr std::array kByDefault{NoConstraint, DefaultNow, DefaultNow, GeneratedId, NoConstraint};
  return {.name = column.name,
          .type = {column.type, column.length, column.scale},
          .constraints =
              (column.not_null ? NotNull : NoConstraint) | kByDefault.at(raw(column.default_kind)),
          .default_value = Access::value_of(column.default_constant.get())};
}

}  // namespace

// Reading the catalog

std::vector<std::string> Snapshot::table_names() const {
  return with_session(state_, [](const rm::Session& session) {
    std::vector<std::string> names;
    for (const rm::TableDefPtr& table : session.catalog().user_tables())
      names.push_back(table->name);
    return names;
  });
}

bool Snapshot::has_table(std::string_view name) const {
  return with_session(
      state_, [&](const rm::Session& session) { return session.catalog().find(name) != nullptr; });
}

std::uint64_t Snapshot::schema_version() const {
  return with_session(state_,
                      [](const rm::Session& session) { return session.catalog().version(); });
}

std::vector<Column> detail::columns_of(const rm::TableDef& table) {
  std::vector<Column> columns;
  for (const rbf::Column& column : table.schema.columns) columns.push_back(public_column(column));
  for (const rm::IndexDef& index : table.indexes) {
    if (index.columns.size() > 1 || index.has_expressions()) continue;
    Constraint& constraints = columns[index.columns[0]].constraints;
    constraints = constraints | constraint_of(index);
  }
  return columns;
}

std::vector<Column> TableView::columns() const {
  return with_definition(state_, [](auto& /*session*/, const rm::TableDef& table) {
    return detail::columns_of(table);
  });
}

std::vector<IndexDefinition> TableView::indexes() const {
  return with_definition(state_, [](auto& /*session*/, const rm::TableDef& table) {
    std::vector<IndexDefinition> indexes;
    for (const rm::IndexDef& index : table.indexes)
      indexes.push_back({.name = index.name,
                         .columns = table.column_names(index),
                         .constraint = constraint_of(index)});
    return indexes;
  });
}

std::vector<ForeignKey> TableView::foreign_keys() const {
  return with_definition(state_, [](auto& /*session*/, const rm::TableDef& table) {
    std::vector<ForeignKey> keys;
    for (const rm::ForeignKeyDef& key : table.foreign_keys)
      keys.push_back(converted<ForeignKey>(key));
    return keys;
  });
}

// Changing the schema

Table Transaction::create_table(std::string_view name, const std::vector<Column>& columns,
                                const TableOptions& options) {
  return with_session(state_, [&](rm::Session& session) {
    rm::TableSpec spec{.name = std::string(name), .layout = options.layout};
    for (const ForeignKey& key : options.foreign_keys)
      spec.foreign_keys.push_back(converted<rm::ForeignKeyDef>(key));
    for (const Column& column : columns) add_to_spec(spec, column);
    if (!options.primary_key.empty())
      spec.indexes.push_back(
          {.name = "", .columns = options.primary_key, .kind = rm::IndexKind::PrimaryKey});
    for (const IndexDefinition& index : options.indexes)
      spec.indexes.push_back(
          {.name = index.name, .columns = index.columns, .kind = index_kind(index.constraint)});
    // The table must also go if making its handle fails.
    return session.atomically([&] {
      rm::create_table(session, spec);
      return table(name);
    });
  });
}

void Transaction::drop_table(std::string_view name) {
  with_session(state_, [&](rm::Session& session) { rm::drop_table(session, name); });
}

void Transaction::rename_table(std::string_view name, std::string_view new_name) {
  with_session(state_, [&](rm::Session& session) { rm::rename_table(session, name, new_name); });
}

Index Table::create_index(std::string_view name, const std::vector<std::string>& columns,
                          IndexOptions options) {
  return with_definition(state_, [&](rm::Session& session, const rm::TableDef& table) {
    const rm::IndexSpec spec{.name = std::string(name),
                             .columns = columns,
                             .kind = options.unique ? rm::IndexKind::Unique : rm::IndexKind::Plain,
                             .policy = options.textbook ? ix::Policy::Textbook : ix::Policy::Tuned};
    return session.atomically([&] { return index(rm::create_index(session, table.name, spec)); });
  });
}

void Table::drop_index(std::string_view name) {
  with_definition(state_, [&](rm::Session& session, const rm::TableDef& table) {
    rm::drop_index(session, find_index(table, name, false).name);
  });
}

void Table::rename_index(std::string_view name, std::string_view new_name) {
  with_definition(state_, [&](rm::Session& session, const rm::TableDef& table) {
    rm::rename_index(session, find_index(table, name, false).name, new_name);
  });
}

void Table::add_column(const Column& column) {
  with_definition(state_, [&](rm::Session& session, const rm::TableDef& table) {
    rm::TableSpec spec{.name = table.name};
    add_to_spec(spec, column);
    rm::add_to_table(session, spec);
  });
}

void Table::drop_column(std::string_view name) {
  with_definition(state_, [&](rm::Session& session, const rm::TableDef& table) {
    rm::drop_column(session, table.name, name);
  });
}

void Table::rename_column(std::string_view name, std::string_view new_name) {
  with_definition(state_, [&](rm::Session& session, const rm::TableDef& table) {
    rm::rename_column(session, table.name, name, new_name);
  });
}

void Table::vacuum() {
  with_definition(state_, [&](rm::Session& session, const rm::TableDef& table) {
    rm::vacuum(session, table.name);
  });
}

}  // namespace quire
