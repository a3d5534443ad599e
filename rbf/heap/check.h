// Verifying a file page by page, and a heap file as a whole.
#pragma once

#include <functional>

#include "rbf/heap/heap_file.h"

namespace quire::rbf {

// Runs checks, and turns each one's complaint into a line instead of stopping at the first.
class Faults {
 public:
  // `between_pages` lets a long check show progress, or be cancelled.
  explicit Faults(std::function<void()> between_pages = [] {})
      : between_pages_(std::move(between_pages)) {}

  // Returns whether the check passed.
  bool run(const std::function<void()>& check);
  const std::vector<std::string>& lines() const { return lines_; }

 private:
  std::function<void()> between_pages_;
  std::vector<std::string> lines_;
};

// Reads every page, from the disk even if it is cached. Returns whether all are whole.
bool check_pages(FileAccess& file, Faults& faults);

// Slots, forwarding pointers, overflow chains and the free-space directory.
bool check_heap(const HeapFile& heap, Faults& faults);

}  // namespace quire::rbf
