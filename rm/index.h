// An index of a table. Every index is unclustered, even the primary key's. The B+ tree (ix/btree.h)
// knows only bytes and RIDs. Index adds the columns and their types: it turns a row into a key, and
// bounds on values into a range of keys. index_cursor.h then reads such a range.
//
// A key is usually some of the row's columns. It may also have the values of SQL expressions, and
// a partial index gives no key to a row that fails its `where`.
#pragma once

#include "ix/cursor.h"
#include "rbf/heap/heap_file.h"
#include "rbf/transaction/transaction.h"
#include "rm/rules/row_expression.h"

namespace quire::rm {

class Table;

// A Bound is one end of a range, as values of the index's leading columns. With no values the end
// is open.
struct Bound {
  Datums values;
  bool inclusive = true;
};

// A KeyStatus says what an index does with one row.
enum class KeyStatus : std::uint8_t {
  Absent,     // The index is partial, and leaves the row out.
  MayRepeat,  // The index is not unique, or one of the key's values is NULL.
  Unique
};

// Opens an index's tree without its table, which may be damaged.
ix::BTree open_tree(rbf::Transaction& transaction, const IndexDef& index);

// An Index is a handle on one index within one transaction. The tree shortens a key that is too
// long for a node (ix/key.h), but these functions take and give keys at their full length.
class Index {
 public:
  Index(Table& table, const IndexDef& definition);

  const IndexDef& definition() const { return *definition_; }
  const TableDef& table() const;
  Session& session() const;
  ix::BTree& tree() { return tree_; }
  std::span<const ix::KeyPart> parts() const { return parts_; }
  // Returns the columns whose values make_key() reads.
  std::span<const std::size_t> columns_read() {
    return has_expressions_ ? compiled().columns : definition_->columns;
  }

  // Makes the key of a row whose values have their columns' types.
  KeyStatus make_key(Datums row, Buffer& key);
  // Makes the key of a stored row, which must be in the index.
  void read_key(Rid rid, Buffer& key);

  // These two throw if the index has the entry already, or lacks it.
  void insert(Bytes key, Rid rid);
  void erase(Bytes key, Rid rid);
  bool has_entry(Bytes key, Rid rid) { return has_stored_entry(stored(key), rid); }
  // This one takes a key as the tree holds it.
  bool has_stored_entry(Bytes key, Rid rid) const;

  // Returns the keys between the bounds. The values need only be comparable with their columns:
  // `age < 2.5` is a valid range of ints.
  ix::KeyRange range(Bound low, Bound high) const;
  // Returns the RID of the first row whose key starts with the values.
  // BTree::find() explains the optional `leaf`.
  std::optional<Rid> find(Datums values, rbf::PageGuard* leaf = nullptr);
  // Returns the RID of the first row that has this very key.
  std::optional<Rid> find_key(Bytes key);

  Error duplicate_error(Bytes key) const;
  // Throws Damaged, saying that the index and the table disagree about that row.
  [[noreturn]] void out_of_step(Rid rid) const;

 private:
  const CompiledIndex& compiled();
  KeyStatus make_computed_key(Datums row, Buffer& key);
  [[noreturn]] void refuse_size(Bytes key) const;
  void append_value(Buffer& key, Datum value, std::size_t key_column) const;
  Bytes stored(Bytes key);
  void require_comparable(std::size_t key_column, Datum value) const;
  bool encode(Bound& bound, bool is_low, Buffer& key) const;
  bool bounds_reversed_column(const Bound& low, const Bound& high) const;

  Table* table_;
  const IndexDef* definition_;
  std::vector<ix::KeyPart> parts_;
  ix::BTree tree_;
  std::size_t longest_key_;  // This is a limit only if a node must hold `keys N`.
  bool is_plain_;            // These two cache what the definition says.
  bool has_expressions_;
  std::optional<CompiledIndex> compiled_;  // A search needs none, so this is made on first use.
  Buffer probe_;
  Buffer shortened_;
};

}  // namespace quire::rm
