// Runs statements from text, and says what went wrong with them.
#pragma once

#include "base/scope_exit.h"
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
  // A Source is where the statements come from at the moment.
  struct Source {
    enum class Kind : std::uint8_t { Arguments, Prompt, Script };

    Kind kind = Kind::Arguments;
    std::string file = {};                  // This is set for a script that `read` runs.
    std::size_t depth = 0;                  // This many files are being read.
    bool has_noted_odd_characters = false;  // A script gets only one such notice.
  };

  bool run_script(int descriptor, std::string_view name);
  bool read(const std::string& file);
  // Runs the whole statements among the bytes that the decoder has.
  bool feed(Splitter& splitter, ScriptDecoder& decoder);
  bool run_rest(Splitter& splitter, ScriptDecoder& decoder);
  // Returns how many rows the command has changed, if it says.
  std::optional<std::uint64_t> execute(const Command& command);
  // Lets Ctrl-C cancel the snapshot's work, and has its notices and its progress printed.
  void listen_to(Snapshot& snapshot);
  // Throws if the file is standard input, and that already holds the script.
  void require_free_input(std::string_view file) const;
  bool control(const Control& control);
  bool report(const std::exception& error, const StatementText* statement);

  Connection& connection_;
  Console& console_;
  Source source_;
  std::vector<std::string> history_;
  std::string last_error_;
  std::string last_notice_;
  bool has_quit_ = false;
  bool timer_is_on_ = false;
  bool input_is_script_ = false;  // Standard input holds the statements.
};

// Throws Cancelled if there was a Ctrl-C since the last call. See os::catch_interrupts().
void cancel_if_interrupted();

// Returns what to tell the user about an exception.
std::string message_of(const std::exception& error);

void run_prompt(Shell& shell);
// Reads the script of `inspect steps`. Its steps run in that transaction.
inspect::Script read_steps(const std::string& path, Snapshot& transaction);
// Returns the help on a topic, or an overview if the topic is empty.
std::string help_text(std::string_view topic);

}  // namespace quire::cli
