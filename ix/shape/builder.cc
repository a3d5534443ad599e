// Checks that a shape is a valid B+ tree of a table's rows, and writes it. The constructor checks
// the nodes' sizes and depths, add() the keys in the leaves, and finish() the separators.
#include "base/fail.h"
#include "base/names.h"
#include "base/text.h"
#include "ix/print.h"
#include "ix/shape/shape.h"

namespace quire::ix {
namespace {

template <class... Args>
[[noreturn]] void refuse_shape(fmt::format_string<const Args&...> why, const Args&... args) {
  fail(ErrorCode::Invalid, "the shape is no valid tree of the table's rows: {}",
       fmt::format(why, args...));
}

// Returns words such as "the leaf (5 7 8)".
std::string name_of_node(const Shape& node) {
  constexpr std::size_t kShown = 8;
  const std::size_t shown = std::min(node.keys.size(), kShown);
  return fmt::format("the {} ({}{})", node.children.empty() ? "leaf" : "inner node",
                     join(std::span(node.keys).first(shown), " "),
                     shown < node.keys.size() ? " ..." : "");
}

void append_value(std::string_view text, KeyPart part, Buffer& key) {
  Buffer storage;
  const bool is_null = part.nullable && same_name(text, "null");
  const Datum value = is_null ? Datum() : from_text(text, part.kind(), storage);
  if ((value.is_null() && !is_null) ||
      (part.type == Type::Int && !std::in_range<std::int32_t>(value.integer())))
    refuse_shape("{} is no value of the type {}", quoted(Datum::of_text(text)),
                 rbf::name_of(part.type));
  append_key(key, value, part);
}

}  // namespace

ShapeBuilder::ShapeBuilder(BTree& tree, const Shape& shape, std::span<const KeyPart> parts)
    : tree_(tree), root_(shape), parts_(parts) {
  for (const Shape* node = &root_; !node->children.empty(); node = node->children.data())
    ++root_level_;
  check_node(root_, root_level_);
}

void ShapeBuilder::check_node(const Shape& node, std::size_t level) {
  if (node.children.empty() != (level == 0))
    refuse_shape("{} is at the wrong depth, since all leaves must be at the same one",
                 name_of_node(node));
  const std::size_t most = tree_.order().max_keys;
  const std::size_t least =
      &node == &root_ ? std::min<std::size_t>(level, 1) : min_keys(most, level);
  if (node.keys.size() < least || node.keys.size() > most)
    refuse_shape("{} has {}, and must have {} to {}", name_of_node(node),
                 counted(node.keys.size(), "key"), least, most);
  if (level == 0) {
    ++leaves_;
    for (const std::string& text : node.keys) entries_.push_back({.leaf = &node, .text = text});
  } else if (node.children.size() != node.keys.size() + 1) {
    refuse_shape("{} has {}, and needs one more than it has keys", name_of_node(node),
                 counted(node.children.size(), "child", "children"));
  }
  for (const Shape& child : node.children) check_node(child, level - 1);
}

// Two keys may print alike, as NULL and the text 'NULL' do. So `likely` is taken if it prints so.
Buffer ShapeBuilder::key_from(std::string_view text, Bytes likely) const {
  if (!likely.empty() && key_text(likely, parts_) == text) return Buffer(likely);
  Buffer key;
  std::string_view rest = text;
  if (parts_.size() > 1 && rest.ends_with(')') && skip(rest, "(")) rest.remove_suffix(1);
  // Commas part the values of a key. Any further ones are taken to lie in its first text.
  std::ptrdiff_t spare_commas = std::ranges::count(rest, ',') + 1 - std::ssize(parts_);
  if (spare_commas < 0)
    refuse_shape("the key {} needs {} values, as in \"(1, 2)\"", quoted(Datum::of_text(text)),
                 parts_.size());
  for (const KeyPart part : parts_) {
    std::size_t end = part.last ? rest.size() : rest.find(',');
    for (; !part.last && is_string(part.kind()) && spare_commas > 0; --spare_commas)
      end = rest.find(',', end + 1);
    append_value(rest.substr(0, end), part, key);
    rest.remove_prefix(end);
    if (skip(rest, ",")) skip(rest, " ");
  }
  if (key.size() > std::min(kMaxWholeKeyBytes, tree_.order().longest_key(tree_.file().page_size())))
    refuse_shape("the key {} is too long", quoted(Datum::of_text(text)));
  return key;
}

void ShapeBuilder::add(Bytes key, Rid rid) {
  if (added_ == entries_.size() || !equal_bytes(key_from(entries_[added_].text, key), key))
    refuse_entry(key);
  entries_[added_].key.assign(key);
  entries_[added_++].rid = rid;
}

// Finds out why the next row's key is not the next in the leaves.
void ShapeBuilder::refuse_entry(Bytes key) const {
  for (std::size_t i = std::max<std::size_t>(added_, 1); i < entries_.size(); ++i) {
    if (compare_bytes(key_from(entries_[i - 1].text, {}), key_from(entries_[i].text, {})) > 0)
      refuse_shape("its leaves are out of order, since {} comes before {}", entries_[i - 1].text,
                   entries_[i].text);
  }
  if (added_ == entries_.size() || compare_bytes(key, key_from(entries_[added_].text, {})) < 0)
    refuse_shape("its leaves lack an entry for a row whose key is {}", key_text(key, parts_));
  refuse_shape("the table has no row for the key {} in {}", entries_[added_].text,
               name_of_node(*entries_[added_].leaf));
}

void ShapeBuilder::finish() {
  if (added_ < entries_.size())
    refuse_shape("the table has no row for the key {} in {}", entries_[added_].text,
                 name_of_node(*entries_[added_].leaf));
  if (entries_.empty()) return;
  // The leaves get the pages from 1 on, from left to right.
  tree_.create_root();
  for (std::size_t leaf = 1; leaf < leaves_; ++leaf) tree_.allocate_page();
  tree_.set_root(write(root_, root_level_));
}

// Returns the separator that stands before that entry. It must be greater than the keys to its
// left, and at most those to its right. A key that repeats may lie on both sides. In a printed tree
// it may also lie on the left alone, as it does once those on the right have been deleted.
Entry ShapeBuilder::separator(std::string_view text, std::size_t next_entry, Buffer& key) const {
  const LeafEntry& left = entries_[next_entry - 1];
  const LeafEntry& right = entries_[next_entry];
  key = key_from(text, right.key);
  const int to_left = compare_bytes(key, left.key);
  const int to_right = compare_bytes(key, right.key);
  if (to_left > 0 && to_right <= 0) return {.key = key, .rid = kFirstRid};
  if (to_left == 0 && to_right == 0) return {.key = key, .rid = right.rid};
  if (to_left == 0 && left.leaf->lists_rids) return {.key = key, .rid = kLastRid};
  refuse_shape(
      "the separator {} must be greater than the {} to its left, and at most the {} to its right",
      text, left.text, right.text);
}

PageId ShapeBuilder::write(const Shape& node, std::size_t level) {
  NodeBuilder builder(level, kNoPage, tree_.limits());
  PageId page = kNoPage;
  if (level == 0) {
    for (std::size_t i = 0; i < node.keys.size(); ++i, ++entries_written_)
      builder.insert(
          i, {.key = entries_[entries_written_].key, .rid = entries_[entries_written_].rid});
    page = static_cast<PageId>(++leaves_written_);
    if (leaves_written_ < leaves_) builder.set_link(static_cast<PageId>(leaves_written_ + 1));
  } else {
    builder.set_link(write(node.children[0], level - 1));
    for (std::size_t i = 0; i < node.keys.size(); ++i) {
      Buffer key;
      Entry entry = separator(node.keys[i], entries_written_, key);
      entry.child = write(node.children[i + 1], level - 1);
      builder.insert(i, entry);
    }
    page = tree_.allocate_page();
  }
  rbf::PageGuard guard;
  builder.write({0, builder.size()}, builder.link(), tree_.overwrite(page, guard));
  return page;
}

}  // namespace quire::ix
