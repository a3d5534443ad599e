// The web page of `inspect steps`, which shows a script at work one statement at a time: what each
// did to the pages, in words and in pictures.
//
// This layer knows no language, so the caller cuts the script into statements and runs them.
#pragma once

#include "rm/session.h"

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

// Runs the steps in order, rolls all of them back, and returns an HTML document that needs no other
// file.
std::string steps_page(rm::Session& session, const Script& script);

}  // namespace quire::inspect
