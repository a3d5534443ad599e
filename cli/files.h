// This header has moved. It remains only until cli/main.cc includes the new one.
#pragma once

#include "transfer/files.h"
