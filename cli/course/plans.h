// This header remains only until test/qe/qetest_01_operators.cc includes the one below.
#pragma once

#include "course/language/plans.h"

namespace quire::cli {
namespace course_plan = course::plans;
}  // namespace quire::cli
