// Query operators. Attributes are named "table.column". An operator does not own its inputs.
//
// A constructor cannot fail, so an operator that was given something wrong yields no tuples, and
// quireLastError() then says why.
#ifndef QUIRE_COURSE_QE_H
#define QUIRE_COURSE_QE_H

#include "rm.h"

#define QE_EOF (-1)

QUIRE_COURSE_BEGIN

enum AggregateOp { MIN = 0, MAX, COUNT, SUM, AVG };

struct Value {
  AttrType type;
  void* data;  // One field with no bitmap.
};

struct Condition {
  std::string lhsAttr;
  CompOp op;
  bool bRhsIsAttr;
  std::string rhsAttr;
  Value rhsValue;
};

class Iterator {
 public:
#if QUIRE_PETERDB
  using AttributesResult = RC;
#else
  using AttributesResult = void;
#endif

  virtual ~Iterator() = default;
  virtual RC getNextTuple(void* data) = 0;
  virtual AttributesResult getAttributes(std::vector<Attribute>& attrs) const = 0;
};

// What the operators below share.
class QuireIterator : public Iterator {
 public:
  RC getNextTuple(void* data) override;
  AttributesResult getAttributes(std::vector<Attribute>& attrs) const override;

  std::shared_ptr<quire::course::Plan> quirePlan;  // Not for users.
};

class TableScan : public QuireIterator {
 public:
  TableScan(RelationManager& rm, const std::string& tableName, const char* alias = nullptr);
  // Starts again.
  void setIterator();
};

class IndexScan : public QuireIterator {
 public:
  IndexScan(RelationManager& rm, const std::string& tableName, const std::string& attrName,
            const char* alias = nullptr);
  // Starts again, on this range. A null key leaves that end open.
  void setIterator(const void* lowKey, const void* highKey, bool lowKeyInclusive,
                   bool highKeyInclusive);
};

class Filter : public QuireIterator {
 public:
  Filter(Iterator* input, const Condition& condition);
};

class Project : public QuireIterator {
 public:
  Project(Iterator* input, const std::vector<std::string>& attrNames);
};

// Holds at most numPages pages of left tuples at a time.
class BNLJoin : public QuireIterator {
 public:
  BNLJoin(Iterator* leftIn, TableScan* rightIn, const Condition& condition, unsigned numPages);
};

class INLJoin : public QuireIterator {
 public:
  INLJoin(Iterator* leftIn, IndexScan* rightIn, const Condition& condition);
};

// While it yields tuples, the working directory has a file for each side of each partition.
class GHJoin : public QuireIterator {
 public:
  GHJoin(Iterator* leftIn, Iterator* rightIn, const Condition& condition, unsigned numPartitions);
};

// The result is a real, named like "MAX(table.column)". With a group, it follows the group's value.
class Aggregate : public QuireIterator {
 public:
  Aggregate(Iterator* input, const Attribute& aggAttr, AggregateOp op);
  Aggregate(Iterator* input, const Attribute& aggAttr, const Attribute& groupAttr, AggregateOp op,
            unsigned numPartitions = 0);
};

QUIRE_COURSE_END

#endif
