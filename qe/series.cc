// The operator for generate_series().
#include "qe/expr/evaluator.h"
#include "qe/values.h"

namespace quire::qe {
namespace {

class SeriesCursor final : public BufferedCursor {
 public:
  SeriesCursor(Run& run, std::span<const Expr> arguments)
      : BufferedCursor(run, 1), step_position_(arguments[2].position), arguments_(run, arguments) {}

 private:
  void fill(BatchBuffer& out, std::size_t wanted) override {
    if (rows_returned() == 0) start();
    const Compare within = step_.integer() > 0 ? Compare::LessEqual : Compare::GreaterEqual;
    out.make_room(wanted);
    while (out.size() < wanted && !next_.is_null() && satisfies(compare(next_, last_), within)) {
      out.column(0).set(out.size(), next_);
      out.add_rows(1);
      next_ = after(next_);
    }
  }

  void start() {
    next_ = Datum();
    if (arguments_.evaluate_keys(one_empty_row()).empty()) return;
    const std::vector<Vector>& values = arguments_.result().columns;
    next_ = values[0][0];
    last_ = values[1][0];
    step_ = values[2][0];
    if (step_.integer() == 0)
      fail_at(step_position_, ErrorCode::Invalid, "the step of a series must not be zero");
  }

  // Returns NULL if the next value is out of range, and so is past the last.
  Datum after(Datum value) const {
    if (is_time(value.kind())) return time_step(value, '+', step_);
    std::int64_t sum = 0;
    return __builtin_add_overflow(value.integer(), step_.integer(), &sum)
               ? Datum()
               : Datum(value.kind(), sum);
  }

  std::size_t step_position_;
  Projection arguments_;
  Datum next_;
  Datum last_;
  Datum step_;
};

class Series final : public Operator {
 public:
  Series(std::vector<Expr> arguments, std::string name)
      : Operator({}, {{.table = "", .name = std::move(name), .kind = arguments[0].kind}}),
        arguments_(std::move(arguments)) {}

  std::string describe(Parameters parameters) const override {
    return "generate_series(" + qe::describe(arguments_, parameters) + ')';
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<SeriesCursor>(run, arguments_);
  }

  std::vector<Expr> arguments_;
};

}  // namespace

OperatorPtr series(std::vector<Expr> arguments, std::string name) {
  return std::make_shared<Series>(std::move(arguments), std::move(name));
}

}  // namespace quire::qe
