// Many programs paste their values into a statement's text, so that no two texts are the same.
// Taking such literals out again lets those statements share a plan:
//
//   select name from people where id = 4711 and city = 'Oslo'
//   select name from people where id = ?    and city = ?            with 4711 and 'Oslo'
//
// Every word keeps its position, so errors still point at the right place.
#pragma once

#include <vector>

#include "rbf/record/value.h"

namespace quire::sql {

struct ParameterizedText {
  std::string text;
  std::vector<OwnedDatum> values;
};

// Takes out each integer and text that a "where" or an "on" compares a column with, since those
// mean just what a parameter does. Returns nothing if there is none, or if the statement is not
// simple.
std::optional<ParameterizedText> parameterize(std::string_view text);

}  // namespace quire::sql
