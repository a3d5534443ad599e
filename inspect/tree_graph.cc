#include "inspect/tree_graph.h"

#include "inspect/anatomy.h"

namespace quire::inspect {
namespace {

// In a Graphviz HTML label, only < > & and " mean anything. A backslash would start an escape.
std::string escaped(std::string_view text) {
  std::string out;
  for (const char c : text) {
    if (c == '\\') {
      out += "\\\\";
    } else {
      out += std::string_view("<>&\"").find(c) == std::string_view::npos
                 ? std::string(1, c)
                 : fmt::format("&#{};", static_cast<int>(c));
    }
  }
  return out;
}

class DotWriter {
 public:
  DotWriter(rm::Session& session, const ix::BTree& tree, std::span<const ix::KeyPart> parts,
            const TextSink& write)
      : session_(session), tree_(tree), parts_(parts), write_(write) {}

  void write() {
    write_("digraph tree {\n  node [shape=plain, fontname=\"Helvetica\"];\n");
    if (tree_.file().page_count() > 0) {
      const rbf::PageGuard root = tree_.read_root();
      write_node(root.id(), ix::Node(root.bytes()).level());
    }
    write_("}\n");
  }

 private:
  // A wide leaf shows its ends.
  std::string cells_of(const ix::Node& node) const {
    constexpr std::size_t kEnd = 4;
    std::string cells;
    for (std::size_t i = 0; i < node.count(); ++i) {
      if (node.is_leaf() && i == kEnd && node.count() > (2 * kEnd) + 1) {
        cells += fmt::format("<td><i>{} more</i></td>", node.count() - (2 * kEnd));
        i = node.count() - kEnd;
      }
      if (!node.is_leaf()) cells += fmt::format("<td port=\"c{}\" bgcolor=\"gray90\"></td>", i);
      const std::string rid =
          node.is_leaf() ? fmt::format("<br/>({},{})", raw(node.rid(i).page), raw(node.rid(i).slot))
                         : "";
      cells += fmt::format("<td>{}{}</td>", escaped(entry_text(node, i, parts_)), rid);
    }
    return node.is_leaf()
               ? cells
               : cells + fmt::format("<td port=\"c{}\" bgcolor=\"gray90\"></td>", node.count());
  }

  void write_node(PageId id, std::size_t level) {
    session_.tick("inspecting", 0);
    const Buffer page(tree_.read_node(id, level, rbf::Access::Once).bytes());
    const ix::Node node(page);
    write_(
        fmt::format("  p{0} [label=<<table border=\"0\" cellborder=\"1\" cellspacing=\"0\"><tr><td "
                    "bgcolor=\"lightblue\">page {0}</td>{1}</tr></table>>];\n",
                    raw(id), cells_of(node)));
    if (node.is_leaf()) {
      if (node.link() != ix::kNoPage)
        write_(fmt::format("  p{} -> p{} [style=dashed, constraint=false];\n", raw(id),
                           raw(node.link())));
      return;
    }
    for (std::size_t i = 0; i <= node.count(); ++i) {
      write_(fmt::format("  p{}:c{} -> p{};\n", raw(id), i, raw(node.child(i))));
      write_node(node.child(i), level - 1);
    }
  }

  rm::Session& session_;
  const ix::BTree& tree_;
  std::span<const ix::KeyPart> parts_;
  const TextSink& write_;
};

}  // namespace

void write_tree_graph(rm::Session& session, const ix::BTree& tree,
                      std::span<const ix::KeyPart> parts, const TextSink& write) {
  DotWriter(session, tree, parts, write).write();
}

}  // namespace quire::inspect
