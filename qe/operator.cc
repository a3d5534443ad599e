#include "qe/operator.h"

namespace quire::qe {
namespace {

class Filter final : public Operator {
 public:
  Filter(const Context& context, const OperatorPtr& from, Expr test)
      : Operator(context, {from}, from->columns()),
        test_(std::move(test)),
        is_constant_(!contains(test_, Expr::Op::Column)) {}

 private:
  bool advance() override {
    if (is_constant_) {
      if (!verdict_) verdict_ = holds(test_, {});
      return *verdict_ && input().next() && yield(input().row());
    }
    while (input().next()) {
      if (holds(test_, input().row())) return yield(input().row());
    }
    return false;
  }
  void reset() override { verdict_.reset(); }
  std::string describe() const override { return "filter " + qe::describe(test_); }

  Expr test_;
  bool is_constant_;
  std::optional<bool> verdict_;
};

class Project final : public Operator {
 public:
  Project(const Context& context, OperatorPtr from, std::vector<Expr> values,
          std::vector<Output> columns)
      : Operator(context, {std::move(from)}, std::move(columns)),
        values_(std::move(values)),
        row_(values_.size()) {}

 private:
  bool advance() override {
    if (!input().next()) return false;
    for (std::size_t i = 0; i < values_.size(); ++i) row_[i] = evaluate(values_[i], input().row());
    return yield(row_);
  }
  std::string describe() const override { return "project " + qe::describe(values_); }

  std::vector<Expr> values_;
  std::vector<Datum> row_;
};

class Limit final : public Operator {
 public:
  Limit(const Context& context, const OperatorPtr& from, std::uint64_t count, std::uint64_t offset)
      : Operator(context, {from}, from->columns()), count_(count), offset_(offset) {}

 private:
  bool advance() override {
    while (given_ < count_ && input().next()) {
      if (skipped_ == offset_) {
        ++given_;
        return yield(input().row());
      }
      ++skipped_;
    }
    return false;
  }
  void reset() override { given_ = skipped_ = 0; }
  std::string describe() const override {
    return fmt::format("limit {}{}", count_, offset_ > 0 ? fmt::format(" offset {}", offset_) : "");
  }

  std::uint64_t count_;
  std::uint64_t offset_;
  std::uint64_t given_ = 0;
  std::uint64_t skipped_ = 0;
};

class SingleRow final : public Operator {
 public:
  explicit SingleRow(const Context& context) : Operator(context, {}, {}) {}

 private:
  bool advance() override { return !std::exchange(given_, true); }
  void reset() override { given_ = false; }
  std::string describe() const override { return "one row"; }

  bool given_ = false;
};

}  // namespace

void Operator::list_tables(std::vector<rm::Table*>& tables) const {
  for (const OperatorPtr& below : inputs_) below->list_tables(tables);
}

void Operator::rewind() {
  reset();
  for (const OperatorPtr& below : inputs_) below->rewind();
}

bool Operator::advance_counting() {
  const rbf::Transaction& transaction = context_.session->transaction();
  const std::uint64_t before = transaction.reads();
  const bool more = advance();
  reads_ += transaction.reads() - before;
  return more;
}

void Operator::explain(std::vector<std::string>& lines, std::size_t depth) const {
  lines.push_back(std::string(2 * depth, ' ') + describe());
  if (context_.count_reads)
    lines.back() += fmt::format("  [rows: {}, page reads: {}]", rows_, reads_);
  for (const OperatorPtr& below : inputs_) below->explain(lines, depth + 1);
}

OperatorPtr filter(const Context& context, OperatorPtr input, Expr test) {
  if (test.is_no_test()) return input;
  return std::make_shared<Filter>(context, input, std::move(test));
}

OperatorPtr project(const Context& context, OperatorPtr input, std::vector<Expr> values,
                    std::vector<Output> columns) {
  return std::make_shared<Project>(context, std::move(input), std::move(values),
                                   std::move(columns));
}

OperatorPtr limit(const Context& context, const OperatorPtr& input, std::uint64_t count,
                  std::uint64_t offset) {
  return std::make_shared<Limit>(context, input, count, offset);
}

OperatorPtr single_row(const Context& context) { return std::make_shared<SingleRow>(context); }

}  // namespace quire::qe
