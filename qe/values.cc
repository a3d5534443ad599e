#include "qe/values.h"

#include "qe/expr/evaluator.h"
#include "qe/expr/packing.h"

namespace quire::qe {
namespace {

class SingleRowCursor final : public Cursor {
 public:
  explicit SingleRowCursor(Run& run) : Cursor(run, 0) {}

 private:
  const Batch* produce(std::size_t /*wanted*/) override {
    return rows_returned() == 0 ? &one_empty_row() : nullptr;
  }
};

class SingleRow final : public Operator {
 public:
  SingleRow() : Operator({}, {}) {}
  std::string describe(Parameters /*parameters*/) const override { return "one row"; }

 private:
  CursorPtr make_cursor(Run& run) const override { return std::make_shared<SingleRowCursor>(run); }
};

class ListedRowsCursor final : public BufferedCursor {
 public:
  ListedRowsCursor(Run& run, const RowList& list)
      : BufferedCursor(run, list.width),
        list_(list),
        rest_(*list.packed),
        evaluator_(run),
        row_(list.width) {}

 private:
  void fill(BatchBuffer& out, std::size_t wanted) override {
    while (!rest_.empty() && out.size() < wanted && !out.has_much_text()) {
      rest_ = unpack(rest_, row_);
      evaluate_formulas(out.text());
      out.make_room(1);
      for (std::size_t i = 0; i < row_.size(); ++i) out.column(i).set(out.size(), row_[i]);
      out.add_rows(1);
    }
  }

  void evaluate_formulas(TextArena& text) {
    for (; next_formula_ < list_.formulas.size(); ++next_formula_) {
      const auto& [place, formula] = list_.formulas[next_formula_];
      if (place >= row_start_ + row_.size()) break;
      const Datum value = evaluator_.value_of(formula);
      row_[place - row_start_] = is_given(formula) ? value : text.copy(value);
    }
    row_start_ += row_.size();
  }

  void reset() override {
    BufferedCursor::reset();
    rest_ = *list_.packed;
    row_start_ = next_formula_ = 0;
  }

  const RowList& list_;
  Bytes rest_;
  std::size_t row_start_ = 0;  // The index of the row's first value, among all values.
  std::size_t next_formula_ = 0;
  Evaluator evaluator_;
  std::vector<Datum> row_;
};

class ListedRows final : public Operator {
 public:
  ListedRows(std::shared_ptr<const RowList> list, std::vector<Output> columns)
      : Operator({}, std::move(columns)), list_(std::move(list)) {}
  std::string describe(Parameters /*parameters*/) const override { return "values"; }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<ListedRowsCursor>(run, *list_);
  }

  std::shared_ptr<const RowList> list_;
};

}  // namespace

OperatorPtr single_row() { return std::make_shared<SingleRow>(); }

OperatorPtr listed_rows(std::shared_ptr<const RowList> list, std::vector<Output> columns) {
  return std::make_shared<ListedRows>(std::move(list), std::move(columns));
}

OperatorPtr text_rows(std::initializer_list<const char*> column_names,
                      std::span<const std::string> cells) {
  std::vector<Output> columns;
  for (const char* name : column_names)
    columns.push_back({.table = "", .name = name, .kind = Kind::Text});
  auto packed = std::make_shared<Buffer>();
  for (const std::string& cell : cells) pack(std::array{Datum::of_text(cell)}, *packed);
  auto list = std::make_shared<RowList>(RowList{.width = columns.size(), .packed = packed});
  return std::make_shared<ListedRows>(std::move(list), std::move(columns));
}

}  // namespace quire::qe
