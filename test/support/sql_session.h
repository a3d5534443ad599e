// An SqlSession is a write transaction on a database of its own, in memory. It runs SQL, and counts
// the pages that each statement reads, from parsing on.
#pragma once

#include "test/support/execute.h"
#include "test/support/simulated_disk.h"

namespace quire::test {

class SqlSession {
 public:
  struct Work {
    std::string answer;  // A comma stands between two columns, and a space after each row.
    std::uint64_t reads;
  };

  rbf::Pager& pager() const { return *pager_; }
  rm::Session& session() { return session_; }

  Work run(const std::string& text, const std::vector<Datum>& parameters = {});
  // Starts the execution again, reads all its rows, and stops it.
  static Work run(sql::Execution& execution, rm::Session& session,
                  const std::vector<Datum>& parameters = {});
  std::string answer(const std::string& text) { return run(text).answer; }

  // Makes the table "numbers", whose column n counts from 0.
  void create_numbers(int count);

 private:
  SimulatedDisk disk_;
  std::unique_ptr<rbf::Pager> pager_ = rm::open_database(disk_.mount(), {});
  rm::Session session_{*pager_, rm::Session::Mode::Write};
};

}  // namespace quire::test
