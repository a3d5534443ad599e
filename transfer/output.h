// Where a load, an export or a dump sends what the user should see. The shell's Console is one.
#pragma once

#include <string_view>

#include "base/bytes.h"

namespace quire::transfer {

class Output : Immovable {
 public:
  virtual ~Output() = default;

  // Adds to the results, such as the statements of a dump. Throws if they cannot be delivered.
  virtual void write(std::string_view text) = 0;
  // Tells the user of a guess, or of something that had to be changed or left out.
  virtual void notice(std::string_view text) = 0;
};

}  // namespace quire::transfer
