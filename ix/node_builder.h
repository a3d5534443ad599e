// A node's entries taken off their page, where they can grow past a page or join a neighbour's.
// Every change of the tree's shape is: make a draft, edit it, cut it to pages, write those.
#pragma once

#include <vector>

#include "ix/node.h"

namespace quire::ix {

enum class Policy : std::uint8_t {
  Tuned,
  // Whole keys, even splits, and nodes at least half full: the shape a student works out on paper.
  Textbook,
};

// What decides the format and size of a node, gathered entry by entry in key order.
class NodeSizer {
 public:
  NodeSizer(std::size_t level, Policy policy) : level_(level), policy_(policy) {}

  void add(const Entry& entry) {
    ++count_;
    key_bytes_ += entry.key.size();
    shortest_ = std::min(shortest_, entry.key.size());
    longest_ = std::max(longest_, entry.key.size());
    pages_ |= raw(entry.rid.page);
    slots_ |= raw(entry.rid.slot);
  }
  // `shared` is what the first key and the last have in common.
  NodeFormat format(std::size_t shared) const;
  std::size_t used_bytes(std::size_t shared) const;

 private:
  std::size_t level_;
  Policy policy_;
  std::size_t count_ = 0;
  std::size_t key_bytes_ = 0;
  std::size_t shortest_ = SIZE_MAX;
  std::size_t longest_ = 0;
  std::uint32_t pages_ = 0;
  std::uint32_t slots_ = 0;
};

enum class Split : std::uint8_t {
  IfNeeded,  // In the middle.
  AtTheEnd,  // Keys are ascending, so leave the left node full.
  Always,    // Share between two nodes even if one would do.
};

class NodeBuilder {
 public:
  // Entries [first, last) become one node. Between inner pieces lies the entry that moves up.
  struct Piece {
    std::size_t first;
    std::size_t last;
  };

  NodeBuilder(std::size_t level, PageId link, Policy policy, std::size_t page_size)
      : level_(level), link_(link), policy_(policy), capacity_(NodeFormat::capacity(page_size)) {}

  std::size_t level() const { return level_; }
  PageId link() const { return link_; }
  void set_link(PageId link) { link_ = link; }
  std::size_t size() const { return items_.size(); }
  Entry operator[](std::size_t index) const {
    const Item& item = items_[index];
    return {.key = {keys_.data() + item.offset, item.size}, .rid = item.rid, .child = item.child};
  }

  void append(const Node& node);
  // The entry must not point into this draft.
  void insert(std::size_t index, const Entry& entry);
  void erase(std::size_t index) {
    items_.erase(items_.begin() + static_cast<std::ptrdiff_t>(index));
  }
  void clear() {
    items_.clear();
    keys_.clear();
  }

  std::size_t shared_bytes(Piece piece) const;
  std::size_t used_bytes(Piece piece) const { return sizer(piece).used_bytes(shared_bytes(piece)); }
  bool fits(Piece piece) const { return used_bytes(piece) <= capacity_; }
  std::vector<Piece> split(Split how) const;
  // The entry that leads from the parent to a piece other than the first, less its child.
  Entry separator(Piece piece) const;
  void write(Piece piece, PageId link, MutableBytes page) const;

 private:
  struct Item {
    std::uint32_t offset;
    std::uint32_t size;
    Rid rid;
    PageId child;
  };

  NodeSizer sizer(Piece piece) const;
  std::size_t middle(Piece piece) const;
  void split(Piece piece, Split how, std::vector<Piece>& pieces) const;

  std::size_t level_;
  PageId link_;
  Policy policy_;
  std::size_t capacity_;
  Buffer keys_;
  std::vector<Item> items_;
};

// Whether a node has so little left that it should borrow or merge.
bool is_underfull(std::size_t count, std::size_t used_bytes, std::size_t page_size, Policy policy);

}  // namespace quire::ix
