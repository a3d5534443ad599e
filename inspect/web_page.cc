#include "inspect/web_page.h"

#include <fmt/core.h>

#include "base/printable.h"
#include "sql/sql_text.h"

namespace quire::inspect {
namespace {

constexpr std::string_view kSharedStyle =
#include "page.css.inc"
    ;
constexpr std::string_view kSharedScript =
#include "draw.js.inc"
    ;

constexpr std::string_view kDocument = R"(<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{}</title>
<style>
{}{}</style>
<body>
<noscript>This page is drawn by a script.</noscript>
<nav></nav><main><svg></svg></main>
<script id="data" type="application/json">{}</script>
<script>
{}{}</script>
)";

std::string serialized(const Json& json) {
  std::string text;
  for (const char c : json.dump(-1, ' ', false, Json::error_handler_t::replace)) {
    if (c == '<') {
      text += "\\u003c";
    } else {
      text += c;
    }
  }
  return text;
}

}  // namespace

bool Budget::spend(const Json& json) {
  constexpr std::size_t kKeyAndCommas = 16;
  const std::size_t cost = serialized(json).size() + kKeyAndCommas;
  if (cost > left_) return false;
  left_ -= cost;
  return true;
}

Json page_json(const std::vector<Part>& parts) {
  Json json = Json::array();
  for (const Part& part : parts) {
    Json entry{{"kind", part.kind}, {"offset", part.offset}, {"size", part.size}};
    if (part.fields.empty()) entry["detail"] = part.detail;
    if (part.slot) entry["slot"] = raw(*part.slot);
    if (part.target) entry["target"] = {raw(part.target->page), raw(part.target->slot)};
    for (const Part::Field& field : part.fields)
      entry["fields"].push_back({field.begin, field.end, field.value});
    json.push_back(std::move(entry));
  }
  return json;
}

Json columns_json(const rm::TableDef& table) {
  Json columns = Json::array();
  for (const rbf::Column& column : table.schema.columns)
    columns.push_back({printable(column.name), rbf::type_of(column), column.field,
                       printable(sql::describe_default(column)),
                       printable(sql::describe_references(table, column))});
  return columns;
}

std::string html_of(rm::Session& session, const WebPage& page, Json data) {
  std::string_view name = session.pager().disk().path();
  while (name.size() > 1 && name.ends_with('/')) name.remove_suffix(1);
  data["name"] = printable(name.substr(name.rfind('/') + 1));
  data["pageSize"] = session.pager().page_size();
  return fmt::format(kDocument, page.title, kSharedStyle, page.style, serialized(data),
                     kSharedScript, page.script);
}

}  // namespace quire::inspect
