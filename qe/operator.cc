#include "qe/operator.h"

#include <numeric>

namespace quire::qe {

Positions first_positions(std::size_t count) {
  Positions positions(count);
  std::iota(positions.begin(), positions.end(), 0);
  return positions;
}

std::vector<Output> columns_at(std::span<const Output> columns, const Positions& positions) {
  std::vector<Output> some;
  some.reserve(positions.size());
  for (const std::size_t position : positions) some.push_back(columns[position]);
  return some;
}

}  // namespace quire::qe
