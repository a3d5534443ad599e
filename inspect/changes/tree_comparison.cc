#include "inspect/changes/tree_comparison.h"

namespace quire::inspect {
namespace {

// Orders two nodes by their upper bounds. A missing bound sorts after every other.
int compare_ends(const NodeRange& a, const NodeRange& b) {
  if (a.high && b.high) return compare(*a.high, *b.high);
  return static_cast<int>(!a.high) - static_cast<int>(!b.high);
}

// Returns the right neighbour of a node, which must not be its level's last.
NodeRange next_range(const ix::BTree& tree, std::size_t level, const NodeRange& left) {
  NodeRange next = range_of(tree, level, *left.high);
  if (next.high && compare(*next.high, *left.high) <= 0)
    tree.file().damaged(next.high->holder, "its keys are out of order");
  return next;
}

// Steps through the entries of some neighbouring leaves.
class LeafWalk {
 public:
  LeafWalk(const ix::BTree& tree, MatchedRange::Side leaves)
      : tree_(tree), next_leaf_(leaves.first), leaves_left_(leaves.nodes) {
    advance();
  }

  bool done() const { return entry_.holder == ix::kNoPage; }
  const OwnedEntry& entry() const { return entry_; }

  void advance() {
    while (!page_ || index_ == leaf_.count()) {
      entry_.holder = ix::kNoPage;
      if (leaves_left_ == 0) return;
      --leaves_left_;
      page_ = tree_.read_node(next_leaf_, 0, rbf::Access::Once);
      leaf_ = ix::Node(page_.bytes());
      next_leaf_ = leaf_.link();
      index_ = 0;
    }
    entry_.key.clear();
    leaf_.append_key(index_, entry_.key);
    entry_.rid = leaf_.rid(index_++);
    entry_.holder = page_.id();
  }

 private:
  const ix::BTree& tree_;
  PageId next_leaf_;
  std::uint64_t leaves_left_;
  rbf::PageGuard page_;
  ix::Node leaf_;
  std::size_t index_ = 0;
  OwnedEntry entry_;
};

}  // namespace

OwnedEntry OwnedEntry::of(const ix::Node& node, std::size_t index, PageId holder) {
  OwnedEntry entry{.key = {}, .rid = node.rid(index), .holder = holder};
  node.append_key(index, entry.key);
  return entry;
}

int compare(const OwnedEntry& a, const OwnedEntry& b) {
  if (const int order = compare_bytes(a.key, b.key)) return order;
  return static_cast<int>(a.rid > b.rid) - static_cast<int>(a.rid < b.rid);
}

std::size_t height_of(const ix::BTree& tree) {
  return tree.file().page_count() == 0 ? 0 : ix::Node(tree.read_root().bytes()).level() + 1;
}

// Each step down can only narrow the range.
NodeRange range_of(const ix::BTree& tree, std::size_t level, const OwnedEntry& entry) {
  NodeRange found;
  rbf::PageGuard page = tree.read_root();
  for (ix::Node node(page.bytes()); node.level() > level; node = ix::Node(page.bytes())) {
    const std::size_t child = node.search({.key = entry.key, .rid = entry.rid, .after = true});
    if (child > 0) found.low = OwnedEntry::of(node, child - 1, page.id());
    if (child < node.count()) found.high = OwnedEntry::of(node, child, page.id());
    page = tree.read_node(node.child(child), node.level() - 1);
  }
  found.page = page.id();
  return found;
}

void for_each_node(const ix::BTree& tree, const MatchedRange& range, MatchedRange::Side side,
                   const std::function<void(const NodeRange&)>& visit) {
  NodeRange node;
  for (std::uint64_t i = 0; i < side.nodes; ++i) {
    node = i == 0 ? range_of(tree, range.level, range.low) : next_range(tree, range.level, node);
    visit(node);
  }
}

std::optional<MatchedRange> matched_range_from(PageId page, const ix::BTree& before,
                                               const ix::BTree& after) {
  if (raw(page) >= before.file().page_count()) return std::nullopt;
  const rbf::PageGuard guard = before.file().pin(page, rbf::Access::Once);
  if (rbf::type_of(guard.bytes()) != rbf::PageType::Node) return std::nullopt;
  const ix::Node node(guard.bytes());
  const std::size_t level = node.level();
  if (level >= height_of(after)) return std::nullopt;

  NodeRange was =
      range_of(before, level, node.count() == 0 ? OwnedEntry() : OwnedEntry::of(node, 0, page));
  if (was.page != page) before.file().damaged(page, "the tree does not lead to it");
  NodeRange is = range_of(after, level, was.low);
  if (compare(was.low, is.low) != 0) return std::nullopt;

  MatchedRange range{
      .level = level, .low = was.low, .before = {was.page, 1}, .after = {is.page, 1}};
  while (const int order = compare_ends(was, is)) {
    if (order < 0) {
      was = next_range(before, level, was);
      ++range.before.nodes;
    } else {
      is = next_range(after, level, is);
      ++range.after.nodes;
    }
  }
  return range;
}

MatchedRange whole_level(const ix::BTree& after, std::size_t level) {
  NodeRange node = range_of(after, level, {});
  MatchedRange range{.level = level, .low = {}, .before = {}, .after = {node.page, 1}};
  for (; node.high; ++range.after.nodes) node = next_range(after, level, node);
  return range;
}

void for_each_entry(
    const MatchedRange& range, const ix::BTree& before, const ix::BTree& after,
    const std::function<void(const OwnedEntry&, PageId was_in, PageId is_in)>& visit) {
  LeafWalk was(before, range.before);
  LeafWalk is(after, range.after);
  while (!was.done() || !is.done()) {
    const int order = was.done() ? 1 : is.done() ? -1 : compare(was.entry(), is.entry());
    visit(order > 0 ? is.entry() : was.entry(), order > 0 ? ix::kNoPage : was.entry().holder,
          order < 0 ? ix::kNoPage : is.entry().holder);
    if (order <= 0) was.advance();
    if (order >= 0) is.advance();
  }
}

}  // namespace quire::inspect
