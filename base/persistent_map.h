// A PersistentMap is an ordered map whose copies share their nodes. Copying one is free. A change
// makes new nodes only along one path from the root, so the other copies never see it. "Persistent"
// means that old versions stay usable, and has nothing to do with disks.
//
// It is a treap: a search tree by key, and a heap by the key's hash, which keeps it balanced.
#pragma once

#include <memory>
#include <string>

#include "base/checksum.h"

namespace quire {

template <class Value>
class PersistentMap {
 public:
  // Returns the key's value, or null if the map lacks the key.
  const Value* find(std::string_view key) const {
    for (const Node* node = root_.get(); node != nullptr;) {
      const int order = key.compare(node->key);
      if (order == 0) return &node->value;
      node = (order < 0 ? node->left : node->right).get();
    }
    return nullptr;
  }

  // Returns the value of the greatest key. The map must not be empty.
  const Value& last() const {
    const Node* node = root_.get();
    while (node->right) node = node->right.get();
    return node->value;
  }

  // Calls `visit` with each value, in the order of the keys.
  template <class Visit>
  void for_each(const Visit& visit) const {
    walk(root_, visit);
  }

  void put(const std::string& key, Value value) {
    const Tree leaf = std::make_shared<Node>(
        Node{key, checksum(bytes_of(key)), std::move(value), nullptr, nullptr});
    root_ = join(join(below(root_, key), leaf), above(root_, key));
  }
  void erase(std::string_view key) { root_ = join(below(root_, key), above(root_, key)); }

 private:
  struct Node;
  using Tree = std::shared_ptr<const Node>;
  struct Node {
    std::string key;
    std::uint64_t rank;
    Value value;
    Tree left;
    Tree right;
  };

  static Tree with_children(const Tree& tree, Tree left, Tree right) {
    if (left == tree->left && right == tree->right) return tree;
    return std::make_shared<Node>(
        Node{tree->key, tree->rank, tree->value, std::move(left), std::move(right)});
  }

  // below() and above() return a tree of the keys that are less than `key`, or greater than it.
  static Tree below(const Tree& tree, std::string_view key) {
    if (!tree) return nullptr;
    return tree->key < key ? with_children(tree, tree->left, below(tree->right, key))
                           : below(tree->left, key);
  }

  static Tree above(const Tree& tree, std::string_view key) {
    if (!tree) return nullptr;
    return tree->key > key ? with_children(tree, above(tree->left, key), tree->right)
                           : above(tree->right, key);
  }

  // Returns the union of two trees. Every key of `low` must be less than every key of `high`.
  static Tree join(const Tree& low, const Tree& high) {
    if (!low || !high) return low ? low : high;
    return low->rank > high->rank ? with_children(low, low->left, join(low->right, high))
                                  : with_children(high, join(low, high->left), high->right);
  }

  template <class Visit>
  static void walk(const Tree& tree, const Visit& visit) {
    if (!tree) return;
    walk(tree->left, visit);
    visit(tree->value);
    walk(tree->right, visit);
  }

  Tree root_;
};

}  // namespace quire
