// Reads the two forms of a shape. Whether it is a valid tree is left to builder.cc.
#include "base/fail.h"
#include "base/text.h"
#include "ix/shape/shape.h"

namespace quire::ix {
namespace {

class ShapeParser {
 public:
  explicit ShapeParser(std::string_view text) : rest_(text) {}

  Shape whole() {
    Shape root = accept("{") ? json_node(0) : bracketed_node(0);
    skip_space();
    if (!rest_.empty()) unexpected("its end");
    return root;
  }

 private:
  // A comma counts as white space, in both forms.
  void skip_space() {
    while (!rest_.empty() && (is_space(rest_[0]) || rest_[0] == ',')) rest_.remove_prefix(1);
  }
  bool is_next(std::string_view symbol) {
    skip_space();
    return rest_.starts_with(symbol);
  }
  bool accept(std::string_view symbol) { return is_next(symbol) && skip(rest_, symbol); }
  void expect(std::string_view symbol) {
    if (!accept(symbol)) unexpected(symbol);
  }
  [[noreturn]] void unexpected(std::string_view expected) const {
    fail(ErrorCode::Invalid,
         "the shape should have {} {}; a shape looks like ((2 3) 5 (5 7 8)), or is the JSON of "
         "inspect index",
         expected, rest_.empty() ? "where it ends" : "before " + quoted(Datum::of_text(rest_)));
  }
  static void require_depth(std::size_t depth) {
    if (depth >= kMaxLevel)
      fail(ErrorCode::Limit, "the shape has more than the {} levels of a tree", kMaxLevel);
  }

  Shape bracketed_node(std::size_t depth) {
    require_depth(depth);
    expect("(");
    Shape node;
    if (is_next("(")) node.children.push_back(bracketed_node(depth + 1));
    while (!accept(")")) {
      node.keys.push_back(key());
      if (!node.children.empty()) node.children.push_back(bracketed_node(depth + 1));
    }
    return node;
  }

  Shape json_node(std::size_t depth) {
    require_depth(depth);
    Shape node;
    while (!accept("}")) {
      const bool has_keys = accept("\"keys\"");
      if (!has_keys && !accept("\"children\"")) unexpected("\"keys\", \"children\" or }");
      expect(":");
      expect("[");
      while (!accept("]")) {
        if (has_keys) {
          node.keys.push_back(key());
        } else {
          expect("{");
          node.children.push_back(json_node(depth + 1));
        }
      }
    }
    if (node.children.empty()) {
      for (const std::string& text : std::exchange(node.keys, {})) add_leaf_key(text, node);
    }
    return node;
  }

  // "5:[(1,0),(1,2)]" is two entries of the key 5. Only the number of the RIDs is used, so a shape
  // also suits a table that has the same rows in another order.
  static void add_leaf_key(std::string_view text, Shape& leaf) {
    const std::size_t rids = text.ends_with(")]") ? text.rfind(":[(") : std::string_view::npos;
    const bool has_rids = rids != std::string_view::npos;
    const std::string key(text.substr(0, rids));
    const auto count =
        static_cast<std::size_t>(has_rids ? std::ranges::count(text.substr(rids), '(') : 1);
    if (count * key.size() > rbf::kMaxPageSize * kLongestSpelling)
      fail(ErrorCode::Limit, "the shape's entries of the key {} cannot fit a page",
           quoted(Datum::of_text(key)));
    leaf.keys.insert(leaf.keys.end(), count, key);
    leaf.lists_rids = leaf.lists_rids || has_rids;
  }

  // A key is a word, or is in single quotes as in SQL, or in double quotes as in JSON.
  std::string key() {
    std::string text;
    if (accept("\"")) {
      while (!skip(rest_, "\"")) {
        if (skip(rest_, "\\")) text += '\\';
        text += take_character("a closing \"");
      }
      if (!resolve_json_escapes(text))
        fail(ErrorCode::Invalid, "the shape should have an escape of JSON at {}",
             quoted(Datum::of_text(text)));
    } else if (accept("'")) {
      while (!skip(rest_, "'") || rest_.starts_with("'")) text += take_character("a closing '");
    } else {
      text = rest_.substr(0, rest_.find_first_of(" \t\r\n,()[]{}"));
      if (text.empty()) unexpected("a key or a closing bracket");
      rest_.remove_prefix(text.size());
    }
    return text;
  }

  char take_character(std::string_view otherwise) {
    if (rest_.empty()) unexpected(otherwise);
    return std::exchange(rest_, rest_.substr(1))[0];
  }

  // No key's text has more characters than this for each byte of the key.
  static constexpr std::size_t kLongestSpelling = 8;

  std::string_view rest_;
};

}  // namespace

Shape parse_shape(std::string_view text) { return ShapeParser(text).whole(); }

}  // namespace quire::ix
