// The script of `inspect steps`. This layer knows no language, so the shell cuts the script into
// statements, and runs each when it is asked to.
#pragma once

#include <functional>

#include "quire/types.h"

namespace quire::inspect {

// One statement of a script.
struct Step {
  // Takes each piece of text that the statement prints.
  using Print = std::function<void(std::string_view)>;

  std::string text;
  std::size_t line = 1;  // The line of the script where the statement starts, counting from 1.
  // Runs the statement in the session that steps_page() was given.
  std::function<void(const Print&)> run;
  // Says where in the script an error of this statement lies, as in "line 3, column 8".
  std::function<std::string(const Error&)> place_of;
};

struct Script {
  std::string name;
  std::string text;  // The whole script in UTF-8. The page shows the comment above each statement.
  std::vector<Step> steps;
};

}  // namespace quire::inspect
