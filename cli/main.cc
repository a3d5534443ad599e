// The `quire` program: reads its command line, runs the shell, and chooses the exit status.
#include <fmt/core.h>

#include <algorithm>

#include "base/fail.h"
#include "base/os/path_io.h"
#include "base/os/process.h"
#include "base/os/terminal.h"
#include "base/utf8.h"
#include "cli/arguments.h"
#include "cli/shell.h"

namespace {

using namespace quire;

constexpr int kFailed = 1;
constexpr int kWrongOptions = 2;

int run(const cli::Arguments& arguments, cli::Console& console) {
  cli::Databases databases(arguments.directory, arguments.options, console, arguments.timeout,
                           cli::Databases::Creation::WhenNeeded);
  cli::Shell shell(databases, console);
  const bool is_prompt = arguments.statements.empty() && os::is_terminal(os::kStandardInput);
  if (is_prompt && databases.is_missing()) {
    console.notice(fmt::format("there is no database in {}; the first new table creates it",
                               arguments.directory));
  } else if (is_prompt) {
    // A database that cannot be opened is reported before the first prompt.
    databases.open();
  }
  os::catch_interrupts();
  const bool ok = arguments.statements.empty()
                      ? shell.run_input()
                      : std::ranges::all_of(arguments.statements, [&](const std::string& text) {
                          return shell.run_text(text);
                        });
  if (databases.must_crash()) os::kill_this_process();
  // Scripts use a run that needs no table, such as an empty one, to make an empty database.
  if (ok && !is_prompt && databases.is_missing()) databases.provide(commands::Need::AnyDatabase);
  if (databases.in_transaction()) console.notice("the open transaction was rolled back");
  databases.close();
  return ok ? 0 : kFailed;
}

}  // namespace

int main(int argc, char** argv) {
  os::ignore_file_size_signal();
  const auto to_output = [](std::string_view text) { os::write_all(os::kStandardOutput, text); };
  const auto to_errors = [](std::string_view text) {
    // A failure to write to standard error has nowhere to be reported.
    attempt([&] { os::write_all(os::kStandardError, text); });
  };
  try {
    const cli::Arguments arguments = cli::parse_arguments({argv + std::min(argc, 1), argv + argc});
    if (!arguments.answer.empty()) {
      // The exit status of --help and --version is 0 even if standard output is closed or full.
      attempt([&] { to_output(arguments.answer); });
      return 0;
    }
    cli::Console console(to_output, to_errors, arguments.format,
                         os::is_terminal(os::kStandardError));
    if (os::is_terminal(os::kStandardOutput))
      console.fit_to([] { return os::terminal_width(os::kStandardOutput); });
    return run(arguments, console);
  } catch (const cli::UsageError& error) {
    to_errors(abridged(fmt::format("{}\nRun with --help for more information.\n", error.what())));
    return kWrongOptions;
  } catch (const std::exception& error) {
    // If even the message cannot be made, the exit status still tells of the failure.
    attempt([&] { cli::Console(to_output, to_errors).error(cli::message_of(error)); });
    return kFailed;
  }
}
