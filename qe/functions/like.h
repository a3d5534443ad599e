// The patterns of "like": % is any text, _ is any one character, and ASCII letters ignore case.
#pragma once

#include "qe/expr/expression.h"

namespace quire::qe {

struct Pattern {
  // `values` are the pattern of a Like and its escape character, if it has one. Neither is NULL.
  static Pattern of(const Expr& like, Datums values);

  bool matches(std::string_view value) const;
  // Returns what every match starts with, in capitals, which is the least of its case variants.
  std::string prefix() const;

  std::string_view text;
  std::string_view escape;  // This character takes the meaning off the next. It may be empty.
};

// The case variants of a prefix all match it, but an index has them far apart:
//
//   AB  <  AC, AZ ...  <  Ab  <  B, Z ...  <  aB  <  ab
//
// This changes `prefix` to the least case variant that `value` starts with or is less than. Returns
// false if there is none.
bool next_case_variant(std::string& prefix, std::string_view value);

}  // namespace quire::qe
