// Writes a tree in the bracketed form that parser.cc reads.
#include "base/text.h"
#include "ix/print.h"
#include "ix/shape/shape.h"

namespace quire::ix {
namespace {

// A key needs quotes if the parser would not take it for one word.
std::string shape_key(const Node& node, std::size_t index, std::span<const KeyPart> parts) {
  Buffer key;
  node.append_key(index, key);
  std::string text = key_text(key, parts);
  const auto is_special = [](char c) {
    return static_cast<unsigned char>(c) <= ' ' ||
           std::string_view(",()[]{}'\"\x7F").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::none_of(text, is_special)) return text;
  std::string in_quotes;
  append_json_string(in_quotes, text);
  return in_quotes;
}

void print_subtree(const BTree& tree, const Buffer& page, std::span<const KeyPart> parts,
                   const std::function<void(std::string_view)>& write) {
  const Node node(page);
  const auto print_child = [&](std::size_t index) {
    const Buffer child(
        tree.read_node(node.child(index), node.level() - 1, rbf::Access::Once).bytes());
    print_subtree(tree, child, parts, write);
  };
  write("(");
  if (!node.is_leaf()) print_child(0);
  for (std::size_t i = 0; i < node.count(); ++i) {
    if (i > 0 || !node.is_leaf()) write(" ");
    write(shape_key(node, i, parts));
    if (node.is_leaf()) continue;
    write(" ");
    print_child(i + 1);
  }
  write(")");
}

}  // namespace

void print_shape(const BTree& tree, std::span<const KeyPart> parts,
                 const std::function<void(std::string_view)>& write) {
  if (tree.file().page_count() == 0) {
    write("()");
  } else {
    print_subtree(tree, Buffer(tree.read_root().bytes()), parts, write);
  }
  write("\n");
}

}  // namespace quire::ix
