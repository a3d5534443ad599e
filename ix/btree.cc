// Searching the tree, and the changes that stay within one leaf. See reshape.cc for the others.
#include "ix/btree.h"

#include "base/scope_exit.h"

namespace quire::ix {
namespace {

using rbf::PageGuard;
using rbf::PageType;

bool is_sound_tree_page(Bytes page) {
  if (rbf::type_of(page) == PageType::Node)
    return Node(page).is_sound() && Node(page).level() < kMaxLevel;
  return rbf::type_of(page) == PageType::RootPointer || rbf::type_of(page) == PageType::Free;
}

[[gnu::always_inline]] inline PageGuard read_node_page(rbf::FileAccess& file, PageId id,
                                                       rbf::Access access) {
  PageGuard page = file.read(id, access);
  __builtin_prefetch(page.bytes().data() + kCacheLine);
  if (rbf::type_of(page.bytes()) != PageType::Node) [[unlikely]]
    file.damaged(id, "it should be a node of the tree");
  return page;
}

// Levels must count down, so a damaged tree cannot lead a descent in circles.
[[gnu::always_inline]] inline PageGuard read_at_level(rbf::FileAccess& file, PageId id,
                                                      std::size_t level, rbf::Access access) {
  PageGuard page = read_node_page(file, id, access);
  if (Node(page.bytes()).level() != level) [[unlikely]]
    file.damaged(id, "it is at the wrong level of the tree");
  return page;
}

}  // namespace

const rbf::FileFormat BTree::kFormat{rbf::FileKind::Tree, is_sound_tree_page};

std::optional<Type> BTree::key_type() const {
  if (file_->page_count() == 0) return std::nullopt;
  const std::uint8_t stored = KeyType::get(file_->pin(PageId{0}).bytes().data());
  if (stored > 1 + raw(rbf::kLastType)) file_->damaged(PageId{0}, "its key type is unknown");
  return stored == 0 ? std::nullopt : std::optional(static_cast<Type>(stored - 1));
}

void BTree::set_key_type(Type type) {
  const Setting uncounted(file_->own_counters(), file_->own_counters());
  PageGuard pointer;
  KeyType::set(overwrite(PageId{0}, pointer).data(), 1 + raw(type));
}

PageGuard BTree::read_root() const {
  const PageGuard pointer = file_->read(PageId{0});
  if (rbf::type_of(pointer.bytes()) != PageType::RootPointer) [[unlikely]]
    file_->damaged(PageId{0}, "it should be the root pointer");
  return read_node_page(*file_, Root::get(pointer.bytes().data()), rbf::Access::Normal);
}

PageGuard BTree::read_node(PageId page, std::size_t level, rbf::Access access) const {
  return read_at_level(*file_, page, level, access);
}

PageGuard BTree::descend(Bytes key, Rid rid, Path* path) const {
  const Probe probe{.key = key, .rid = rid, .after = true};
  PageGuard page = read_root();
  while (true) {
    const Node node(page.bytes());
    if (node.is_leaf()) return page;
    const std::size_t child = node.search(probe);
    if (path != nullptr)
      path->push_back({.page = page.id(), .child = static_cast<std::uint32_t>(child)});
    page = read_at_level(*file_, node.child(child), node.level() - 1, rbf::Access::Normal);
  }
}

PageGuard BTree::descend_last(PageGuard page, Path& path) const {
  for (Node node(page.bytes()); !node.is_leaf(); node = Node(page.bytes())) {
    path.push_back({.page = page.id(), .child = static_cast<std::uint32_t>(node.count())});
    page = read_node(node.child(node.count()), node.level() - 1);
  }
  return page;
}

// The page must be the leaf that a descent for the key has reached.
[[gnu::always_inline]] inline std::optional<Rid> BTree::find_from(const PageGuard& page,
                                                                  Bytes key) const {
  last_found_ = page.id();
  const Node leaf(page.bytes());
  const std::size_t index = leaf.search({.key = key});
  if (leaf.has_key(index, key)) [[likely]]
    return leaf.rid(index);
  if (index < leaf.count() || leaf.link() == kNoPage) return std::nullopt;
  // Deleting a repeated key's first entries can leave the rest beyond a separator with a RID.
  const PageGuard next_page = read_node(leaf.link(), 0);
  const Node next(next_page.bytes());
  return next.has_key(0, key) ? std::optional(next.rid(0)) : std::nullopt;
}

std::optional<Rid> BTree::find(Bytes key) const {
  if (file_->page_count() == 0) return std::nullopt;
  return find_from(descend(key, kFirstRid, nullptr), key);
}

std::optional<Rid> BTree::find(Bytes key, PageGuard& leaf) const {
  if (leaf) {
    const Node node(leaf.bytes());
    if (const std::size_t index = node.search({.key = key}); index > 0 && index < node.count())
      return node.has_key(index, key) ? std::optional(node.rid(index)) : std::nullopt;
  }
  if (file_->page_count() == 0) return std::nullopt;
  leaf = descend(key, kFirstRid, nullptr);
  return find_from(leaf, key);
}

void BTree::locate(const Probe& probe, Position& position) {
  position.leaf.reset();
  if (file_->page_count() == 0) return;
  if (last_leaf_ != kNoPage && raw(last_leaf_) < file_->page_count()) {
    // The page may have changed its role meanwhile, but a leaf with no link is always the last one.
    position.leaf = file_->read(last_leaf_);
    const Node leaf(position.leaf.bytes());
    if (rbf::type_of(position.leaf.bytes()) == PageType::Node && leaf.is_leaf() &&
        leaf.link() == kNoPage) {
      position.index = leaf.clearly_ends_before(probe.key) ? leaf.count() : leaf.search(probe);
      if (position.index > 0) return;
    }
  }
  position.leaf = descend(probe.key, probe.rid, nullptr);
  const Node leaf(position.leaf.bytes());
  position.index = leaf.search(probe);
  last_leaf_ =
      leaf.link() == kNoPage && position.index == leaf.count() ? position.leaf.id() : kNoPage;
}

// A key may repeat within a statement even in a unique index, and so leave behind a separator that
// has this key and a RID. The entry's leaf then depends on its RID. The search passes any such
// separator, and so ends at the start of a leaf, which is the only place that needs a second look.
bool BTree::locate_unique(Bytes key, Position& position) {
  locate({.key = key, .rid = kLastRid}, position);
  if (!position.leaf) return true;
  if (position.index > 0) [[likely]]
    return !Node(position.leaf.bytes()).has_key(position.index - 1, key);
  if (descend(key, kFirstRid, nullptr).id() == position.leaf.id()) return true;
  position.leaf.reset();
  return !find(key);
}

bool BTree::insert(Bytes key, Rid rid) {
  Position position;
  locate({.key = key, .rid = rid}, position);
  if (position.leaf && Node(position.leaf.bytes()).has_entry(position.index, key, rid))
    return false;
  insert_at(position, key, rid);
  return true;
}

void BTree::insert_at(Position& position, Bytes key, Rid rid) {
  const Entry entry{.key = key, .rid = rid};
  if (!position.leaf) {
    if (file_->page_count() > 0) {
      locate({.key = key, .rid = rid}, position);
    } else {
      create_root();
      position = {.leaf = file_->pin(PageId{1}), .index = 0};
    }
  }
  rbf::PageGuard page = std::move(position.leaf);
  NodeEditor leaf(file_->write(page));
  if (order_.allows(leaf.count() + 1) && leaf.try_insert(position.index, entry)) [[likely]]
    return;

  // The entry does not fit the leaf as it is, so the leaf is rebuilt and, if need be, split.
  const bool at_the_end = leaf.link() == kNoPage && position.index == leaf.count();
  NodeBuilder builder = builder_of(leaf);
  builder.insert(position.index, entry);
  Path path;
  if (descend(key, rid, &path).id() != page.id())
    file_->damaged(page.id(), "its keys are out of order");
  write_node(path, page.id(), builder,
             at_the_end && policy_ == Policy::Tuned ? Split::AtTheEnd : Split::IfNeeded);
}

// Erases without a descent, or returns false. However the tree has changed since find(), a leaf
// that has the entry is the right one. A leaf that might become underfull is left to the descent,
// since a merge needs the path.
bool BTree::erase_from_last_found(Bytes key, Rid rid) {
  const PageId id = std::exchange(last_found_, kNoPage);
  if (id == kNoPage || raw(id) >= file_->page_count()) return false;
  PageGuard page = file_->read(id);
  const Node leaf(page.bytes());
  if (rbf::type_of(page.bytes()) != PageType::Node || !leaf.is_leaf()) return false;
  const std::size_t index = leaf.search({.key = key, .rid = rid});
  if (!leaf.has_entry(index, key, rid)) return false;
  const std::size_t most_freed = key.size() + NodeFormat::kSlotSize + sizeof(Rid);
  if (limits().is_underfull(0, leaf.count() - 1,
                            leaf.used_bytes() - std::min(leaf.used_bytes(), most_freed)))
    return false;
  NodeEditor(file_->write(page)).erase(index);
  return true;
}

bool BTree::erase(Bytes key, Rid rid) {
  if (file_->page_count() == 0) return false;
  if (erase_from_last_found(key, rid)) return true;
  Path path;
  PageGuard page = descend(key, rid, &path);
  const Node found(page.bytes());
  const std::size_t index = found.search({.key = key, .rid = rid});
  if (!found.has_entry(index, key, rid)) return false;

  NodeEditor leaf(file_->write(page));
  leaf.erase(index);
  if (!path.empty() && limits().is_underfull(0, leaf.count(), leaf.used_bytes()))
    rebalance(path, 0);
  return true;
}

}  // namespace quire::ix
