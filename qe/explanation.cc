#include "qe/explanation.h"

namespace quire::qe {
namespace {

std::vector<Output> text_columns(std::initializer_list<const char*> names) {
  std::vector<Output> columns;
  for (const char* name : names) columns.push_back({.table = "", .name = name, .kind = Kind::Text});
  return columns;
}

class Explanation final : public Operator {
 public:
  Explanation(const Context& context, std::vector<Output> columns, std::vector<std::string> cells)
      : Operator(context, {}, std::move(columns)),
        cells_(std::move(cells)),
        values_(this->columns().size()) {}

 private:
  bool advance() override {
    if (given_ == cells_.size()) return false;
    for (Datum& value : values_) value = Datum::of_text(cells_[given_++]);
    return yield(values_);
  }
  std::string describe() const override { return "explain"; }

  std::vector<std::string> cells_;
  std::size_t given_ = 0;
  std::vector<Datum> values_;
};

}  // namespace

OperatorPtr text_rows(const Context& context, std::initializer_list<const char*> column_names,
                      std::vector<std::string> cells) {
  return std::make_shared<Explanation>(context, text_columns(column_names), std::move(cells));
}

}  // namespace quire::qe
