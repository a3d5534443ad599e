// This header remains only until cli/main.cc calls base/os/ itself.
#pragma once

#include "base/os/path_io.h"
#include "base/os/terminal.h"

namespace quire::cli {

using os::catch_interrupts;
using os::write_all;

}  // namespace quire::cli
