// Comparing names, which ignore the case of ASCII letters, and listing and suggesting them in
// messages.
#pragma once

#include <algorithm>
#include <span>
#include <string>

namespace quire {

constexpr char lower(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter + 32) : letter;
}
constexpr char upper(char letter) {
  return letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 32) : letter;
}
std::string lower(std::string_view name);
inline bool same_name(std::string_view a, std::string_view b) {
  return std::ranges::equal(a, b, [](char x, char y) { return x == y || lower(x) == lower(y); });
}
// Returns true if `name` is the same name as any of the others.
inline bool is_any(std::string_view name, std::initializer_list<std::string_view> others) {
  return std::ranges::any_of(others,
                             [&](std::string_view other) { return same_name(name, other); });
}
// Returns words such as "1 row" or "2 rows". `plural` is needed only if it is not the noun plus s.
std::string counted(std::uint64_t count, std::string_view noun, std::string_view plural = "");
std::string join(std::span<const std::string> parts, std::string_view separator = ", ");
// Returns `; did you mean "x"?` if one of the candidates is a near miss, and otherwise "".
std::string suggestion(std::string_view name, std::span<const std::string> candidates);

}  // namespace quire
