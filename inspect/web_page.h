// What the report and the steps share: a web page that needs nothing else, with its data as JSON
// and a script that draws it (draw.js, and one of its own).
//
// The scripts put stored text on the page only as text nodes, and the JSON has no "<" that could
// end its element.
#pragma once

#include <nlohmann/json.hpp>

#include "inspect/anatomy.h"

namespace quire::inspect {

using Json = nlohmann::json;

// The JSON of a web page's drawings may take this many bytes.
inline constexpr std::size_t kMostDrawnBytes = 4'000'000;

// Counts down a share of those bytes.
class Budget {
 public:
  explicit Budget(std::size_t bytes) : left_(bytes) {}
  std::size_t left() const { return left_; }
  // Takes the JSON's size off what is left. Returns false, and takes nothing, if it does not fit.
  bool spend(const Json& json);

 private:
  std::size_t left_;
};

// The next two functions return JSON in the shape that the types in draw.js declare.
Json page_json(const std::vector<Part>& parts);
Json columns_json(const rm::TableDef& table);
// A node of a fixed order is full when it has that many keys, whatever room its page has left.
inline std::size_t percent_full(const ix::Node& node, ix::Order order, std::size_t page_size) {
  if (order.is_fixed()) return 100 * node.count() / order.max_keys;
  return 100 * node.used_bytes() / ix::NodeFormat::capacity(page_size);
}

struct WebPage {
  std::string_view title;
  std::string_view style;
  std::string_view script;
};

// Returns the whole HTML document. The database's name and its page size are added to the data.
std::string html_of(rm::Session& session, const WebPage& page, Json data);

}  // namespace quire::inspect
