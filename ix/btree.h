// A B+ tree: an index that keeps (key, RID) entries in order, with one node on each page.
//
//               [ g | p ]            An inner node holds n separators and n + 1 children.
//             /     |     \          Each separator is where the child to its right begins.
//     [a c e] -> [g k m] -> [p t]    A leaf holds entries, and points to the next leaf.
//
// Search: start at the root, and in each inner node take the child whose range has the key. All
// leaves are at one depth. A range scan then follows the chain of leaves (cursor.h).
//
// Insert: put the entry into its leaf. A leaf that overflows splits in two, and its parent gets a
// separator for the new half. The parent may split in turn, and a split of the root adds a level.
//
// Delete: take the entry out of its leaf. A node that is then underfull borrows entries from a
// sibling, or merges with it. A merge takes a separator out of the parent, which may be underfull
// in turn, and a root that is left with one child gives way to it. reshape.cc has examples.
//
// Keys are compared as bytes (key.h), and equal keys by their RIDs. So a key may repeat over any
// number of leaves, and one entry among them is still found in one descent.
//
// Besides its nodes (node.h), the file has a root pointer and a list of free pages:
//
//   page 0:       | checksum | type | . | root u32 | first free page u32 | key type u8 |
//   a free page:  | checksum | type | . | next free page u32 |
//
// A file with no pages is an empty tree.
#pragma once

#include <boost/container/static_vector.hpp>

#include "ix/node_builder.h"
#include "rbf/transaction/file_access.h"

namespace quire::ix {

// A Path is the way from the root to a node: each inner node, and which of its children was taken.
struct Step {
  PageId page;
  std::uint32_t child;
};
inline constexpr std::size_t kMaxLevel = 40;
using Path = boost::container::static_vector<Step, kMaxLevel>;

// A BTree is a handle on one tree within one transaction. A key has at most kMaxKeyBytes.
class BTree {
 public:
  static const rbf::FileFormat kFormat;
  using Root = Field<PageId, 12>;
  using FirstFree = Field<PageId, 16>;
  using KeyType = Field<std::uint8_t, 20>;  // This is 1 + the Type, or 0 if none is recorded.
  using NextFree = Field<PageId, 12>;

  // A Position is a place in a leaf. Any change to the tree makes it invalid.
  struct Position {
    rbf::PageGuard leaf;  // This is empty if the place is yet to be found.
    std::size_t index = 0;
  };

  // With a fixed order, the caller must not insert a key that is longer than Order::longest_key().
  explicit BTree(rbf::FileAccess& file, Policy policy = Policy::Tuned, Order order = {})
      : file_(&file), policy_(policy), order_(order) {}

  rbf::FileAccess& file() const { return *file_; }
  Order order() const { return order_; }

  // Returns the smallest RID that the key has, if the tree has the key.
  std::optional<Rid> find(Bytes key) const;
  // Tuning, for keys that may come in order: `leaf` keeps the leaf of the last search, which is
  // tried before a descent. The caller must reset it when the tree changes.
  std::optional<Rid> find(Bytes key, rbf::PageGuard& leaf) const;
  // Returns false if the tree has that entry already.
  bool insert(Bytes key, Rid rid);
  // Returns false if the tree has no such entry.
  bool erase(Bytes key, Rid rid);

  // A unique index inserts in two steps, so that it finds a duplicate before anything has changed
  // or the row has a RID, and still descends only once. locate_unique() returns false if the tree
  // has the key, and otherwise sets the position that insert_at() needs.
  bool locate_unique(Bytes key, Position& position);
  void insert_at(Position& position, Bytes key, Rid rid);

  // The tree itself knows no types. An owner that has no catalog can record its key's type here,
  // once the file has pages. Neither call counts as a page access.
  std::optional<Type> key_type() const;
  void set_key_type(Type type);

  // The functions below serve code that walks the tree, and need a file that has pages. They throw
  // if a page is not the node that it should be.
  rbf::PageGuard read_root() const;
  rbf::PageGuard read_node(PageId page, std::size_t level,
                           rbf::Access access = rbf::Access::Normal) const;
  // Returns the leaf where (key, rid) belongs, and records the way there if `path` is not null.
  rbf::PageGuard descend(Bytes key, Rid rid, Path* path) const;
  // Returns the last leaf below the node on `page`, and adds the way there to `path`.
  rbf::PageGuard descend_last(rbf::PageGuard page, Path& path) const;

 private:
  friend class ShapeBuilder;
  friend class TreeBuilder;

  // The entries of two neighbouring nodes, with any separator that would come down between them.
  struct Siblings {
    std::size_t between;  // This is the index of the parent's separator between the two.
    PageId left;
    PageId right;
    NodeBuilder entries;
  };

  NodeLimits limits() const {
    return {
        .policy = policy_, .order = order_, .capacity = NodeFormat::capacity(file_->page_size())};
  }

  std::optional<Rid> find_from(const rbf::PageGuard& page, Bytes key) const;
  void locate(const Probe& probe, Position& position);
  bool erase_from_last_found(Bytes key, Rid rid);

  // reshape.cc defines the changes to the tree's structure.
  void create_root();
  NodeBuilder builder_of(const Node& node) const;
  void write_node(Path& path, PageId page, const NodeBuilder& builder, Split how);
  NodeBuilder write_pieces(const NodeBuilder& builder, std::span<const NodeBuilder::Piece> pieces,
                           std::vector<PageId> pages);
  Siblings combine(const NodeBuilder& parent, PageId parent_page, std::size_t between) const;
  void rebalance(Path& path, std::size_t level);
  PageId allocate_page();
  void free_page(PageId page);
  MutableBytes overwrite(PageId page, rbf::PageGuard& guard);
  void set_root(PageId root);

  rbf::FileAccess* file_;
  Policy policy_;
  Order order_;
  // Tuning: while inserts keep landing at the very end, they try this leaf and skip the descent.
  PageId last_leaf_ = kNoPage;
  // Tuning: an entry is often found and then erased, so erase() tries the leaf of the last find().
  mutable PageId last_found_ = kNoPage;
};

// Bulk loading: a TreeBuilder fills an empty tree from sorted entries, a whole leaf at a time.
class TreeBuilder {
 public:
  explicit TreeBuilder(BTree& tree);

  // The caller must add the entries in order, and call finish() after the last.
  void add(Bytes key, Rid rid);
  void finish();

 private:
  void write_leaf();
  void fill_last_nodes();

  BTree& tree_;
  NodeBuilder leaf_;
  NodeSizer sizer_;
};

}  // namespace quire::ix
