#pragma once

#include "base/fail.h"

namespace quire::sql {

// A name, and where the statement has it.
struct Name {
  std::string text;
  std::size_t position = 0;
};

// Gives the name's position to any Error that looking it up throws.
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
