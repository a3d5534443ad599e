// How a logical plan names its columns.
//
// The order of the joins is still open, so a column is not yet a place in a row. It is a ColumnId:
// the number of its relation, and its position there. A relation is whatever makes new columns: a
// table, a projection or an aggregation. Each has a number that no other in the statement has, so a
// rewrite can move an expression without changing it.
#pragma once

#include "qe/expr/expression.h"

namespace quire::sql {

using qe::Expr;
using qe::Op;
using qe::SortKey;

using RelationId = std::size_t;
using ColumnId = std::size_t;

inline constexpr int kPositionBits = 32;
constexpr ColumnId column_id(RelationId relation, std::size_t position) {
  return (relation << kPositionBits) | position;
}
constexpr RelationId relation_of(ColumnId column) { return column >> kPositionBits; }
constexpr std::size_t position_of(ColumnId column) {
  return column - column_id(relation_of(column), 0);
}

// A RelationSet has a bit for each relation. Only a statement of over 64 needs it to allocate.
class RelationSet {
 public:
  RelationSet() = default;
  explicit RelationSet(RelationId relation) { add(relation); }

  void add(RelationId relation) {
    word(relation / kBits) |= std::uint64_t{1} << (relation % kBits);
  }
  bool has(RelationId relation) const {
    return ((word_at(relation / kBits) >> (relation % kBits)) & 1U) != 0;
  }
  bool empty() const { return first_ == 0 && further_.empty(); }
  bool is_within(const RelationSet& all) const {
    for (std::size_t i = 0; i < words(); ++i) {
      if ((word_at(i) & ~all.word_at(i)) != 0) return false;
    }
    return true;
  }
  bool overlaps(const RelationSet& other) const {
    for (std::size_t i = 0; i < words(); ++i) {
      if ((word_at(i) & other.word_at(i)) != 0) return true;
    }
    return false;
  }

  RelationSet& operator|=(const RelationSet& other) {
    for (std::size_t i = 0; i < other.words(); ++i) word(i) |= other.word_at(i);
    return *this;
  }
  friend RelationSet operator|(RelationSet a, const RelationSet& b) { return a |= b; }
  friend auto operator<=>(const RelationSet&, const RelationSet&) = default;

 private:
  static constexpr std::size_t kBits = 64;

  std::size_t words() const { return 1 + further_.size(); }
  std::uint64_t word_at(std::size_t index) const {
    if (index == 0) return first_;
    return index < words() ? further_[index - 1] : 0;
  }
  std::uint64_t& word(std::size_t index) {
    if (index >= words()) further_.resize(index);
    return index == 0 ? first_ : further_[index - 1];
  }

  std::vector<std::uint64_t> further_;  // Its last word is never zero.
  std::uint64_t first_ = 0;
};

// Returns the relations whose columns the expression reads.
inline RelationSet relations_of(const Expr& expr) {
  RelationSet relations;
  qe::for_each_column(expr, [&](ColumnId column) { relations.add(relation_of(column)); });
  return relations;
}

}  // namespace quire::sql
