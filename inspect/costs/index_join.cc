// The index nested-loop join needs no memory to speak of, so it is the engine's own. The run takes
// one row at a time, which makes every search start at the root, and every match read its page.
#include "inspect/costs/measured_operator.h"

namespace quire::inspect {
namespace {

class IndexJoinOperator final : public MeasuredOperator {
 public:
  IndexJoinOperator(const Source& left, const qe::SearchPtr& search, std::string index,
                    std::size_t height, qe::JoinShape shape)
      : MeasuredOperator({left.rows, search}, shape.columns),
        left_(left),
        search_(search),
        index_(std::move(index)),
        height_(height),
        shape_(std::move(shape)) {}

  std::string describe(qe::Parameters parameters) const override {
    return "index nested-loop" + shape_.describe(parameters);
  }

  std::vector<std::string> report(qe::Run& run) const override {
    const std::uint64_t searches = run.counters_of(*left_.rows)->rows;
    const qe::OperatorCounters found = *run.counters_of(*search_);
    const std::uint64_t descents = height_ == 0 ? 0 : searches * (1 + height_);
    Operand left(left_, "M");
    left.count_scan();

    CostSheet sheet;
    if (left.is_table()) left.define_table(sheet);
    sheet.define("searches", searches, "one for each row that comes from " + left_.name);
    sheet.define("h", height_, "the levels of the index " + index_);
    sheet.define("matches", found.rows, "the entries that the searches find");
    sheet.add_step("a search reads the root pointer and h nodes, and a match the page of its row");
    left.add_reading(sheet);
    if (height_ > 0) sheet.add_term("searches * (1 + h)", descents);
    sheet.add_term("matches", found.rows);

    if (run.counters_of(*left_.rows)->page_reads < left.table_pages())
      sheet.add_reason(kStoppedEarly);
    if (found.page_reads > descents + found.rows)
      sheet.add_reason(
          "some searches went on to another leaf, or found rows that lie on a second page");
    if (found.page_reads < descents + found.rows)
      sheet.add_reason("a row whose key is NULL, or cannot be in the index, needs no search");
    return sheet.lines(describe(run.parameters()),
                       measure(run, std::array<const Operand*, 1>{&left}, sheet));
  }

 private:
  qe::CursorPtr make_cursor(qe::Run& run) const override {
    return std::make_shared<qe::JoinLoop>(run, open_input(run), search_->open_search(run), shape_);
  }

  Source left_;
  qe::SearchPtr search_;
  std::string index_;
  std::size_t height_;
  qe::JoinShape shape_;
};

}  // namespace

qe::OperatorPtr measured_index_join(const Source& left, const qe::SearchPtr& search,
                                    std::string index, std::size_t height,
                                    qe::JoinCondition condition) {
  qe::JoinShape shape(std::move(condition), left.rows->columns(), search->columns(), false);
  return std::make_shared<IndexJoinOperator>(left, search, std::move(index), height,
                                             std::move(shape));
}

}  // namespace quire::inspect
