// A foreign key with both its tables looked up, and the index that each side is searched by.
//
// A key here is one value for each of the foreign key's columns, in the order that it names them.
#pragma once

#include <boost/container/static_vector.hpp>

#include "ix/cursor.h"
#include "rbf/record/record.h"
#include "rm/catalog.h"

namespace quire::rm {

class Session;

using KeyValues = boost::container::static_vector<Datum, ix::kMaxKeyColumns>;

class ResolvedForeignKey {
 public:
  struct Side {
    TableDefPtr table;  // Null for a parent that is yet to be made.
    std::vector<std::size_t> columns;
    const IndexDef* index = nullptr;

    // These give no values if one is NULL, since such a key refers to nothing.
    KeyValues key_in(Datums row) const;
    KeyValues key_in(const rbf::RecordView& record) const;
  };

  // Throws if the parent exists and has no such key.
  ResolvedForeignKey(const Catalog& catalog, TableDefPtr child, const ForeignKey& key);
  // Those that start at a table, and those that end there.
  static std::vector<ResolvedForeignKey> from(const Catalog& catalog, const TableDefPtr& child);
  static std::vector<ResolvedForeignKey> to(const Catalog& catalog, std::string_view parent);

  const ForeignKey& definition() const { return *key_; }
  const Side& child() const { return child_; }
  const Side& parent() const { return parent_; }
  bool is_self_referencing() const { return child_.table == parent_.table; }

  bool has_parent(Session& session, const KeyValues& key) const;
  ix::Cursor children(Session& session, const KeyValues& key) const;
  // Calls `visit` for the key of each row of the child that refers to anything.
  void for_each_key(Session& session, const std::function<void(const KeyValues&)>& visit) const;

  // Their messages lack the name of the table that was changed.
  std::string describe_orphan(const KeyValues& key) const;
  std::string describe_use(const KeyValues& key, std::string_view forbidden) const;

 private:
  void find_parent_key();

  const ForeignKey* key_;
  Side child_;
  Side parent_;
};

// The one that a foreign key on these columns goes by, or null. Any other is better than one that
// was made for the purpose.
const IndexDef* index_for_children(const TableDef& table, std::span<const std::size_t> columns);

}  // namespace quire::rm
