// The table scan (sequential scan), and its special case that only counts the rows.
#include "qe/scan/record_decoder.h"

namespace quire::qe {
namespace {

class TableScanCursor final : public BufferedCursor {
 public:
  TableScanCursor(Run& run, const ScanTarget& target, std::span<const Expr> conditions)
      : BufferedCursor(run, target.columns.size()),
        table_(run.open(target.table)),
        conditions_(conditions),
        decoder_(target) {}

 private:
  // If few records meet the conditions, a batch is given before it is full. The caller may need no
  // more than it has.
  void fill(BatchBuffer& out, std::size_t wanted) override {
    rbf::HeapScan& scan = scan_ ? *scan_ : start();
    for (std::size_t pages = 0; out.size() < wanted && !out.has_much_text();) {
      if (read_from_page(scan, wanted - out.size(), out)) continue;
      if ((out.size() > 0 && ++pages >= wanted) || !scan.next_page()) return;
    }
  }

  // Decodes some records of the scan's page. Returns false if that page has no more.
  bool read_from_page(rbf::HeapScan& scan, std::size_t wanted, BatchBuffer& out) {
    records_.clear();
    bool has_more = true;
    while (records_.size() < wanted && (has_more = scan.next_on_page())) {
      records_.push_back({.view = scan.record(), .rid = scan.rid()});
      if (!scan.is_on_page()) break;
    }
    if (!records_.empty()) decoder_.decode(records_, out);
    return has_more;
  }

  rbf::HeapScan& start() {
    std::vector<rbf::Condition> conditions;
    for (const Expr& test : conditions_) {
      conditions.push_back({.column = table_.schema().columns[test.args[0].column],
                            .comparison = test.comparison,
                            .constant = value_in_run(test.args[1], run().parameters())});
    }
    return scan_.emplace(table_.scan(std::move(conditions)));
  }

  void reset() override {
    BufferedCursor::reset();
    scan_.reset();
  }

  rm::Table& table_;
  std::span<const Expr> conditions_;
  RecordDecoder decoder_;
  std::optional<rbf::HeapScan> scan_;
  std::vector<FoundRecord> records_;
};

class TableScan final : public Operator {
 public:
  TableScan(ScanTarget target, std::vector<Expr> conditions)
      : Operator({}, target.outputs()),
        target_(std::move(target)),
        conditions_(std::move(conditions)) {}

  std::string describe(Parameters parameters) const override {
    return "table scan " + target_.describe() +
           (conditions_.empty() ? "" : " where " + qe::describe(conditions_, parameters, " and "));
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<TableScanCursor>(run, target_, conditions_);
  }

  ScanTarget target_;
  std::vector<Expr> conditions_;
};

class RowCountCursor final : public BufferedCursor {
 public:
  RowCountCursor(Run& run, const ScanTarget& target)
      : BufferedCursor(run, 1), table_(run.open(target.table)) {}

 private:
  void fill(BatchBuffer& out, std::size_t /*wanted*/) override {
    if (rows_returned() > 0) return;
    const std::uint64_t count = table_.heap().record_count(
        [&](std::uint64_t so_far) { run().session().tick("reading", so_far); });
    out.append(std::array{Datum::of_integer(static_cast<std::int64_t>(count))});
  }

  rm::Table& table_;
};

class RowCount final : public Operator {
 public:
  explicit RowCount(ScanTarget target)
      : Operator({}, {{.table = "", .name = "count(*)", .kind = Kind::Integer}}),
        target_(std::move(target)) {}

  std::string describe(Parameters /*parameters*/) const override {
    return "row count of " + target_.describe();
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<RowCountCursor>(run, target_);
  }

  ScanTarget target_;
};

}  // namespace

OperatorPtr table_scan(ScanTarget target, std::vector<Expr> conditions) {
  return std::make_shared<TableScan>(std::move(target), std::move(conditions));
}

OperatorPtr row_count(ScanTarget target) { return std::make_shared<RowCount>(std::move(target)); }

}  // namespace quire::qe
