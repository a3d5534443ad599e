#include "cli/shell.h"

#include <unistd.h>

#include <csignal>

#include "base/utf8.h"
#include "cli/execute.h"
#include "cli/result.h"
#include "sql/parser/lexer.h"

namespace quire::cli {
namespace {

// A signal handler can reach nothing but a global.
volatile std::sig_atomic_t interrupted = 0;

// The part of the statement's line around a position, and under it a caret.
std::array<std::string, 2> point_at(std::string_view before, std::string_view after) {
  constexpr std::size_t kShown = 70;
  std::string start;
  if (before.size() > kShown) {
    start = "...";
    for (before = before.substr(before.size() - kShown);
         !before.empty() && is_continuation(before[0]);)
      before.remove_prefix(1);
  }
  start += printable(before);
  after = after.substr(0, after.find_first_of("\r\n"));
  const std::string end =
      after.size() > kShown
          ? std::string(after.substr(0, utf8_prefix(after.substr(0, kShown)))) + "..."
          : std::string(after);
  return {start + end, std::string(display_width(start), ' ') + '^'};
}

}  // namespace

void cancel_if_interrupted() {
  if (take_interrupt()) fail(ErrorCode::Cancelled, "cancelled");
}

void catch_interrupts() {
  struct sigaction action{};
  action.sa_handler = [](int /*signal*/) {
    interrupted = 1;
  };  // No SA_RESTART: a wait for input must end.
  ::sigaction(SIGINT, &action, nullptr);
}

bool take_interrupt() {
  if (interrupted == 0) return false;
  interrupted = 0;
  return true;
}

bool Shell::report(const std::exception& error, const StatementText* statement) {
  console_.discard();
  last_error_ =
      dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what();
  const auto* own = dynamic_cast<const Error*>(&error);
  if (statement == nullptr || own == nullptr || !own->position()) {
    console_.error(statement != nullptr && reads_script_
                       ? fmt::format("line {}: {}", statement->line, last_error_)
                       : last_error_);
    return false;
  }
  const std::string_view text = statement->text;
  const std::string_view earlier = text.substr(0, *own->position());
  console_.error(fmt::format("{}: {}", statement->place_of(*own), last_error_),
                 point_at(earlier.substr(earlier.rfind('\n') + 1), text.substr(earlier.size())));
  return false;
}

bool Shell::run(const StatementText& statement) {
  try {
    cancel_if_interrupted();
    console_.start_statement();
    Statement parsed = parse(statement.text);
    execute(parsed, statement.text);
    console_.flush();
    return true;
  } catch (const std::exception& error) {
    return report(error, &statement);
  }
}

void Shell::execute(Statement& statement, std::string_view text) {
  if (const auto* verb = std::get_if<Control>(&statement)) {
    control(*verb);
    return;
  }
  auto* explain = std::get_if<ExplainChanges>(&statement);
  Work& work = explain != nullptr ? explain->work : std::get<Work>(statement);
  const auto* load = std::get_if<Load>(&work);
  const auto* steps = std::get_if<InspectSteps>(&work);
  if (reads_script_ &&
      ((load != nullptr && load->file == "-") || (steps != nullptr && steps->script == "-"))) {
    fail(ErrorCode::Invalid,
         "standard input holds the script, so it cannot hold the data too; give the statement as "
         "an argument");
  }
  connection_.transact(changes_database(work) || steps != nullptr, [&](rm::Session& session) {
    session.on_progress([&console = console_](std::string_view activity, std::uint64_t rows) {
      cancel_if_interrupted();
      console.progress(activity, rows);
    });
    explain != nullptr ? cli::execute(*explain, text, session, console_)
                       : cli::execute(work, text, session, console_);
    cancel_if_interrupted();
  });
}

void Shell::control(const Control& control) {
  if (control.verb == Control::Verb::Quit) {
    has_quit_ = true;
  } else if (control.verb == Control::Verb::Help) {
    console_.write(help_text(control.name));
  } else if (control.verb == Control::Verb::History) {
    Result result(console_, {"number", "statement"});
    for (std::size_t i = 0; i < history_.size(); ++i) result.add_row(i + 1, history_[i]);
    result.finish();
  } else {
    connection_.control(control);
  }
}

bool Shell::feed(Splitter& splitter, std::string_view text) {
  std::optional<Error> too_long;
  try {
    splitter.feed(text);
  } catch (const Error& error) {
    too_long = error;
  }
  while (const std::optional<StatementText> statement =
             has_quit_ ? std::nullopt : splitter.next()) {
    if (!run(*statement)) return false;
  }
  return !too_long || has_quit_ || report(*too_long, nullptr);
}

bool Shell::run_text(std::string_view text) {
  Splitter splitter;
  if (!feed(splitter, text)) return false;
  splitter.finish();
  return feed(splitter, "");
}

bool Shell::run_script() {
  reads_script_ = true;
  Splitter splitter;
  Buffer buffer;
  const MutableBytes block = buffer.resize(64 * kKiB);
  try {
    while (!has_quit_) {
      const std::size_t size =
          read_some(STDIN_FILENO, block, "standard input", cancel_if_interrupted);
      if (size == 0) break;
      if (!feed(splitter, text_of(block.first(size)))) return false;
    }
    cancel_if_interrupted();
  } catch (const Error& error) {
    return report(error, nullptr);
  }

  splitter.finish();
  return feed(splitter, "");
}

bool Shell::run_input() {
  has_quit_ = false;
  if (::isatty(STDIN_FILENO) == 0) return run_script();
  run_prompt(*this);
  return true;
}

}  // namespace quire::cli
