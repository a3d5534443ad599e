#pragma once

#include "rbf/transaction/transaction.h"

namespace quire::rbf {

// Copies files as one transaction sees them into an empty directory, verifying each page. The log
// is written last, and the first file (the pager's anchor) appears first, so a copy that was
// interrupted is refused, and never taken for a whole one.
void back_up(std::span<FileAccess* const> files, std::unique_ptr<os::FileSystem> target,
             const std::function<void()>& after_each_megabyte);

}  // namespace quire::rbf
