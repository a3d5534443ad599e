// Describes a file before a statement and after it, with the differences marked, as the JSON that
// steps.js draws.
#pragma once

#include "inspect/changes/change_tracker.h"
#include "inspect/web_page.h"

namespace quire::inspect {

class Pictures {
 public:
  // A picture of one file at one step shows about this many pages or nodes. Those that changed, or
  // that a query read, are chosen first.
  static constexpr std::size_t kMostPages = 6;
  static constexpr std::size_t kMostNodes = 20;
  // A tree of up to this many nodes is drawn whole.
  static constexpr std::size_t kSmallTree = 40;

  // Returns the file's pictures. The keys "before" and "after" are missing if the web page has no
  // room for them. `read` has the pages that a query read, in order.
  Json of(const ChangedFile& file, std::span<const PageId> read = {});
  // Returns the heap pages that the pictures refer to by number. A page that stays the same over
  // several steps is there once.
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
