// Splitting, borrowing, merging and bulk building: the changes that alter the tree's shape.
//
// With four entries to a node, and an inner node written as its keys and then its children:
//
//   insert e   [a b c d]              ->  c: [a b] [c d e]     a split; a copy of c goes up
//   delete a   c: [a b] [c d e]       ->  d: [b c] [d e]       a borrow; the key between changes
//   delete e   d: [b c] [d e]         ->  [b c d]              a merge; the root is left empty
//
// When an inner node splits, its middle key moves up and leaves no copy behind. When two merge, the
// key between them comes down.
#include "ix/btree.h"

namespace quire::ix {

using rbf::PageGuard;
using rbf::PageType;

// Gives an empty file its root pointer and an empty leaf as the root.
void BTree::create_root() {
  PageGuard pointer;
  const MutableBytes bytes = file_->append(pointer);
  rbf::format_page(bytes, PageType::RootPointer);
  Root::set(bytes.data(), PageId{1});
  PageGuard leaf;
  NodeBuilder(0, kNoPage, limits()).write({0, 0}, kNoPage, file_->append(leaf));
}

MutableBytes BTree::overwrite(PageId page, PageGuard& guard) {
  guard = file_->pin(page);
  return file_->write(guard);
}

void BTree::set_root(PageId root) {
  PageGuard pointer;
  Root::set(overwrite(PageId{0}, pointer).data(), root);
}

PageId BTree::allocate_page() {
  PageGuard pointer = file_->pin(PageId{0});
  const PageId free = FirstFree::get(pointer.bytes().data());
  PageGuard page;
  if (free == kNoPage) {
    rbf::format_page(file_->append(page), PageType::Free);
    return page.id();
  }
  page = file_->read(free);
  if (rbf::type_of(page.bytes()) != PageType::Free)
    file_->damaged(free, "it is on the free list, but is in use");
  FirstFree::set(file_->write(pointer).data(), NextFree::get(page.bytes().data()));
  return free;
}

void BTree::free_page(PageId page) {
  PageGuard pointer;
  PageGuard freed;
  std::byte* header = overwrite(PageId{0}, pointer).data();
  const MutableBytes bytes = overwrite(page, freed);
  rbf::format_page(bytes, PageType::Free);
  NextFree::set(bytes.data(), FirstFree::get(header));
  FirstFree::set(header, page);
}

NodeBuilder BTree::builder_of(const Node& node) const {
  NodeBuilder builder(node.level(), node.link(), limits());
  builder.append(node);
  return builder;
}

// Writes the pieces over `pages`, taking more pages or freeing some. Returns what their parent
// needs: a link to the first piece, and a separator for each of the others.
NodeBuilder BTree::write_pieces(const NodeBuilder& builder,
                                std::span<const NodeBuilder::Piece> pieces,
                                std::vector<PageId> pages) {
  while (pages.size() < pieces.size()) pages.push_back(allocate_page());
  for (; pages.size() > pieces.size(); pages.pop_back()) free_page(pages.back());

  NodeBuilder separators(builder.level() + 1, pages[0], limits());
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    PageId link = builder.link();
    if (builder.level() == 0 && i + 1 < pieces.size()) link = pages[i + 1];
    if (i > 0) {
      Entry separator = builder.separator(pieces[i]);
      if (builder.level() > 0) link = separator.child;
      separator.child = pages[i];
      separators.insert(i - 1, separator);
    }
    PageGuard page;
    builder.write(pieces[i], link, overwrite(pages[i], page));
  }
  return separators;
}

// Makes the builder's entries the content of `page`, which `path` leads to, and splits upwards as
// needed.
void BTree::write_node(Path& path, PageId page, const NodeBuilder& builder, Split how) {
  const NodeBuilder separators = write_pieces(builder, builder.split(how), {page});
  if (separators.size() == 0) return;
  if (path.empty()) {
    const PageId root = allocate_page();
    set_root(root);
    write_node(path, root, separators, Split::IfNeeded);
    return;
  }
  const Step step = path.back();
  path.pop_back();
  PageGuard parent_page = read_node(step.page, separators.level());
  NodeEditor parent(file_->write(parent_page));
  if (separators.size() == 1 && order_.allows(parent.count() + 1) &&
      parent.try_insert(step.child, separators[0]))
    return;
  NodeBuilder grown = builder_of(parent);
  parent_page.reset();
  for (std::size_t i = 0; i < separators.size(); ++i) grown.insert(step.child + i, separators[i]);
  write_node(path, step.page, grown, how);
}

