// This symbol tells the linker that the library was built in the debug mode of libstdc++.
// quire/types.h explains why that matters.
#ifdef _GLIBCXX_DEBUG
extern "C" int quire_must_be_built_with_GLIBCXX_DEBUG_too() { return 1; }
#endif
