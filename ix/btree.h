// A B+ tree of (key, RID) entries, ordered by both. So a key may repeat over any number of leaves,
// and one entry among them is still found in one descent.
//
//   page 0:       | checksum | type | . | root u32 | first free page u32 |
//   a free page:  | checksum | type | . | next free page u32 |
//
// A file with no pages is an empty tree.
#pragma once

#include <boost/container/static_vector.hpp>

#include "ix/node_builder.h"
#include "rbf/transaction/transaction.h"

namespace quire::ix {

// The way down to a leaf: each inner node, and which child was taken.
struct Step {
  PageId page;
  std::uint32_t child;
};
inline constexpr std::size_t kMaxLevel = 40;
using Path = boost::container::static_vector<Step, kMaxLevel>;

// A handle on a tree within one transaction. Keys have at most kMaxKeyBytes.
class BTree {
 public:
  static const rbf::FileFormat kFormat;
  using Root = Field<PageId, 12>;
  using FirstFree = Field<PageId, 16>;
  using NextFree = Field<PageId, 12>;

  // A place in a leaf. Any change to the tree ends it.
  struct Position {
    rbf::PageGuard leaf;  // Empty in a file with no pages.
    std::size_t index = 0;
  };

  explicit BTree(rbf::FileAccess& file, Policy policy = Policy::Tuned)
      : file_(&file), policy_(policy) {}

  rbf::FileAccess& file() const { return *file_; }
  Policy policy() const { return policy_; }

  // The first RID under the key.
  std::optional<Rid> find(Bytes key) const;
  // False if the tree has that entry already.
  bool insert(Bytes key, Rid rid);
  // False if the tree has no such entry.
  bool erase(Bytes key, Rid rid);

  // An insert in two steps, for a key that never repeats: the caller learns of a duplicate before
  // it has changed anything or has a RID, and still descends only once. False on a duplicate.
  bool locate_unique(Bytes key, Position& position);
  void insert_at(Position& position, Bytes key, Rid rid);

  // For those who walk the tree. The file must have pages.
  rbf::PageGuard read_root() const;
  rbf::PageGuard read_node(PageId page, std::size_t level,
                           rbf::Access access = rbf::Access::Normal) const;
  // The leaf where (key, rid) belongs.
  rbf::PageGuard descend(Bytes key, Rid rid, Path* path) const;
  // The last leaf below a node.
  rbf::PageGuard descend_last(rbf::PageGuard page, Path& path) const;

 private:
  friend class TreeBuilder;

  void locate(const Probe& probe, Position& position);
  bool erase_from_last_found(Bytes key, Rid rid);
  void create_root();
  NodeBuilder builder_of(const Node& node) const;
  void write_node(Path& path, PageId page, const NodeBuilder& builder, Split how);
  NodeBuilder write_pieces(const NodeBuilder& builder, std::span<const NodeBuilder::Piece> pieces,
                           std::vector<PageId> pages);
  void rebalance(Path& path, std::size_t level);
  PageId allocate_page();
  void free_page(PageId page);
  MutableBytes overwrite(PageId page, rbf::PageGuard& guard);
  void set_root(PageId root);

  rbf::FileAccess* file_;
  Policy policy_;
  // Set while inserts keep landing at the very end. They then skip the descent.
  PageId last_leaf_ = kNoPage;
  // Where find() last ended. An entry is often found and then erased.
  mutable PageId last_found_ = kNoPage;
};

// Fills an empty tree from entries in order, a whole leaf at a time, from the bottom up.
class TreeBuilder {
 public:
  explicit TreeBuilder(BTree& tree);

  void add(Bytes key, Rid rid);
  void finish() { flush(); }

 private:
  void flush();

  BTree& tree_;
  NodeBuilder leaf_;
  NodeSizer sizer_;
};

}  // namespace quire::ix
