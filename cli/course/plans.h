// This header has moved. It remains only until test/qe/qetest_01_operators.cc includes the new one.
#pragma once

#include "course/language/plans.h"
