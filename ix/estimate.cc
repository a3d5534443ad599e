#include "ix/estimate.h"

namespace quire::ix {
namespace {

// Returns Estimate::scatter for the entries near `index` in a leaf.
double scatter_near(const Node& leaf, std::size_t index) {
  constexpr std::size_t kLooks = 32;
  const std::size_t end = std::min(leaf.count(), index + kLooks);
  const std::size_t begin = end - std::min(end, kLooks);
  double pages = 1;
  for (std::size_t i = begin + 1; i < end; ++i)
    pages += leaf.rid(i).page != leaf.rid(i - 1).page ? 1 : 0;
  return pages / static_cast<double>(std::max<std::size_t>(end - begin, 1));
}

}  // namespace

Estimate estimate(const BTree& tree, const KeyRange& range) {
  if (tree.file().page_count() == 0) return {};
  const std::optional<Probe> start = start_of(range);
  const std::optional<Probe> end = end_of(range);
  rbf::PageGuard low_page = tree.read_root();
  rbf::PageGuard high_page;  // Empty until the paths part.
  double between = 0;        // Nodes between the paths, at the level that they have reached.
  while (true) {
    const Node low(low_page.bytes());
    const Node high(high_page ? high_page.bytes() : low_page.bytes());
    const std::size_t from = start ? low.search(*start) : 0;
    const std::size_t to = end ? high.search(*end) : high.count();
    // An inner node has one more child than it has entries.
    const std::size_t fan_out = std::max(low.count(), high.count()) + (low.is_leaf() ? 0 : 1);
    const bool have_parted = static_cast<bool>(high_page);
    const std::size_t inside = have_parted ? low.count() - from + to : std::max(from, to) - from;
    between = (between * static_cast<double>(fan_out)) + static_cast<double>(inside);
    if (low.is_leaf()) return {.entries = between, .scatter = scatter_near(low, from)};

    if (!have_parted && inside > 0) --between;  // The paths take both of the outer children.
    if (have_parted || inside > 0) high_page = tree.read_node(high.child(to), high.level() - 1);
    low_page = tree.read_node(low.child(from), low.level() - 1);
  }
}

bool key_near(const BTree& tree, double fraction, Buffer& key) {
  if (tree.file().page_count() == 0) return false;
  for (rbf::PageGuard page = tree.read_root();;) {
    const Node node(page.bytes());
    const std::size_t choices = node.count() + (node.is_leaf() ? 0 : 1);
    if (choices == 0) return false;
    fraction *= static_cast<double>(choices);
    const std::size_t chosen = std::min(static_cast<std::size_t>(fraction), choices - 1);
    fraction -= static_cast<double>(chosen);
    if (node.is_leaf()) {
      key.clear();
      node.append_key(chosen, key);
      return true;
    }
    page = tree.read_node(node.child(chosen), node.level() - 1);
  }
}

}  // namespace quire::ix
