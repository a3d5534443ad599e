// A database in memory, with a shell that touches no real file.
#pragma once

#include "cli/console.h"
#include "quire.h"
#include "rm/session.h"
#include "test/support/simulated_disk.h"
#include "transfer/output.h"

namespace quire::test {

class Subject {
 public:
  // Has every kind of page, type and rule. `crashed` leaves commits in the log.
  static const Files& sample(bool crashed);
  // The sample, opened once for all inputs. It is as it was before the last one.
  static Subject& rolled_back();
  // Between them they read, change and check all that the sample has.
  static std::span<const std::string> exercises();

  explicit Subject(const Files& files);

  // All are in one transaction. An Error undoes only its statement, as does taking too many steps.
  // None runs unless all can be parsed: most mutations spoil one, and leave nothing new in the
  // rest.
  void run(std::string_view statements);
  bool attempt(const std::function<void(rm::Session&, transfer::Output&)>& work);
  bool has_changed() { return session_->transaction().changes() > unchanged_; }
  void commit() { session_->transaction().commit(); }
  std::string take_output();
  std::string take_notices() { return std::exchange(notices_, ""); }

 private:
  void begin();
  bool attempt_in_transaction(const std::function<void(Transaction&)>& work);
  Files files();

  std::unique_ptr<rbf::Pager> pager_;
  std::unique_ptr<rm::Session> session_;
  std::uint64_t unchanged_ = 0;
  std::string output_;
  std::string notices_;
  cli::Console console_;
};

}  // namespace quire::test
