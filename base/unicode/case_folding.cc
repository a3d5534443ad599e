#include "base/unicode/case_folding.h"

#include <algorithm>
#include <array>

#include "base/names.h"
#include "base/utf8.h"

namespace quire {
namespace {

// The texts are arrays, and not pointers, so that loading a program need not adjust the table.
struct FoldedLetter {
  std::int32_t code;
  std::array<char, 5> simple;
  std::array<char, 7> full;
};

// The table has each letter beyond ASCII that folding changes, in the order of their codes.
constexpr auto kFoldedLetters = std::to_array<FoldedLetter>({
#include "case_folding.inc"
});

std::string_view folded(std::string_view letter, Folding folding) {
  const std::int32_t code = code_point(letter, letter.size());
  const auto* found = std::ranges::lower_bound(kFoldedLetters, code, {}, &FoldedLetter::code);
  if (found == kFoldedLetters.end() || found->code != code) return letter;
  return folding == Folding::Full ? found->full.data() : found->simple.data();
}

}  // namespace

void append_folded(std::string_view text, Folding folding, Buffer& out) {
  while (!text.empty()) {
    const std::size_t length = std::max<std::size_t>(1, utf8_length(text));
    if (length == 1) {
      out.put<char>(lower(text[0]));
    } else {
      out.append(bytes_of(folded(text.substr(0, length), folding)));
    }
    text.remove_prefix(length);
  }
}

}  // namespace quire
