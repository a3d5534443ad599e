// Loads a shared library when it is first needed, so that a program need not be linked with it.
#pragma once

#include <initializer_list>

namespace quire::os {

// Returns the first of the libraries that is installed, or null. It stays loaded.
void* load_library(std::initializer_list<const char*> names);
// Returns null if the library has no such symbol.
void* find_symbol(void* library, const char* name);

}  // namespace quire::os
