#include "qe/aggregate/aggregate.h"

#include "qe/aggregate/aggregator.h"

namespace quire::qe {
namespace {

std::vector<Output> keys_and_calls(const Operator& input, const std::vector<Expr>& group_keys,
                                   const std::vector<Expr>& calls) {
  std::vector<Output> columns;
  for (const std::vector<Expr>* list : {&group_keys, &calls}) {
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
  Aggregate(const OperatorPtr& from, std::vector<Expr> group_keys, std::vector<Expr> calls,
            bool is_grouped)
      : Operator({from}, keys_and_calls(*from, group_keys, calls)),
        group_keys_(std::move(group_keys)),
        calls_(std::move(calls)),
        is_grouped_(is_grouped || group_keys_.empty()) {}

  std::string describe(Parameters parameters) const override {
    return describe_aggregate(group_keys_, calls_, parameters) +
           (is_grouped_ && !group_keys_.empty() ? ", in order" : "");
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return is_grouped_ ? stream_aggregate(run, open_input(run), group_keys_, calls_)
                       : hash_aggregate(run, open_input(run), group_keys_, calls_);
  }

  std::vector<Expr> group_keys_;
  std::vector<Expr> calls_;
  bool is_grouped_;
};

}  // namespace

std::string describe_aggregate(std::span<const Expr> group_keys, std::span<const Expr> calls,
                               Parameters parameters) {
  return "aggregate" + (calls.empty() ? "" : ' ' + describe(calls, parameters)) +
         (group_keys.empty() ? "" : " by " + describe(group_keys, parameters));
}

OperatorPtr aggregate(const OperatorPtr& input, std::vector<Expr> group_keys,
                      std::vector<Expr> calls, bool is_grouped) {
  return std::make_shared<Aggregate>(input, std::move(group_keys), std::move(calls), is_grouped);
}

}  // namespace quire::qe
