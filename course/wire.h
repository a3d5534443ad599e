// Converts between the course's types and the engine's.
//
// A record crosses the interface as a bitmap of its NULLs, first field in the top bit, and then the
// values that are not NULL. ('Ada', NULL, 36) of a varchar, a real and an int is:
//
//   40  |  03 00 00 00  41 64 61  |  24 00 00 00
//
// That is not how it is stored, since a field could be found only by reading all before it. See
// rbf/record/record.h.
#pragma once

#include "course/handles.h"
#include "ix/cursor.h"
#include "rbfm.h"

namespace quire::course {

using Attributes = std::vector<Attribute>;

rbf::Column column_of(const Attribute& attribute);
rbf::Schema schema_of(const Attributes& attributes);
// Throws for a type that the course does not have.
Attributes attributes_of(const rbf::Schema& schema);
std::size_t position_of(const Attributes& attributes, const std::string& name);
std::optional<Compare> comparison_of(CompOp op);

// These convert a RID's page as heap_page() and visible_pages() do.
Rid heap_rid(const RID& rid);
RID visible_rid(Rid rid);

// The caller's enum may hold any number, which the compiler is entitled to assume it does not.
template <class Enum>
bool is_at_most(const Enum& value, Enum last) {
  return load<unsigned>(reinterpret_cast<const std::byte*>(&value)) <= static_cast<unsigned>(last);
}

// Text in the results points into the caller's data.
Datum read_field(const AttrType& type, const void* data);
std::vector<Datum> read_record(const Attributes& attributes, const void* data,
                               std::size_t limit = PAGE_SIZE);
// Writes nothing unless all of it fits the limit.
void write_field(Datum value, void* data);
void write_record(Datums values, void* data, std::size_t limit = PAGE_SIZE);

// What stands behind the three kinds of scan iterator.
class Cursor : Immovable {
 public:
  virtual ~Cursor() = default;
  virtual bool next(RID& rid, void* data) = 0;
};

// Throws if the file behind a scan can no longer be used. It also keeps the workspace alive.
using Guard = std::function<void()>;

// Returns the guard of a scan that lasts only as long as its handle is open.
inline Guard guard_of(const std::shared_ptr<OpenFile>& handle) {
  return [handle] { OpenFile::of(handle).file(); };
}

inline RC close_cursor(std::shared_ptr<Cursor>& cursor) {
  return call("close", [&] { cursor.reset(); });
}

// The fields of a file's records that a caller has asked for.
struct Selection {
  Selection(const rbf::Schema& schema, const Attributes& attributes,
            const std::vector<std::string>& names);
  explicit Selection(const rbf::Schema& schema) : columns(schema.columns) {}

  void write(const rbf::RecordView& record, void* data) const;
  void read(const rbf::HeapFile& heap, const RID& rid, void* data) const;

  std::vector<rbf::Column> columns;
};

[[noreturn]] void refuse_rid(const rbf::HeapFile& heap, const RID& rid);

std::vector<rbf::Condition> conditions_of(const rbf::Schema& schema, const Attributes& attributes,
                                          const std::string& name, CompOp op, const void* value);
std::shared_ptr<Cursor> record_cursor(Guard guard, rbf::HeapScan scan, Selection selection);
// `entries` is an ix::Cursor or an rm::IndexCursor.
template <class Entries>
std::shared_ptr<Cursor> key_cursor(Guard guard, Entries entries, ix::KeyPart part,
                                   RID (*show)(Rid));
RC next_from(const char* name, const std::shared_ptr<Cursor>& cursor, RID& rid, void* data);

// Returns the keys from `low` to `high`, without the NULLs. A null pointer leaves that end open.
ix::KeyRange range_of(ix::KeyPart part, const void* low, const void* high, bool low_inclusive,
                      bool high_inclusive);

}  // namespace quire::course
