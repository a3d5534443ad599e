#include "qe/scan.h"

#include <numeric>

#include "base/names.h"

namespace quire::qe {
namespace {

std::string search_text(const KeyRanges& ranges) {
  const std::string tests = describe(ranges.tests());
  return ranges.index().definition().name + (tests.empty() ? "" : " (" + tests + ')') +
         (ranges.direction() == ix::Direction::Backward ? ", backward" : "");
}

}  // namespace

std::vector<std::size_t> first_positions(std::size_t count) {
  std::vector<std::size_t> positions(count);
  std::iota(positions.begin(), positions.end(), 0);
  return positions;
}

ScanTarget ScanTarget::whole(std::shared_ptr<rm::Table> table) {
  std::vector<std::size_t> columns = first_positions(table->schema().columns.size());
  std::string name = table->definition().name;
  return {.table = std::move(table), .alias = std::move(name), .columns = std::move(columns)};
}

std::vector<Output> ScanTarget::outputs() const {
  std::vector<Output> all;
  for (const std::size_t position : columns) {
    const rbf::Column& column = table->schema().columns[position];
    all.push_back({.table = alias, .name = column.name, .kind = column.kind()});
  }
  return all;
}

Scan::Scan(const Context& context, ScanTarget target)
    : Operator(context, {}, target.outputs()), target_(std::move(target)), row_(columns().size()) {
  for (const std::size_t position : target_.columns)
    wanted_.push_back(&table().schema().columns[position]);
}

std::string Scan::table_name() const {
  const std::string& name = table().definition().name;
  return same_name(name, target_.alias) ? name : name + ' ' + target_.alias;
}

// TableScan

rbf::HeapScan& TableScan::start() {
  std::vector<rbf::Condition> conditions;
  for (const Expr& test : tests_) {
    conditions.push_back({.column = table().schema().columns[test.args[0].column],
                          .comparison = test.comparison,
                          .constant = evaluate(test.args[1], {})});
  }
  return scan_.emplace(table().scan(std::move(conditions)));
}

bool TableScan::advance() {
  rbf::HeapScan& scan = scan_ ? *scan_ : start();
  return scan.next() && yield(decode(scan.record()));
}

std::string TableScan::describe() const {
  return "table scan " + table_name() +
         (tests_.empty() ? "" : " where " + qe::describe(tests_, " and "));
}

// IndexScan

void IndexScan::narrow(KeyTests tests) {
  ranges_ = KeyRanges(index(), std::move(tests));
  only_range_.reset();
  reset();
}

void IndexScan::seek(ix::KeyRange range) {
  narrow({});
  only_range_ = std::move(range);
}

void IndexScan::look_up(Datums outer) {
  scan_.reset();
  ranges_.start(outer);
}

void IndexScan::reset() {
  look_up({});
  record_.release();
}

bool IndexScan::next_in_ranges() {
  while (!scan_ || !scan_->next(record_)) {
    ix::KeyRange range;
    if (!ranges_.next(range)) return false;
    if (only_range_) range = *only_range_;
    scan_.emplace(index(), table().heap(), std::move(range), ranges_.direction());
  }
  rid_ = scan_->rid();
  return true;
}

bool IndexScan::advance() {
  if (!ranges_.finds_single_rows()) return next_in_ranges() && yield(decode(record_.view));
  if (!ranges_.next_row(rid_)) return false;
  if (!table().heap().read(rid_, record_)) index().out_of_step(rid_);
  return yield(decode(record_.view));
}

std::string IndexScan::describe() const {
  return fmt::format("index scan {} using {}", table_name(), search_text(ranges_));
}

// KeyScan

bool KeyScan::can_read(const rm::TableDef& table, const rm::IndexDef& index,
                       std::span<const std::size_t> columns) {
  return std::ranges::all_of(columns, [&](std::size_t column) {
    return std::ranges::count(index.columns, column) > 0 &&
           !is_float(table.schema.columns[column].kind());
  });
}

KeyScan::KeyScan(const Context& context, const ScanTarget& target, KeyRanges ranges)
    : Search(context, target),
      ranges_(std::move(ranges)),
      key_(ranges_.index().parts().size()),
      values_(target.columns.size()) {
  const std::vector<std::size_t>& keyed = ranges_.index().definition().columns;
  for (const std::size_t column : target.columns)
    places_.push_back(static_cast<std::size_t>(std::ranges::find(keyed, column) - keyed.begin()));
}

void KeyScan::look_up(Datums outer) {
  cursor_.reset();
  ranges_.start(outer);
}

bool KeyScan::advance() {
  while (!cursor_ || !cursor_->next()) {
    ix::KeyRange range;
    if (!ranges_.next(range)) return false;
    cursor_.emplace(ranges_.index().tree(), std::move(range), ranges_.direction());
  }
  ix::decode_key(cursor_->key(), ranges_.index().parts(), key_text_, key_);
  for (std::size_t i = 0; i < values_.size(); ++i) values_[i] = key_[places_[i]];
  return yield(values_);
}

std::string KeyScan::describe() const {
  return fmt::format("index scan {} using {}, keys only", table_name(), search_text(ranges_));
}

// IndexUnion

void IndexUnion::look_up(Datums outer) {
  outer_ = outer;
  rids_.reset();
  rid_.reset();
}

void IndexUnion::reset() {
  look_up({});
  record_.release();
}

rbf::ExternalSort& IndexUnion::gather() {
  rbf::ExternalSort& rids = rids_.emplace(context().disk(), context().memory_budget);
  std::uint64_t count = 0;
  for (std::size_t i = 0; i < searches_.size(); ++i) {
    KeyRanges& search = searches_[i];
    search.start(outer_);
    for (ix::KeyRange range; search.next(range);) {
      for (ix::Cursor cursor(search.index().tree(), std::exchange(range, {})); cursor.next();) {
        const Rid rid = cursor.rid();
        const std::array key{big_endian(raw(rid.page)), big_endian(raw(rid.slot))};
        const Match match{.rid = rid, .search = i};
        rids.add(std::as_bytes(std::span(key)), std::as_bytes(std::span(&match, 1)));
        context().session->tick("reading", ++count);
      }
    }
  }
  return rids;
}

bool IndexUnion::advance() {
  rbf::ExternalSort& rids = rids_ ? *rids_ : gather();
  while (rids.next()) {
    const auto [rid, search] = load<Match>(rids.payload().data());
    if (rid_ == rid) continue;
    if (!table().heap().read(rid, record_)) {
      // A writer may have deleted it since.
      if (table().heap().file().is_snapshot()) searches_[search].index().out_of_step(rid);
      continue;
    }
    const Datums row = decode(record_.view);
    if (!tests_.empty() && !holds(tests_[search], row)) continue;
    rid_ = rid;
    return yield(row);
  }
  return false;
}

std::string IndexUnion::describe() const {
  std::vector<std::string> parts;
  for (const KeyRanges& search : searches_) parts.push_back(search_text(search));
  return fmt::format("index union {} using {}{}", table_name(), join(parts, " or "),
                     tests_.empty() ? "" : ", each filtered by its branch");
}

}  // namespace quire::qe
