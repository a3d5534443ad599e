#include "inspect/costs/measured_operator.h"

#include <deque>

namespace quire::inspect {
namespace {

using sql::JoinMethod;

// An AlgorithmCursor owns an algorithm with its operands, and hands on its rows.
struct AlgorithmCursor final : qe::BufferedCursor {
  AlgorithmCursor(qe::Run& run, std::size_t width, std::vector<qe::CursorPtr> inputs,
                  std::uint64_t pages)
      : BufferedCursor(run, width, std::move(inputs)), space{.run = run, .pages = pages} {}

  template <class Keys>
  Operand& add_operand(const Source& source, std::string letter, const Keys& keys) {
    Operand& operand = operands.emplace_back(source, std::move(letter));
    operand.open(run(), input(operands.size() - 1), std::span(keys));
    return operand;
  }

  void fill(qe::BatchBuffer& out, std::size_t wanted) override {
    if (!results) results.emplace(algorithm->run());
    for (; out.size() < wanted && !out.has_much_text(); results->advance()) {
      has_ended = results->peek() == nullptr;
      if (has_ended) return;
      out.append(*results->peek());
    }
  }
  void reset() override {
    BufferedCursor::reset();
    results.reset();
  }

  Workspace space;
  std::deque<Operand> operands;
  std::unique_ptr<Algorithm> algorithm;
  std::optional<Results> results;
  bool has_ended = false;
};

class AlgorithmOperator : public MeasuredOperator {
 public:
  std::vector<std::string> report(qe::Run& run) const override {
    const std::shared_ptr<AlgorithmCursor> cursor = cursor_.lock();
    CostSheet& sheet = cursor->space.sheet;
    std::vector<const Operand*> operands;
    for (const Operand& operand : cursor->operands) {
      operand.define_symbols(sheet);
      operands.push_back(&operand);
    }
    sheet.define("B", pages_, "the pages of memory");
    if (!cursor->has_ended) sheet.add_reason(kStoppedEarly);
    cursor->algorithm->write_formula();
    return sheet.lines(describe(run.parameters()), measure(run, operands, sheet));
  }

 protected:
  AlgorithmOperator(std::vector<qe::OperatorPtr> inputs, std::vector<qe::Output> columns,
                    std::uint64_t pages)
      : MeasuredOperator(std::move(inputs), std::move(columns)), pages_(pages) {}

  // Gives the cursor its operands, and returns its algorithm.
  virtual std::unique_ptr<Algorithm> start(AlgorithmCursor& cursor) const = 0;

 private:
  qe::CursorPtr make_cursor(qe::Run& run) const override {
    std::vector<qe::CursorPtr> opened;
    for (const qe::OperatorPtr& input : inputs()) opened.push_back(input->open(run));
    auto cursor = std::make_shared<AlgorithmCursor>(run, width(), std::move(opened), pages_);
    cursor->algorithm = start(*cursor);
    cursor_ = cursor;
    return cursor;
  }

  std::uint64_t pages_;
  mutable std::weak_ptr<AlgorithmCursor> cursor_;
};

class SortOperator final : public AlgorithmOperator {
 public:
  SortOperator(const Source& input, std::vector<qe::SortKey> keys, std::uint64_t pages)
      : AlgorithmOperator({input.rows}, input.rows->columns(), pages),
        input_(input),
        keys_(std::move(keys)) {}

  std::string describe(qe::Parameters parameters) const override {
    return "sort by " + qe::describe(keys_, parameters);
  }

 private:
  std::unique_ptr<Algorithm> start(AlgorithmCursor& cursor) const override {
    return merge_sort(cursor.space, cursor.add_operand(input_, "N", keys_));
  }

  Source input_;
  std::vector<qe::SortKey> keys_;
};

class JoinOperator final : public AlgorithmOperator {
 public:
  JoinOperator(JoinMethod method, const Source& left, const Source& right, qe::JoinShape shape,
               std::uint64_t pages)
      : AlgorithmOperator({left.rows, right.rows}, shape.columns, pages),
        method_(method),
        left_(left),
        right_(right),
        shape_(std::move(shape)) {}

  std::string describe(qe::Parameters parameters) const override {
    const std::string name = method_ == JoinMethod::Block  ? "block nested-loop"
                             : method_ == JoinMethod::Hash ? "hash"
                                                           : "sort-merge";
    return name + shape_.describe(parameters);
  }

 private:
  std::unique_ptr<Algorithm> start(AlgorithmCursor& cursor) const override {
    const Join join{.left = cursor.add_operand(left_, "M", shape_.condition.keys.left),
                    .right = cursor.add_operand(right_, "N", shape_.condition.keys.right),
                    .shape = shape_};
    if (method_ == JoinMethod::Block) return block_nested_loop_join(cursor.space, join);
    return method_ == JoinMethod::Hash ? grace_hash_join(cursor.space, join)
                                       : sort_merge_join(cursor.space, join);
  }

  JoinMethod method_;
  Source left_;
  Source right_;
  qe::JoinShape shape_;
};

}  // namespace

PageIo MeasuredOperator::measure(qe::Run& run, std::span<const Operand* const> operands,
                                 CostSheet& sheet) const {
  const std::size_t page_size = run.session().pager().page_size();
  qe::OperatorCounters own = *run.counters_of(*this);
  std::uint64_t reads_of_inputs = 0;
  for (const qe::OperatorPtr& input : inputs())
    reads_of_inputs += run.counters_of(*input)->page_reads;
  if (own.page_reads > reads_of_inputs)
    sheet.add_reason(
        fmt::format("its own subqueries took {} page reads", own.page_reads - reads_of_inputs));

  for (const Operand* operand : operands) {
    const qe::OperatorCounters& input = *run.counters_of(*operand->source().rows);
    operand->explain_reads(sheet, input.all_reads(page_size) + input.writes(page_size));
    if (operand->is_table()) continue;
    own.page_reads -= input.page_reads;
    own.spilled.bytes_read -= input.spilled.bytes_read;
    own.spilled.bytes_written -= input.spilled.bytes_written;
  }
  return {.reads = own.all_reads(page_size), .writes = own.writes(page_size)};
}

qe::OperatorPtr measured_sort(const Source& input, std::vector<qe::SortKey> keys,
                              std::uint64_t pages) {
  return std::make_shared<SortOperator>(input, std::move(keys), pages);
}

qe::OperatorPtr measured_join(JoinMethod method, const Source& left, const Source& right,
                              qe::JoinCondition condition, std::uint64_t pages) {
  qe::JoinShape shape(std::move(condition), left.rows->columns(), right.rows->columns(), false);
  return std::make_shared<JoinOperator>(method, left, right, std::move(shape), pages);
}

}  // namespace quire::inspect
