// An index that is built for one run of a statement, where a table has none that fits.
#include "base/names.h"
#include "qe/expr/packing.h"
#include "qe/hash/batch_keys.h"
#include "qe/scan/search.h"
#include "qe/store/sorted_rows.h"

namespace quire::qe {
namespace {

class TemporaryIndexCursor final : public SearchCursor {
 public:
  TemporaryIndexCursor(Run& run, CursorPtr from, std::size_t width, std::span<const Expr> keys,
                       std::span<const Expr> wanted)
      : SearchCursor(run, width, {std::move(from)}), keys_(run, keys), wanted_(run, wanted) {}

 private:
  void build() {
    const Run::ReadAhead read_ahead(run());
    const std::size_t budget = run().options().memory_budget;
    rbf::ExternalSort sorter(run().disk(), budget / 2);
    Selection keyed;
    Buffer packed;
    const auto encode = [&](const Batch& batch) { keyed = keys_.encode_for_matching(batch); };
    while (const Batch* batch = input().next(kBatchRows, encode)) {
      for (const std::size_t row : keyed) {
        packed.clear();
        pack(*batch, row, packed);
        sorter.add(keys_[row], packed);
      }
    }
    input().close();
    index_.emplace(sorter, run().disk(), budget);
  }

  void prepare(const Batch& outer) override { keyed_rows_ = wanted_.encode_for_matching(outer); }

  void start_outer_row(std::size_t row) override {
    has_key_ = std::ranges::binary_search(keyed_rows_, row);
    if (!has_key_) return;
    if (!index_) build();
    next_entry_ = index_->lower_bound(wanted_[row]);
  }

  void find(BatchBuffer& out, std::size_t wanted) override {
    std::optional<Bytes> found;
    const auto next_match = [&] {
      found = has_key_ ? index_->row_with_key(next_entry_++, wanted_[outer_row()]) : std::nullopt;
      return found.has_value();
    };
    while (out.size() < wanted && !out.has_much_text() && advance(next_match)) {
      unpack_row(out.text().copy(*found), out);
      found_for(outer_row());
    }
  }

  void release_pages() override { index_.reset(); }

  BatchKeys keys_;
  BatchKeys wanted_;
  std::optional<SortedRows> index_;
  Selection keyed_rows_;  // The outer rows that want no NULL.
  bool has_key_ = false;
  std::uint64_t next_entry_ = 0;
};

class TemporaryIndex final : public Search {
 public:
  TemporaryIndex(const OperatorPtr& from, std::vector<Expr> keys, std::vector<Expr> wanted)
      : Search({from}, from->columns()), keys_(std::move(keys)), wanted_(std::move(wanted)) {}

  std::string describe(Parameters parameters) const override {
    std::vector<std::string> tests;
    for (std::size_t i = 0; i < keys_.size(); ++i)
      tests.push_back(qe::describe(keys_[i], parameters) + " = " +
                      qe::describe(wanted_[i], parameters));
    return tests.empty() ? "temporary table" : "temporary index (" + join(tests, " and ") + ')';
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<TemporaryIndexCursor>(run, open_input(run), width(), keys_, wanted_);
  }

  std::vector<Expr> keys_;
  std::vector<Expr> wanted_;
};

}  // namespace

SearchPtr temporary_index(const OperatorPtr& input, std::vector<Expr> keys,
                          std::vector<Expr> wanted) {
  return std::make_shared<TemporaryIndex>(input, std::move(keys), std::move(wanted));
}

}  // namespace quire::qe
