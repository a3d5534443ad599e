#include "rbf/file/external_sort.h"

#include "base/cancellation.h"

namespace quire::rbf {
namespace {

using Size = std::uint32_t;
constexpr std::size_t kWord = 8;
// The radix sort gives way to comparisons for this few items, or past this many key bytes.
constexpr std::size_t kSmallSort = 48;
constexpr std::size_t kMaxRadixDepth = 64;

// Returns the eight bytes of the key from `depth` on, padded with zeros, as a big-endian number.
std::uint64_t word_of(Bytes key, std::size_t depth) {
  if (depth + kWord <= key.size()) return big_endian(load<std::uint64_t>(&key[depth]));
  std::uint64_t word = 0;
  for (std::size_t i = depth; i < key.size(); ++i)
    word |= std::uint64_t{raw(key[i])} << (56 - (8 * (i - depth)));
  return word;
}

}  // namespace

// A Merge merges several runs into one sorted sequence, through a min-heap of their next pairs.
//   a pair in a run:  | key size u32 | key | payload |
class ExternalSort::Merge {
 public:
  Merge(SpillFile& file, std::span<const Run> runs) {
    sources_.reserve(runs.size());
    for (const Run& run : runs) {
      Source& source = sources_.emplace_back(Source{.reader = {file, run.begin, run.end}});
      if (source.advance()) heap_.push_back(&source);
    }
    std::ranges::sort(heap_, comes_first);
  }

  bool next(Bytes& key, Bytes& payload) {
    if (std::exchange(started_, true) && !heap_.empty()) replace_top();
    if (heap_.empty()) return false;
    key = heap_[0]->key;
    payload = heap_[0]->payload;
    return true;
  }

 private:
  struct Source {
    SpillFile::Reader reader;
    std::uint64_t word = 0;
    Bytes key = {};
    Bytes payload = {};

    bool advance() {
      Bytes pair;
      if (!reader.next(pair)) return false;
      key = pair.subspan(sizeof(Size), load<Size>(pair.data()));
      payload = pair.subspan(sizeof(Size) + key.size());
      word = word_of(key, 0);
      return true;
    }
  };

  // Among equal keys the earlier run wins, which keeps the sort stable.
  static bool comes_first(const Source* a, const Source* b) {
    if (a->word != b->word) return a->word < b->word;
    const int order = compare_bytes(a->key, b->key);
    return order != 0 ? order < 0 : a < b;
  }

  // Advances the run at the top of the heap, and sifts it down to its new place.
  void replace_top() {
    if (!heap_[0]->advance()) {
      heap_[0] = heap_.back();
      heap_.pop_back();
    }
    for (std::size_t parent = 0, child = 1; child < heap_.size();
         parent = child, child = (2 * child) + 1) {
      if (child + 1 < heap_.size() && comes_first(heap_[child + 1], heap_[child])) ++child;
      if (comes_first(heap_[parent], heap_[child])) break;
      std::swap(heap_[parent], heap_[child]);
    }
  }

