// An index of a table within one transaction: values to keys, and key ranges to rows.
#pragma once

#include "ix/cursor.h"
#include "rbf/heap/heap_file.h"
#include "rm/catalog.h"

namespace quire::rm {

// One end of a range, as values of the index's leading columns. With no values the end is open.
struct Bound {
  Datums values;
  bool inclusive = true;
};

class Index {
 public:
  Index(rbf::Transaction& transaction, const TableDef& table, const IndexDef& definition);

  const IndexDef& definition() const { return *definition_; }
  const TableDef& table() const { return *table_; }
  ix::BTree& tree() { return tree_; }
  std::span<const ix::KeyPart> parts() const { return parts_; }

  // The key of a row that conforms to the table. Returns whether it must be unique: the index
  // says so, and none of its values is NULL.
  bool make_key(Datums row, Buffer& key) const;
  // The values need only be comparable with their columns: `age < 2.5` is a fine range of ints.
  ix::KeyRange range(Bound low, Bound high) const;
  // The first row whose key starts with the values.
  std::optional<Rid> find(Datums values);

  std::string describe_duplicate(Bytes key) const;
  [[noreturn]] void refuse_duplicate(Bytes key) const;
  [[noreturn]] void out_of_step(Rid rid) const;

 private:
  bool encode(Bound& bound, bool is_low, Buffer& key) const;

  const TableDef* table_;
  const IndexDef* definition_;
  std::vector<ix::KeyPart> parts_;
  ix::BTree tree_;
  Buffer probe_;
};

// The rows of a key range, in key order.
class IndexScan {
 public:
  IndexScan(Index& index, const rbf::HeapFile& heap, ix::KeyRange range,
            ix::Direction direction = ix::Direction::Forward)
      : index_(&index), heap_(&heap), cursor_(index.tree(), std::move(range), direction) {}

  bool next(rbf::StoredRecord& record);
  Rid rid() const { return cursor_.rid(); }

 private:
  void prefetch();

  Index* index_;
  const rbf::HeapFile* heap_;
  ix::Cursor cursor_;
  std::size_t prefetched_ = 0;  // Rows ahead whose records were asked for.
};

}  // namespace quire::rm
