#include "qe/subquery/common_table.h"

namespace quire::qe {
namespace {

class CommonTableCursor final : public BufferedCursor {
 public:
  CommonTableCursor(Run& run, std::uint32_t number, std::size_t width)
      : BufferedCursor(run, width), table_(run.subquery<CommonTable>(number)) {}

 private:
  void fill(BatchBuffer& out, std::size_t wanted) override {
    reader_.unpack(table_.fill_beyond(rows_returned(), wanted), rows_returned(), out, wanted);
  }

  CommonTable& table_;
  RowStore::Reader reader_;
};

class CommonTableScan final : public Operator {
 public:
  CommonTableScan(std::uint32_t number, std::string name, std::vector<Output> columns)
      : Operator({}, std::move(columns)), number_(number), name_(std::move(name)) {}

  std::string describe(Parameters /*parameters*/) const override {
    return fmt::format("stored rows of {} (subquery {})", name_, number_ + 1);
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<CommonTableCursor>(run, number_, width());
  }

  std::uint32_t number_;
  std::string name_;
};

}  // namespace

CommonTable::CommonTable(Run& run, const SubqueryPlan& plan)
    : source_(plan.rows->open(run)), store_(run.disk(), run.options().memory_budget) {}

const RowStore& CommonTable::fill_beyond(std::uint64_t rows_read, std::size_t wanted) {
  if (rows_read < store_.size() || is_complete_) return store_;
  if (failure_) std::rethrow_exception(failure_);
  try {
    const Batch* batch = source_->next(wanted);
    is_complete_ = batch == nullptr;
    for (std::size_t row = 0; !is_complete_ && row < batch->size; ++row) store_.add(*batch, row);
  } catch (const Error&) {
    failure_ = std::current_exception();
    throw;
  }
  if (is_complete_) source_->close();
  return store_;
}

void CommonTable::reset() {
  source_->close();
  store_.clear();
  is_complete_ = false;
  failure_ = nullptr;
}

OperatorPtr common_table_scan(std::uint32_t number, std::string name, std::vector<Output> columns) {
  return std::make_shared<CommonTableScan>(number, std::move(name), std::move(columns));
}

}  // namespace quire::qe
