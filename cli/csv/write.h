// This header has moved. It remains only until test/support/sqlite.cc includes the new one.
#pragma once

#include "transfer/csv/write.h"
