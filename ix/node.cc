#include "ix/node.h"

namespace quire::ix {
namespace {

bool fits_in(std::uint32_t number, std::size_t bytes) {
  return (std::uint64_t{number} >> (8 * bytes)) == 0;
}

std::byte* put_low_bytes(std::byte* at, std::uint32_t number, std::size_t count) {
  for (; count > 0; --count, number >>= 8) *at++ = static_cast<std::byte>(number);
  return at;
}

}  // namespace

bool Node::is_sound() const {
  const std::size_t end = page_.size() - NodeFormat::kSpareBytes;
  const std::size_t cells = CellsStart::get(page_.data());
  if (format_.page_bytes > sizeof(PageId) || format_.slot_bytes > sizeof(SlotId) ||
      format_.prefix_size > kMaxKeyBytes || slot_offset(count()) > cells || cells > end) {
    return false;
  }
  const std::size_t longest = kMaxKeyBytes - format_.prefix_size;
  std::size_t accounted = DeadBytes::get(page_.data());
  if (format_.dense()) return format_.suffix_size <= longest && cells == end && accounted == 0;
  for (std::size_t i = 0; i < count(); ++i) {
    const std::size_t offset = CellOffset::get(slot(i));
    const std::size_t size = suffix_size(i) + format_.value_size();
    if (suffix_size(i) > longest || offset < cells || offset + size > end) return false;
    accounted += size;
  }
  return accounted == end - cells;
}

bool Node::is_consistent() const {
  for (std::size_t i = 0; i < count(); ++i) {
    const std::uint32_t head = Head::get(slot(i));
    if (!format_.dense() && head != head_of({suffix_start(i), suffix_size(i)})) return false;
    if (suffix_size(i) < kHeadSize && (head << (8 * suffix_size(i))) != 0) return false;
  }
  for (std::size_t n = 0; n < NodeFormat::kHints && hint_spacing() > 0; ++n) {
    if (hint(n) != Head::get(slot((n + 1) * hint_spacing()))) return false;
  }
  return true;
}

std::size_t Node::used_bytes() const {
  const std::size_t cells = page_.size() - NodeFormat::kSpareBytes - CellsStart::get(page_.data());
  return format_.prefix_size + (count() * stride_) + cells - DeadBytes::get(page_.data());
}

// Finishes search(), given that the entries from `first` on have the probe's head or a greater one.
// Ties are usually few, so an exponential search comes before the binary one.
std::size_t Node::search_ties(std::size_t first, std::uint32_t head, Bytes suffix,
                              const Probe& probe) const {
  const auto is_before = [&](std::size_t index) {
    return Head::get(slot(index)) == head && precedes(index, suffix, probe);
  };
  std::size_t last = first;
  for (std::size_t step = 1; last < count() && is_before(last); step *= 4) {
    first = last + 1;
    last = std::min(last + step, count());
  }
  while (first < last) {
    const std::size_t middle = (first + last) / 2;
    if (is_before(middle)) {
      first = middle + 1;
    } else {
      last = middle;
    }
  }
  return first;
}

NodeEditor NodeEditor::create(MutableBytes page, const NodeFormat& format, Bytes prefix,
                              PageId link) {
  rbf::format_page(page, rbf::PageType::Node);
  std::byte* header = page.data();
  Level::set(header, format.level);
  Link::set(header, link);
  PrefixSize::set(header, format.prefix_size);
  SuffixSize::set(header, format.suffix_size);
  PageBytes::set(header, format.page_bytes);
  SlotBytes::set(header, format.slot_bytes);
  CellsStart::set(header, page.size() - NodeFormat::kSpareBytes);
  copy_bytes(header + NodeFormat::kPrefixOffset, prefix);
  return NodeEditor(page);
}

inline void NodeEditor::write(std::size_t index, const Entry& entry) {
  const Bytes suffix = entry.key.subspan(format().prefix_size);
  std::byte* slot = &bytes_[slot_offset(index)];
  Head::set(slot, head_of(suffix));
  std::byte* at = nullptr;
  if (format().dense()) {
    at = copy_bytes(slot + kHeadSize, tail_of(suffix));
  } else {
    const std::size_t offset =
        CellsStart::get(bytes_.data()) - suffix.size() - format().value_size();
    CellsStart::set(bytes_.data(), offset);
    CellOffset::set(slot, offset);
    CellSuffixSize::set(slot, suffix.size());
    at = copy_bytes(&bytes_[offset], suffix);
  }
  at = put_low_bytes(at, raw(entry.rid.page), format().page_bytes);
  at = put_low_bytes(at, raw(entry.rid.slot), format().slot_bytes);
  if (!is_leaf()) store<PageId>(at, entry.child);
  Count::set(bytes_.data(), count() + 1);
}

void NodeEditor::push(const Entry& entry) { write(count(), entry); }

bool NodeEditor::try_insert(std::size_t index, const Entry& entry) {
  if (common_prefix(entry.key, prefix()) < format().prefix_size ||
      !fits_in(raw(entry.rid.page), format().page_bytes) ||
      !fits_in(raw(entry.rid.slot), format().slot_bytes)) {
    return false;
  }
  const std::size_t size = entry.key.size() - format().prefix_size;
  if (format().dense() && size != format().suffix_size) return false;
  const std::size_t cell = format().dense() ? 0 : size + format().value_size();
  if (slot_offset(count() + 1) + cell > CellsStart::get(bytes_.data())) return false;

  const std::size_t spacing = hint_spacing();
  if (index < count())
    std::memmove(&bytes_[slot_offset(index + 1)], slot(index), (count() - index) * stride());
  write(index, entry);
  refresh_hints(spacing == hint_spacing() ? index : 0);
  return true;
}

// The cell stays where it is, as dead bytes, until the node is next rebuilt.
void NodeEditor::erase(std::size_t index) {
  if (!format().dense())
    DeadBytes::set(bytes_.data(),
                   DeadBytes::get(bytes_.data()) + suffix_size(index) + format().value_size());
  const std::size_t spacing = hint_spacing();
  Count::set(bytes_.data(), count() - 1);
  std::memmove(&bytes_[slot_offset(index)], slot(index + 1), (count() - index) * stride());
  refresh_hints(spacing == hint_spacing() ? index : 0);
}

void NodeEditor::refresh_hints(std::size_t from_index) {
  const std::size_t spacing = hint_spacing();
  const std::size_t step = spacing * stride();
  const std::byte* slots = slot(0);
  std::byte* hints = &bytes_[NodeFormat::kHintsOffset];
  for (std::size_t n = NodeFormat::kHints; spacing > 0 && n > 0 && n * spacing >= from_index; --n) {
    store<std::uint32_t>(hints + (4 * (n - 1)), Head::get(slots + (n * step)));
  }
}

}  // namespace quire::ix
