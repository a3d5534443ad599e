// A database on a simulated disk, with a shell that touches no real file.
#pragma once

#include "cli/console.h"
#include "rm/session.h"
#include "test/support/simulated_disk.h"

namespace quire::test {

class Subject {
 public:
  // Has every kind of page. `crashed` leaves commits in the log.
  static const Files& sample(bool crashed);

  explicit Subject(const Files& files);

  // Each is a transaction. An Error ends only that, as does taking too many steps.
  void run(std::string_view statements);
  bool transact(const std::function<void(rm::Session&, cli::Console&)>& work);
  // Reads, changes and checks all that the sample has.
  void exercise();
  std::string take_output();

 private:
  SimulatedDisk disk_;
  std::unique_ptr<rbf::Pager> pager_;
  std::string output_;
  cli::Console console_;
};

}  // namespace quire::test
