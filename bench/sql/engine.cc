#include "bench/sql/engine.h"

#include <fmt/core.h>

namespace quire::bench {

std::string TableDefinition::create_table() const {
  const std::string key = primary_key.empty() ? "" : ", primary key (" + primary_key + ")";
  return fmt::format("create table {} ({}{})", name, columns, key);
}

std::vector<std::string> TableDefinition::create_indexes() const {
  std::vector<std::string> statements;
  for (const std::string& key : indexes) {
    statements.push_back(
        fmt::format("create index {0}_index_{1} on {0} ({2})", name, statements.size() + 1, key));
  }
  return statements;
}

}  // namespace quire::bench
