// B+ trees with the textbook's shape. A key is one field with no bitmap, of at most 1,024 bytes.
#ifndef QUIRE_COURSE_IX_H
#define QUIRE_COURSE_IX_H

#include "rbfm.h"

#define IX_EOF (-1)

QUIRE_COURSE_BEGIN

// Copies of a handle stand for the same opening of the file, so closing one closes all.
class IXFileHandle {
 public:
  // As of this handle's last call.
  unsigned ixReadPageCounter = 0;
  unsigned ixWritePageCounter = 0;
  unsigned ixAppendPageCounter = 0;

  RC collectCounterValues(unsigned& readPageCount, unsigned& writePageCount,
                          unsigned& appendPageCount);

  std::shared_ptr<quire::course::OpenFile> quireFile;  // Not for users.
};

// Entries may be inserted and deleted while it runs.
class IX_ScanIterator {
 public:
  RC getNextEntry(RID& rid, void* key);
  RC close();

  std::shared_ptr<quire::course::Cursor> quireCursor;  // Not for users.
};

class IndexManager : public quire::course::Singleton<IndexManager> {
 public:
  RC createFile(const std::string& fileName);
  RC destroyFile(const std::string& fileName);
  RC openFile(const std::string& fileName, IXFileHandle& ixFileHandle);
  RC closeFile(IXFileHandle& ixFileHandle);

  // A tree has the type of its first key, and every call refuses an attribute of another type.
  // A key may occur any number of times, but only once with each RID.
  RC insertEntry(IXFileHandle& ixFileHandle, const Attribute& attribute, const void* key,
                 const RID& rid);
  RC deleteEntry(IXFileHandle& ixFileHandle, const Attribute& attribute, const void* key,
                 const RID& rid);
  // A null key leaves that end open.
  RC scan(IXFileHandle& ixFileHandle, const Attribute& attribute, const void* lowKey,
          const void* highKey, bool lowKeyInclusive, bool highKeyInclusive,
          IX_ScanIterator& iterator);

  // JSON, in pre-order.
  RC printBTree(IXFileHandle& ixFileHandle, const Attribute& attribute, std::ostream& out) const;
  void printBtree(IXFileHandle& ixFileHandle, const Attribute& attribute) const {
    printBTree(ixFileHandle, attribute, std::cout);
  }
};

QUIRE_COURSE_END

#endif
