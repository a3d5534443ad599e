// An ExpressionIndex finds an expression in a list by its hash, since a select may have thousands.
#pragma once

#include <unordered_map>

#include "qe/expr/expression.h"

namespace quire::sql {

class ExpressionIndex {
 public:
  // The list may grow while this lives, and must not change otherwise.
  explicit ExpressionIndex(const std::vector<qe::Expr>& list) : list_(&list) {}

  // Returns the place of the first that is the same.
  std::optional<std::size_t> find(const qe::Expr& wanted) {
    for (; indexed_ < list_->size(); ++indexed_) {
      const std::size_t hash = hash_of((*list_)[indexed_]);
      if (!find(hash, (*list_)[indexed_])) places_.emplace(hash, indexed_);
    }
    return places_.empty() ? std::nullopt : find(hash_of(wanted), wanted);
  }

 private:
  std::optional<std::size_t> find(std::size_t hash, const qe::Expr& wanted) const {
    for (auto [at, end] = places_.equal_range(hash); at != end; ++at) {
      if (is_same((*list_)[at->second], wanted)) return at->second;
    }
    return std::nullopt;
  }

  const std::vector<qe::Expr>* list_;
  std::size_t indexed_ = 0;
  std::unordered_multimap<std::size_t, std::size_t> places_;
};

}  // namespace quire::sql
