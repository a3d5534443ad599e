#include "ix/node_builder.h"

namespace quire::ix {
namespace {

std::size_t bytes_for(std::uint32_t number) {
  return (static_cast<std::size_t>(std::bit_width(number)) + 7) / 8;
}

// Truncating a key this short saves little, and would cost the parent its dense format.
constexpr std::size_t kShortKey = 9;

}  // namespace

NodeFormat NodeSizer::format(std::size_t shared) const {
  NodeFormat format{
      .level = level_, .page_bytes = bytes_for(pages_), .slot_bytes = bytes_for(slots_)};
  if (policy_ == Policy::Textbook) {
    format.page_bytes = sizeof(PageId);
    format.slot_bytes = sizeof(SlotId);
    if (shortest_ == longest_) format.suffix_size = longest_;
  } else if (shortest_ == longest_) {
    // The head is there anyway, and a shorter prefix suits more of the keys to come.
    format.prefix_size = std::min(shared, longest_ - std::min(longest_, NodeFormat::kHeadSize));
    format.suffix_size = longest_ - format.prefix_size;
  } else {
    format.prefix_size = std::min(shared, shortest_);
  }
  return format;
}

std::size_t NodeSizer::used_bytes(std::size_t shared) const {
  const NodeFormat chosen = format(shared);
  const std::size_t cells =
      chosen.dense() ? 0
                     : key_bytes_ - (count_ * chosen.prefix_size) + (count_ * chosen.value_size());
  return chosen.prefix_size + (count_ * chosen.stride()) + cells;
}

void NodeBuilder::append(const Node& node) {
  items_.reserve(size() + node.count() + 1);
  keys_.reserve(keys_.size() + limits_.capacity);
  for (std::size_t i = 0; i < node.count(); ++i) {
    const std::size_t offset = keys_.size();
    node.append_key(i, keys_);
    items_.push_back({.offset = static_cast<std::uint32_t>(offset),
                      .size = static_cast<std::uint32_t>(keys_.size() - offset),
                      .rid = node.rid(i),
                      .child = node.is_leaf() ? kNoPage : node.child(i + 1)});
  }
}

void NodeBuilder::insert(std::size_t index, const Entry& entry) {
  const Item item{.offset = static_cast<std::uint32_t>(keys_.size()),
                  .size = static_cast<std::uint32_t>(entry.key.size()),
                  .rid = entry.rid,
                  .child = entry.child};
  keys_.append(entry.key);
  items_.insert(items_.begin() + static_cast<std::ptrdiff_t>(index), item);
}

NodeSizer NodeBuilder::sizer(Piece piece) const {
  NodeSizer sizer(level_, limits_.policy);
  for (std::size_t i = piece.first; i < piece.end; ++i) sizer.add((*this)[i]);
  return sizer;
}

std::size_t NodeBuilder::shared_bytes(Piece piece) const {
  return piece.first == piece.end
             ? 0
             : common_prefix((*this)[piece.first].key, (*this)[piece.end - 1].key);
}

// Returns where to split: at the entry in which half the bytes are reached. In an inner node, that
// entry moves up. In a leaf it goes right, unless nearly all of it lies in the left half. So
// entries of about one size split as on paper: four as two and two, and five as two and three. With
// a fixed order, the entries are counted and their sizes play no part.
std::size_t NodeBuilder::middle(Piece piece) const {
  if (const Order order = limits_.order; order.is_fixed())
    return (piece.first + piece.end + (level_ == 0 && order.splits_left ? 1 : 0)) / 2;
  const auto weight = [&](std::size_t i) { return items_[i].size + NodeFormat::kSlotSize; };
  std::size_t total = 0;
  for (std::size_t i = piece.first; i < piece.end; ++i) total += weight(i);
  std::size_t at = piece.first;
  std::size_t left = 0;
  while (2 * (left + weight(at)) <= total) left += weight(at++);
  if (level_ > 0) return at;
  if (2 * (left + (weight(at) * 3 / 4)) < total) ++at;
  // A split nearby that keeps one key's entries together is worth the imbalance.
  for (std::size_t distance = 0; distance < (piece.end - piece.first) / 8; ++distance) {
    for (const std::size_t near : {at - std::min(at, distance), at + distance}) {
      if (near > piece.first && near < piece.end &&
          !equal_bytes((*this)[near - 1].key, (*this)[near].key))
        return near;
    }
  }
  return at;
}

// Two pieces are nearly always enough. One odd key can cost a node its prefix or its dense format,
// though, and then a half may have to be split again.
void NodeBuilder::split(Piece piece, Split how, std::vector<Piece>& pieces) const {
  const std::size_t moves_up = level_ > 0 ? 1 : 0;
  if (piece.end - piece.first < 2 + moves_up ||
      (how != Split::Always && limits_.fits(piece.end - piece.first, used_bytes(piece)))) {
    pieces.push_back(piece);
    return;
  }
  const std::size_t latest = piece.end - 1 - moves_up;
  // A fixed order leaves even an inner node full, so the next one starts with a child and no key.
  const std::size_t at = how != Split::AtTheEnd ? std::clamp(middle(piece), piece.first + 1, latest)
                         : limits_.order.is_fixed() ? piece.end - 1
                                                    : latest;
  split({piece.first, at}, Split::IfNeeded, pieces);
  split({at + moves_up, piece.end}, Split::IfNeeded, pieces);
}

std::vector<NodeBuilder::Piece> NodeBuilder::split(Split how) const {
  std::vector<Piece> pieces;
  split({0, size()}, how, pieces);
  return pieces;
}

// With a fixed order, the underfull node takes only as many entries as it lacks. Otherwise the two
// get even shares.
std::vector<NodeBuilder::Piece> NodeBuilder::redistribute(bool left_was_underfull) const {
  if (!limits_.order.is_fixed()) {
    std::vector<Piece> pieces = split(Split::Always);
    if (std::ranges::any_of(pieces, [&](Piece piece) { return is_underfull(piece); }))
      pieces.clear();
    return pieces;
  }
  const std::size_t least = min_keys(limits_.order.max_keys, level_);
  const std::size_t moves_up = level_ > 0 ? 1 : 0;
  if (size() < (2 * least) + moves_up) return {};
  // Only a damaged sibling has more than the order allows, and its entries may need more pieces.
  if (size() > least + moves_up + limits_.order.max_keys) return split(Split::IfNeeded);
  const std::size_t at = left_was_underfull ? least : size() - least - moves_up;
  return {{0, at}, {at + moves_up, size()}};
}

Entry NodeBuilder::separator(Piece piece) const {
  const Entry before = (*this)[piece.first - 1];
  if (level_ > 0) return before;
  Entry entry = (*this)[piece.first];
  if (equal_bytes(before.key, entry.key)) return entry;
  // Without a RID, a search by key alone lands on the leaf that has the key.
  entry.rid = kFirstRid;
  // Suffix truncation: the separator needs only enough bytes to differ from the key before it.
  if (limits_.policy == Policy::Tuned && entry.key.size() > kShortKey) {
    entry.key =
        entry.key.first(std::min(entry.key.size(), common_prefix(before.key, entry.key) + 1));
  }
  return entry;
}

void NodeBuilder::write(Piece piece, PageId link, MutableBytes page) const {
  const NodeFormat format = sizer(piece).format(shared_bytes(piece));
  const Bytes prefix =
      format.prefix_size > 0 ? (*this)[piece.first].key.first(format.prefix_size) : Bytes();
  NodeEditor node = NodeEditor::create(page, format, prefix, link);
  for (std::size_t i = piece.first; i < piece.end; ++i) node.push((*this)[i]);
  node.refresh_hints();
}

}  // namespace quire::ix
