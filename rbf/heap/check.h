// Integrity checks for the `check` command: of any file's pages, and of a heap file's structure.
#pragma once

#include <functional>

#include "rbf/heap/heap_file.h"

namespace quire::rbf {

// Faults runs checks, and collects one line for each that finds damage, so that all are reported.
class Faults {
 public:
  // `between_pages` lets a long check show progress, or be cancelled.
  explicit Faults(std::function<void()> between_pages = [] {})
      : between_pages_(std::move(between_pages)) {}

  // Returns true if the check passed. An error that is not damage is thrown on.
  bool run(const std::function<void()>& check);
  const std::vector<std::string>& lines() const { return lines_; }

 private:
  std::function<void()> between_pages_;
  std::vector<std::string> lines_;
};

// Reads every page, from the disk even if it is cached. Returns true if all are intact.
bool check_pages(FileAccess& file, Faults& faults);

// Checks the pages, and then the slots, the forwarding pointers, the overflow chains, the
// free-space directory and the number of records. Returns true if it found no fault.
bool check_heap(const HeapFile& heap, Faults& faults);

}  // namespace quire::rbf