  std::vector<Source> sources_;
  std::vector<Source*> heap_;
  bool started_ = false;
};

ExternalSort::ExternalSort(Disk& disk, std::size_t memory_budget)
    : disk_(disk), budget_(std::clamp<std::size_t>(memory_budget, kKiB, INT32_MAX)) {}

ExternalSort::~ExternalSort() = default;

Bytes ExternalSort::key_of(const Item& item) const {
  return {memory_.data() + item.offset + sizeof(Size), item.key_size};
}

Bytes ExternalSort::payload_of(const Item& item) const {
  return {key_of(item).data() + item.key_size, load<Size>(memory_.data() + item.offset)};
}

void ExternalSort::grow() {
  const std::size_t before = memory_.size();
  memory_.grow(before == 0 ? std::min(os::ScratchMemory::kSmall, budget_) : budget_,
               items().size_bytes(), before - pairs_start_);
  const std::size_t added = memory_.size() - before;
  pairs_start_ += added;
  for (Item& item : items()) item.offset += static_cast<Size>(added);
}

void ExternalSort::add(Bytes key, Bytes payload) {
  const std::size_t size = sizeof(Size) + key.size() + payload.size();
  const auto has_room = [&] { return (2 * (count_ + 1) * sizeof(Item)) + size <= pairs_start_; };
  while (!has_room() && memory_.size() < budget_) grow();
  if (!has_room()) {
    spill();
    if (!has_room()) {  // A pair that is larger than the memory becomes a run of its own.
      add_to_run(key, payload);
      runs_.push_back(end_run());
      return;
    }
  }
  pairs_start_ -= size;
  std::byte* at = memory_.data() + pairs_start_;
  store<Size>(at, static_cast<Size>(payload.size()));
  copy_bytes(copy_bytes(at + sizeof(Size), key), payload);
  ++count_;
  items().back() = {.word = word_of(key, 0),
                    .offset = static_cast<Size>(pairs_start_),
                    .key_size = static_cast<Size>(key.size())};
}

void ExternalSort::sort_by_comparing(std::span<Item> items) const {
  std::ranges::sort(items, [&](const Item& a, const Item& b) {
    if (a.word != b.word) return a.word < b.word;
    const int order = compare_bytes(key_of(a), key_of(b));
    return order != 0 ? order < 0 : a.offset > b.offset;  // An earlier pair has a higher offset.
  });
}

// Sorts by the most significant bits first. The items' keys must agree in their first `depth`
// bytes, and their words must hold the eight bytes after those.
void ExternalSort::radix_sort(std::span<Item> items, std::size_t depth) {
  if (items.size() <= kSmallSort || depth > kMaxRadixDepth) {
    sort_by_comparing(items);
    return;
  }
  check_cancellation();
  std::uint64_t differing = 0;
  for (const Item& item : items) differing |= item.word ^ items[0].word;
  if (differing == 0) {
    const auto ends_here = [&](const Item& item) {
      return item.key_size == items[0].key_size && item.key_size <= depth + kWord;
    };
    if (std::ranges::all_of(items, ends_here)) return;
    for (Item& item : items) item.word = word_of(key_of(item), depth + kWord);
    radix_sort(items, depth + kWord);
    return;
  }

  constexpr std::size_t kBuckets = 256;
  const int shift = std::max(0, static_cast<int>(std::bit_width(differing)) - 8);
  const auto bucket_of = [&](const Item& item) { return (item.word >> shift) % kBuckets; };
  std::array<Size, kBuckets> ends{};
  for (const Item& item : items) ++ends[bucket_of(item)];
  Size start = 0;
  for (Size& end : ends) start += std::exchange(end, start);
  Item* const scratch = this->items().data() + count_;
  for (const Item& item : items) scratch[ends[bucket_of(item)]++] = item;
  std::copy_n(scratch, items.size(), items.begin());
  start = 0;
  for (const Size end : ends) {
    if (end - start > 1) radix_sort(items.subspan(start, end - start), depth);
    start = end;
  }
}

// In sorted order the pairs lie all over memory, so this fetches one into the cache ahead of time.
[[gnu::always_inline]] inline void ExternalSort::prefetch(std::size_t index) const {
  constexpr std::size_t kAhead = 16;
  if (index + kAhead >= count_) return;
  const Bytes key = key_of(items()[index + kAhead]);
  __builtin_prefetch(key.data() - sizeof(Size));
  __builtin_prefetch(key.data() + key.size() + sizeof(std::uint64_t));
}

void ExternalSort::add_to_run(Bytes key, Bytes payload) {
  if (!file_) file_.emplace(disk_);
  std::byte* at = file_->add(sizeof(Size) + key.size() + payload.size());
  store<Size>(at, static_cast<Size>(key.size()));
  copy_bytes(copy_bytes(at + sizeof(Size), key), payload);
}

ExternalSort::Run ExternalSort::end_run() {
  const std::uint64_t begin = std::exchange(file_end_, file_->flush());
  return {.begin = begin, .end = file_end_};
}

void ExternalSort::spill() {
  if (count_ == 0) return;
  radix_sort(items(), 0);
  for (std::size_t i = 0; i < count_; ++i) {
    prefetch(i);
    add_to_run(key_of(items()[i]), payload_of(items()[i]));
  }
  runs_.push_back(end_run());
  count_ = 0;
  pairs_start_ = memory_.size();
}

void ExternalSort::start_reading() {
  is_reading_ = true;
  if (runs_.empty()) {
    if (count_ > 0) radix_sort(items(), 0);
    return;
  }
  spill();
  memory_ = {};
  // Each run in a merge needs a block of memory, so too many runs are first merged into fewer.
  const std::size_t fan_in = std::max<std::size_t>(2, budget_ / SpillFile::kBlockSize / 2);
  while (runs_.size() > fan_in) {
    const std::vector<Run> shorter = std::exchange(runs_, {});
    for (std::size_t first = 0; first < shorter.size(); first += fan_in) {
      Merge merge(*file_,
                  std::span(shorter).subspan(first, std::min(fan_in, shorter.size() - first)));
      while (merge.next(key_, payload_)) add_to_run(key_, payload_);
      runs_.push_back(end_run());
    }
  }
  merge_ = std::make_unique<Merge>(*file_, runs_);
}

bool ExternalSort::next() {
  if (!is_reading_) start_reading();
  if (merge_) return merge_->next(key_, payload_);
  if (next_item_ == count_) return false;
  prefetch(next_item_);
  key_ = key_of(items()[next_item_]);
  payload_ = payload_of(items()[next_item_++]);
  return true;
}

}  // namespace quire::rbf
