// Files of records.
//
// A record crosses this interface as a NULL bitmap (the first field is the top bit), then for each
// field that is not NULL: 4 bytes of an int or a real, or a 4-byte length and the bytes of a
// varchar. It is at most PAGE_SIZE bytes, so a buffer of that size is always enough.
#ifndef QUIRE_COURSE_RBFM_H
#define QUIRE_COURSE_RBFM_H

#include "pfm.h"

#define RBFM_EOF (-1)

QUIRE_COURSE_BEGIN

struct RID {
  unsigned pageNum;
  QUIRE_SLOT_NUMBER slotNum;
};

enum AttrType { TypeInt = 0, TypeReal, TypeVarChar };
using AttrLength = unsigned;

struct Attribute {
  std::string name;
  AttrType type;
  AttrLength length;  // Neither pads nor limits a varchar.
};

// NULL satisfies none of these but NO_OP.
enum CompOp { EQ_OP = 0, LT_OP, LE_OP, GT_OP, GE_OP, NE_OP, NO_OP };

class RBFM_ScanIterator {
 public:
  RC getNextRecord(RID& rid, void* data);
  RC close();

  std::shared_ptr<quire::course::Cursor> quireCursor;  // Not for users.
};

class RecordBasedFileManager : public quire::course::Singleton<RecordBasedFileManager> {
 public:
  RC createFile(const std::string& fileName);
  RC destroyFile(const std::string& fileName);
  RC openFile(const std::string& fileName, FileHandle& fileHandle);
  RC closeFile(FileHandle& fileHandle);

  RC insertRecord(FileHandle& fileHandle, const std::vector<Attribute>& recordDescriptor,
                  const void* data, RID& rid);
  RC readRecord(FileHandle& fileHandle, const std::vector<Attribute>& recordDescriptor,
                const RID& rid, void* data);
  RC updateRecord(FileHandle& fileHandle, const std::vector<Attribute>& recordDescriptor,
                  const void* data, const RID& rid);
  RC deleteRecord(FileHandle& fileHandle, const std::vector<Attribute>& recordDescriptor,
                  const RID& rid);
  // Gives a record of one field.
  RC readAttribute(FileHandle& fileHandle, const std::vector<Attribute>& recordDescriptor,
                   const RID& rid, const std::string& attributeName, void* data);
  // `value` is one field with no bitmap.
  RC scan(FileHandle& fileHandle, const std::vector<Attribute>& recordDescriptor,
          const std::string& conditionAttribute, CompOp compOp, const void* value,
          const std::vector<std::string>& attributeNames, RBFM_ScanIterator& iterator);
  // One line of "name: value, name: value".
  RC printRecord(const std::vector<Attribute>& recordDescriptor, const void* data,
                 std::ostream& out = std::cout);
};

QUIRE_COURSE_END

#endif
