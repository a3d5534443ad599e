#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>

#include "base/utf8.h"
#include "cli/files.h"
#include "cli/shell.h"

namespace {

using namespace quire;

constexpr int kFailed = 1;
constexpr int kWrongOptions = 2;

struct Arguments {
  std::string directory;
  std::vector<std::string> statements;
  cli::Format format = cli::Format::Table;
  rbf::PagerOptions pager;
  double timeout = cli::Databases::kDefaultTimeout.count();
};

// An option whose value is one of a few words.
template <class T>
void add_choice(CLI::App& app, const std::string& name, T& target,
                const std::map<std::string, T>& choices, const std::string& help) {
  app.add_option_function<std::string>(
         name, [&target, choices](const std::string& word) { target = choices.at(word); }, help)
      ->transform(CLI::IsMember(choices, CLI::ignore_case))
      ->type_name("");
}

// Gives the complaint, if there is one.
std::string check_seconds(const std::string& text) {
  double seconds = 0;
  const bool is_valid = CLI::detail::lexical_cast(text, seconds) && seconds >= 0;
  return is_valid ? "" : text + " is not a number of seconds, 0 or more";
}

// Returns the exit status if there is nothing more to do.
std::optional<int> parse_arguments(int argc, char** argv, Arguments& arguments) {
  CLI::App app("The shell of Quire, an embedded record store.", "quire");
  app.add_option("DIR", arguments.directory,
                 "The database; created if missing, but not by reading it")
      ->required()
      ->type_name("");
  app.add_option("STATEMENT", arguments.statements,
                 "With none, standard input is read; try \"help\"")
      ->type_name("");
  add_choice(
      app, "--format", arguments.format,
      {{"table", cli::Format::Table}, {"csv", cli::Format::Csv}, {"json", cli::Format::Json}},
      "How results are printed (table)");
  app.add_option("--cache-size", arguments.pager.cache_size, "Memory for pages (64M)")
      ->transform(CLI::AsSizeValue(false).description(""))
      ->check(CLI::Range(std::size_t{1}, std::size_t{1} << 42).description(""))
      ->type_name("SIZE");
  add_choice(app, "--sync", arguments.pager.sync, {{"full", Sync::Full}, {"normal", Sync::Normal}},
             "With normal, power loss may cost the latest commits (full)");
  app.add_option("--page-size", arguments.pager.page_size, "Of a new database (4096)")
      ->transform(CLI::AsSizeValue(false).description(""))
      ->check(CLI::IsMember({4096, 8192, 16384, 32768}))
      ->type_name("BYTES");
  app.add_option("--timeout", arguments.timeout, "How long a change waits for other processes (5)")
      ->check(CLI::Validator(check_seconds, ""))
      ->type_name("SECONDS");
  app.add_flag("--read-only", arguments.pager.read_only, "Changes nothing");
  app.add_flag("--salvage", arguments.pager.salvage,
               "Read-only, and skips damaged pages with a notice");
  app.set_version_flag("--version", "quire " QUIRE_VERSION);
  app.failure_message([](const CLI::App* failed, const CLI::Error& error) {
    return abridged(CLI::FailureMessage::simple(failed, error));
  });
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kWrongOptions;
  }
  return std::nullopt;
}

int run(const Arguments& arguments, cli::Console& console) {
  cli::Databases databases(arguments.directory, arguments.pager, console,
                           std::chrono::duration<double>(arguments.timeout),
                           cli::Databases::Creation::WhenNeeded);
  cli::Shell shell(databases, console);
  const bool is_prompt = arguments.statements.empty() && ::isatty(STDIN_FILENO) != 0;
  if (is_prompt && databases.is_missing()) {
    console.notice(fmt::format("there is no database in {}; the first new table creates it",
                               arguments.directory));
  } else if (is_prompt) {
    databases.transact(false, [](rm::Session& /*session*/) {});  // To fail before the first prompt.
  }
  cli::catch_interrupts();
  const bool ok = arguments.statements.empty()
                      ? shell.run_input()
                      : std::ranges::all_of(arguments.statements, [&](const std::string& text) {
                          return shell.run_text(text);
                        });
  // Scripts use a run that needs no table, such as an empty one, to make an empty database.
  if (ok && !is_prompt && databases.is_missing()) databases.prepare(cli::Need::AnyDatabase);
  if (databases.in_transaction()) console.notice("the open transaction was rolled back");
  databases.close();
  return ok ? 0 : kFailed;
}

}  // namespace

int main(int argc, char** argv) {
  std::signal(SIGXFSZ, SIG_IGN);  // So that a file size limit is an error like a full disk.
  const auto to_output = [](std::string_view text) { cli::write_all(STDOUT_FILENO, text); };
  const auto to_errors = [](std::string_view text) {
    attempt([&] { cli::write_all(STDERR_FILENO, text); });
  };
  try {
    Arguments arguments;
    if (const std::optional<int> status = parse_arguments(argc, argv, arguments)) return *status;
    cli::Console console(to_output, to_errors, arguments.format, ::isatty(STDERR_FILENO) != 0);
    return run(arguments, console);
  } catch (const std::exception& error) {
    attempt([&] { cli::Console(to_output, to_errors).error(cli::message_of(error)); });
    return kFailed;
  }
}
