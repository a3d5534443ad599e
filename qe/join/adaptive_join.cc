#include "qe/join/adaptive_join.h"

namespace quire::qe {
namespace {

// FirstRows gives the first rows of a cursor that belongs to another.
class FirstRows final : public Cursor {
 public:
  FirstRows(Run& run, Cursor& all, std::uint64_t count)
      : Cursor(run, 0), all_(all), count_(count) {}

 private:
  const Batch* produce(std::size_t wanted) override {
    const std::uint64_t left = count_ - rows_returned();
    return left == 0 ? nullptr : all_.next(std::min<std::uint64_t>(wanted, left));
  }

  Cursor& all_;
  std::uint64_t count_;
};

class AdaptiveJoinCursor final : public Cursor {
 public:
  AdaptiveJoinCursor(Run& run, Cursor& left, CursorPtr by_index, CursorPtr rest)
      : Cursor(run, 0, {std::move(by_index), std::move(rest)}), left_(left) {}

 private:
  const Batch* produce(std::size_t wanted) override {
    // A caller that may change the tables between rows expects the right side to be read once.
    if (left_.rows_returned() == 0 && !run().may_read_ahead()) has_switched_ = true;
    if (!has_switched_) {
      if (const Batch* batch = input(0).next(wanted)) return batch;
      if (left_.next(1) == nullptr) return nullptr;
      left_.put_back(1);
      has_switched_ = true;
    }
    return input(1).next(wanted);
  }
  void reset() override { has_switched_ = false; }

  Cursor& left_;
  bool has_switched_ = false;
};

}  // namespace

CursorPtr adaptive_join(Run& run, const CursorPtr& left, const InitialIndexJoin& start,
                        const JoinShape& shape, CursorPtr rest) {
  auto by_index =
      std::make_shared<JoinLoop>(run, std::make_shared<FirstRows>(run, *left, start.rows),
                                 start.search->open_search(run), shape);
  return std::make_shared<AdaptiveJoinCursor>(run, *left, std::move(by_index), std::move(rest));
}

}  // namespace quire::qe
