// An index of a table. Every index is unclustered, even the primary key's. The B+ tree (ix/btree.h)
// knows only bytes and RIDs. Index adds the columns and their types: it turns a row into a key, and
// bounds on values into a range of keys. RowCursor then fetches the rows of such a range from the
// heap file.
#pragma once

#include "ix/cursor.h"
#include "rbf/heap/heap_file.h"
#include "rbf/transaction/transaction.h"
#include "rm/catalog.h"

namespace quire::rm {

// A Bound is one end of a range, as values of the index's leading columns. With no values the end
// is open.
struct Bound {
  Datums values;
  bool inclusive = true;
};

// An Index is a handle on one index within one transaction.
class Index {
 public:
  Index(rbf::Transaction& transaction, const TableDef& table, const IndexDef& definition);

  const IndexDef& definition() const { return *definition_; }
  const TableDef& table() const { return *table_; }
  ix::BTree& tree() { return tree_; }
  std::span<const ix::KeyPart> parts() const { return parts_; }

  // Makes the key of a row that conforms to the table. Returns true if the key must be unique,
  // which is when the index is unique and none of the values is NULL.
  bool make_key(Datums row, Buffer& key) const;
  // Returns the keys between the bounds. The values need only be comparable with their columns:
  // `age < 2.5` is a valid range of ints.
  ix::KeyRange range(Bound low, Bound high) const;
  // Returns the RID of the first row whose key starts with the values.
  // BTree::find() explains the optional `leaf`.
  std::optional<Rid> find(Datums values, rbf::PageGuard* leaf = nullptr);

  std::string describe_duplicate(Bytes key) const;
  [[noreturn]] void refuse_duplicate(Bytes key) const;
  // Throws Damaged, saying that the index and the table disagree about that row.
  [[noreturn]] void out_of_step(Rid rid) const;

 private:
  bool encode(Bound& bound, bool is_low, Buffer& key) const;

  const TableDef* table_;
  const IndexDef* definition_;
  std::vector<ix::KeyPart> parts_;
  ix::BTree tree_;
  std::size_t longest_key_;  // A tree of a fixed order limits the size of its keys.
  Buffer probe_;
};

// A RowCursor gives the rows of a key range, in key order.
class RowCursor {
 public:
  RowCursor(Index& index, const rbf::HeapFile& heap, ix::KeyRange range,
            ix::Direction direction = ix::Direction::Forward)
      : index_(&index), heap_(&heap), cursor_(index.tree(), std::move(range), direction) {}

  // Reads the next row into `record`. Returns false at the end of the range.
  bool next(rbf::StoredRecord& record);
  Rid rid() const { return cursor_.rid(); }

 private:
  void prefetch();

  Index* index_;
  const rbf::HeapFile* heap_;
  ix::Cursor cursor_;
  std::size_t prefetched_ = 0;  // How many of the coming rows have been prefetched.
};

}  // namespace quire::rm
