// The statement `explain analyze (pages B, join METHOD)` runs a query's joins and sorts by a
// textbook's algorithms (algorithm.h), and sets their page I/O beside the textbook's formulas. It
// is part of the library as well as of the shell.
#pragma once

#include "sql/cost_analysis.h"

namespace quire::inspect {

// The result serves one run of one statement.
std::unique_ptr<sql::CostAnalysis> analyze_costs(qe::Run& run, const sql::PageBudget& budget);

}  // namespace quire::inspect
