// The operators of "with recursive". Each round joins only the rows that the last round found,
// which textbooks call semi-naive evaluation.
#include "qe/set_operations.h"
#include "qe/store/key_set.h"

namespace quire::qe {
namespace {

class RecursiveUnionCursor final : public BufferedCursor {
 public:
  RecursiveUnionCursor(Run& run, std::vector<CursorPtr> inputs, std::size_t number,
                       std::span<const Expr> columns, bool keeps_duplicates)
      : BufferedCursor(run, columns.size(), std::move(inputs)),
        working_table_(run.working_table(number)),
        keeps_duplicates_(keeps_duplicates),
        keys_(run, columns),
        last_round_(make_store()),
        this_round_(make_store()) {}

 private:
  std::unique_ptr<RowStore> make_store() const {
    return std::make_unique<RowStore>(run().disk(), run().options().memory_budget / 4);
  }

  // A row is given as soon as it is found, so a reader that stops also stops the recursion.
  void fill(BatchBuffer& out, std::size_t wanted) override {
    while (out.size() < wanted && !out.has_much_text() && !has_ended_) {
      if (next_row_ < this_round_->size()) {
        next_row_ = reader_.unpack(*this_round_, next_row_, out, wanted);
      } else if (!find_rows(wanted - out.size())) {
        start_next_round();
      }
    }
  }

  // Adds some rows to this round. Returns false if it has no more.
  bool find_rows(std::size_t wanted) {
    working_table_ = last_round_.get();
    const Batch* batch = input(is_first_round_ ? 0 : 1).next(wanted, [&](const Batch& rows) {
      if (!keeps_duplicates_) keys_.encode_for_sorting(rows);
    });
    if (batch == nullptr) return false;
    if (!keeps_duplicates_ && !seen_) seen_.emplace(run().disk(), run().options().memory_budget);
    for (std::size_t row = 0; row < batch->size; ++row) {
      if (keeps_duplicates_ || seen_->add(HashedKey(keys_[row]))) this_round_->add(*batch, row);
    }
    return true;
  }

  void start_next_round() {
    has_ended_ = this_round_->size() == 0;
    is_first_round_ = false;
    input(1).rewind();
    std::swap(last_round_, this_round_);
    this_round_->clear();
    next_row_ = 0;
  }

  void reset() override {
    BufferedCursor::reset();
    last_round_->clear();
    this_round_->clear();
    seen_.reset();
    next_row_ = 0;
    is_first_round_ = true;
    has_ended_ = false;
  }

  const RowStore*& working_table_;
  bool keeps_duplicates_;
  BatchKeys keys_;
  std::optional<KeySet> seen_;
  std::unique_ptr<RowStore> last_round_;
  std::unique_ptr<RowStore> this_round_;
  RowStore::Reader reader_;
  std::uint64_t next_row_ = 0;  // The rows of this round before this one have been given.
  bool is_first_round_ = true;
  bool has_ended_ = false;
};

class RecursiveUnion final : public Operator {
 public:
  RecursiveUnion(std::size_t number, const OperatorPtr& start, const OperatorPtr& step,
                 bool keeps_duplicates, std::vector<Expr> keys)
      : Operator({start, step}, start->columns()),
        number_(number),
        keys_(std::move(keys)),
        keeps_duplicates_(keeps_duplicates) {}

  std::string describe(Parameters /*parameters*/) const override {
    return "recursive " + name_of(SetOperator::Union, keeps_duplicates_);
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<RecursiveUnionCursor>(
        run, std::vector{open_input(run, 0), open_input(run, 1)}, number_, keys_,
        keeps_duplicates_);
  }

  std::size_t number_;
  std::vector<Expr> keys_;
  bool keeps_duplicates_;
};

class WorkingTableCursor final : public BufferedCursor {
 public:
  WorkingTableCursor(Run& run, std::size_t number, std::size_t width)
      : BufferedCursor(run, width), rows_(run.working_table(number)) {}

 private:
  void fill(BatchBuffer& out, std::size_t wanted) override {
    reader_.unpack(*rows_, rows_returned(), out, wanted);
  }

  const RowStore* const& rows_;
  RowStore::Reader reader_;
};

class WorkingTable final : public Operator {
 public:
  WorkingTable(std::size_t number, std::string name, std::vector<Output> columns)
      : Operator({}, std::move(columns)), number_(number), name_(std::move(name)) {}

  std::string describe(Parameters /*parameters*/) const override {
    return "last round of " + name_;
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<WorkingTableCursor>(run, number_, width());
  }

  std::size_t number_;
  std::string name_;
};

}  // namespace

OperatorPtr recursive_union(std::size_t number, const OperatorPtr& start, const OperatorPtr& step,
                            bool keeps_duplicates, std::vector<Expr> keys) {
  return std::make_shared<RecursiveUnion>(number, start, step, keeps_duplicates, std::move(keys));
}

OperatorPtr working_table(std::size_t number, std::string name, std::vector<Output> columns) {
  return std::make_shared<WorkingTable>(number, std::move(name), std::move(columns));
}

}  // namespace quire::qe
