#include "qe/window/window.h"

#include <deque>

#include "base/names.h"
#include "qe/expr/packing.h"
#include "qe/set_operations.h"
#include "qe/window/window_function.h"

namespace quire::qe {
namespace {

class WindowCursor final : public BufferedCursor {
 public:
  WindowCursor(Run& run, CursorPtr from, const Window& window, std::span<const Expr> input_columns)
      : BufferedCursor(run, input_columns.size() + window.calls.size(), {std::move(from)}),
        rows_(run, input(), window),
        reader_(rows_),
        input_values_(input_columns.size()) {
    for (const WindowCall& call : window.calls) functions_.emplace_back(run, rows_, window, call);
    for (const Expr& column : input_columns) {
      const std::size_t place = rows_.add_column(column);
      if (first_column_ == 0) first_column_ = place;
    }
  }

 private:
  void fill(BatchBuffer& out, std::size_t wanted) override {
    for (; out.size() < wanted && !out.has_much_text(); ++next_row_) {
      if (next_row_ == 0 || !rows_.has_row(next_row_)) {
        next_row_ = 0;
        if (!rows_.next_partition()) return;
      }
      add_row(out);
    }
  }

  void add_row(BatchBuffer& out) {
    out.make_room(1);
    std::size_t position = 0;
    const auto put = [&](Datum value) {
      out.column(position++).set(out.size(), out.text().copy(value));
    };
    unpack(reader_.values_from(next_row_, first_column_), input_values_);
    std::ranges::for_each(input_values_, put);
    for (WindowFunction& function : functions_) put(function.value_at(next_row_));
    out.add_rows(1);
  }

  void reset() override {
    BufferedCursor::reset();
    rows_.reset();
    next_row_ = 0;
  }

  WindowRows rows_;
  std::deque<WindowFunction> functions_;
  WindowRows::Reader reader_;
  // The input's columns are stored with each row from this place on.
  std::size_t first_column_ = 0;
  std::vector<Datum> input_values_;
  std::uint64_t next_row_ = 0;  // This is a number within the partition.
};

std::vector<Output> with_calls(std::vector<Output> columns, const Window& window) {
  for (const WindowCall& each : window.calls)
    columns.push_back({.table = "", .name = describe(each.call), .kind = each.call.kind});
  return columns;
}

class WindowOperator final : public Operator {
 public:
  WindowOperator(const OperatorPtr& from, Window window)
      : Operator({from}, with_calls(from->columns(), window)),
        window_(std::move(window)),
        input_columns_(all_columns_of(*from)) {}

  std::string describe(Parameters parameters) const override {
    return qe::describe(window_, parameters);
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<WindowCursor>(run, open_input(run), window_, input_columns_);
  }

  Window window_;
  std::vector<Expr> input_columns_;
};

std::string describe_frame(const Frame& frame, Parameters parameters) {
  const auto words_for = [&](const FrameBound& bound) {
    constexpr std::array kWords{"unbounded preceding", " preceding", "current row", " following",
                                "unbounded following"};
    if (!bound.has_offset()) return std::string(kWords.at(raw(bound.type)));
    return describe(bound.offset, parameters) + (frame.is_range ? "" : kWords.at(raw(bound.type)));
  };
  if (frame.is_range && frame.start.type == Frame().start.type &&
      frame.end.type == Frame().end.type)
    return "";
  return fmt::format(" ({} between {} and {})", frame.is_range ? "range" : "rows",
                     words_for(frame.start), words_for(frame.end));
}

}  // namespace

std::string describe(const Window& window, Parameters parameters) {
  std::vector<std::string> calls;
  for (const auto& [call, frame] : window.calls)
    calls.push_back(describe(call, parameters) + describe_frame(frame, parameters));
  return "window " + join(calls) +
         (window.partition.empty() ? ""
                                   : " partition by " + describe(window.partition, parameters)) +
         (window.order.empty() ? "" : " order by " + describe(window.order, parameters));
}

OperatorPtr window(const OperatorPtr& input, Window window) {
  return std::make_shared<WindowOperator>(input, std::move(window));
}

}  // namespace quire::qe
