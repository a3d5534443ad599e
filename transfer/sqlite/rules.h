// The last step of an import: once the rows are in, the tables get their indexes, defaults and
// constraints, and the views are made. Each is tried by itself, and listed if Quire refuses it.
#pragma once

#include "transfer/sqlite/schema.h"

namespace quire::transfer::sqlite {

struct RulesReport {
  std::vector<std::string> notices;
  std::vector<std::string> left_out;
  std::vector<std::string> broken_keys;  // Each tells of the rows that break one foreign key.
};

// The schema's tables must exist, and be named as they are there.
RulesReport add_rules(rm::Session& session, const Schema& schema);

}  // namespace quire::transfer::sqlite
