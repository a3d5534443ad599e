// The rows that `explain` gives.
#include "inspect/changes/change_tracker.h"
#include "qe/operator.h"

namespace quire::qe {
namespace {

std::vector<Output> text_columns(std::initializer_list<const char*> names) {
  std::vector<Output> columns;
  for (const char* name : names) columns.push_back({.table = "", .name = name, .kind = Kind::Text});
  return columns;
}

class Explanation final : public Operator {
 public:
  // `cells` has one row after another.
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

OperatorPtr explanation(const Context& context, std::vector<std::string> lines) {
  return std::make_shared<Explanation>(context, text_columns({"plan"}), std::move(lines));
}

OperatorPtr explain_changes(const Context& context, const std::function<void()>& change) {
  rm::Watch watch(*context.session);
  change();
  std::vector<std::string> cells;
  for (const rm::Event& event : watch.events())
    cells.insert(cells.end(), {event.name, std::string(event.kind), event.detail});
  return std::make_shared<Explanation>(context, text_columns({"name", "event", "detail"}),
                                       std::move(cells));
}

}  // namespace quire::qe
