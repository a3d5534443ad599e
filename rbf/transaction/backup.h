// Online backup: a copy of the database as one snapshot sees it, made while writers go on.
#pragma once

#include "rbf/transaction/transaction.h"

namespace quire::rbf {

// Copies the files into an empty directory, and verifies each page on the way. The first file must
// be the pager's sentinel file. It is copied first and the log is written last, so an interrupted
// copy is refused when it is opened, and never mistaken for a whole one.
void back_up(std::span<FileAccess* const> files, std::unique_ptr<os::FileSystem> target,
             const std::function<void()>& after_each_megabyte);

}  // namespace quire::rbf
