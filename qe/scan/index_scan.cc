// The index scan. It has three steps: key ranges (key_ranges.h), the index's entries in each range,
// and the record of each entry. An index-only scan takes its values from the keys instead.
#include <deque>

#include "base/names.h"
#include "qe/scan/record_decoder.h"

namespace quire::qe {
namespace {

class IndexScanCursor final : public SearchCursor {
 public:
  IndexScanCursor(Run& run, const ScanTarget& target, const IndexSearch& search,
                  bool reads_only_keys)
      : SearchCursor(run, target.columns.size()),
        target_(target),
        table_(run.open(target.table)),
        index_(table_.index(*search.index)),
        direction_(search.direction),
        reads_only_keys_(reads_only_keys),
        decodes_keys_(reads_only_keys &&
                      std::ranges::any_of(target.columns,
                                          [](std::size_t column) { return column != kRidColumn; })),
        reuses_leaf_(!run.options().is_row_at_a_time),
        fetcher_(run, table_.heap()),
        decoder_(target) {
    for (const KeyTests& tests : search.alternatives)
      alternatives_.emplace_back(run, index_, tests, direction_);
    finds_single_rows_ =
        alternatives_.size() == 1 && alternatives_[0].finds_single_rows() && !decodes_keys_;
  }

  void seek(ix::KeyRange range) {
    only_range_ = std::move(range);
    close();
  }

 private:
  // An Entry is a RID that was found in the index, and whose record is yet to be read.
  struct Entry {
    Rid rid;
    RowNumber outer_row;
  };

  // Key ranges

  void prepare(const Batch& outer) override {
    for (KeyRanges& ranges : alternatives_) ranges.prepare(outer);
    entries_.clear();
    next_entry_ = 0;
  }

  bool lists_ranges() const { return alternatives_.size() > 1 || only_range_; }

  void start_outer_row(std::size_t row) override {
    is_in_range_ = false;
    for (KeyRanges& ranges : alternatives_) ranges.start(row);
    if (!lists_ranges()) return;
    listed_.clear();
    for (KeyRanges& ranges : alternatives_) {
      for (ix::KeyRange range; ranges.next(range);) listed_.push_back(std::exchange(range, {}));
    }
    merge_ranges(listed_);
    if (only_range_) listed_ = {*only_range_};
    if (direction_ == ix::Direction::Forward) std::ranges::reverse(listed_);
  }

  bool next_range(ix::KeyRange& range) {
    if (!lists_ranges()) return alternatives_[0].next(range);
    if (listed_.empty()) return false;
    range = std::move(listed_.back());
    listed_.pop_back();
    return true;
  }

  // Entries

  bool next_in_ranges() {
    while (!is_in_range_ || !cursor_->next()) {
      ix::KeyRange range;
      is_in_range_ = next_range(range);
      if (!is_in_range_) return false;
      if (reuses_leaf_) {
        if (!cursor_) cursor_.emplace(index_, ix::KeyRange(), direction_);
        cursor_->restart(std::move(range));
      } else {
        cursor_.emplace(index_, std::move(range), direction_);
      }
    }
    rid_ = cursor_->rid();
    return true;
  }

  bool next_by_key() {
    const std::uint64_t changes = index_.tree().file().changes();
    if (std::exchange(leaf_changes_, changes) != changes) leaf_.reset();
    for (Datums key; alternatives_[0].next_key(key);) {
      if (const std::optional<Rid> found = index_.find(key, reuses_leaf_ ? &leaf_ : nullptr)) {
        rid_ = *found;
        return true;
      }
    }
    return false;
  }

  bool next_entry() {
    return advance([&] { return finds_single_rows_ ? next_by_key() : next_in_ranges(); });
  }

  // Rows

  void find(BatchBuffer& out, std::size_t wanted) override {
    while (out.size() < wanted && !out.has_much_text()) {
      if (reads_only_keys_) {
        if (!next_entry()) return;
        decode_key(out);
        found_for(outer_row());
      } else {
        if (next_entry_ == entries_.size() && !list_entries(wanted - out.size())) return;
        const Entry entry = entries_[next_entry_++];
        const rbf::RecordView* record = fetcher_.fetch(entry.rid);
        if (record == nullptr) index_.out_of_step(entry.rid);
        decoder_.decode(*record, entry.rid, out);
        found_for(entry.outer_row);
      }
    }
  }

