// The projection operator.
#include "qe/expr/evaluator.h"
#include "qe/operator.h"

namespace quire::qe {
namespace {

class ProjectCursor final : public Cursor {
 public:
  ProjectCursor(Run& run, CursorPtr from, std::span<const Expr> values)
      : Cursor(run, values.size(), {std::move(from)}), values_(run, values) {}

 private:
  const Batch* produce(std::size_t wanted) override {
    const auto evaluate = [&](const Batch& batch) { values_.evaluate(batch); };
    return input().next(wanted, evaluate) != nullptr ? &values_.result() : nullptr;
  }

  Projection values_;
};

class Project final : public Operator {
 public:
  Project(OperatorPtr from, std::vector<Expr> values, std::vector<Output> columns)
      : Operator({std::move(from)}, std::move(columns)), values_(std::move(values)) {}

  std::string describe(Parameters parameters) const override {
    return "project " + qe::describe(values_, parameters);
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<ProjectCursor>(run, open_input(run), values_);
  }

  std::vector<Expr> values_;
};

}  // namespace

OperatorPtr project(OperatorPtr input, std::vector<Expr> values, std::vector<Output> columns) {
  return std::make_shared<Project>(std::move(input), std::move(values), std::move(columns));
}

}  // namespace quire::qe
