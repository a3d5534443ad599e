#include "test/support/bank.h"

namespace quire::test {

Bank::Bank(const Options& options) : db(directory.path(), options) {
  Transaction tx = db.write();
  Table accounts = tx.create_table(
      "accounts", {{"id", Type::Int, PrimaryKey}, {"balance", Type::Int}, {"notes", Type::Text}});
  accounts.create_index("by_balance", {"balance"});
  for (int id = 0; id < kAccounts; ++id) accounts.insert({id, 0, std::string(500, 'n')});
  tx.commit();
}

void Bank::move_money(Transaction& tx, Random& random) {
  Table accounts = tx.table("accounts");
  for (int n = random.one_in(30) ? 100 : 1; n > 0; --n) {
    const int amount = random.between(1, 1000);
    for (const int change : {amount, -amount}) {
      const Row row = accounts.index("id").find(random.between(0, kAccounts - 1)).value();
      accounts.update(row.rid(), {row.get<int>(0), row.get<int>(1) + change,
                                  std::string(random.below(1000), 'n')});
    }
  }
  if (random.one_in(150)) accounts.vacuum();
}

void Bank::transfer(Database& db, Random& random) {
  Transaction tx = db.write();
  move_money(tx, random);
  if (random.one_in(10)) {
    tx.rollback();
  } else {
    tx.commit();
  }
}

std::int64_t Bank::audit(const Snapshot& snapshot, bool by_index) {
  const TableView accounts = snapshot.table("accounts");
  std::int64_t total = 0;
  std::int64_t count = 0;
  std::int64_t fingerprint = 0;
  for (const Row& row : by_index ? accounts.index("balance").range() : accounts.scan()) {
    total += row.get<int>(1);
    fingerprint += std::abs(row.get<std::int64_t>(1) * row.get<int>(0));
    ++count;
  }
  return total == 0 && count == kAccounts ? fingerprint : -1;
}

}  // namespace quire::test
