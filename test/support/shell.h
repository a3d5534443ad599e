// The shell for tests: in this process, or as the real program.
#pragma once

#include <sys/types.h>

#include <memory>

#include "test/support/helpers.h"

namespace quire::test {

// A shell on a fresh database in a temporary directory. Results are CSV unless asked otherwise.
class TestShell {
 public:
  explicit TestShell(const std::string& format = "csv");
  TestShell(const TestShell&) = delete;
  TestShell& operator=(const TestShell&) = delete;
  ~TestShell();

  // The results, followed by the error if a statement fails.
  std::string run(const std::string& statements);
  // The same without the header and the last line's end.
  std::string rows(const std::string& query);
  // Those of the last run().
  const std::string& notices() const { return notices_; }

  // A path beside the database.
  std::string path(const std::string& name) const { return directory_ / name; }
  // Writes a file there, and gives its path in quotes.
  std::string file(const std::string& content, const std::string& name = "in.csv") const;

 private:
  struct Parts;
  TempDirectory directory_;
  std::string output_;
  std::string notices_;
  std::unique_ptr<Parts> parts_;
};

struct Outcome {
  int status = 0;  // The exit status, or 128 and the signal.
  std::string out;
  std::string err;  // Never empty after a failure, so that a crash is not taken for silence.
};

// Runs a program from PATH to its end.
Outcome run_program(const std::vector<std::string>& arguments, const std::string& input = "");
Outcome run_quire(std::vector<std::string> arguments, const std::string& input = "");
// If there is none, a notice says so.
bool has_browser();
// The document that chromium has once a web page's script has run, and then `action`.
std::string render_page(const std::string& file, const std::string& place,
                        const std::string& action = "");

// The quire program, running, with its input and output on a socket or on a real pseudo-terminal.
class RunningShell {
 public:
  RunningShell(std::vector<std::string> arguments, bool on_terminal);
  RunningShell(const RunningShell&) = delete;
  RunningShell& operator=(const RunningShell&) = delete;
  ~RunningShell() { kill(); }

  void type(const std::string& keys) const;
  // Returns all up to and including the text. Throws if the program ends or falls silent first.
  std::string read_until(const std::string& text);
  // All that is left, once the program has ended.
  std::string read_rest();
  void interrupt() const;
  void kill();
  int wait();

 private:
  bool read_more();

  pid_t child_ = -1;
  int channel_ = -1;
  bool fell_silent_ = false;
  std::string unread_;
};

}  // namespace quire::test
