#include "ix/check.h"

namespace quire::ix {
namespace {

// Walks the tree in order. Separators and leaf entries must then come in one ascending sequence.
class TreeWalk {
 public:
  explicit TreeWalk(const BTree& tree)
      : tree_(tree), file_(tree.file()), seen_(file_.page_count()) {}

  void run() {
    const auto [root, level] = [&] {
      const rbf::PageGuard page = tree_.read_root();
      return std::pair(page.id(), Node(page.bytes()).level());
    }();
    visit(root, level, true);
    if (next_leaf_ != kNoPage)
      file_.damaged(last_leaf_, "it is the last leaf, but links to another");

    mark_seen(PageId{0});
    for (PageId free = BTree::FirstFree::get(file_.read(PageId{0}).bytes().data());
         free != kNoPage;) {
      const rbf::PageGuard page = file_.read(free, rbf::Access::Once);
      mark_seen(free);
      if (rbf::type_of(page.bytes()) != rbf::PageType::Free)
        file_.damaged(free, "it is on the free list, but is in use");
      free = BTree::NextFree::get(page.bytes().data());
    }
    const auto lost = std::find(seen_.begin(), seen_.end(), false);
    if (lost != seen_.end())
      file_.damaged(static_cast<PageId>(lost - seen_.begin()),
                    "it is neither in the tree nor free");
  }

 private:
  void mark_seen(PageId page) {
    if (seen_[raw(page)]) file_.damaged(page, "two pointers lead to it");
    seen_[raw(page)] = true;
  }

  void visit(PageId id, std::size_t level, bool is_root) {
    // The page is copied, so that a deep tree does not pin a frame for each level.
    const Buffer page(tree_.read_node(id, level, rbf::Access::Once).bytes());
    const Node node(page);
    mark_seen(id);
    if (!node.is_consistent()) file_.damaged(id, "its heads or hints disagree with its keys");
    if (node.count() == 0 && !(is_root && node.is_leaf())) file_.damaged(id, "it is an empty node");
    if (const Order order = tree_.order();
        !order.allows(node.count()) || (!is_root && node.count() < min_keys(order.max_keys, level)))
      file_.damaged(id, "it has more or fewer keys than the tree's order allows");
    if (node.is_leaf()) {
      if (last_leaf_ != kNoPage && next_leaf_ != id)
        file_.damaged(last_leaf_, "it does not link to the next leaf");
      last_leaf_ = id;
      next_leaf_ = node.link();
    } else {
      visit(node.child(0), level - 1, false);
    }
    for (std::size_t i = 0; i < node.count(); ++i) {
      check_order(id, node, i);
      if (!node.is_leaf()) visit(node.child(i + 1), level - 1, false);
    }
  }

  void check_order(PageId id, const Node& node, std::size_t index) {
    key_.clear();
    node.append_key(index, key_);
    const int order = compare_bytes(last_key_, key_);
    const Rid rid = node.rid(index);
    if (order > 0 || (order == 0 && (may_repeat_ ? last_rid_ > rid : last_rid_ >= rid)))
      file_.damaged(id, "its keys are out of order");
    std::swap(key_, last_key_);
    last_rid_ = rid;
    may_repeat_ = !node.is_leaf();  // A separator may equal the entry after it.
  }

  const BTree& tree_;
  rbf::FileAccess& file_;
  std::vector<bool> seen_;
  PageId last_leaf_ = kNoPage;
  PageId next_leaf_ = kNoPage;
  Buffer key_;
  Buffer last_key_;
  Rid last_rid_;
  bool may_repeat_ = true;
};

}  // namespace

bool check_tree(const BTree& tree, rbf::Faults& faults) {
  return rbf::check_pages(tree.file(), faults) &&
         (tree.file().page_count() == 0 || faults.run([&] { TreeWalk(tree).run(); }));
}

}  // namespace quire::ix
