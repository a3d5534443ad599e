// The web page of `inspect report`, which draws the pages of every table and index.
#pragma once

#include "rm/session.h"

namespace quire::inspect {

// Returns an HTML document that needs no other file.
std::string report_page(rm::Session& session);

}  // namespace quire::inspect
