// A data page is a page of a heap file that holds records, in the slotted or the fixed layout. The
// two layouts have the same operations, and the functions here pick the right one for a page. So
// the heap file is written once for both.
#pragma once

#include "rbf/record/fixed_page.h"
#include "rbf/record/slotted_page.h"

namespace quire::rbf {

inline bool is_data_page(Bytes page) {
  return type_of(page) == PageType::Slotted || type_of(page) == PageType::Fixed;
}

// Calls `action` with a SlottedPage or a FixedPage. The page must be a data page.
template <class Action>
auto view_data_page(Bytes page, const Action& action) {
  if (type_of(page) == PageType::Slotted) [[likely]]
    return action(SlottedPage(page));
  return action(FixedPage(page));
}

// Calls `action` with the editor for the page's layout. The page must be a data page.
template <class Action>
auto edit_data_page(MutableBytes page, const Action& action) {
  if (type_of(page) == PageType::Slotted) [[likely]]
    return action(SlottedPageEditor(page));
  return action(FixedPageEditor(page));
}

// cell_at() and slot_count() take any page of a heap file. Only a data page has slots.

inline Cell cell_at(Bytes page, SlotId slot) {
  if (type_of(page) == PageType::Slotted) [[likely]]
    return SlottedPage(page).cell(slot);
  return type_of(page) == PageType::Fixed ? FixedPage(page).cell(slot) : Cell{};
}

inline std::size_t slot_count(Bytes page) {
  return is_data_page(page) ? view_data_page(page, [](auto view) { return view.slot_count(); }) : 0;
}

// Tuning: reading a record costs two cache misses, for its slot and then for its bytes. This class
// guesses the record's place from the usual record size, so that the two overlap.
class RecordPrefetcher {
 public:
  // Unless this is inlined, the compiler sees a call with no effect, and drops it.
  [[gnu::always_inline]] void prefetch(Bytes page, SlotId slot) const {
    const std::size_t guess = raw(slot) * usual_size_;
    for (std::size_t line = 0; line < 4; ++line)
      __builtin_prefetch(&page[(guess + (line * kCacheLine)) & (page.size() - 1)]);
  }
  void learn(Bytes page, SlotId slot, Cell cell) {
    constexpr std::uint32_t kEnoughRecords = 16;
    if (!cell || raw(slot) < kEnoughRecords) return;
    usual_size_ =
        static_cast<std::uint32_t>(cell.bytes.data() - page.data() - SlottedPage::kHeaderSize) /
        raw(slot);
  }

 private:
  std::size_t usual_size_ = 0;
};

}  // namespace quire::rbf
