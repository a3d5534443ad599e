#include "sql/planner/estimates.h"

#include "base/checksum.h"
#include "qe/expr/packing.h"
#include "rm/session.h"
#include "sql/rewrite/guards.h"

namespace quire::sql {

double TableEstimates::rows() {
  if (!rows_) {
    const std::optional<std::uint64_t> known =
        always_samples_ ? std::nullopt : table_->heap().file().known_record_count();
    rows_ = std::max(1.0, known ? static_cast<double>(*known) : table_->heap().estimated_records());
  }
  return *rows_;
}

double TableEstimates::fetch_cost(const ix::Estimate& found) const {
  const auto frames = static_cast<double>(table_->session().pager().pool().frame_count());
  const double misses = 1 - std::min(1.0, frames / std::max(pages(), 1.0));
  return found.entries *
         (cost::kScanRow + (found.scatter * (cost::kCachedPage + (misses * cost::kUncachedPage))));
}

ix::Estimate TableEstimates::within(qe::KeyRanges& ranges, double count) {
  constexpr int kRanges = 8;
  double entries = 0;
  double scattered = 0;
  int measured = 0;
  ranges.prepare();
  ranges.start();
  for (ix::KeyRange range; measured < kRanges && ranges.next(range); ++measured) {
    const ix::Estimate one = ix::estimate(ranges.index().tree(), range);
    entries += one.entries;
    scattered += one.entries * one.scatter;
  }
  return {.entries = entries * (measured < kRanges ? 1 : std::max(1.0, count / kRanges)),
          .scatter = scattered / std::max(entries, 1.0)};
}

ix::Estimate TableEstimates::per_key(const rm::IndexDef& index, std::size_t columns) {
  if (index.is_unique() && columns == index.columns.size()) return {.entries = 1};
  if (const auto known = per_key_.find({&index, columns}); known != per_key_.end())
    return known->second;
  rm::Index& opened = table_->index(index);
  if (columns == 0) return per_key_[{&index, 0}] = ix::estimate(opened.tree(), {});

  constexpr std::array kPlaces{0.2, 0.5, 0.9};
  ix::Estimate mean{.entries = 0, .scatter = 0};
  Buffer key;
  Buffer storage;
  for (const double place : kPlaces) {
    ix::Estimate one{.entries = 1};
    if (ix::key_near(opened.tree(), place, key) && !ix::is_long(key)) {
      const std::vector<Datum> values = ix::decode_key(key, opened.parts(), storage);
      const rm::Bound prefix{.values = Datums(values).first(columns)};
      // No join asks for the NULLs, however many there are.
      if (std::ranges::none_of(prefix.values, &Datum::is_null))
        one = ix::estimate(opened.tree(), opened.range(prefix, prefix));
    }
    mean.entries += one.entries / kPlaces.size();
    mean.scatter += one.scatter / kPlaces.size();
  }
  return per_key_[{&index, columns}] = mean;
}

// If one pair of rows in n has the same value, a join behaves as if there were n values.
double TableEstimates::sample_distinct_values(std::size_t column) {
  std::map<std::uint64_t, double> times_seen;
  double seen = 0;
  double equal_pairs = 0;
  Buffer key;
  table_->heap().sample([&](rbf::Cell cell, PageId page) {
    if (cell.kind != rbf::CellKind::Record) return;
    const Datum value = rbf::RecordView(cell.bytes, table_->heap().file().file(), page)
                            .get(table_->schema().columns[column]);
    key.clear();
    qe::append_sort_key(value, key);
    if (!value.is_null()) equal_pairs += times_seen[checksum(key)]++;
    ++seen;
  });
  return equal_pairs == 0 ? rows() : std::min(rows(), seen * (seen - 1) / 2 / equal_pairs);
}

double TableEstimates::distinct_values(std::size_t column) {
  const auto [found, is_new] = distinct_values_.try_emplace(column);
  if (!is_new) return found->second;
  const rm::IndexDef* index =
      table_->is_salvaged() ? nullptr : table_->definition().index_on(column);
  return found->second = index == nullptr
                             ? sample_distinct_values(column)
                             : std::max(1.0, rows() / std::max(1.0, per_key(*index, 1).entries));
}

double members_of(const Planning& planning, const Expr& in) {
  return in.subquery ? planning.subqueries.at(*in.subquery).rows
                     : static_cast<double>(in.list->size());
}

double guess_share(const Planning& planning, const Expr& test) {
  constexpr double kEqual = 0.02;
  constexpr double kRange = 0.3;
  constexpr double kUnknown = 0.5;
  if (const Expr& inner = unwrapped(test); &inner != &test) return guess_share(planning, inner);
  double share = 1;
  switch (test.op) {
    case Op::Compare:
      if (test.comparison == Compare::NotEqual) return 1 - kEqual;
      return test.comparison == Compare::Equal ? kEqual : kRange;
    case Op::In:
      return std::min(kUnknown, kEqual * (members_of(planning, test) +
                                          static_cast<double>(test.args.size()) - 1));
    case Op::Between:
    case Op::Like:
    case Op::IsNull: return kRange * kRange;
    case Op::Not: return 1 - guess_share(planning, test.args[0]);
    case Op::And:
      for (const Expr& part : test.args) share *= guess_share(planning, part);
      return share;
    case Op::Or:
      for (const Expr& part : test.args) share *= 1 - guess_share(planning, part);
      return 1 - share;
    default: return kUnknown;
  }
}

double guess_cost(const Planning& planning, const Expr& test) {
  constexpr double kStep = 10;
  constexpr double kBytesPerMember = 24;
  double steps = 0;
  walk(test, [&](const Expr& node) {
    if (!node.args.empty()) ++steps;
    if (node.op != Op::In && node.subquery && !node.args.empty())
      steps += (cost::kDescent + planning.subqueries.at(*node.subquery).cost) / kStep;
    if (node.op != Op::In) return true;
    const double members = members_of(planning, node);
    const auto budget = static_cast<double>(planning.run.options().memory_budget);
    steps += std::log2(members + 1);
    if (node.subquery && members * kBytesPerMember > budget) steps += cost::kUncachedPage / kStep;
    return true;
  });
  return kStep * steps;
}

}  // namespace quire::sql
