// "distinct", which gives each new row at once for as long as memory lasts (first_sight.h).
#include "qe/expr/packing.h"
#include "qe/first_sight.h"

namespace quire::qe {
namespace {

class Distinct final : public Operator {
 public:
  Distinct(const Context& context, const OperatorPtr& from, std::vector<Expr> keys)
      : Operator(context, {from}, from->columns()),
        keys_(std::move(keys)),
        row_(columns().size()) {}

 private:
  static constexpr std::size_t kArrivalSize = sizeof(std::uint64_t);

  bool advance() override {
    if (!late_rows_ && read_input()) return yield(input().row());
    if (!late_rows_ || !late_rows_->next()) return false;
    unpack(late_rows_->payload(), row_);
    return yield(row_);
  }

  // Up to the next row that is surely new. The rows that were put off come after all of those, and
  // are sorted back into the order they came in.
  bool read_input() {
    FirstSight& sight =
        sight_ ? *sight_ : sight_.emplace(context().disk(), context().memory_budget);
    while (input().next()) {
      make_group_key(keys_, input().row(), key_);
      const FirstSight::Verdict verdict = sight.judge(key_);
      if (verdict == FirstSight::Verdict::First) return true;
      if (verdict == FirstSight::Verdict::Repeat) continue;
      packed_.clear();
      packed_.put<std::uint64_t>(big_endian(input().rows_given()));
      pack(input().row(), packed_);
      sight.put_off(key_, packed_);
    }
    rbf::ExternalSort& late = late_rows_.emplace(context().disk(), context().memory_budget / 2);
    sight.finish([&](Bytes row) { late.add(row.first(kArrivalSize), row.subspan(kArrivalSize)); });
    sight_.reset();
    return false;
  }

  void reset() override {
    sight_.reset();
    late_rows_.reset();
  }
  std::string describe() const override { return "distinct " + qe::describe(keys_); }

  std::vector<Expr> keys_;
  std::optional<FirstSight> sight_;
  std::optional<rbf::ExternalSort> late_rows_;
  Buffer key_;
  Buffer packed_;
  std::vector<Datum> row_;
};

}  // namespace

OperatorPtr distinct(const Context& context, const OperatorPtr& input, std::vector<Expr> keys) {
  return std::make_shared<Distinct>(context, input, std::move(keys));
}

}  // namespace quire::qe
