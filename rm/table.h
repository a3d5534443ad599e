// A table within one transaction: rows in a heap file, with constraints kept and indexes in step.
//
// Each change checks all that it can before it touches a page. So a refused row leaves no trace,
// without the cost of a savepoint. Only a failure of the disk or of memory can strike half way, and
// then the caller must roll back; Transaction::changes() tells which it was.
//
// A change that is one of many in a statement gets that statement's EndOfStatementChecks, and
// leaves to it the rules that a later change may yet satisfy. Any other is a statement of its own.
#pragma once

#include "rbf/heap/heap_scan.h"
#include "rm/end_of_statement_checks.h"
#include "rm/index.h"

namespace quire::rm {

class Session;

class Table : Immovable {
 public:
  Table(Session& session, TableDefPtr definition);

  Session& session() const { return session_; }
  const TableDef& definition() const { return *definition_; }
  const rbf::Schema& schema() const { return definition_->schema; }
  rbf::HeapFile& heap() { return heap_; }
  // One of definition().indexes. Its file is opened on first use.
  Index& index(const IndexDef& definition);
  // False once the table was altered or dropped, or its creation rolled back.
  bool is_current() { return *current_catalog_ == checked_catalog_ || check_current(); }

  // For after the transaction has begun again.
  void renew() {
    heap_.renew();
    for (IndexChange& change : indexes_) {
      if (change.index) change.index->tree().file().renew();
    }
  }

  // Then a scan skips damaged pages, and the indexes are not to be trusted.
  bool is_salvaged() const;
  rbf::HeapScan scan(std::vector<rbf::Condition> conditions = {}) const;

  void require_changeable() const { definition_->require_changeable(); }
  // A NULL in the generated column becomes the next id.
  Rid insert(Datums row, EndOfStatementChecks* statement = nullptr);
  // Gives `values` to the columns at those positions. These throw if no row has the RID.
  void update(Rid rid, std::span<const std::size_t> columns, Datums values,
              EndOfStatementChecks* statement = nullptr);
  void update(Rid rid, Datums row);
  void erase(Rid rid, EndOfStatementChecks* statement = nullptr);
  void read(Rid rid, rbf::StoredRecord& record) const;

  // What a new row has where it is given nothing.
  std::vector<Datum> default_row() const;
  // The row as insert() would store it. It lasts until the next call to this table.
  Datums conformed(Datums row);
  // The row that keeps such a one out of that unique index or, given none, out of any.
  std::optional<Rid> find_conflict(Datums row, const IndexDef* key);
  // No id up to this one will be generated.
  std::int64_t last_id() const { return heap_.counter(); }

  // Fills a new, empty index from the rows.
  void build(Index& index);

 private:
  // An index and the room to prepare a change to it.
  struct IndexChange {
    std::optional<Index> index;
    Buffer old_key;
    Buffer new_key;
    // Of an insert whose key must be unique: the place that the check for a duplicate found.
    ix::BTree::Position position;
    bool has_position = false;
    bool key_changes = false;  // Of an update.
  };

  struct ForeignKeys {
    rbf::CommitPayload catalog;  // The one in which they were looked up.
    std::vector<ResolvedForeignKey> to_parents;
    std::vector<ResolvedForeignKey> from_children;
  };

  bool check_current();

  void require_full_row(Datums row) const;
  Index& index_at(std::size_t index);
  void make_old_key(std::size_t index);
  bool can_overwrite(std::span<const std::size_t> columns) const;
  void conform_row(Datums row);
  void prepare_insert(Datums row, EndOfStatementChecks& checks);
  // Returns whether the record was encoded anew, and not just to be overwritten in part.
  bool prepare_update(std::span<const std::size_t> columns, Datums values,
                      EndOfStatementChecks& checks);
  void overwrite(Rid rid, std::span<const std::size_t> columns);
  template <class Action>
  void naming_table_in_errors(const Action& action);
  template <class Prepare, class Apply>
  void check_then_apply(EndOfStatementChecks* statement, const Prepare& prepare,
                        const Apply& apply);

  // Generated ids and foreign keys: see table_rules.cc.
  Datum next_id() const;
  // Returns the next id for the generated column, and otherwise NULL. Throws for an integer primary
  // key, with advice.
  Datum value_for_null(std::size_t position) const;
  void advance_last_id(Datum id);
  const ForeignKeys& foreign_keys() {
    if (foreign_keys_.catalog != *current_catalog_) [[unlikely]]
      resolve_foreign_keys();
    return foreign_keys_;
  }
  void resolve_foreign_keys();
  bool key_changes(const ResolvedForeignKey::Side& side) const;
  void check_parent(const ResolvedForeignKey& foreign_key, EndOfStatementChecks& checks);
  void check_changed_keys(EndOfStatementChecks& checks);
  void check_children(const ResolvedForeignKey& foreign_key, Rid rid, EndOfStatementChecks& checks);

  Session& session_;
  TableDefPtr definition_;
  const rbf::CommitPayload* current_catalog_;
  rbf::CommitPayload checked_catalog_;
  rbf::TextRules rules_;
  rbf::HeapFile heap_;
  std::vector<IndexChange> indexes_;
  std::size_t generated_;  // The column, or kNoColumn.
  ForeignKeys foreign_keys_;

  // Reused from call to call, so that a change allocates nothing.
  std::vector<Datum> row_;
  std::vector<std::size_t> all_columns_;
  rbf::StoredRecord old_record_;
  Buffer record_;
};

}  // namespace quire::rm
