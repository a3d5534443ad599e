// A database for the real program, which is given arguments or runs on a terminal.
#pragma once

#include <cstdlib>

#include "test/support/catch.h"
#include "test/support/shell.h"

namespace quire::test {

struct Program {
  TempDirectory directory;
  std::string db = directory / "db";

  std::string ask(const std::string& statement) const {
    const Outcome outcome = run_quire({"--format", "csv", db, statement});
    return outcome.out + outcome.err;
  }
  // Four of them joined are a trillion rows, so a statement over those runs until it is cancelled.
  void create_thousand_rows() const {
    REQUIRE(run_quire({db, "load t '-'"}, "n\n" + repeated("1\n", 1000)).status == 0);
  }
  static constexpr const char* kEndless =
      "select count(*) from t a join t b on true join t c on true join t d on true;";
};

struct Terminal : Program {
  Terminal() {
    ::setenv("QUIRE_HISTORY", (directory / "history").c_str(), 1);
    ::setenv("TERM", "xterm", 1);
  }
  void start() {
    shell = std::make_unique<RunningShell>(std::vector<std::string>{db}, true);
    shell->read_until("quire> ");
  }
  // What the screen shows from these keys up to the next prompt on a new line.
  std::string enter(const std::string& keys, const std::string& prompt = "quire> ") const {
    shell->type(keys + '\r');
    std::string screen = shell->read_until("\n");
    return screen + shell->read_until(prompt);
  }

  std::unique_ptr<RunningShell> shell;
};

}  // namespace quire::test
