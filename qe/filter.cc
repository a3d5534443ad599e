// The filter (selection) operator. It is the best one to read first: every other operator has the
// same two parts, an immutable description and a cursor.
#include "qe/batch_selector.h"
#include "qe/expr/evaluator.h"
#include "qe/operator.h"

namespace quire::qe {
namespace {

class FilterCursor final : public Cursor {
 public:
  FilterCursor(Run& run, CursorPtr from, const Expr& test, const Positions& kept)
      : Cursor(run, kept.size(), {std::move(from)}),
        test_(test),
        varies_by_row_(contains(test, Op::Column) || is_volatile(test)),
        evaluator_(run),
        selector_(kept) {}

 private:
  const Batch* produce(std::size_t wanted) override {
    // A test that is the same for all rows is tried once, before any row is read.
    if (!varies_by_row_ && rows_returned() == 0 && select(one_empty_row()).empty()) return nullptr;
    Selection passed;
    const auto try_test = [&](const Batch& batch) {
      passed = varies_by_row_ ? select(batch) : batch.all_rows();
    };
    // next() calls try_test on each batch, and takes fewer rows if that throws.
    while (const Batch* batch = input().next(rows_to_ask(wanted), try_test)) {
      if (!passed.empty()) return &selector_.select(*batch, passed);
    }
    return nullptr;
  }

  Selection select(const Batch& batch) {
    if (selection_buffer_.size() < batch.size) selection_buffer_.resize(batch.size);
    evaluator_.start(batch);
    return evaluator_.select(test_, batch.all_rows(), selection_buffer_.data());
  }

  const Expr& test_;
  bool varies_by_row_;
  Evaluator evaluator_;
  std::vector<RowNumber> selection_buffer_;
  BatchSelector selector_;
};

class Filter final : public Operator {
 public:
  Filter(const OperatorPtr& from, Expr test, Positions kept)
      : Operator({from}, columns_at(from->columns(), kept)),
        test_(std::move(test)),
        kept_(std::move(kept)) {}

  std::string describe(Parameters parameters) const override {
    return "filter " + qe::describe(test_, parameters);
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<FilterCursor>(run, open_input(run), test_, kept_);
  }

  Expr test_;
  Positions kept_;
};

}  // namespace

OperatorPtr filter(const OperatorPtr& input, Expr test, std::optional<Positions> kept) {
  if (!kept) kept = first_positions(input->columns().size());
  return std::make_shared<Filter>(input, std::move(test), std::move(*kept));
}

}  // namespace quire::qe
