// A file before a statement and after it, as steps.js draws it, with what differs marked.
#pragma once

#include "inspect/changes/change_tracker.h"
#include "inspect/web_page.h"

namespace quire::inspect {

class Pictures {
 public:
  // Of each file at each step. Those that changed come first.
  static constexpr std::size_t kMostPages = 6;
  static constexpr std::size_t kMostNodes = 12;

  // It has no "before" and no "after" if there is no room for them.
  Json of(const ChangedFile& file);
  // The heap pages that the pictures refer to by number. One that stays the same is there once.
  Json take_pages() { return std::move(pages_); }

 private:
  Json heap_picture(rbf::FileAccess& version, const rbf::Schema& schema,
                    const std::vector<PageId>& chosen);

  Budget budget_{kMostDrawnBytes};
  bool is_full_ = false;
  Json pages_ = Json::array();
  std::map<Json, std::size_t> page_numbers_;
};

}  // namespace quire::inspect
