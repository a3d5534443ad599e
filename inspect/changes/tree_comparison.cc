#include "inspect/changes/tree_comparison.h"

namespace quire::ix {
namespace {

// No fence at all comes after every other.
int compare_ends(const NodeRange& a, const NodeRange& b) {
  if (a.high && b.high) return compare(*a.high, *b.high);
  return static_cast<int>(!a.high) - static_cast<int>(!b.high);
}

// The node must not be its level's last.
NodeRange next_range(const BTree& tree, std::size_t level, const NodeRange& left) {
  NodeRange next = range_of(tree, level, *left.high);
  if (next.high && compare(*next.high, *left.high) <= 0)
    tree.file().damaged(next.high->holder, "its keys are out of order");
  return next;
}

// The entries of some leaves in a row.
class LeafWalk {
 public:
  LeafWalk(const BTree& tree, Span::Side leaves)
      : tree_(tree), next_leaf_(leaves.first), leaves_left_(leaves.nodes) {
    advance();
  }

  bool done() const { return entry_.holder == kNoPage; }
  const Fence& entry() const { return entry_; }

  void advance() {
    while (!page_ || index_ == leaf_.count()) {
      entry_.holder = kNoPage;
      if (leaves_left_ == 0) return;
      --leaves_left_;
      page_ = tree_.read_node(next_leaf_, 0, rbf::Access::Once);
      leaf_ = Node(page_.bytes());
      next_leaf_ = leaf_.link();
      index_ = 0;
    }
    entry_.key.clear();
    leaf_.append_key(index_, entry_.key);
    entry_.rid = leaf_.rid(index_++);
    entry_.holder = page_.id();
  }

 private:
  const BTree& tree_;
  PageId next_leaf_;
  std::uint64_t leaves_left_;
  rbf::PageGuard page_;
  Node leaf_;
  std::size_t index_ = 0;
  Fence entry_;
};

}  // namespace

Fence Fence::of(const Node& node, std::size_t index, PageId holder) {
  Fence fence{.key = {}, .rid = node.rid(index), .holder = holder};
  node.append_key(index, fence.key);
  return fence;
}

int compare(const Fence& a, const Fence& b) {
  if (const int order = compare_bytes(a.key, b.key)) return order;
  return static_cast<int>(a.rid > b.rid) - static_cast<int>(a.rid < b.rid);
}

std::size_t height_of(const BTree& tree) {
  return tree.file().page_count() == 0 ? 0 : Node(tree.read_root().bytes()).level() + 1;
}

// Each step down can only narrow the range.
NodeRange range_of(const BTree& tree, std::size_t level, const Fence& entry) {
  NodeRange found;
  rbf::PageGuard page = tree.read_root();
  for (Node node(page.bytes()); node.level() > level; node = Node(page.bytes())) {
    const std::size_t child = node.search({.key = entry.key, .rid = entry.rid, .after = true});
    if (child > 0) found.low = Fence::of(node, child - 1, page.id());
    if (child < node.count()) found.high = Fence::of(node, child, page.id());
    page = tree.read_node(node.child(child), node.level() - 1);
  }
  found.page = page.id();
  return found;
}

void for_each_node(const BTree& tree, const Span& span, Span::Side side,
                   const std::function<void(const NodeRange&)>& visit) {
  NodeRange node;
  for (std::uint64_t i = 0; i < side.nodes; ++i) {
    node = i == 0 ? range_of(tree, span.level, span.low) : next_range(tree, span.level, node);
    visit(node);
  }
}

std::optional<Span> span_from(PageId page, const BTree& before, const BTree& after) {
  if (raw(page) >= before.file().page_count()) return std::nullopt;
  const rbf::PageGuard guard = before.file().pin(page, rbf::Access::Once);
  if (rbf::type_of(guard.bytes()) != rbf::PageType::Node) return std::nullopt;
  const Node node(guard.bytes());
  const std::size_t level = node.level();
  if (level >= height_of(after)) return std::nullopt;

  NodeRange was = range_of(before, level, node.count() == 0 ? Fence() : Fence::of(node, 0, page));
  if (was.page != page) before.file().damaged(page, "the tree does not lead to it");
  NodeRange is = range_of(after, level, was.low);
  if (compare(was.low, is.low) != 0) return std::nullopt;

  Span span{.level = level, .low = was.low, .before = {was.page, 1}, .after = {is.page, 1}};
  while (const int order = compare_ends(was, is)) {
    if (order < 0) {
      was = next_range(before, level, was);
      ++span.before.nodes;
    } else {
      is = next_range(after, level, is);
      ++span.after.nodes;
    }
  }
  return span;
}

Span whole_level(const BTree& after, std::size_t level) {
  NodeRange node = range_of(after, level, {});
  Span span{.level = level, .low = {}, .before = {}, .after = {node.page, 1}};
  for (; node.high; ++span.after.nodes) node = next_range(after, level, node);
  return span;
}

void compare_entries(const Span& span, const BTree& before, const BTree& after,
                     const std::function<void(const Fence&, PageId was_in, PageId is_in)>& visit) {
  LeafWalk was(before, span.before);
  LeafWalk is(after, span.after);
  while (!was.done() || !is.done()) {
    const int order = was.done() ? 1 : is.done() ? -1 : compare(was.entry(), is.entry());
    visit(order > 0 ? is.entry() : was.entry(), order > 0 ? kNoPage : was.entry().holder,
          order < 0 ? kNoPage : is.entry().holder);
    if (order <= 0) was.advance();
    if (order >= 0) is.advance();
  }
}

}  // namespace quire::ix
