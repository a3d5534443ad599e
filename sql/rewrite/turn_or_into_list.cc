// A list is searched in logarithmic time, and an index reads its values in order.
#include "qe/expr/value_set.h"
#include "sql/rewrite/rewrite.h"

namespace quire::sql::rewrite {
namespace {

std::optional<logical::Tests> as_list(const Expr& any) {
  std::vector<Datum> constants;
  std::vector<std::uint32_t> parameters;
  for (const Expr& test : any.args) {
    if (test.op != Op::Compare || test.comparison != Compare::Equal ||
        !is_constant_or_parameter(test.args[1]) || !is_same(test.args[0], any.args[0].args[0]) ||
        is_volatile(test))
      return std::nullopt;
    if (test.args[1].op == Op::Constant) {
      constants.push_back(test.args[1].constant.get());
    } else {
      parameters.push_back(test.args[1].parameter);
    }
  }
  Expr in = Expr::around(Op::In, any.args[0].args[0]);
  in.list = std::make_shared<qe::InList>(std::move(constants), std::move(parameters));
  return logical::Tests{std::move(in)};
}

}  // namespace

NodePtr turn_or_into_list(const Node& node) { return with_changed_ors(node, as_list); }

}  // namespace quire::sql::rewrite
