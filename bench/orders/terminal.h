// The five transactions, as prepared SQL for either engine.
#pragma once

#include <cstdint>
#include <memory>

#include "bench/orders/requests.h"
#include "bench/sql/engine.h"

namespace quire::bench::orders {

class Terminal {
 public:
  virtual ~Terminal() = default;

  // This runs one transaction. The result is a checksum of every value that it read, and of the
  // number of rows that each of its statements changed.
  virtual std::uint64_t run(const Request& request) = 0;
};

// The engine must have its tables, and must outlive the terminal.
std::unique_ptr<Terminal> open_terminal(SqlEngine& engine);

}  // namespace quire::bench::orders
