#include "inspect/costs/merge_sort.h"

#include <queue>

#include "base/names.h"
#include "qe/expr/packing.h"

namespace quire::inspect {

Rows MergeSort::sorted() {
  const RowSize size = input_.source().row_size;
  BlockReader blocks(input_.scan(), size, space_.pages);
  Block first = sorted_block(blocks);
  if (blocks.is_done()) {
    passes_.push_back({.runs = 1, .longest_run = input_.pages()});
    for (const Row& row : first) co_yield row;
    co_return;
  }

  std::shared_ptr<PageFile> file = space_.new_file();
  std::vector<TemporaryTable> runs;
  runs.emplace_back(file, size).fill(rows_of(std::move(first)));
  while (!blocks.is_done()) runs.emplace_back(file, size).fill(rows_of(sorted_block(blocks)));
  note_pass(runs);

  const std::size_t fan_in = space_.pages - 1;
  while (runs.size() > fan_in) {
    const std::vector<TemporaryTable> shorter = std::exchange(runs, {});
    file = space_.new_file();
    for (std::size_t i = 0; i < shorter.size(); i += fan_in) {
      const auto group = std::span(shorter).subspan(i, std::min(fan_in, shorter.size() - i));
      runs.emplace_back(file, size).fill(merged(group));
    }
    note_pass(runs);
  }
  passes_.push_back({.runs = 1, .longest_run = input_.pages()});
  for (const Row& row : merged(runs)) co_yield row;
}

// The rows' places are sorted, so that of two rows with equal keys the earlier stays first.
Block MergeSort::sorted_block(BlockReader& blocks) {
  Block block = blocks.next_block();
  std::vector<std::pair<std::string_view, std::size_t>> order;
  for (const Row& row : block) order.emplace_back(row.key, order.size());
  std::ranges::sort(order);
  Block sorted;
  for (const auto& [key, place] : order) sorted.push_back(std::move(block[place]));
  return sorted;
}

// A priority queue has each run's next key, and the run's number. No run is empty.
Rows MergeSort::merged(std::span<const TemporaryTable> runs) {
  using Next = std::pair<std::string_view, std::size_t>;
  std::priority_queue<Next, std::vector<Next>, std::greater<>> heap;
  std::vector<Rows> scans;
  for (const TemporaryTable& run : runs) {
    scans.push_back(run.scan());
    heap.emplace(scans.back().peek()->key, scans.size() - 1);
  }
  while (!heap.empty()) {
    space_.tick();
    const std::size_t run = heap.top().second;
    heap.pop();
    co_yield *scans[run].peek();
    scans[run].advance();
    if (const Row* next = scans[run].peek()) heap.emplace(next->key, run);
  }
}

void MergeSort::note_pass(std::span<const TemporaryTable> runs) {
  passes_.push_back(
      {.runs = runs.size(),
       .longest_run = std::ranges::max_element(runs, {}, &TemporaryTable::pages)->pages()});
}

std::uint64_t MergeSort::describe(const std::string& symbol) const {
  std::uint64_t passes = 1;
  for (std::uint64_t runs = divide_up(input_.pages(), space_.pages); runs > 1; ++passes)
    runs = divide_up(runs, space_.pages - 1);
  CostSheet& sheet = space_.sheet;
  const std::string formula =
      fmt::format("1 + ceil(log(ceil({} / B)) / log(B - 1))", input_.size_symbol());
  sheet.define(symbol, passes,
               input_.pages() <= space_.pages
                   ? fmt::format("{} is at most B", input_.size_symbol())
                   : fmt::format("{} = {}", formula, sheet.filled_in(formula)));
  for (std::size_t i = 0; i < passes_.size(); ++i) {
    const auto [runs, longest] = passes_[i];
    sheet.add_step(fmt::format("pass {} over {}: {} of {}{}", i, input_.source().name,
                               counted(runs, "run"), runs > 1 ? "up to " : "",
                               counted(longest, "page")));
  }
  return passes;
}

namespace {

// This is the sort of an `order by`.
class Sort final : public Algorithm {
 public:
  Sort(Workspace& space, Operand& input) : space_(space), input_(input), sort_(space, input) {}

  Results run() override {
    std::vector<Datum> values(input_.source().rows->columns().size());
    for (const Row& row : sort_.sorted()) {
      qe::unpack(bytes_of(row.values), values);
      co_yield Datums(values);
    }
  }

  // A textbook's 2 * N * passes has each pass read and write every page. Here the last one does not
  // write.
  void write_formula() override {
    CostSheet& sheet = space_.sheet;
    const std::uint64_t passes = sort_.describe("passes");
    const std::string size = input_.size_symbol();
    sheet.add_step("the last pass hands its rows on, and does not write them");
    if (input_.is_whole_table()) {
      sheet.add_term(fmt::format("2 * {} * passes", size), 2 * input_.pages() * passes);
      sheet.subtract_term(size, input_.pages());
    } else {
      input_.add_reading(sheet);
      sheet.add_term(fmt::format("2 * {} * (passes - 1)", size), 2 * input_.pages() * (passes - 1));
    }
  }

 private:
  Workspace& space_;
  Operand& input_;
  MergeSort sort_;
};

}  // namespace

std::unique_ptr<Algorithm> merge_sort(Workspace& space, Operand& input) {
  return std::make_unique<Sort>(space, input);
}

}  // namespace quire::inspect
