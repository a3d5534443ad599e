// A search that runs a whole plan for each outer row, such as a subquery in a "from".
#include "qe/expr/evaluator.h"
#include "qe/scan/search.h"

namespace quire::qe {
namespace {

class SubplanCursor final : public SearchCursor {
 public:
  SubplanCursor(Run& run, CursorPtr plan, std::size_t width, std::span<const Expr> keys,
                std::uint32_t first_variable)
      : SearchCursor(run, width, {std::move(plan)}),
        keys_(run, keys),
        first_variable_(first_variable),
        row_(width) {}

 private:
  void prepare(const Batch& outer) override { keyed_rows_ = keys_.evaluate_keys(outer); }

  void start_outer_row(std::size_t row) override {
    has_keys_ = std::ranges::binary_search(keyed_rows_, row);
    if (!has_keys_) return;
    input().rewind();
    std::size_t variable = first_variable_;
    for (const Vector& key : keys_.result().columns) run().set_parameter(variable++, key[row]);
  }

  void find(BatchBuffer& out, std::size_t wanted) override {
    const Batch* batch = nullptr;
    const auto next_rows = [&] {
      batch = has_keys_ ? input().next(wanted - out.size()) : nullptr;
      return batch != nullptr;
    };
    while (out.size() < wanted && !out.has_much_text() && advance(next_rows)) {
      std::size_t row = 0;
      for (; row < batch->size && !out.has_much_text(); ++row) {
        batch->get_row(row, row_);
        out.append(row_);
        found_for(outer_row());
      }
      input().put_back(batch->size - row);
    }
  }

  Projection keys_;
  std::uint32_t first_variable_;
  Selection keyed_rows_;  // The outer rows that have no NULL among their keys.
  bool has_keys_ = false;
  std::vector<Datum> row_;
};

class SubplanSearch final : public Search {
 public:
  SubplanSearch(const OperatorPtr& plan, std::vector<Expr> keys, std::uint32_t first_variable)
      : Search({plan}, plan->columns()), keys_(std::move(keys)), first_variable_(first_variable) {}

  std::string describe(Parameters parameters) const override {
    return "for each " + qe::describe(keys_, parameters);
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<SubplanCursor>(run, open_input(run), width(), keys_, first_variable_);
  }

  std::vector<Expr> keys_;
  std::uint32_t first_variable_;
};

}  // namespace

SearchPtr subplan_search(const OperatorPtr& plan, std::vector<Expr> keys,
                         std::uint32_t first_variable) {
  return std::make_shared<SubplanSearch>(plan, std::move(keys), first_variable);
}

}  // namespace quire::qe
