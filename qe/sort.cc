#include "qe/sort.h"

#include "base/names.h"

namespace quire::qe {

Sort::Sort(const Context& context, const OperatorPtr& from, std::vector<SortKey> keys, Top top)
    : Operator(context, {from}, from->columns()),
      keys_(std::move(keys)),
      top_(top),
      row_(columns().size()) {}

bool Sort::advance() {
  if (!sorter_) read_input();
  if (!sorter_ || !sorter_->next()) return false;
  unpack(sorter_->payload(), row_);
  return yield(row_);
}

// Returns the size of the part by which the input is sorted already.
std::size_t Sort::make_key(std::uint64_t arrival) {
  std::size_t sorted_size = 0;
  key_.clear();
  for (std::size_t i = 0; i < keys_.size(); ++i) {
    append_sort_key(evaluate(keys_[i].value, input().row()), key_, keys_[i].ordering);
    if (i < top_.sorted_keys) sorted_size = key_.size();
  }
  // A heap is not stable by itself.
  if (top_.rows != UINT64_MAX) key_.put<std::uint64_t>(big_endian(arrival));
  return sorted_size;
}

// The best rows so far are in a heap, with the worst of them on top, so most rows cost one
// comparison. Returns false if the heap outgrew its memory, and the rest must be sorted after all.
bool Sort::select_top(rbf::ExternalSort& sorter, std::uint64_t& arrival) {
  const auto comes_first = [](const Candidate& a, const Candidate& b) {
    return compare_bytes(a.key, b.key) < 0;
  };
  const auto footprint = [](const Candidate& held) {
    return (2 * sizeof(Candidate)) + held.key.capacity() + held.row.capacity();
  };
  std::vector<Candidate> heap;
  std::size_t held_bytes = 0;
  bool fits = true;
  while (fits && top_.rows > 0 && input().next()) {
    const std::size_t sorted_size = make_key(arrival++);
    if (heap.size() < top_.rows) {
      heap.emplace_back();
    } else if (compare_bytes(key_, heap[0].key) < 0) {
      std::ranges::pop_heap(heap, comes_first);
      held_bytes -= footprint(heap.back());
    } else if (common_prefix(key_, heap[0].key) < sorted_size) {
      break;  // No later row can be better.
    } else {
      continue;
    }
    heap.back().key.assign(key_);
    heap.back().row.clear();
    pack(input().row(), heap.back().row);
    held_bytes += footprint(heap.back());
    std::ranges::push_heap(heap, comes_first);
    fits = held_bytes <= context().memory_budget / 2;
  }
  for (; !heap.empty(); heap.pop_back()) sorter.add(heap.back().key, heap.back().row);
  return fits;
}

void Sort::read_input() {
  rbf::ExternalSort& sorter = sorter_.emplace(context().disk(), context().memory_budget);
  std::uint64_t arrival = 0;
  if (top_.rows != UINT64_MAX && select_top(sorter, arrival)) return;
  for (Buffer packed; input().next(); packed.clear()) {
    make_key(arrival++);
    pack(input().row(), packed);
    sorter.add(key_, packed);
  }
}

std::string Sort::describe() const {
  if (keys_.empty()) return "hold";
  std::vector<std::string> parts;
  for (const auto& [value, ordering] : keys_) {
    parts.push_back(qe::describe(value) + (ordering.descending ? " desc" : ""));
    if (ordering.nulls_first == ordering.descending)
      parts.back() += ordering.nulls_first ? " nulls first" : " nulls last";
  }
  return "sort by " + join(parts) +
         (top_.rows == UINT64_MAX ? "" : fmt::format(", top {}", top_.rows));
}

}  // namespace quire::qe
