#include "qe/aggregate/aggregate.h"

#include "qe/aggregate/aggregator.h"

namespace quire::qe {
namespace {

std::vector<Output> groups_and_calls(const Operator& input, const std::vector<Expr>& groups,
                                     const std::vector<Expr>& calls) {
  std::vector<Output> columns;
  for (const std::vector<Expr>* list : {&groups, &calls}) {
    for (const Expr& value : *list) {
      columns.push_back(value.op == Op::Column
                            ? input.columns()[value.column]
                            : Output{.table = "", .name = describe(value), .kind = value.kind});
    }
  }
  return columns;
}

class Aggregate final : public Operator {
 public:
  Aggregate(const OperatorPtr& from, std::vector<Expr> groups, std::vector<Expr> calls,
            bool is_grouped)
      : Operator({from}, groups_and_calls(*from, groups, calls)),
        groups_(std::move(groups)),
        calls_(std::move(calls)),
        is_grouped_(is_grouped || groups_.empty()) {}

  std::string describe(Parameters parameters) const override {
    return describe_aggregate(groups_, calls_, parameters) +
           (is_grouped_ && !groups_.empty() ? ", in order" : "");
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return is_grouped_ ? stream_aggregate(run, open_input(run), groups_, calls_)
                       : hash_aggregate(run, open_input(run), groups_, calls_);
  }

  std::vector<Expr> groups_;
  std::vector<Expr> calls_;
  bool is_grouped_;
};

}  // namespace

std::string describe_aggregate(std::span<const Expr> groups, std::span<const Expr> calls,
                               Parameters parameters) {
  return "aggregate" + (calls.empty() ? "" : ' ' + describe(calls, parameters)) +
         (groups.empty() ? "" : " by " + describe(groups, parameters));
}

OperatorPtr aggregate(const OperatorPtr& input, std::vector<Expr> groups, std::vector<Expr> calls,
                      bool is_grouped) {
  return std::make_shared<Aggregate>(input, std::move(groups), std::move(calls), is_grouped);
}

}  // namespace quire::qe
