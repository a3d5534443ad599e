// The limit operator. It never asks for more rows than it still needs, and so stops the work below.
#include "qe/operator.h"

namespace quire::qe {
namespace {

std::uint64_t number_of_rows(const Expr& given, Parameters parameters) {
  return static_cast<std::uint64_t>(value_in_run(given, parameters).integer());
}

class LimitCursor final : public Cursor {
 public:
  LimitCursor(Run& run, CursorPtr from, const RowLimit& limit, bool keeps_skipped)
      : Cursor(run, 0, {std::move(from)}), limit_(limit), keeps_skipped_(keeps_skipped) {}

 private:
  const Batch* produce(std::size_t wanted) override {
    const std::uint64_t end = limit_.rows_needed(run().parameters());
    const std::uint64_t offset = number_of_rows(limit_.offset, run().parameters());
    if (offset == end || (!keeps_skipped_ && !skip_to(offset))) return nullptr;
    const std::uint64_t left = end - input().rows_returned();
    return left == 0 ? nullptr : input().next(std::min<std::uint64_t>(wanted, left));
  }

  bool skip_to(std::uint64_t offset) {
    while (input().rows_returned() < offset) {
      if (input().next(offset - input().rows_returned()) == nullptr) return false;
    }
    return true;
  }

  const RowLimit& limit_;
  bool keeps_skipped_;
};

class Limit final : public Operator {
 public:
  Limit(const OperatorPtr& from, RowLimit limit, bool keeps_skipped)
      : Operator({from}, from->columns()),
        limit_(std::move(limit)),
        keeps_skipped_(keeps_skipped) {}

  std::string describe(Parameters parameters) const override {
    return qe::describe(limit_, keeps_skipped_, parameters);
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<LimitCursor>(run, open_input(run), limit_, keeps_skipped_);
  }

  RowLimit limit_;
  bool keeps_skipped_;
};

}  // namespace

std::uint64_t RowLimit::rows_needed(Parameters parameters) const {
  const std::uint64_t rows = number_of_rows(count, parameters);
  return rows + std::min(number_of_rows(offset, parameters), UINT64_MAX - rows);
}

std::string describe(const RowLimit& limit, bool keeps_skipped, Parameters parameters) {
  if (keeps_skipped) return fmt::format("limit {}", limit.rows_needed(parameters));
  const std::uint64_t offset = number_of_rows(limit.offset, parameters);
  return fmt::format("limit {}{}", number_of_rows(limit.count, parameters),
                     offset > 0 ? fmt::format(" offset {}", offset) : "");
}

OperatorPtr limit(const OperatorPtr& input, RowLimit limit, bool keeps_skipped) {
  return std::make_shared<Limit>(input, std::move(limit), keeps_skipped);
}

}  // namespace quire::qe
