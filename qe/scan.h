// The operators that read tables.
#pragma once

#include "qe/key_ranges.h"
#include "qe/operator.h"
#include "rbf/file/external_sort.h"

namespace quire::qe {

// 0, 1, 2 and so on.
std::vector<std::size_t> first_positions(std::size_t count);

// A table, and which of its columns are wanted. Only those are decoded.
struct ScanTarget {
  // All of them, under the table's own name.
  static ScanTarget whole(std::shared_ptr<rm::Table> table);

  std::vector<Output> outputs() const;

  std::shared_ptr<rm::Table> table;
  std::string alias;
  std::vector<std::size_t> columns;
};

class Scan : public Operator {
 public:
  rm::Table& table() const { return *target_.table; }
  const std::shared_ptr<rm::Table>& shared_table() const { return target_.table; }
  void list_tables(std::vector<rm::Table*>& tables) const override { tables.push_back(&table()); }
  virtual Rid rid() const = 0;
  // The one whose order it follows as it goes, if any.
  virtual rm::Index* index_in_use() const { return nullptr; }

  // Any record of the table, as this scan would give it.
  Datums decode(const rbf::RecordView& record) {
    for (std::size_t i = 0; i < row_.size(); ++i) row_[i] = record.get(*wanted_[i]);
    return row_;
  }

 protected:
  Scan(const Context& context, ScanTarget target);
  std::string table_name() const;

 private:
  ScanTarget target_;
  std::vector<const rbf::Column*> wanted_;
  std::vector<Datum> row_;
};

class TableScan final : public Scan {
 public:
  // Each test compares a column, given by its position in the table, with a value of no column.
  TableScan(const Context& context, ScanTarget target, std::vector<Expr> tests = {})
      : Scan(context, std::move(target)), tests_(std::move(tests)) {}

  Rid rid() const override { return scan_ ? scan_->rid() : Rid(); }

 private:
  bool advance() override;
  void reset() override { scan_.reset(); }
  std::string describe() const override;
  rbf::HeapScan& start();

  std::vector<Expr> tests_;
  std::optional<rbf::HeapScan> scan_;
};

// A scan that can be the inner side of an index join.
class Search : public Scan {
 public:
  // Starts again, for the matches of that row. It must last until the next call.
  virtual void look_up(Datums outer) = 0;

 protected:
  using Scan::Scan;
};

// In the order of the index.
class IndexScan final : public Search {
 public:
  IndexScan(const Context& context, ScanTarget target, KeyRanges ranges)
      : Search(context, std::move(target)), ranges_(std::move(ranges)) {}

  rm::Index& index() const { return ranges_.index(); }
  rm::Index* index_in_use() const override { return &index(); }
  // These two start again, with other keys.
  void narrow(KeyTests tests);
  void seek(ix::KeyRange range);

  void look_up(Datums outer) override;
  Rid rid() const override { return rid_; }

 private:
  bool advance() override;
  void reset() override;
  std::string describe() const override;
  bool next_in_ranges();

  KeyRanges ranges_;
  std::optional<ix::KeyRange> only_range_;  // From seek(), in place of those.
  std::optional<rm::RowCursor> scan_;
  rbf::StoredRecord record_;
  Rid rid_;
};

// As an IndexScan, but the keys have all that is wanted, so it reads no row.
class KeyScan final : public Search {
 public:
  // A key does not tell -0.0 from 0.0, so it cannot stand in for a float.
  static bool can_read(const rm::TableDef& table, const rm::IndexDef& index,
                       std::span<const std::size_t> columns);

  KeyScan(const Context& context, const ScanTarget& target, KeyRanges ranges);

  rm::Index* index_in_use() const override { return &ranges_.index(); }
  void look_up(Datums outer) override;
  Rid rid() const override { return cursor_ ? cursor_->rid() : Rid(); }

 private:
  bool advance() override;
  void reset() override { look_up({}); }
  std::string describe() const override;

  KeyRanges ranges_;
  std::optional<ix::Cursor> cursor_;
  std::vector<std::size_t> places_;  // Of the wanted columns, in the key.
  std::vector<Datum> key_;
  Buffer key_text_;
  std::vector<Datum> values_;
};

// The rows that any of several searches find, for an "or". Their RIDs are sorted first, so each row
// comes once, and in the order of the table.
class IndexUnion final : public Search {
 public:
  // `tests` is empty, or has one predicate for each search. A row is then given only if it passes
  // the predicate of a search that found it.
  IndexUnion(const Context& context, ScanTarget target, std::vector<KeyRanges> searches,
             std::vector<Expr> tests)
      : Search(context, std::move(target)),
        searches_(std::move(searches)),
        tests_(std::move(tests)) {}

  void look_up(Datums outer) override;
  Rid rid() const override { return rid_.value_or(Rid()); }

 private:
  struct Match {
    Rid rid;
    std::size_t search;
  };

  bool advance() override;
  void reset() override;
  std::string describe() const override;
  rbf::ExternalSort& gather();

  std::vector<KeyRanges> searches_;
  std::vector<Expr> tests_;
  Datums outer_;
  std::optional<rbf::ExternalSort> rids_;
  rbf::StoredRecord record_;
  std::optional<Rid> rid_;
};

}  // namespace quire::qe
