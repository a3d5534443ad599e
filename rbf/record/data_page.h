// The two layouts have the same operations, so the heap file is written once for both.
#pragma once

#include "rbf/record/fixed_page.h"
#include "rbf/record/slotted_page.h"

namespace quire::rbf {

inline bool is_data_page(Bytes page) {
  return type_of(page) == PageType::Slotted || type_of(page) == PageType::Fixed;
}

// The page must be a data page.
template <class Action>
auto view_data_page(Bytes page, const Action& action) {
  if (type_of(page) == PageType::Slotted) [[likely]]
    return action(SlottedPage(page));
  return action(FixedPage(page));
}

template <class Action>
auto edit_data_page(MutableBytes page, const Action& action) {
  if (type_of(page) == PageType::Slotted) [[likely]]
    return action(SlottedPageEditor(page));
  return action(FixedPageEditor(page));
}

// These take any page of a heap file. One that is not a data page has no slots.

inline Cell cell_at(Bytes page, SlotId slot) {
  if (type_of(page) == PageType::Slotted) [[likely]]
    return SlottedPage(page).cell(slot);
  return type_of(page) == PageType::Fixed ? FixedPage(page).cell(slot) : Cell{};
}

inline std::size_t slot_count(Bytes page) {
  return is_data_page(page) ? view_data_page(page, [](auto view) { return view.slot_count(); }) : 0;
}

// Tuning: fetches where a record probably is while its slot is still on the way from memory.
class RecordPrefetcher {
 public:
  // Left as a call, it has no effect that the compiler can see, and is dropped.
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
