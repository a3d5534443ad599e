// Paged files, and what all the course's headers share. These headers are C++11.
//
// Every call returns 0 for success and -1 for failure or the end of a scan, and is one transaction
// on the files of the working directory. No exception escapes. quireLastError() says why a call
// failed, and with QUIRE_TRACE=1 in the environment each failure is printed.
//
// The editions differ in the three settings of quire_edition.h:
//   QUIRE_PETERDB              namespace PeterDB, printing to a stream, hidden directory pages
//   QUIRE_INSTANCE_IS_POINTER  what instance() gives
//   QUIRE_SLOT_NUMBER          the type of RID::slotNum
#ifndef QUIRE_COURSE_PFM_H
#define QUIRE_COURSE_PFM_H

// The course's programs count on getting these from here.
#include <sys/stat.h>

#include <algorithm>
#include <cassert>
#include <climits>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iomanip>
#include <iostream>
#include <limits>
#include <map>
#include <memory>
#include <numeric>
#include <set>
#include <sstream>
#include <string>
#include <unordered_map>
#include <vector>

#include "quire_edition.h"

// A program in the debug mode of libstdc++ links only with a library in that mode. See
// quire/types.h.
#ifdef _GLIBCXX_DEBUG
extern "C" int quire_must_be_built_with_GLIBCXX_DEBUG_too();
static const int kQuireCourseHasDebugMode = quire_must_be_built_with_GLIBCXX_DEBUG_too();
#endif

#undef PAGE_SIZE
#define PAGE_SIZE 4096

#if QUIRE_PETERDB
#define QUIRE_COURSE_BEGIN namespace PeterDB {
#define QUIRE_COURSE_END }
#else
#define QUIRE_COURSE_BEGIN
#define QUIRE_COURSE_END
using namespace std;
using byte = char;
#endif

namespace quire {
namespace course {

class OpenFile;
class Cursor;
struct Plan;

// Gives a manager its instance(), which may be called during static initialization.
template <class Manager>
class Singleton {
 public:
#if QUIRE_INSTANCE_IS_POINTER
  static Manager* instance() { return &get(); }
#else
  static Manager& instance() { return get(); }
#endif

 private:
  friend Manager;
  Singleton() = default;
  static Manager& get() {
    static Manager manager;
    return manager;
  }
};

}  // namespace course
}  // namespace quire

QUIRE_COURSE_BEGIN

using RC = int;
using PageNum = unsigned;

// Why the last failed call of this thread failed, or "" if none has.
const char* quireLastError();

// Copies of a handle stand for the same opening of the file, so closing one closes all.
class FileHandle {
 public:
  // As of this handle's last call.
  unsigned readPageCounter = 0;
  unsigned writePageCounter = 0;
  unsigned appendPageCounter = 0;

  // A page is PAGE_SIZE bytes. Those of a record file can be read, but not written.
  RC readPage(PageNum pageNum, void* data);
  RC writePage(PageNum pageNum, const void* data);
  RC appendPage(const void* data);
  unsigned getNumberOfPages();
  RC collectCounterValues(unsigned& readPageCount, unsigned& writePageCount,
                          unsigned& appendPageCount);

  std::shared_ptr<quire::course::OpenFile> quireFile;  // Not for users.
};

class PagedFileManager : public quire::course::Singleton<PagedFileManager> {
 public:
  RC createFile(const std::string& fileName);
  RC destroyFile(const std::string& fileName);
  RC openFile(const std::string& fileName, FileHandle& fileHandle);
  RC closeFile(FileHandle& fileHandle);
};

QUIRE_COURSE_END

#endif
