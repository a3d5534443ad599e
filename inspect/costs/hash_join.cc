// The Grace hash join holds one side in memory, which is called the build side. If that does not
// fit, both sides are split into partitions by a hash of the key, and each pair of partitions is
// joined in the same way.
#include "base/checksum.h"
#include "base/names.h"
#include "inspect/costs/matcher.h"

namespace quire::inspect {
namespace {

// Each pass needs a hash function of its own, or it would put all of a partition's rows together
// again. This one adds the pass to a checksum, and scrambles the sum.
std::uint64_t hash_for_pass(std::string_view key, std::size_t pass) {
  constexpr std::uint64_t kOddAndMixed = 0x9E3779B97F4A7C15;
  std::uint64_t hash = checksum(bytes_of(key)) + (pass * kOddAndMixed);
  for (int round = 0; round < 2; ++round) hash = (hash ^ (hash >> 32)) * kOddAndMixed;
  return hash >> 32;
}

// The build side should be the smaller, but a filtered side's size is only estimated. So a table
// that is sure to fit is preferred to a side that may not.
bool builds_on_left(const Source& left, const Source& right, std::uint64_t room) {
  const auto is_sure_to_fit = [&](const Source& side) {
    return side.table_pages.value_or(UINT64_MAX) <= room;
  };
  if (is_sure_to_fit(left) != is_sure_to_fit(right)) return is_sure_to_fit(left);
  return left.expected_pages <= right.expected_pages;
}

class HashJoin final : public Algorithm {
 public:
  HashJoin(Workspace& space, const Join& join)
      : space_(space),
        join_(join),
        holds_left_(builds_on_left(join.left.source(), join.right.source(), space.pages - 2)),
        build_(holds_left_ ? join.left : join.right),
        probe_(holds_left_ ? join.right : join.left),
        matcher_(space, join.shape) {}

  // Only reading the build side shows whether it fits, since it may have a filter. The partitions
  // are planned for its whole table.
  Results run() override {
    BlockReader blocks(build_.scan(), build_.source().row_size, space_.pages - 2);
    Block first = blocks.next_block();
    Results results = blocks.is_done()
                          ? in_memory(std::move(first), probe_.scan())
                          : by_partitions(blocks.rest_from(std::move(first)), probe_.scan(),
                                          build_.source().table_pages, 0);
    for (const Datums row : results) co_yield row;
  }

  void write_formula() override;

 private:
  using Partitions = std::vector<TemporaryTable>;

  // These are the figures of one round of partitioning.
  struct Pass {
    std::uint64_t partitions = 0;
    std::uint64_t pages = 0;
  };

  Results in_memory(Block build, Rows probe) {
    return matcher_.join(holds_left_ ? Matcher::Side::Left : Matcher::Side::Right, std::move(build),
                         std::move(probe));
  }

  Results by_partitions(Rows build_rows, Rows probe_rows, std::optional<std::uint64_t> build_pages,
                        std::size_t pass) {
    const std::size_t count = partitions_for(build_pages);
    const Partitions build = partition(std::move(build_rows), build_, count, pass);
    const Partitions probe = partition(std::move(probe_rows), probe_, count, pass);
    const auto has_rows = [](const TemporaryTable& each) { return each.rows() > 0; };
    const bool has_split = std::ranges::count_if(build, has_rows) > 1;
    for (std::size_t i = 0; i < count; ++i) {
      for (const Datums row : join_pair(build[i], probe[i], has_split, pass)) co_yield row;
    }
  }

  // If partitioning has split nothing off, the rows probably have one key, and no hash can help.
  Results join_pair(const TemporaryTable& build, const TemporaryTable& probe, bool has_split,
                    std::size_t pass) {
    if (build.pages() <= space_.pages - 2) {
      BlockReader whole(build.scan(), build.row_size(), space_.pages - 2);
      return in_memory(whole.next_block(), probe.scan());
    }
    if (has_split) return by_partitions(build.scan(), probe.scan(), build.pages(), pass + 1);
    ++pairs_joined_by_blocks_;
    const TemporaryTable& left = holds_left_ ? build : probe;
    const TemporaryTable& right = holds_left_ ? probe : build;
    return matcher_.join_by_blocks(left.scan(), left.row_size(), [&right] { return right.scan(); });
  }

