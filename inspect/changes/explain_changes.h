// The statement `explain changes`, which the library offers as well as the shell. That is why this
// folder, alone in inspect/, lies below api/ and is in the engine's archive.
#pragma once

#include "qe/operator.h"

namespace quire::inspect {

// Runs `change` at once, and rolls it back. The rows say what it did to the pages.
qe::OperatorPtr explain_changes(rm::Session& session, const std::function<void()>& change);
// Returns no rows, with the same columns.
qe::OperatorPtr no_changes();

}  // namespace quire::inspect
