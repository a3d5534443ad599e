// Runs statements from text, and says what went wrong with them.
#pragma once

#include "cli/connection.h"
#include "cli/language/script_decoder.h"

namespace quire::cli {

class Shell : Immovable {
 public:
  Shell(Connection& connection, Console& console) : connection_(connection), console_(console) {}

  // Each returns whether all went well, and stops at the first statement that fails.
  bool run(const StatementText& statement);
  bool run_text(std::string_view text);
  // Reads standard input as a script or, if it is a terminal, through a prompt.
  bool run_input();

  bool has_quit() const { return has_quit_; }
  const std::string& last_error() const { return last_error_; }
  Connection& connection() { return connection_; }
  Console& console() { return console_; }
  std::vector<std::string>& history() { return history_; }

  // Runs those of the splitter's statements that are whole, after giving it `text`.
  bool feed(Splitter& splitter, std::string_view text);
  bool run_ready(Splitter& splitter);

 private:
  bool run_script();
  // Runs the whole statements among the bytes that the decoder has.
  bool feed(Splitter& splitter, ScriptDecoder& decoder);
  bool run_rest(Splitter& splitter, ScriptDecoder& decoder);
  void execute(Statement& statement, std::string_view text);
  void control(const Control& control);
  bool report(const std::exception& error, const StatementText* statement);

  Connection& connection_;
  Console& console_;
  std::vector<std::string> history_;
  std::string last_error_;
  bool has_quit_ = false;
  bool reads_script_ = false;
  bool has_noted_odd_characters_ = false;  // A script gets only one such notice.
};

// Throws Cancelled if there was a Ctrl-C since the last call. See os::catch_interrupts().
void cancel_if_interrupted();

// Returns what to tell the user about an exception.
std::string message_of(const std::exception& error);

void run_prompt(Shell& shell);
// Returns the help on a topic, or an overview if the topic is empty.
std::string help_text(std::string_view topic);

}  // namespace quire::cli