  // One page of memory takes the input, so there is room for B - 1 partitions. But each ends in a
  // partly filled page, so the join makes only so many that each should fill two thirds of B - 2
  // pages. The last third is for keys that divide unevenly.
  std::size_t partitions_for(std::optional<std::uint64_t> build_pages) const {
    constexpr std::uint64_t kIfUnknown = 64;  // This is for the rows of another join.
    const std::uint64_t wanted =
        build_pages ? divide_up(3 * *build_pages, 2 * (space_.pages - 2)) : kIfUnknown;
    return std::clamp<std::uint64_t>(wanted, 2, space_.pages - 1);
  }

  // A row that cannot match may go to any partition.
  Partitions partition(Rows rows, const Operand& side, std::size_t count, std::size_t pass) {
    Partitions partitions(count, TemporaryTable(file_, side.source().row_size));
    for (const Row& row : rows) {
      space_.tick();
      partitions[(row.can_match ? hash_for_pass(row.key, pass) : space_.steps) % count].add(row);
    }
    passes_.resize(std::max(passes_.size(), pass + 1));
    for (TemporaryTable& each : partitions) {
      each.finish();
      ++passes_[pass].partitions;
      passes_[pass].pages += each.pages();
    }
    return partitions;
  }

  void describe_passes(std::uint64_t expected) const;

  Workspace& space_;
  Join join_;
  bool holds_left_;
  Operand& build_;
  Operand& probe_;
  Matcher matcher_;
  std::shared_ptr<PageFile> file_ = space_.new_file();
  std::vector<Pass> passes_;
  std::uint64_t pairs_joined_by_blocks_ = 0;
};

// Each side is read once. Each pass of partitioning then writes both, and reads them back.
void HashJoin::write_formula() {
  CostSheet& sheet = space_.sheet;
  std::uint64_t passes = 0;
  for (std::uint64_t pages = build_.pages(); pages > space_.pages - 2; ++passes)
    pages = divide_up(pages, space_.pages - 1);
  describe_passes(passes);

  const std::string both =
      fmt::format("({} + {})", join_.left.size_symbol(), join_.right.size_symbol());
  const std::uint64_t pages = build_.pages() + probe_.pages();
  if (passes == 1 && build_.is_whole_table() && probe_.is_whole_table()) {
    sheet.add_term("3 * " + both, 3 * pages);
    return;
  }
  join_.left.add_reading(sheet);
  join_.right.add_reading(sheet);
  if (passes == 0) return;
  sheet.define("passes", passes,
               fmt::format("how often {} must be divided by B - 1 to be at most B - 2",
                           build_.size_symbol()));
  sheet.add_term("2 * passes * " + both, 2 * passes * pages);
}

void HashJoin::describe_passes(std::uint64_t expected) const {
  CostSheet& sheet = space_.sheet;
  sheet.add_step(
      fmt::format("{} is the build side, and {}", build_.source().name,
                  passes_.empty() ? "fits in B - 2 pages" : "does not fit in B - 2 pages"));
  if (!passes_.empty() && build_.pages() > probe_.pages())
    sheet.add_step(
        "it is the larger side, but an estimate made before the run took it for the smaller");
  std::uint64_t partitions = 0;
  for (std::size_t i = 0; i < passes_.size(); ++i) {
    const auto [count, pages] = passes_[i];
    sheet.add_step(fmt::format("pass {}: {} of each side, with {} in all", i + 1,
                               counted(count / 2, "partition"), counted(pages, "page")));
    partitions += count;
  }
  if (partitions > 0)
    sheet.add_reason(fmt::format(
        "each of the {} partitions ends in a page that may be only partly full", partitions));
  if (passes_.size() > expected)
    sheet.add_reason("the keys did not divide evenly, so some partitions needed a further pass");
  if (expected > 1 && passes_.size() >= expected && passes_[expected - 1].pages < passes_[0].pages)
    sheet.add_reason("some partitions were small enough before the last pass");
  if (pairs_joined_by_blocks_ > 0)
    sheet.add_reason(
        fmt::format("hashing could not split {}, as happens if one key has many rows, "
                    "and a block nested-loop join took over",
                    counted(pairs_joined_by_blocks_, "partition")));
}

}  // namespace

std::unique_ptr<Algorithm> grace_hash_join(Workspace& space, const Join& join) {
  return std::make_unique<HashJoin>(space, join);
}

}  // namespace quire::inspect
