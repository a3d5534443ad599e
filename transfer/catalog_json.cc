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

// A file is written in the second format only if the first cannot express it.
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
  if (const std::string text = sql::default_text(column); !text.empty()) json["default"] = text;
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
      json["primary_key"] = table.column_names(index);
      if (index.name != table.name + "_pkey") json["primary_key_name"] = index.name;
    } else if (index.kind != rm::IndexKind::ForeignKey) {
      json["indexes"].push_back({{"name", index.name},
                                 {"columns", table.column_names(index)},
                                 {"unique", index.is_unique()},
                                 {"textbook", index.policy == ix::Policy::Textbook}});
      if (index.order.is_fixed())
        json["indexes"].back().update(
            {{"keys", index.order.max_keys}, {"split_left", index.order.splits_left}});
    }
  }
  for (const ForeignKey& key : table.foreign_keys) {
    json["foreign_keys"].push_back({{"name", key.name},
                                    {"columns", key.columns},
                                    {"parent", key.parent},
                                    {"parent_columns", key.parent_columns},
                                    {"on_delete", rm::name_of(key.on_delete)}});
  }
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

rbf::Column column_from(const Json& json) {
  require_keys(json, {"name", "type", "not_null", "generated", "default"});
  const std::string type = json.at("type");
  sql::Lexer lexer(type);
  rbf::Column column = sql::parse_type(lexer).column(json.at("name"));
  lexer.expect_end();
  column.not_null = json.value("not_null", false);
  if (json.value("generated", false)) column.default_kind = rbf::Default::NextId;
  if (!json.contains("default")) return column;
  const std::string value = json.at("default");
  lexer = sql::Lexer(value);
  sql::parse_default(lexer, column);
  lexer.expect_end();
  return column;
}

rm::IndexSpec index_from(const Json& json) {
  require_keys(json, {"name", "columns", "unique", "textbook", "keys", "split_left"});
  const double keys = json.value("keys", 0.0);
  const bool is_textbook = json.value("textbook", false);
  if ((json.contains("keys") || json.contains("split_left")) &&
      (!is_textbook || keys < ix::Order::kLeastKeys || keys > UINT16_MAX ||
       keys != std::floor(keys)))
    fail(ErrorCode::Invalid, "\"keys\" and \"split_left\" need a textbook index of 2 keys or more");
  return {.name = json.at("name"),
          .columns = json.at("columns"),
          .kind = json.value("unique", false) ? rm::IndexKind::Unique : rm::IndexKind::Plain,
          .policy = is_textbook ? ix::Policy::Textbook : ix::Policy::Tuned,
          .order = {.max_keys = static_cast<std::uint16_t>(keys),
                    .splits_left = json.value("split_left", false)}};
}

ForeignKey foreign_key_from(const Json& json) {
  require_keys(json, {"name", "columns", "parent", "parent_columns", "on_delete"});
  const std::string name = json.value("on_delete", "no action");
  const std::optional<OnDelete> action = rm::action_named(name);
  if (!action)
    fail(ErrorCode::Invalid, "\"{}\" is none of no action, restrict, cascade and set null", name);
  return {.columns = json.at("columns"),
          .parent = json.at("parent"),
          .parent_columns = json.value("parent_columns", std::vector<std::string>()),
          .on_delete = *action,
          .name = json.value("name", "")};
}

void create_from(rm::Session& session, const Json& json) {
  require_keys(json, {"name", "layout", "columns", "primary_key", "primary_key_name", "indexes",
                      "foreign_keys"});
  rm::TableSpec spec{.name = json.at("name")};
  const std::string layout = json.value("layout", "slotted");
  if (layout == rbf::name_of(Layout::Fixed)) spec.layout = Layout::Fixed;
  if (layout != rbf::name_of(spec.layout))
    fail(ErrorCode::Invalid, "the layout \"{}\" is neither slotted nor fixed", layout);
  for (const Json& entry : list_at(json, "columns")) spec.columns.push_back(column_from(entry));
  if (!list_if_any(json, "primary_key").empty())
    spec.indexes.push_back({.name = json.value("primary_key_name", ""),
                            .columns = json.at("primary_key"),
                            .kind = rm::IndexKind::PrimaryKey});
  for (const Json& entry : list_if_any(json, "indexes")) spec.indexes.push_back(index_from(entry));
  for (const Json& entry : list_if_any(json, "foreign_keys"))
    spec.foreign_keys.push_back(foreign_key_from(entry));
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
  for (const rm::TableDefPtr& table : tables) json["tables"].push_back(json_of(*table));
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
