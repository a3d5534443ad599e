// A table: rows in a heap file, with their indexes kept up to date and their constraints enforced.
// Every insert, update and delete of a row goes through this class.
//
// Each change checks all that it can before it touches a page. So a refused row leaves no trace,
// without the cost of a savepoint, which would copy every page again for each row. Only a failure
// of the disk or of memory can strike half way, and then the caller must roll back. That is the
// case if Transaction::changes() has grown.
//
// A change that is one of many in a statement is given that statement's EndOfStatementChecks, and
// defers to it the constraints that a later change may yet satisfy. A change that is given none is
// a statement of its own.
#pragma once

#include "ix/shape/shape.h"
#include "rbf/heap/heap_scan.h"
#include "rm/rules/end_of_statement_checks.h"

namespace quire::rm {

class Session;

// A Table is a handle on one table within one session. Session::table() makes it.
class Table : Immovable {
 public:
  Table(Session& session, TableDefPtr definition);

  Session& session() const { return session_; }
  const TableDef& definition() const { return *definition_; }
  const rbf::Schema& schema() const { return definition_->schema; }
  rbf::HeapFile& heap() { return heap_; }
  // Returns one of definition().indexes, whose file is opened on first use.
  Index& index(const IndexDef& definition);
  // Returns false once the table was altered or dropped, or its creation rolled back.
  bool is_current() { return *current_catalog_ == checked_catalog_ || check_current(); }

  // Must be called after a rollback, and after Transaction::begin_again() has reused the
  // transaction.
  void revalidate() {
    heap_.revalidate();
    for (IndexChange& change : indexes_) {
      if (change.index) change.index->tree().file().revalidate();
    }
  }

  // Returns true if the database was opened to salvage it. A scan then skips damaged pages, and the
  // indexes must not be trusted.
  bool is_salvaged() const;
  rbf::HeapScan scan(std::vector<rbf::Condition> conditions = {}) const;

  void require_changeable() const { definition_->require_changeable(); }
  // Inserts a row that has a value for each column. A NULL for a generated id gets the next one.
  Rid insert(Datums row, EndOfStatementChecks* statement = nullptr);
  // Gives `values` to the columns at those positions. update(), erase() and read() throw if no row
  // has the RID.
  void update(Rid rid, std::span<const std::size_t> columns, Datums values,
              EndOfStatementChecks* statement = nullptr);
  void update(Rid rid, Datums row);
  void erase(Rid rid, EndOfStatementChecks* statement = nullptr);
  void read(Rid rid, rbf::StoredRecord& record) const;

  // Erases every row that has one of the new row's unique keys, and then inserts that. It may fail
  // half way, so the caller needs a savepoint.
  Rid replace(Datums row, EndOfStatementChecks& statement);

  // Returns each column's default, for a new row. One that is an expression is left NULL.
  std::vector<Datum> default_row() const;
  // Works out the defaults that are expressions, except for the columns that are `given`. The
  // values last until the next call of this or of default_of().
  void compute_defaults(std::span<Datum> row, std::span<const std::size_t> given);
  Datum default_of(std::size_t column);

  // Returns false if `not null` or a check would refuse the row. Throws for a value of a wrong
  // type.
  bool admits(Datums row);
  // Throws if a stored row fails that one of definition().checks.
  void require_check_holds(std::size_t check);
  // Returns true if that check can fail a row that it has passed before.
  bool check_reads_clock(std::size_t check) { return compiled_rules().checks[check]->reads_clock; }
  // Returns the row as insert() would store it. It is valid until the next call to this table.
  Datums conformed(Datums row);
  // Returns the stored row that has the same key as `row` in that unique index or, if `key` is
  // null, in any unique index. `row` must come from conformed().
  std::optional<Rid> find_conflict(Datums row, const IndexDef* key);
  // The next generated id will be greater than this one.
  std::int64_t last_id() const { return heap_.counter(); }

  // Fills a new, empty index from the rows. Given a shape, it builds that very tree.
  void build(Index& index, const ix::Shape* shape);

 private:
  // An IndexChange is an index, with what the current insert, update or erase is to do to it.
  struct IndexChange {
    std::optional<Index> index;
    Buffer old_key;
    Buffer new_key;
    KeyStatus old_status = KeyStatus::Absent;
    KeyStatus new_status = KeyStatus::Absent;
    // If an insert's key must be unique, the check for a duplicate keeps the place that it found.
    ix::BTree::Position position;
    bool has_position = false;
    bool key_changes = false;  // Only an update sets this.
  };

  struct ForeignKeys {
    rbf::CommitPayload catalog;  // The catalog in which they were resolved.
    std::vector<ResolvedForeignKey> to_parents;
    std::vector<ResolvedForeignKey> from_children;
  };

  // These are compiled when they are first needed.
  struct CompiledRules {
    std::vector<RowExpressionPtr> checks;
    std::vector<RowExpressionPtr> defaults;  // A column whose default is no expression has null.
  };

  bool check_current();

  void require_full_row(Datums row) const;
  Index& index_at(std::size_t index);
  void decode_old(std::span<const std::size_t> columns);
  void make_old_key(std::size_t index);
  void prepare_new_key(std::size_t index);
  bool prepare_changed_keys(EndOfStatementChecks& checks);
  bool can_overwrite(std::span<const std::size_t> columns) const;
  void conform_row(Datums row);
  void prepare_insert(Datums row, EndOfStatementChecks& checks);
  // Returns true if it encoded a new record, and false if the old one can be overwritten in part.
  bool prepare_update(std::span<const std::size_t> columns, Datums values,
                      EndOfStatementChecks& checks);
  void overwrite(Rid rid, std::span<const std::size_t> columns);
  template <class Action>
  void naming_table_in_errors(const Action& action);
  template <class Prepare, class Apply>
  void check_then_apply(EndOfStatementChecks* statement, const Prepare& prepare,
                        const Apply& apply);

  // rules/table_rules.cc defines the functions for defaults, generated ids, checks and foreign
  // keys.
  const CompiledRules& compiled_rules();
  bool passes(std::size_t check, Datums row);
  Error check_error(std::size_t check, Datums row);
  void check_new_row();
  void check_updated_row(std::span<const std::size_t> changed);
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
  bool key_changes(const IndexDef& index, std::span<const std::size_t> columns) const;
  void check_parent(const ResolvedForeignKey& foreign_key, EndOfStatementChecks& checks);
  void check_changed_keys(EndOfStatementChecks& checks);
  void check_children_of_updated(const ResolvedForeignKey& foreign_key,
                                 EndOfStatementChecks& checks);
  void check_children_of_erased(const ResolvedForeignKey& foreign_key, Rid rid,
                                EndOfStatementChecks& checks);

  Session& session_;
  TableDefPtr definition_;
  const rbf::CommitPayload* current_catalog_;  // Points to the transaction's, whichever that is.
  rbf::CommitPayload checked_catalog_;  // The last catalog that was seen to have definition_.
  rbf::TextRules rules_;
  rbf::HeapFile heap_;
  std::vector<IndexChange> indexes_;
  std::size_t generated_;  // The column that has generated ids, or kNoColumn.
  bool has_expressions_;
  std::optional<CompiledRules> compiled_rules_;
  ForeignKeys foreign_keys_;

  // These buffers are reused from call to call, so that a change allocates nothing.
  std::vector<Datum> row_;
  std::vector<std::size_t> all_columns_;
  rbf::StoredRecord old_record_;
  Buffer record_;
};

}  // namespace quire::rm