  // Tuning: each record costs two cache misses, its slot and then its bytes. Finding several RIDs
  // before reading any lets those misses overlap.
  bool list_entries(std::size_t wanted) {
    constexpr std::size_t kAtOnce = 32;
    entries_.clear();
    next_entry_ = 0;
    while (entries_.size() < std::min(wanted, kAtOnce) && next_entry())
      entries_.push_back({.rid = rid_, .outer_row = outer_row()});
    if (entries_.empty()) return false;
    // A table in key order needs no help.
    if (raw(entries_.back().rid.page) - raw(entries_.front().rid.page) > 2) {
      for (const Entry& entry : entries_) table_.heap().prefetch_slot(entry.rid);
      for (const Entry& entry : entries_) table_.heap().prefetch_record(entry.rid);
    }
    return true;
  }

  void decode_key(BatchBuffer& out) {
    const Positions& keyed = index_.definition().columns;
    out.make_room(1);
    key_.resize(keyed.size());
    if (decodes_keys_) ix::decode_key(cursor_->key(), index_.parts(), key_text_, key_);
    for (std::size_t i = 0; i < target_.columns.size(); ++i) {
      const auto place = std::ranges::find(keyed, target_.columns[i]);
      const Datum value = target_.columns[i] == kRidColumn
                              ? rid_as_value(rid_)
                              : key_[static_cast<std::size_t>(place - keyed.begin())];
      out.column(i).set(out.size(), out.text().copy(value));
    }
    out.add_rows(1);
  }

  void release_pages() override {
    cursor_.reset();
    leaf_.reset();
    fetcher_.release();
  }

  const ScanTarget& target_;
  rm::Table& table_;
  rm::Index& index_;
  ix::Direction direction_;
  bool reads_only_keys_;
  bool decodes_keys_;
  bool reuses_leaf_;
  bool finds_single_rows_ = false;

  std::deque<KeyRanges> alternatives_;
  std::optional<ix::KeyRange> only_range_;  // seek() sets this, in place of the tests' ranges.
  std::vector<ix::KeyRange> listed_;        // The ranges that are left, with the next one last.

  std::optional<rm::IndexCursor> cursor_;
  bool is_in_range_ = false;
  rbf::PageGuard leaf_;             // The leaf in which next_by_key() searched last.
  std::uint64_t leaf_changes_ = 0;  // The index's count of changes at that time.
  Rid rid_;

  std::vector<Entry> entries_;
  std::size_t next_entry_ = 0;
  RecordFetcher fetcher_;
  RecordDecoder decoder_;
  std::vector<Datum> key_;
  Buffer key_text_;
};

class IndexScan final : public Search {
 public:
  IndexScan(ScanTarget target, IndexSearch search, bool reads_only_keys)
      : Search({}, target.outputs()),
        target_(std::move(target)),
        search_(std::move(search)),
        reads_only_keys_(reads_only_keys) {}

  std::string describe(Parameters parameters) const override {
    return fmt::format("index scan {} using {}{}", target_.describe(),
                       qe::describe(search_, parameters), reads_only_keys_ ? ", keys only" : "");
  }

 private:
  CursorPtr make_cursor(Run& run) const override {
    return std::make_shared<IndexScanCursor>(run, target_, search_, reads_only_keys_);
  }

  ScanTarget target_;
  IndexSearch search_;
  bool reads_only_keys_;
};

}  // namespace

std::string describe(const IndexSearch& search, Parameters parameters) {
  std::vector<std::string> parts;
  for (const KeyTests& tests : search.alternatives) parts.push_back(describe(tests, parameters));
  const std::string tests = join(parts, ") or (");
  return search.index->name + (tests.empty() ? "" : " (" + tests + ')') +
         (search.direction == ix::Direction::Backward ? ", backward" : "");
}

// A key does not tell -0.0 from 0.0, so it cannot stand in for a float. Nor can a folded text.
bool covers(const rm::TableDef& table, const rm::IndexDef& index, const Positions& columns) {
  return std::ranges::all_of(columns, [&](std::size_t column) {
    const auto place =
        static_cast<std::size_t>(std::ranges::find(index.columns, column) - index.columns.begin());
    return column == kRidColumn || (place < index.columns.size() && !index.ignores_case(place) &&
                                    !is_float(table.schema.columns[column].kind()));
  });
}

SearchPtr index_scan(ScanTarget target, IndexSearch search, bool reads_only_keys) {
  return std::make_shared<IndexScan>(std::move(target), std::move(search), reads_only_keys);
}

void seek(Cursor& index_scan, ix::KeyRange range) {
  dynamic_cast<IndexScanCursor&>(index_scan).seek(std::move(range));
}

}  // namespace quire::qe
