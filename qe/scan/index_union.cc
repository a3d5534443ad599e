// The index union, for an "or": it gathers the RIDs of several index searches, sorts them, and then
// reads each record once.
#include <deque>

#include "base/names.h"
#include "qe/scan/record_decoder.h"
#include "rbf/file/external_sort.h"

namespace quire::qe {
namespace {

class IndexUnionCursor final : public SearchCursor {
 public:
  IndexUnionCursor(Run& run, const ScanTarget& target, std::span<const IndexSearch> searches,
                   std::span<const Expr> tests)
      : SearchCursor(run, target.columns.size()),
        table_(run.open(target.table)),
        tests_(tests),
        fetcher_(run, table_.heap()),
        decoder_(target),
        evaluator_(run),
        candidate_(tests.empty() ? 0 : target.columns.size()) {
    for (const IndexSearch& search : searches)
      searches_.emplace_back(run, table_.index(*search.index), search.alternatives[0]);
  }

 private:
  struct Match {
    Rid rid;
    std::size_t search;
  };

  void prepare(const Batch& outer) override {
    for (KeyRanges& search : searches_) search.prepare(outer);
  }

  void start_outer_row(std::size_t row) override {
    rbf::ExternalSort& rids = rids_.emplace(run().disk(), run().options().memory_budget);
    last_given_.reset();
    std::uint64_t count = 0;
    for (std::size_t i = 0; i < searches_.size(); ++i) {
      KeyRanges& search = searches_[i];
      search.start(row);
      for (ix::KeyRange range; search.next(range);) {
        for (rm::IndexCursor cursor(search.index(), std::exchange(range, {})); cursor.next();) {
          const Rid rid = cursor.rid();
          const std::array key{big_endian(raw(rid.page)), big_endian(raw(rid.slot))};
          const Match match{.rid = rid, .search = i};
          rids.add(std::as_bytes(std::span(key)), std::as_bytes(std::span(&match, 1)));
          run().session().tick("reading", ++count);
        }
      }
    }
  }

  void find(BatchBuffer& out, std::size_t wanted) override {
    while (out.size() < wanted && !out.has_much_text() && advance([&] { return add_row(out); }))
      found_for(outer_row());
  }

  bool add_row(BatchBuffer& out) {
    while (rids_->next()) {
      const auto [rid, search] = load<Match>(rids_->payload().data());
      if (last_given_ == rid) continue;
      const rbf::RecordView* record = fetcher_.fetch(rid);
      // Only in a snapshot is it damage. A writer may have deleted the row since.
      if (record == nullptr && table_.heap().file().is_snapshot())
        searches_[search].index().out_of_step(rid);
      if (record == nullptr || (!tests_.empty() && !passes(tests_[search], *record, rid))) continue;
      last_given_ = rid;
      decoder_.decode(*record, rid, out);
      return true;
    }
    return false;
  }

  bool passes(const Expr& test, const rbf::RecordView& record, Rid rid) {
    candidate_.clear();
    decoder_.decode(record, rid, candidate_);
    evaluator_.start(candidate_.batch());
    RowNumber room = 0;
    return !evaluator_.select(test, first_rows(1), &room).empty();
  }

  void release_pages() override {
    rids_.reset();
    fetcher_.release();
  }

  rm::Table& table_;
  std::deque<KeyRanges> searches_;
  std::span<const Expr> tests_;
  std::optional<rbf::ExternalSort> rids_;
  std::optional<Rid> last_given_;
  RecordFetcher fetcher_;
  RecordDecoder decoder_;
  Evaluator evaluator_;
  BatchBuffer candidate_;
};

class IndexUnion final : public Search {
 public:
  IndexUnion(ScanTarget target, std::vector<IndexSearch> searches, std::vector<Expr> tests)
      : Search({}, target.outputs()),
        target_(std::move(target)),
        searches_(std::move(searches)),
        tests_(std::move(tests)) {}

  std::string describe(Parameters parameters) const override {
    std::vector<std::string> parts;
    for (const IndexSearch& search : searches_) parts.push_back(qe::describe(search, parameters));
    return fmt::format("index union {} using {}{}", target_.describe(), join(parts, " or "),
                       tests_.empty() ? "" : ", each filtered by its branch");
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<IndexUnionCursor>(run, target_, searches_, tests_);
  }

  ScanTarget target_;
  std::vector<IndexSearch> searches_;
  std::vector<Expr> tests_;
};

}  // namespace

SearchPtr index_union(ScanTarget target, std::vector<IndexSearch> searches,
                      std::vector<Expr> tests) {
  return std::make_shared<IndexUnion>(std::move(target), std::move(searches), std::move(tests));
}

}  // namespace quire::qe
