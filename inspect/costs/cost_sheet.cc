#include "inspect/costs/cost_sheet.h"

#include <fmt/core.h>

#include "base/names.h"

namespace quire::inspect {

void CostSheet::define(const std::string& symbol, std::uint64_t value, std::string_view meaning) {
  symbols_[symbol] = value;
  definitions_.push_back(fmt::format("{} = {}: {}", symbol, value, meaning));
}

std::string CostSheet::filled_in(std::string_view expression) const {
  std::string text;
  while (!expression.empty()) {
    const std::string_view word =
        expression.substr(0, std::max<std::size_t>(expression.find_first_of(" (),"), 1));
    const auto symbol = symbols_.find(word);
    text += symbol != symbols_.end() ? std::to_string(symbol->second) : std::string(word);
    expression.remove_prefix(word.size());
  }
  return text;
}

void CostSheet::add_term(std::string expression, std::uint64_t value) {
  formula_ += formula_.empty() ? std::move(expression) : " + " + expression;
  cost_ += value;
}

void CostSheet::subtract_term(std::string_view expression, std::uint64_t value) {
  formula_.append(" - ").append(expression);
  cost_ -= value;
}

void CostSheet::add_reason(std::string reason) {
  if (std::ranges::count(reasons_, reason) == 0) reasons_.push_back(std::move(reason));
}

std::vector<std::string> CostSheet::lines(std::string_view title, PageIo measured) const {
  constexpr std::uint64_t kPercentTolerated = 5;
  std::vector<std::string> lines = definitions_;
  lines.insert(lines.end(), steps_.begin(), steps_.end());
  const std::string numbers = filled_in(formula_);
  const std::string cost = std::to_string(cost_);
  lines.push_back(formula_.empty() ? "formula: 0"
                                   : fmt::format("formula: {} = {}{}", formula_, numbers,
                                                 numbers == cost ? "" : " = " + cost));
  const std::uint64_t total = measured.reads + measured.writes;
  lines.push_back(fmt::format("measured: {} + {} = {}", counted(measured.reads, "page read"),
                              counted(measured.writes, "page write"), total));

  const std::uint64_t gap = std::max(total, cost_) - std::min(total, cost_);
  if (gap == 0) {
    lines.emplace_back("they agree");
  } else if (100 * gap <= kPercentTolerated * cost_) {
    lines.push_back(fmt::format("they agree within {}%", divide_up(100 * gap, cost_)));
  } else {
    lines.push_back(fmt::format("they differ by {}, because", counted(gap, "page")));
    for (const std::string& reason : reasons_) lines.push_back("  " + reason);
    if (reasons_.empty())
      lines.emplace_back("  a page holds whole rows, and the formula counts their average number");
  }
  for (std::string& line : lines) line.insert(0, "  ");
  lines.insert(lines.begin(), fmt::format("cost of the {}", title));
  return lines;
}

}  // namespace quire::inspect
