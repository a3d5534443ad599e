// A CostSheet is what `explain analyze (pages B)` tells of one join or sort:
//
//   cost of the block nested-loop join
//     M = 10: the pages of r, which has 1000 rows                symbols
//     N = 4: the pages of s, which has 400 rows
//     B = 5: the pages of memory
//     r is held in 4 blocks of up to 3 pages, and ...            steps
//     formula: M + ceil(M / (B - 2)) * N = 10 + ceil(10 / (5 - 2)) * 4 = 26
//     measured: 26 page reads + 0 page writes = 26
//     they agree                                                 or else, the reasons why not
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace quire::inspect {

struct PageIo {
  std::uint64_t reads = 0;
  std::uint64_t writes = 0;
};

inline std::uint64_t divide_up(std::uint64_t a, std::uint64_t b) { return (a + b - 1) / b; }

class CostSheet {
 public:
  void define(const std::string& symbol, std::uint64_t value, std::string_view meaning);
  // Returns the expression with a number in place of each symbol that has been defined.
  std::string filled_in(std::string_view expression) const;
  // The formula is a sum of terms. These two append one, which has that value.
  void add_term(std::string expression, std::uint64_t value);
  void subtract_term(std::string_view expression, std::uint64_t value);

  void add_step(std::string step) { steps_.push_back(std::move(step)); }
  // A reason follows the word "because", and is shown only if the two costs are far apart.
  void add_reason(std::string reason);

  std::vector<std::string> lines(std::string_view title, PageIo measured) const;

 private:
  std::map<std::string, std::uint64_t, std::less<>> symbols_;
  std::vector<std::string> definitions_;
  std::vector<std::string> steps_;
  std::string formula_;
  std::uint64_t cost_ = 0;
  std::vector<std::string> reasons_;
};

}  // namespace quire::inspect
