// This header remains only until test/support/sqlite.cc includes the one below.
#pragma once

#include "transfer/csv/write.h"

namespace quire::cli {
using transfer::append_cell;
}  // namespace quire::cli
