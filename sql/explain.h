// The lines that `explain` prints.
#pragma once

#include "sql/compile.h"

namespace quire::sql {

// Returns a line for each operator, with what it has done if the run has counted that. With
// `stages`, the logical plans come first, and each operator has its estimated rows. With `costs`,
// their report follows, and no times are shown, since a textbook counts only pages.
std::vector<std::string> explain(const PhysicalPlan& plan, qe::Run& run,
                                 const CompilerStages* stages, CostAnalysis* costs);

}  // namespace quire::sql
