// The web page of `inspect steps`, which shows a script at work one statement at a time: what each
// did to the pages, in words and in pictures.
#pragma once

#include "inspect/script.h"
#include "rm/session.h"

namespace quire::inspect {

// Runs the steps in order, rolls all of them back, and returns an HTML document that needs no other
// file.
std::string steps_page(rm::Session& session, const Script& script);

}  // namespace quire::inspect
