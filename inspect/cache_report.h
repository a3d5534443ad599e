// The command `explain cache` plays a sequence of page requests through a model of a buffer
// pool (replacement.h), and tells each hit, miss and eviction.
#pragma once

#include "inspect/replacement.h"
#include "rm/session.h"

namespace quire::inspect {

struct ModelOptions {
  std::size_t frames = 0;
  Replacement policy = Replacement::Lru;
};

// Both return lines of text, of which the last has the totals. The first takes pages by any names.
std::vector<std::string> explain_cache(ModelOptions options, std::span<const std::string> pages);
// The second runs a statement, and takes its page accesses. It then rolls back any changes.
std::vector<std::string> explain_cache(ModelOptions options, rm::Session& session,
                                       const std::function<void()>& statement);

}  // namespace quire::inspect
