// One statement at a time, through <quire.h>.
#pragma once

#include "quire.h"

namespace quire::test {

// As a transaction of its own.
inline void run(Database& db, const std::string& statement, const std::vector<Value>& values = {}) {
  Transaction tx = db.write();
  tx.execute(statement, values);
  tx.commit();
}

// The number that a query gives.
inline int ask(const Snapshot& snapshot, const std::string& query) {
  return snapshot.query(query).begin()->get<int>(0);
}

inline int rows_in(const Snapshot& snapshot, const std::string& table = "t") {
  return ask(snapshot, "select count(*) from " + table);
}

}  // namespace quire::test
