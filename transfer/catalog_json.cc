#include "transfer/catalog_json.h"

#include <cmath>
#include <nlohmann/json.hpp>

#include "base/names.h"
#include "sql/parser/parser.h"
#include "sql/sql_text.h"
#include "sql/views.h"

namespace quire::transfer {
namespace {

using Json = nlohmann::ordered_json;

// A file is written in the earliest format that can express it.
constexpr int kFirstFormat = 1;
constexpr int kSecondFormat = 2;
constexpr int kCatalogFormat = 3;

bool needs_second_format(const rm::TableDefPtr& table) {
  const rm::IndexDef* key = table->primary_key();
  return table->needs_format_2() || (key != nullptr && key->name != table->name + "_pkey");
}

Json json_of(const rbf::Column& column) {
  Json json{{"name", column.name}, {"type", rbf::type_of(column)}, {"not_null", column.not_null}};
  if (column.default_kind == rbf::Default::NextId) json["generated"] = true;
  if (column.collation != rbf::Collation::Binary)
    json["collation"] = rbf::name_of(column.collation);
  if (const std::string text = sql::default_text(column); !text.empty()) json["default"] = text;
  return json;
}

// A column with no options is just its name.
Json keys_of(const rm::TableDef& table, const rm::IndexDef& index) {
  Json keys = Json::array();
  for (const std::string& name : table.column_names(index)) {
    const std::size_t i = keys.size();
    const rm::KeyOptions& options = index.options[i];
    if (options.expression.empty() && sql::key_options_text(table, index, i).empty()) {
      keys.push_back(name);
    } else {
      keys.push_back({{options.expression.empty() ? "column" : "expression", name},
                      {"collation", rbf::name_of(options.collation)},
                      {"descending", options.descending}});
    }
  }
  return keys;
}

Json policy_of(const rm::IndexDef& index) {
  Json json{{"textbook", index.policy == ix::Policy::Textbook}};
  if (index.order.is_fixed())
    json.update({{"keys", index.order.max_keys}, {"split_left", index.order.splits_left}});
  return json;
}

Json json_of(const rm::ForeignKeyDef& key) {
  Json json{{"name", key.name},
            {"columns", key.columns},
            {"parent", key.parent},
            {"parent_columns", key.parent_columns},
            {"on_delete", rm::name_of(key.on_delete)}};
  if (key.on_update != rm::Action::NoAction) json["on_update"] = rm::name_of(key.on_update);
  if (key.is_deferred) json["deferred"] = true;
  return json;
}

Json json_of(const rm::TableDef& table) {
  Json json{{"name", table.name},
            {"layout", rbf::name_of(table.layout)},
            {"columns", Json::array()},
            {"primary_key", Json::array()},
            {"indexes", Json::array()}};
  for (const rbf::Column& column : table.schema.columns) json["columns"].push_back(json_of(column));
  for (const rm::IndexDef& index : table.indexes) {
    if (index.kind == rm::IndexKind::PrimaryKey) {
      json["primary_key"] = keys_of(table, index);
      if (index.name != table.name + "_pkey") json["primary_key_name"] = index.name;
      if (index.policy != ix::Policy::Tuned) json["primary_key_policy"] = policy_of(index);
    } else if (index.kind != rm::IndexKind::ForeignKey) {
      Json& entry = json["indexes"].emplace_back(Json{
          {"name", index.name}, {"columns", keys_of(table, index)}, {"unique", index.is_unique()}});
      entry.update(policy_of(index));
      if (index.is_partial()) entry["where"] = index.predicate;
    }
  }
  for (const rm::ForeignKeyDef& key : table.foreign_keys)
    json["foreign_keys"].push_back(json_of(key));
  for (const rm::CheckDef& check : table.checks)
    json["checks"].push_back({{"name", check.name}, {"test", check.text}});
  return json;
}

// A misspelt key would otherwise drop a constraint without a word.
void require_keys(const Json& object, const std::vector<std::string>& known) {
  if (!object.is_object()) fail(ErrorCode::Invalid, "an object with {} is expected", join(known));
  for (const auto& item : object.items()) {
    if (std::ranges::count(known, item.key()) == 0)
      fail(ErrorCode::Invalid, "the key \"{}\" is unknown{}", item.key(),
           suggestion(item.key(), known));
  }
}

const Json::array_t& list_at(const Json& object, const char* key) {
  return object.at(key).get_ref<const Json::array_t&>();
}

const Json::array_t& list_if_any(const Json& object, const char* key) {
  static const Json::array_t kNone;
  return object.contains(key) ? list_at(object, key) : kNone;
}

rbf::Collation collation_from(const Json& json) {
  const std::string name = json.value("collation", "binary");
  if (name != "binary" && name != "nocase")
    fail(ErrorCode::Invalid, "the collation \"{}\" is neither binary nor nocase", name);
  return name == "binary" ? rbf::Collation::Binary : rbf::Collation::NoCase;
}

rbf::Column column_from(const Json& json) {
  require_keys(json, {"name", "type", "not_null", "generated", "collation", "default"});
  const std::string type = json.at("type");
  sql::Lexer lexer(type);
  rbf::Column column = sql::parse_type(lexer).column(json.at("name"));
  lexer.expect_end();
  column.not_null = json.value("not_null", false);
  column.collation = collation_from(json);
  if (json.value("generated", false)) column.default_kind = rbf::Default::NextId;
  if (!json.contains("default")) return column;
  const std::string value = json.at("default");
  lexer = sql::Lexer(value);
  sql::parse_default(lexer, column);
  lexer.expect_end();
  return column;
}

void add_keys(const Json::array_t& keys, rm::IndexSpec& index) {
  for (const Json& key : keys) {
    if (!key.is_object()) {
      index.columns.push_back(key);
      index.keys.emplace_back();
      continue;
    }
    require_keys(key,
                 {key.contains("expression") ? "expression" : "column", "collation", "descending"});
    index.columns.push_back(key.value("column", ""));
    index.keys.push_back(
        {.expression = key.value("expression", ""),
         .collation = key.contains("collation") ? std::optional(collation_from(key)) : std::nullopt,
         .descending = key.value("descending", false)});
  }
}

void set_policy(const Json& json, rm::IndexSpec& index) {
  const double keys = json.value("keys", 0.0);
  const bool is_textbook = json.value("textbook", false);
  if ((json.contains("keys") || json.contains("split_left")) &&
      (!is_textbook || keys < ix::Order::kLeastKeys || keys > UINT16_MAX ||
       keys != std::floor(keys)))
    fail(ErrorCode::Invalid, "\"keys\" and \"split_left\" need a textbook index of 2 keys or more");
  index.policy = is_textbook ? ix::Policy::Textbook : ix::Policy::Tuned;
  index.order = {.max_keys = static_cast<std::uint16_t>(keys),
                 .splits_left = json.value("split_left", false)};
}

rm::IndexSpec index_from(const Json& json) {
  require_keys(json, {"name", "columns", "unique", "textbook", "keys", "split_left", "where"});
  rm::IndexSpec index{
      .name = json.at("name"),
      .columns = {},
      .predicate = json.value("where", ""),
      .kind = json.value("unique", false) ? rm::IndexKind::Unique : rm::IndexKind::Plain};
  add_keys(list_at(json, "columns"), index);
  set_policy(json, index);
  return index;
}

rm::IndexSpec primary_key_from(const Json& table) {
  rm::IndexSpec index{.name = table.value("primary_key_name", ""),
                      .columns = {},
                      .kind = rm::IndexKind::PrimaryKey};
  add_keys(list_at(table, "primary_key"), index);
  const Json policy = table.value("primary_key_policy", Json::object());
  require_keys(policy, {"textbook", "keys", "split_left"});
  set_policy(policy, index);
  return index;
}

rm::Action action_at(const Json& json, const char* key) {
  const std::string name = json.value(key, "no action");
  const std::optional<rm::Action> action = rm::action_named(name);
  if (!action)
    fail(ErrorCode::Invalid,
         "\"{}\" is none of no action, restrict, cascade, set null and set default", name);
  return *action;
}

rm::ForeignKeyDef foreign_key_from(const Json& json) {
  require_keys(
      json, {"name", "columns", "parent", "parent_columns", "on_delete", "on_update", "deferred"});
  return {.columns = json.at("columns"),
          .parent = json.at("parent"),
          .parent_columns = json.value("parent_columns", std::vector<std::string>()),
          .on_delete = action_at(json, "on_delete"),
          .on_update = action_at(json, "on_update"),
          .is_deferred = json.value("deferred", false),
          .name = json.value("name", "")};
}

void create_from(rm::Session& session, const Json& json) {
  require_keys(json, {"name", "layout", "columns", "primary_key", "primary_key_name",
                      "primary_key_policy", "indexes", "foreign_keys", "checks"});
  rm::TableSpec spec{.name = json.at("name")};
  const std::string layout = json.value("layout", "slotted");
  if (layout == rbf::name_of(Layout::Fixed)) spec.layout = Layout::Fixed;
  if (layout != rbf::name_of(spec.layout))
    fail(ErrorCode::Invalid, "the layout \"{}\" is neither slotted nor fixed", layout);
  for (const Json& entry : list_at(json, "columns")) spec.columns.push_back(column_from(entry));
  if (!list_if_any(json, "primary_key").empty()) spec.indexes.push_back(primary_key_from(json));
  for (const Json& entry : list_if_any(json, "indexes")) spec.indexes.push_back(index_from(entry));
  for (const Json& entry : list_if_any(json, "foreign_keys"))
    spec.foreign_keys.push_back(foreign_key_from(entry));
  for (const Json& entry : list_if_any(json, "checks")) {
    require_keys(entry, {"name", "test"});
    spec.checks.push_back({.name = entry.value("name", ""), .text = entry.at("test")});
  }
  rm::create_table(session, spec);
}

void create_view_from(rm::Session& session, const Json& json) {
  require_keys(json, {"name", "columns", "select"});
  sql::CreateView create{.name = {json.at("name")}, .columns = {}, .text = json.at("select")};
  for (const Json& column : list_if_any(json, "columns")) create.columns.push_back({column});
  sql::create_view(session, create);
}

Json read_json(const InputFile& file) {
  constexpr int kDeepest = 16;
  Buffer text;
  text.resize(file.read(0, text.resize(sql::kMaxStatementBytes + 1)));
  if (text.size() > sql::kMaxStatementBytes)
    fail(ErrorCode::Limit, "the file is larger than the limit of 64 MiB");
  return Json::parse(text_of(text), [](int depth, Json::parse_event_t /*event*/, Json& /*value*/) {
    if (depth > kDeepest) fail(ErrorCode::Invalid, "it is nested deeper than a catalog is");
    return true;
  });
}

}  // namespace

void export_catalog(const rm::Catalog& catalog, OutputFile& file) {
  const std::vector<rm::TableDefPtr> tables = catalog.user_tables();
  Json json{
      {"format", std::ranges::any_of(tables, needs_second_format) ? kSecondFormat : kFirstFormat},
      {"tables", Json::array()}};
  for (const rm::TableDefPtr& table : tables) {
    const Json& entry = json["tables"].emplace_back(json_of(*table));
    if (table->needs_format_3() || entry.contains("primary_key_policy"))
      json["format"] = kCatalogFormat;
  }
  for (const rm::ViewDefPtr& view : catalog.views()) {
    json["format"] = kCatalogFormat;
    json["views"].push_back(
        {{"name", view->name}, {"columns", view->columns}, {"select", view->text}});
  }
  file.write(json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n');
  file.finish();
}

void import_catalog(rm::Session& session, const InputFile& file) {
  std::string place;
  const auto refuse = [&](ErrorCode code, std::string_view why) {
    fail(code, "{}{}: {}; nothing was imported", file.name, place, why);
  };
  try {
    const Json json = read_json(file);
    if (json.is_object() && json.value("format", kCatalogFormat) > kCatalogFormat)
      fail(ErrorCode::NewerFormat, "a later release of Quire wrote it");
    require_keys(json, {"format", "tables", "views"});
    int number = 0;
    for (const Json& table : list_at(json, "tables")) {
      place = fmt::format(", table {}", ++number);
      create_from(session, table);
    }
    number = 0;
    for (const Json& view : list_if_any(json, "views")) {
      place = fmt::format(", view {}", ++number);
      create_view_from(session, view);
    }
  } catch (const Json::exception& error) {
    const std::string_view message = error.what();
    refuse(ErrorCode::Invalid,
           message.substr(message.find(' ') + 1));  // Less the library's own code.
  } catch (const Error& error) {
    refuse(error.code(), error.what());
  }
}

}  // namespace quire::transfer
