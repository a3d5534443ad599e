// Money only moves between accounts, so any view that mixes two commits has the wrong total.
#pragma once

#include "quire.h"
#include "test/support/helpers.h"

namespace quire::test {

struct Bank {
  static constexpr int kAccounts = 400;
  static constexpr std::size_t kSmallCache = std::size_t{48} * 4096;

  explicit Bank(const Options& options = {.cache_size = kSmallCache, .sync = Sync::Normal});

  // One transfer, or now and then many, or a vacuum too.
  static void move_money(Transaction& tx, Random& random);
  // That as a transaction, which is sometimes rolled back.
  static void transfer(Database& db, Random& random);
  // A number that tells one state from another, or -1 if the view is torn.
  static std::int64_t audit(const Snapshot& snapshot, bool by_index);

  TempDirectory directory;
  Database db;
};

}  // namespace quire::test
