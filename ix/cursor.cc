#include "ix/cursor.h"

namespace quire::ix {

void Cursor::restart(KeyRange range) {
  range_ = std::move(range);
  remaining_ = 0;
  started_ = done_ = false;
  must_seek_ = keeps_leaf_ = true;
}

// Finds a leaf that has more entries in range. Returns false if there is none.
bool Cursor::refill() {
  if (!done_ && (must_seek_ || changes_ != tree_.file().changes())) {
    remaining_ = 0;
    done_ = tree_.file().page_count() == 0;
    if (!done_) seek();
  }
  while (!done_ && remaining_ == 0) done_ = in_last_leaf_ || !step_to_next_leaf();
  if (done_ && !keeps_leaf_) leaf_.reset();
  started_ = true;
  return !done_;
}

// Descends to where the range starts or, if an entry has been given, to just past that entry.
void Cursor::seek() {
  std::optional<Probe> from = forward() ? start_of(range_) : end_of(range_);
  if (started_) from = Probe{.key = key_, .rid = rid_, .after = forward()};
  if (!from && forward()) from = Probe{};
  must_seek_ = false;
  leaves_seen_ = 0;
  if (from && is_within_leaf(*from)) {
    enter(std::move(leaf_), from);
    return;
  }
  path_.clear();
  enter(from ? tree_.descend(from->key, from->rid, forward() ? nullptr : &path_)
             : tree_.descend_last(tree_.read_root(), path_),
        from);
  changes_ = tree_.file().changes();
}

// Returns true if the current leaf is up to date, and has entries on both sides of the probe.
bool Cursor::is_within_leaf(const Probe& probe) const {
  if (!leaf_ || changes_ != tree_.file().changes()) return false;
  const std::size_t index = node_.search(probe);
  return index > 0 && index < node_.count();
}

bool Cursor::step_to_next_leaf() {
  if (++leaves_seen_ > tree_.file().page_count())
    tree_.file().damaged(leaf_.id(), "the leaves lead in a circle");
  if (forward()) {
    if (node_.link() == kNoPage) return false;
    // A long scan must not push the hot pages out; a short one is probably one of many.
    enter(tree_.read_node(node_.link(), 0,
                          leaves_seen_ > 2 ? rbf::Access::Once : rbf::Access::Normal),
          std::nullopt);
    return true;
  }
  std::size_t level = 1;
  for (; !path_.empty() && path_.back().child == 0; ++level) path_.pop_back();
  if (path_.empty()) return false;
  const PageId child =
      Node(tree_.read_node(path_.back().page, level).bytes()).child(--path_.back().child);
  enter(tree_.descend_last(tree_.read_node(child, level - 1), path_), std::nullopt);
  return true;
}

// Works out which of the leaf's entries are in range, so that next() has no keys to compare.
void Cursor::enter(rbf::PageGuard leaf, const std::optional<Probe>& from) {
  leaf_ = std::move(leaf);
  node_ = Node(leaf_.bytes());
  const auto search = [&](const std::optional<Probe>& probe, std::size_t open) {
    return probe ? node_.search(*probe) : open;
  };
  const std::size_t begin = search(forward() ? from : start_of(range_), 0);
  const std::size_t end = search(forward() ? end_of(range_) : from, node_.count());
  in_last_leaf_ = forward() ? end < node_.count() : begin > 0;
  remaining_ = std::max(begin, end) - begin;
  index_ = forward() ? begin - 1 : end;
}

}  // namespace quire::ix
