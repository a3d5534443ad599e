// These are the operators that a cost analysis puts into a plan. Each can tell, once it has run,
// what it cost.
#pragma once

#include "inspect/costs/algorithm.h"
#include "sql/parser/statement.h"

namespace quire::inspect {

// A MeasuredOperator keeps its last cursor's figures. So unlike other operators it serves only one
// run, as any plan of `explain` does.
class MeasuredOperator : public qe::Operator {
 public:
  // Returns the lines of its cost sheet (cost_sheet.h).
  virtual std::vector<std::string> report(qe::Run& run) const = 0;

 protected:
  static constexpr const char* kStoppedEarly =
      "the operator above stopped asking for rows, as a limit does";

  using Operator::Operator;

  // Returns its own page I/O, with that of reading its tables but not that of other operators.
  PageIo measure(qe::Run& run, std::span<const Operand* const> operands, CostSheet& sheet) const;
};

qe::OperatorPtr measured_sort(const Source& input, std::vector<qe::SortKey> keys,
                              std::uint64_t pages);
qe::OperatorPtr measured_join(sql::JoinMethod method, const Source& left, const Source& right,
                              qe::JoinCondition condition, std::uint64_t pages);
// `height` is the number of levels of the index, or 0 if its file is empty.
qe::OperatorPtr measured_index_join(const Source& left, const qe::SearchPtr& search,
                                    std::string index, std::size_t height,
                                    qe::JoinCondition condition);

}  // namespace quire::inspect
