// NodeBuilder holds a B+ tree node's entries in memory, where they may exceed a page.
//
// Splitting, borrowing and merging all go one way: copy the entries of one node or of two siblings
// into a builder, edit them there, split them into pieces that each fit a page, and write those.
#pragma once

#include <vector>

#include "ix/node.h"
#include "ix/policy.h"

namespace quire::ix {

// A NodeSizer works out the format and the size that a node with the added entries would have.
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
  // `shared` is the length of the prefix that the first key and the last have in common.
  NodeFormat format(std::size_t shared) const;
  std::size_t used_bytes(std::size_t shared) const;

 private:
  std::size_t level_;
  Policy policy_;
  std::size_t count_ = 0;
  std::size_t key_bytes_ = 0;
  std::size_t shortest_ = SIZE_MAX;
  std::size_t longest_ = 0;
  std::uint32_t pages_ = 0;  // The bitwise or of the RIDs' page numbers.
  std::uint32_t slots_ = 0;  // The bitwise or of their slot numbers.
};

enum class Split : std::uint8_t {
  IfNeeded,  // Splits in the middle, if the entries do not fit one node.
  AtTheEnd,  // Splits before the last entry instead, since keys are ascending.
  Always,    // Splits in the middle, even if one node would do.
};

class NodeBuilder {
 public:
  // Entries [first, end) become one node. Between inner pieces lies the entry that moves up.
  struct Piece {
    std::size_t first;
    std::size_t end;
  };

  NodeBuilder(std::size_t level, PageId link, const NodeLimits& limits)
      : level_(level), link_(link), limits_(limits) {}

  std::size_t level() const { return level_; }
  PageId link() const { return link_; }
  void set_link(PageId link) { link_ = link; }
  std::size_t size() const { return items_.size(); }
  Entry operator[](std::size_t index) const {
    const Item& item = items_[index];
    return {.key = {keys_.data() + item.offset, item.size}, .rid = item.rid, .child = item.child};
  }

  void append(const Node& node);
  // The entry's key must not point into this builder.
  void insert(std::size_t index, const Entry& entry);
  void erase(std::size_t index) {
    items_.erase(items_.begin() + static_cast<std::ptrdiff_t>(index));
  }
  void clear() {
    items_.clear();
    keys_.clear();
  }

  // Returns the length of the prefix that all keys of the piece share.
  std::size_t shared_bytes(Piece piece) const;
  std::size_t used_bytes(Piece piece) const { return sizer(piece).used_bytes(shared_bytes(piece)); }
  bool is_underfull(Piece piece) const {
    return limits_.is_underfull(level_, piece.end - piece.first, used_bytes(piece));
  }
  // Divides the entries into pieces that each fit a page.
  std::vector<Piece> split(Split how) const;
  // Divides the entries of two siblings anew, so that the one that was underfull no longer is.
  // Returns no pieces if the other has too few to spare.
  std::vector<Piece> redistribute(bool left_was_underfull) const;
  // Returns the parent's entry for a piece other than the first. The caller sets its child.
  Entry separator(Piece piece) const;
  // Formats the page as a node that has the piece's entries.
  void write(Piece piece, PageId link, MutableBytes page) const;

 private:
  struct Item {
    std::uint32_t offset;  // Where the key starts in keys_.
    std::uint32_t size;
    Rid rid;
    PageId child;
  };

  NodeSizer sizer(Piece piece) const;
  std::size_t middle(Piece piece) const;
  void split(Piece piece, Split how, std::vector<Piece>& pieces) const;

  std::size_t level_;
  PageId link_;
  NodeLimits limits_;
  Buffer keys_;
  std::vector<Item> items_;
};

}  // namespace quire::ix