BTree::Siblings BTree::combine(const NodeBuilder& parent, PageId parent_page,
                               std::size_t between) const {
  const std::size_t level = parent.level() - 1;
  const PageId left = between == 0 ? parent.link() : parent[between - 1].child;
  const PageId right = parent[between].child;
  if (left == right) file_->damaged(parent_page, "it has the same child twice");

  NodeBuilder entries = builder_of(Node(read_node(left, level).bytes()));
  const PageGuard right_page = read_node(right, level);
  const Node node(right_page.bytes());
  if (level == 0) {
    entries.set_link(node.link());
  } else {
    entries.insert(entries.size(),
                   {.key = parent[between].key, .rid = parent[between].rid, .child = node.link()});
  }
  entries.append(node);
  return {.between = between, .left = left, .right = right, .entries = std::move(entries)};
}

// The node that `path` leads to is underfull. Its entries and a sibling's are combined, and written
// back as one node (a merge) or as two (a borrow). The sibling is the left one, if there is one.
//
// The textbook borrows whenever it can, and so tries the right sibling too before it merges. A
// tuned tree merges whenever it can, which leaves fuller nodes.
void BTree::rebalance(Path& path, std::size_t level) {
  const Step step = path.back();
  path.pop_back();
  NodeBuilder parent = builder_of(Node(read_node(step.page, level + 1).bytes()));
  if (parent.size() == 0) file_->damaged(step.page, "it is an inner node with one child");

  Siblings pair = combine(parent, step.page, step.child > 0 ? step.child - 1 : 0);
  std::vector<NodeBuilder::Piece> pieces;
  if (policy_ == Policy::Textbook) {
    pieces = pair.entries.redistribute(step.child == 0);
    if (pieces.empty() && step.child > 0 && step.child < parent.size()) {
      Siblings with_right = combine(parent, step.page, step.child);
      pieces = with_right.entries.redistribute(true);
      if (!pieces.empty()) pair = std::move(with_right);
    }
  }
  if (pieces.empty()) pieces = pair.entries.split(Split::IfNeeded);

  const NodeBuilder separators = write_pieces(pair.entries, pieces, {pair.left, pair.right});
  parent.erase(pair.between);
  for (std::size_t i = 0; i < separators.size(); ++i)
    parent.insert(pair.between + i, separators[i]);
  if (parent.size() == 0 && path.empty()) {
    free_page(step.page);
    set_root(pair.left);
    return;
  }
  const bool parent_underfull = !path.empty() && parent.is_underfull({0, parent.size()});
  write_node(path, step.page, parent, Split::IfNeeded);
  if (parent_underfull) rebalance(path, level + 1);
}

TreeBuilder::TreeBuilder(BTree& tree)
    : tree_(tree), leaf_(0, kNoPage, tree.limits()), sizer_(0, tree.policy_) {}

// Once the builder has one entry too many, writing it leaves a full leaf and starts the next.
void TreeBuilder::add(Bytes key, Rid rid) {
  const Entry entry{.key = key, .rid = rid};
  leaf_.insert(leaf_.size(), entry);
  sizer_.add(entry);
  if (tree_.limits().fits(leaf_.size(), sizer_.used_bytes(leaf_.shared_bytes({0, leaf_.size()}))))
    return;
  write_leaf();
  leaf_.clear();
  sizer_ = NodeSizer(0, tree_.policy_);
  add(key, rid);
}

void TreeBuilder::write_leaf() {
  if (leaf_.size() == 0) return;
  if (tree_.file().page_count() == 0) tree_.create_root();
  Path path;
  const PageId last_leaf = tree_.descend_last(tree_.read_root(), path).id();
  tree_.write_node(path, last_leaf, leaf_, Split::AtTheEnd);
}

void TreeBuilder::finish() {
  write_leaf();
  if (tree_.policy_ == Policy::Textbook && tree_.file().page_count() > 0) fill_last_nodes();
}

// The last node of each level has only what was left over, so it may have to borrow. The upper
// levels come first, since a node can borrow only if its parent has another child.
void TreeBuilder::fill_last_nodes() {
  for (std::size_t level = kMaxLevel; level > 0;) {
    Path path;
    PageId page = tree_.descend_last(tree_.read_root(), path).id();
    if (path.empty()) return;
    level = std::min(level, path.size()) - 1;
    if (level > 0) page = path[path.size() - level].page;
    path.resize(path.size() - level);
    const NodeBuilder last = tree_.builder_of(Node(tree_.read_node(page, level).bytes()));
    if (last.is_underfull({0, last.size()})) tree_.rebalance(path, level);
  }
}

}  // namespace quire::ix
