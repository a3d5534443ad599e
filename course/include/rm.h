// Tables and their indexes, in a catalog. A tuple has the form of a record (see rbfm.h).
#ifndef QUIRE_COURSE_RM_H
#define QUIRE_COURSE_RM_H

// A program with an IndexManager of its own must not see Quire's. It defines QUIRE_OWN_IX, or
// includes its own ix.h first, which the course has define IX_EOF.
#if defined(IX_EOF) && !defined(QUIRE_COURSE_IX_H) && !defined(QUIRE_OWN_IX)
#define QUIRE_OWN_IX
#endif

#ifdef QUIRE_OWN_IX
#include "rbfm.h"
#else
#include "ix.h"
#endif

#define RM_EOF (-1)

QUIRE_COURSE_BEGIN

class RM_ScanIterator {
 public:
  RC getNextTuple(RID& rid, void* data);
  RC close();

  std::shared_ptr<quire::course::Cursor> quireCursor;  // Not for users.
};

#ifdef QUIRE_OWN_IX
class RM_IndexScanIterator {
 public:
  std::shared_ptr<quire::course::Cursor> quireCursor;  // Not for users.
#else
class RM_IndexScanIterator : public IX_ScanIterator {
 public:
#endif
  RC getNextEntry(RID& rid, void* key);
  RC close();
};

class RelationManager : public quire::course::Singleton<RelationManager> {
 public:
  RC createCatalog();
  // Deletes every table too, since none could be read without it.
  RC deleteCatalog();

  RC createTable(const std::string& tableName, const std::vector<Attribute>& attrs);
  RC deleteTable(const std::string& tableName);
  RC getAttributes(const std::string& tableName, std::vector<Attribute>& attrs);
  RC addAttribute(const std::string& tableName, const Attribute& attr);
  // Destroys its index too.
  RC dropAttribute(const std::string& tableName, const std::string& attributeName);

  RC insertTuple(const std::string& tableName, const void* data, RID& rid);
  RC readTuple(const std::string& tableName, const RID& rid, void* data);
  RC updateTuple(const std::string& tableName, const void* data, const RID& rid);
  RC deleteTuple(const std::string& tableName, const RID& rid);
  RC readAttribute(const std::string& tableName, const RID& rid, const std::string& attributeName,
                   void* data);
  RC scan(const std::string& tableName, const std::string& conditionAttribute, CompOp compOp,
          const void* value, const std::vector<std::string>& attributeNames,
          RM_ScanIterator& iterator);
  RC printTuple(const std::vector<Attribute>& attrs, const void* data,
                std::ostream& out = std::cout);

  RC createIndex(const std::string& tableName, const std::string& attributeName);
  RC destroyIndex(const std::string& tableName, const std::string& attributeName);
  // Passes over NULL keys.
  RC indexScan(const std::string& tableName, const std::string& attributeName, const void* lowKey,
               const void* highKey, bool lowKeyInclusive, bool highKeyInclusive,
               RM_IndexScanIterator& iterator);
};

QUIRE_COURSE_END

#endif
