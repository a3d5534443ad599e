// The operator behind every form of `explain`: rows of text that were worked out beforehand.
#pragma once

#include "qe/operator.h"

namespace quire::qe {

// `cells` has the values of the first row, then those of the second, and so on.
OperatorPtr text_rows(const Context& context, std::initializer_list<const char*> column_names,
                      std::vector<std::string> cells);

}  // namespace quire::qe
