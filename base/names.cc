#include "base/names.h"

#include <fmt/core.h>

#include <numeric>
#include <vector>

namespace quire {
namespace {

// Counts the insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> older(b.size() + 1);
  std::vector<std::size_t> above(b.size() + 1);
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (std::size_t i = 1; i <= a.size(); ++i) {
    older.swap(above);
    above.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      row[j] =
          std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        row[j] = std::min(row[j], older[j - 2] + 1);
    }
  }
  return row.back();
}

}  // namespace

std::string lower(std::string_view name) {
  std::string lowered(name);
  for (char& letter : lowered) letter = lower(letter);
  return lowered;
}

std::string counted(std::uint64_t count, std::string_view noun, std::string_view plural) {
  std::string text = std::to_string(count) + ' ';
  if (count == 1) return text.append(noun);
  if (plural.empty()) return text.append(noun).append("s");
  return text.append(plural);
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
  std::string joined;
  for (const std::string& part : parts) {
    if (&part != parts.data()) joined += separator;
    joined += part;
  }
  return joined;
}

std::string suggestion(std::string_view name, std::span<const std::string> candidates) {
  constexpr std::size_t kLongestName = 255;
  if (name.size() > kLongestName) return {};
  const std::string* best = nullptr;
  std::size_t least = std::min(name.size(), 2 + (name.size() / 5));
  for (const std::string& candidate : candidates) {
    // A candidate this long cannot be near, and comparing with a huge one would be slow.
    if (candidate.size() >= name.size() + least) continue;
    const std::size_t distance = edit_distance(lower(name), lower(candidate));
    if (distance == 0 || distance >= least) continue;
    best = &candidate;
    least = distance;
  }
  return best != nullptr ? fmt::format("; did you mean \"{}\"?", *best) : "";
}

}  // namespace quire
