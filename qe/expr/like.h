// The patterns of "like": % is any text, _ is any one character, and ASCII letters ignore case.
#pragma once

#include "qe/expr/expression.h"

namespace quire::qe {

struct Pattern {
  // Of a Like. Nothing if the pattern or its escape character is NULL.
  static std::optional<Pattern> of(const Expr& like, Datums row);

  bool matches(std::string_view value) const;
  // What every match starts with, in capitals. That is the least of its spellings.
  std::string prefix() const;

  std::string_view text;
  std::string_view escape;  // One character, which takes the meaning off the next; or none.
};

// The spellings of a prefix differ in case, and an index has them far apart:
//
//   AB  <  AC, AZ ...  <  Ab  <  B, Z ...  <  aB  <  ab
//
// This makes it the least spelling that `value` starts with or is less than. False if there is
// none.
bool respell_for(std::string& prefix, std::string_view value);

}  // namespace quire::qe
