#include "qe/hash/batch_keys.h"

#include "base/checksum.h"
#include "qe/expr/packing.h"

namespace quire::qe {
namespace {

// Most keys are short. Their first and last words cover them, and two multiplications mix those.
[[gnu::always_inline]] inline std::uint32_t hash_key(Bytes key) {
  constexpr std::uint64_t kOddAndMixed = 0x9E3779B97F4A7C15;
  constexpr std::size_t kWord = sizeof(std::uint64_t);
  if (key.size() < kWord || key.size() > 2 * kWord)
    return static_cast<std::uint32_t>(checksum(key));
  const auto fold = [](std::uint64_t bits) {
    const __uint128_t product = __uint128_t{bits} * kOddAndMixed;
    return static_cast<std::uint64_t>(product ^ (product >> 64));
  };
  const auto first = load<std::uint64_t>(key.data());
  const auto last = load<std::uint64_t>(key.last(kWord).data());
  return static_cast<std::uint32_t>(fold(fold(fold(first) ^ last)));
}

}  // namespace

HashedKey::HashedKey(Bytes key) : bytes(key), hash(hash_key(key)) {}

BatchKeys::BatchKeys(Run& run, std::span<const Expr> keys)
    : values_(run, keys), orderings_(keys.size()) {}

BatchKeys::BatchKeys(Run& run, std::span<const SortKey> keys) : values_(run) {
  for (const SortKey& key : keys) {
    values_.add(key.value);
    orderings_.push_back(key.ordering);
  }
}

// put(value, index of the key, out) writes one value, and returns its end.
template <class Put>
void BatchKeys::encode(Selection rows, const Put& put) {
  const std::span<const Vector> columns = values().columns;
  std::size_t room = 0;
  for (const Vector& column : columns)
    for_each_row(rows, [&](std::size_t row) { room += most_key_bytes(column[row]); });
  if (room > BatchTooLarge::kBytes && values().size > 1) throw BatchTooLarge();
  if (keys_.size() < values().size) keys_.resize(values().size);

  bytes_.clear();
  std::byte* at = bytes_.extend(room);
  for (const std::size_t row : rows) {
    const std::byte* const start = at;
    for (std::size_t i = 0; i < columns.size(); ++i) at = put(columns[i][row], i, at);
    keys_[row] = {start, at};
  }
}

void BatchKeys::encode_for_sorting(const Batch& input) {
  values_.evaluate(input);
  encode(input.all_rows(),
         [orderings = orderings_.data()](Datum value, std::size_t i, std::byte* out) {
           return put_sort_key(value, orderings[i], out);
         });
}

Selection BatchKeys::encode_for_matching(const Batch& input) {
  const Selection rows = values_.evaluate_keys(input);
  encode(rows,
         [](Datum value, std::size_t /*i*/, std::byte* out) { return put_match_key(value, out); });
  return rows;
}

void BatchKeys::hash(Selection rows) {
  if (hashes_.size() < keys_.size()) hashes_.resize(keys_.size());
  for (const std::size_t row : rows) hashes_[row] = hash_key(keys_[row]);
}

}  // namespace quire::qe
