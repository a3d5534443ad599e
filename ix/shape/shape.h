// A Shape is a B+ tree as an exercise draws it, so that an index can start from that very tree.
// These two texts give the same shape:
//
//   ((2 3) 5 (5 7 8))
//
//   {"keys":["5"],"children":[{"keys":["2:[(1,0)]","3:[(1,1)]"]},
//                             {"keys":["5:[(1,2)]","7:[(1,3)]","8:[(1,4)]"]}]}
//
// The first puts each node in brackets, with an inner node's keys between its children. The second
// is the JSON of print.h.
#pragma once

#include <functional>

#include "ix/btree.h"

namespace quire::ix {

// The keys of a shape are still text, since their types are known only once the index is.
struct Shape {
  std::vector<std::string> keys;  // A leaf has a key once for each of its entries.
  std::vector<Shape> children;    // An inner node has one more of these than it has keys.
  bool lists_rids =
      false;  // The leaf is print.h's JSON, whose separators may equal keys to their left.
};

// Throws Invalid if the text has neither form.
Shape parse_shape(std::string_view text);

// Writes a tree in brackets, on one line, and passes that to `write` in pieces.
void print_shape(const BTree& tree, std::span<const KeyPart> parts,
                 const std::function<void(std::string_view)>& write);

// A ShapeBuilder fills an empty tree as a TreeBuilder does, but in a given shape. The tree must
// have a fixed order.
class ShapeBuilder {
 public:
  ShapeBuilder(BTree& tree, const Shape& shape, std::span<const KeyPart> parts);

  // The caller must add the entries in order, and call finish() after the last. Both throw Invalid,
  // with the reason, if the shape is no valid tree of those entries.
  void add(Bytes key, Rid rid);
  void finish();

 private:
  struct LeafEntry {
    const Shape* leaf;
    std::string_view text;
    Buffer key = {};  // This and the RID are set by add().
    Rid rid = {};
  };

  void check_node(const Shape& node, std::size_t level);
  // Returns the key that the text spells. That is `likely` if this key prints as the text.
  Buffer key_from(std::string_view text, Bytes likely) const;
  [[noreturn]] void refuse_entry(Bytes key) const;
  Entry separator(std::string_view text, std::size_t next_entry, Buffer& key) const;
  PageId write(const Shape& node, std::size_t level);

  BTree& tree_;
  const Shape& root_;
  std::span<const KeyPart> parts_;
  std::size_t root_level_ = 0;
  std::vector<LeafEntry> entries_;  // These are the entries of all leaves, from left to right.
  std::size_t leaves_ = 0;
  std::size_t added_ = 0;
  std::size_t entries_written_ = 0;
  std::size_t leaves_written_ = 0;
};

}  // namespace quire::ix
