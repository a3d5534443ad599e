#include "ix/print.h"

#include <fmt/core.h>

#include "base/text.h"

namespace quire::ix {
namespace {

std::string keys_json(const Node& node, std::span<const KeyPart> parts) {
  std::string json = "[";
  Buffer key;
  for (std::size_t i = 0; i < node.count();) {
    if (i > 0) json += ',';
    key.clear();
    node.append_key(i, key);
    std::string text = key_text(key, parts);
    const char* before = ":[";
    do {
      if (node.is_leaf())
        text += fmt::format("{}({},{})", std::exchange(before, ","), raw(node.rid(i).page),
                            raw(node.rid(i).slot));
    } while (node.has_key(++i, key) && node.is_leaf());
    append_json_string(json, node.is_leaf() ? text + ']' : text);
  }
  return json + ']';
}

void print_node(const BTree& tree, const Buffer& page, const std::string& indent,
                std::span<const KeyPart> parts,
                const std::function<void(std::string_view)>& write) {
  const Node node(page);
  write(fmt::format("{}{{\"keys\":{}", indent, keys_json(node, parts)));
  if (!node.is_leaf()) {
    for (std::size_t i = 0; i <= node.count(); ++i) {
      write(i == 0 ? ",\"children\":[\n" : ",\n");
      const Buffer child(
          tree.read_node(node.child(i), node.level() - 1, rbf::Access::Once).bytes());
      print_node(tree, child, indent + "  ", parts, write);
    }
    write(fmt::format("\n{}]", indent));
  }
  write("}");
}

}  // namespace

std::string key_text(Bytes key, std::span<const KeyPart> parts, std::string (*spell)(Datum)) {
  // A truncated number stands for the least that starts with its bytes.
  Buffer padded(is_long(key) ? start_of_long(key) : key);
  if (!is_string(parts.back().kind())) padded.put<std::uint64_t>(0);
  Buffer storage;
  std::string text;
  const char* before = "";
  for (const Datum value : decode_key(padded, parts, storage)) {
    text += std::exchange(before, ", ");
    text += spell(value);
  }
  if (is_long(key)) text += "...";
  return parts.size() > 1 ? '(' + text + ')' : text;
}

void print_json(const BTree& tree, std::span<const KeyPart> parts,
                const std::function<void(std::string_view)>& write) {
  if (tree.file().page_count() == 0) {
    write("{\"keys\":[]}");
  } else {
    const Buffer root(tree.read_root().bytes());
    print_node(tree, root, "", parts, write);
  }
  write("\n");
}

}  // namespace quire::ix
