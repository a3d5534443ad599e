// The shell's side of `inspect steps`: it reads the script, and runs and prints each statement.
#include "base/fail.h"
#include "base/names.h"
#include "base/os/path_io.h"
#include "cli/printer.h"
#include "cli/shell.h"

namespace quire::cli {
namespace {

constexpr std::size_t kMostSteps = 100;
constexpr std::size_t kMostScriptBytes = kMiB;

// Refuses a statement that would reach past the script's one transaction, or could not be rolled
// back with it.
Command step_command(const std::string& text) {
  if (!parse_control(text)) {
    Command command(text);
    if (commands::outline_of(command).can_be_undone) return command;
  }
  fail_at(0, ErrorCode::Invalid,
          "this cannot be a step: the script runs in one transaction that is rolled back, and "
          "can only change and query tables");
}

inspect::Step step_of(const StatementText& statement, Snapshot& transaction) {
  const auto run = [&transaction, text = statement.text](const inspect::Step::Print& print) {
    Console console(print, print);
    transaction.on_notice([&](std::string_view notice) { console.notice(notice); });
    const ScopeExit forget_console([&] { transaction.on_notice({}); });
    try {
      run_and_print(step_command(text), transaction, console);
    } catch (const Error& error) {
      throw reworded(error, commands::cause_of(error), error.position());
    }
    console.flush();
  };
  return {.text = statement.text,
          .line = statement.line,
          .run = run,
          .place_of = [statement](const Error& error) { return statement.place_of(error); }};
}

std::string read_whole(const std::string& path, const std::string& name) {
  const os::OpenedInput input = os::open_to_read(path, name);
  std::string bytes(kMostScriptBytes + 1, '\0');
  const MutableBytes room = std::as_writable_bytes(std::span(bytes));
  std::size_t size = 0;
  while (const std::size_t more =
             os::read_some(input.file.number(), room.subspan(size), name, cancel_if_interrupted)) {
    size += more;
    if (size > kMostScriptBytes)
      fail(ErrorCode::Limit, "{} is too long: inspect steps takes a script of up to 1 MiB", name);
  }
  bytes.resize(size);
  return bytes;
}

}  // namespace

inspect::Script read_steps(const std::string& path, Snapshot& transaction) {
  inspect::Script script{.name = path == "-" ? "standard input" : path, .text = "", .steps = {}};
  ScriptDecoder decoder;
  decoder.add(read_whole(path, script.name));
  decoder.end();
  Splitter splitter;
  try {
    for (std::string_view piece; !(piece = decoder.next(splitter)).empty(); splitter.feed(piece))
      script.text += piece;
  } catch (const Error& error) {
    fail(error.code(), "{}, {}", script.name, error.what());
  }
  splitter.finish();
  while (const std::optional<StatementText> statement = splitter.next())
    script.steps.push_back(step_of(*statement, transaction));
  if (script.steps.empty()) fail(ErrorCode::Invalid, "{} has no statement", script.name);
  if (script.steps.size() > kMostSteps)
    fail(ErrorCode::Limit, "{} has {} statements, and inspect steps takes up to {}", script.name,
         script.steps.size(), kMostSteps);
  return script;
}

}  // namespace quire::cli
