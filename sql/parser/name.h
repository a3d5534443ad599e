#pragma once

#include "base/fail.h"

namespace quire::sql {

// A Name is an identifier, with its offset in the statement's text.
struct Name {
  std::string text;
  std::size_t position = 0;
};

// Calls `look_up` with the name's text, and adds the name's position to a NotFound error.
template <class LookUp>
auto resolve(const Name& name, const LookUp& look_up) {
  try {
    return look_up(name.text);
  } catch (const Error& error) {
    if (error.code() != ErrorCode::NotFound) throw;
    throw Error(error.code(), error.what(), name.position);
  }
}

}  // namespace quire::sql
