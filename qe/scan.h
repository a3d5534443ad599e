// The operators that read tables.
#pragma once

#include "qe/operator.h"

namespace quire::qe {

std::vector<Output> outputs_of(const rm::TableDef& table, const std::string& alias);

// Its rows have all the table's columns, under the alias.
class Scan : public Operator {
 public:
  rm::Table& table() const { return *table_; }
  void list_tables(std::vector<rm::Table*>& tables) const override { tables.push_back(&table()); }
  virtual Rid rid() const = 0;
  // Decodes only these columns, and leaves the rest NULL.
  void read_only(std::vector<std::size_t> columns) { wanted_ = std::move(columns); }

  // Any record of the table, as this scan would give it.
  Datums decode(const rbf::RecordView& record);

 protected:
  Scan(const Context& context, std::shared_ptr<rm::Table> table, const std::string& alias);
  bool yield_record(const rbf::RecordView& record) { return yield(decode(record)); }
  std::string table_name() const;

 private:
  std::shared_ptr<rm::Table> table_;
  std::vector<std::size_t> wanted_;
  std::vector<Datum> row_;
};

class TableScan final : public Scan {
 public:
  TableScan(const Context& context, std::shared_ptr<rm::Table> table, const std::string& alias,
            std::vector<rbf::Condition> conditions = {});

  Rid rid() const override { return scan_.rid(); }
  void rewind() override { scan_ = table().scan(conditions_); }

 private:
  bool advance() override { return scan_.next() && yield_record(scan_.record()); }
  std::string describe() const override;

  std::vector<rbf::Condition> conditions_;
  rbf::HeapScan scan_;
};

class IndexScan final : public Scan {
 public:
  // Reads the whole index until told otherwise.
  IndexScan(const Context& context, std::shared_ptr<rm::Table> table, const std::string& alias,
            const rm::IndexDef& index, ix::Direction direction = ix::Direction::Forward);

  rm::Index& index() const { return index_; }
  // Starts again, on these ranges. They must be in ascending order and must not overlap.
  void seek(std::vector<ix::KeyRange> ranges);
  // For explain: what the ranges stand for.
  void set_purpose(std::string purpose) { purpose_ = std::move(purpose); }

  Rid rid() const override { return rid_; }
  void rewind() override {
    scan_.reset();
    ranges_done_ = 0;
  }

 private:
  bool advance() override;
  std::string describe() const override;

  rm::Index& index_;
  ix::Direction direction_;
  std::vector<ix::KeyRange> ranges_{1};
  std::size_t ranges_done_ = 0;
  std::string purpose_;
  std::optional<rm::IndexScan> scan_;
  rbf::StoredRecord record_;
  Rid rid_;
};

struct KeyTest {
  Compare comparison;
  Datum value;
};
// The keys that start with `prefix`, and whose next column passes the tests, of which NULL passes
// none. There may be one lower bound and one upper; <> is neither.
ix::KeyRange range_for(const rm::Index& index, Datums prefix, std::span<const KeyTest> tests);
inline ix::KeyRange range_for(const rm::Index& index, Datums prefix, KeyTest test) {
  return range_for(index, prefix, std::span(&test, 1));
}

}  // namespace quire::qe
