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

// This is the FNV-1a hash of the codes and their full foldings.
constexpr std::uint64_t hash_of_table() {
  std::uint64_t hash = 0xcbf29ce484222325;
  const auto mix = [&](std::uint32_t part) { hash = (hash ^ part) * 0x100000001b3; };
  for (const FoldedLetter& letter : kFoldedLetters) {
    mix(static_cast<std::uint32_t>(letter.code));
    for (const char byte : letter.full) mix(static_cast<unsigned char>(byte));
  }
  return hash;
}
static_assert(
    hash_of_table() == 0x06461c5315747475,
    "This utf8proc folds a letter differently from Unicode 15, and so would misread stored "
    "indexes. Use version 2.7 or later.");

std::string_view folded(std::string_view letter, Folding folding) {
  const std::int32_t code = code_point(letter, letter.size());
  const auto* found = std::ranges::lower_bound(kFoldedLetters, code, {}, &FoldedLetter::code);
  if (found == kFoldedLetters.end() || found->code != code) return letter;
  return folding == Folding::Full ? found->full.data() : found->simple.data();
}

// A FoldedReader gives the bytes of a text's full folding one by one, and allocates nothing.
class FoldedReader {
 public:
  explicit FoldedReader(std::string_view text) : text_(text) {}

  // Returns -1 at the end.
  int next() {
    if (letter_.empty()) {
      if (text_.empty()) return -1;
      letter_ = text_.substr(0, std::max<std::size_t>(1, utf8_length(text_)));
      text_.remove_prefix(letter_.size());
      if (letter_.size() > 1) letter_ = folded(letter_, Folding::Full);
    }
    const auto byte = static_cast<unsigned char>(lower(letter_[0]));
    letter_.remove_prefix(1);
    return byte;
  }

 private:
  std::string_view text_;
  std::string_view letter_;  // This is what is left of the last letter's folding.
};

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

int compare_folded(std::string_view a, std::string_view b) noexcept {
  std::array readers{FoldedReader(a), FoldedReader(b)};
  while (true) {
    const int first = readers[0].next();
    const int second = readers[1].next();
    if (first != second || first < 0) return first - second;
  }
}

}  // namespace quire
