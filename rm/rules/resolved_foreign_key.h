// A foreign key, ready to be enforced. The catalog stores a foreign key as names. This class looks
// those up, and finds the index that each side is searched by. It can then tell whether a child
// row's parent exists, and which children a parent row has.
//
// The child is the referencing table, and the parent is the referenced one. A key here is one value
// for each of the foreign key's columns, in the order that the foreign key names them. Texts match
// by the collations of the parent's index.
#pragma once

#include <boost/container/static_vector.hpp>

#include "rbf/record/record.h"
#include "rm/index_cursor.h"

namespace quire::rm {

class Session;

using KeyValues = boost::container::static_vector<Datum, ix::kMaxKeyColumns>;

// These turn a key into bytes and back, so that a queue on disk can hold it. The texts of the
// result point into `storage`.
void pack_key(const KeyValues& key, Buffer& out);
KeyValues unpack_key(Bytes packed, Buffer& storage);

// A KeyChange is what may have left a child without its parent. It decides the words of the error.
enum class KeyChange : std::uint8_t { ChildSet, ParentDeleted, ParentUpdated };

class ResolvedForeignKey {
 public:
  // A Side is the child's or the parent's end of the foreign key.
  struct Side {
    TableDefPtr table;  // Null for a parent that is yet to be made.
    std::vector<std::size_t> columns;
    const IndexDef* index = nullptr;  // The child's is null while a schema change is adding it.

    // Returns the row's key. The result is empty if a value is NULL, since that refers to nothing.
    KeyValues key_in(Datums row) const;
    KeyValues key_in(const rbf::RecordView& record) const;
  };

  // Throws if the parent exists and has no such key.
  ResolvedForeignKey(const Catalog& catalog, TableDefPtr child, const ForeignKeyDef& key);
  // from() resolves a table's own foreign keys, and to() those that refer to a table.
  static std::vector<ResolvedForeignKey> from(const Catalog& catalog, const TableDefPtr& child);
  static std::vector<ResolvedForeignKey> to(const Catalog& catalog, std::string_view parent);

  const ForeignKeyDef& definition() const { return *key_; }
  const Side& child() const { return child_; }
  const Side& parent() const { return parent_; }
  bool is_self_referencing() const { return child_.table == parent_.table; }

  // Throws Damaged if the child has no index for this key.
  const IndexDef& child_index() const;
  // Returns the collation by which that column of the key is matched.
  rbf::Collation collation(std::size_t key_column) const;
  // Returns false for values that were noted before a column of the key changed its type.
  bool has_types_of(const KeyValues& key) const;
  bool matches(const KeyValues& a, const KeyValues& b) const;

  bool has_parent(Session& session, const KeyValues& key) const;
  // Returns a cursor on the index entries of the child's rows that have the key.
  IndexCursor children(Session& session, const KeyValues& key) const;
  // Throws if a child has the key, and no parent has.
  void require_no_orphan(Session& session, const KeyValues& key, KeyChange change) const;
  // Throws unless every row of the child has its parent.
  void require_all_parents(Session& session) const;
  // Calls `visit` for the key of each row of the child that refers to anything.
  void for_each_key(Session& session, const std::function<void(const KeyValues&)>& visit) const;

  // These word a violation: a child with no parent, or a parent that is still referred to. The
  // caller adds the name of the table that was changed.
  Error orphan_error(const KeyValues& key) const;
  Error in_use_error(const KeyValues& key, std::string_view forbidden) const;

 private:
  void find_parent_key();
  bool finds_children(const IndexDef& index) const;

  const ForeignKeyDef* key_;
  Side child_;
  Side parent_;
};

}  // namespace quire::rm
