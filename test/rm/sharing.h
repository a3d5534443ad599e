// For the tests of sharing, in which each Database stands for a process.
#pragma once

#include "test/support/statements.h"
#include "test/support/workload.h"

namespace quire::test {

enum class As : std::uint8_t { Reader, Salvager, Sole, Sharing, Course };

inline rbf::PagerOptions options_for(As role) {
  rbf::PagerOptions options = tiny_options();
  options.read_only = role == As::Reader;
  options.salvage = role == As::Salvager;
  options.shared = role == As::Sharing;
  options.exclusive = role == As::Course;
  return options;
}

inline void vacuum(Database& db) {
  Transaction tx = db.write();
  tx.table("t").vacuum();
  tx.commit();
}

inline int sum_in(const Snapshot& snapshot) { return ask(snapshot, "select sum(n) from t"); }

inline void create_table(Database& db, int rows = 100) {
  Transaction tx = db.write();
  tx.execute("create table t (id int primary key, n int, text text)");
  for (int id = 0; id < rows; ++id) tx.table("t").insert({id, 0, std::string(1000, 'x')});
  tx.commit();
}

}  // namespace quire::test
