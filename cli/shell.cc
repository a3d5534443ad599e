#include "cli/shell.h"

#include "base/os/path_io.h"
#include "base/os/terminal.h"
#include "base/utf8.h"
#include "cli/language/odd_characters.h"
#include "cli/printer.h"
#include "commands/grammar.h"
#include "transfer/foreign_dumps.h"

namespace quire::cli {
namespace {

using sql::Lexer;

// The part of the statement's line around a position, and under it a caret.
std::vector<std::string> point_at(std::string_view before, std::string_view after) {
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

// A program that drives the shell through a pipe sends a command and waits for its effect. So a
// statement that may end with its line runs when the input pauses there, unless a further line
// could change what it defines, stores or destroys.
bool runs_without_next_line(std::string_view statement) {
  constexpr int kPauseMs = 50;
  const Lexer lexer(statement);
  if (lexer.peek().is_any({"drop", "load"}) ||
      (lexer.peek().is("create") && lexer.peek(1).is_any({"table", "index"})))
    return false;
  // After a Ctrl-C, which also ends the wait, the statement is cancelled before it starts.
  return !os::has_input_within(kPauseMs);
}

void print_history(std::span<const std::string> history, Console& console) {
  const std::unique_ptr<Printer> printer = new_printer(console, {{"number", "statement"}});
  for (std::size_t i = 0; i < history.size(); ++i) {
    printer->add(0, {Cell::Type::Number, std::to_string(i + 1)});
    printer->add(1, {Cell::Type::Text, history[i]});
  }
  printer->finish();
}

}  // namespace

void cancel_if_interrupted() {
  if (os::take_interrupt()) fail(ErrorCode::Cancelled, "cancelled");
}

std::string message_of(const std::exception& error) {
  return dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what();
}

bool Shell::report(const std::exception& error, const StatementText* statement) {
  console_.discard();
  const auto* own = dynamic_cast<const Error*>(&error);
  last_error_ = own != nullptr ? std::string(commands::cause_of(*own)) : message_of(error);
  const std::string file =
      source_.file.empty() ? "" : source_.file + (statement != nullptr ? ", " : ": ");
  if (statement == nullptr || own == nullptr || !own->position()) {
    console_.error(statement != nullptr && source_.kind == Source::Kind::Script
                       ? fmt::format("{}line {}: {}", file, statement->line, last_error_)
                       : file + last_error_);
    return false;
  }
  const std::string_view text = statement->text;
  const std::string_view earlier = text.substr(0, *own->position());
  const std::string_view before = earlier.substr(earlier.find_last_of("\r\n") + 1);
  const std::string_view after = text.substr(earlier.size());
  std::vector<std::string> further_lines = point_at(before, after);
  if (statement->was_continued && !earlier.empty() && std::ranges::all_of(before, is_space)) {
    further_lines.push_back(fmt::format(
        "no statement begins like this, so it is part of the one on line {}{}", statement->line,
        suggestion(Lexer(after).peek().text, commands::first_words())));
  }
  console_.error(fmt::format("{}{}: {}", file, statement->place_of(*own), last_error_),
                 further_lines);
  return false;
}

bool Shell::run(const StatementText& statement) {
  try {
    cancel_if_interrupted();
    console_.start_statement();
    if (!source_.has_noted_odd_characters) {
      const std::optional<std::string> notice = describe_odd_characters(statement);
      if (notice) console_.notice(*notice);
      source_.has_noted_odd_characters = notice && source_.kind == Source::Kind::Script;
    }
    using Clock = std::chrono::steady_clock;
    const bool is_timed = timer_is_on_;
    const Clock::time_point start = is_timed ? Clock::now() : Clock::time_point();
    std::optional<std::uint64_t> changed;
    if (const std::optional<Control> found = parse_control(statement.text)) {
      if (!control(*found)) return false;
    } else {
      changed = execute(Command(statement.text));
    }
    console_.flush();
    if (changed && source_.kind == Source::Kind::Prompt)
      console_.status(counted(*changed, "row") + " changed");
    if (is_timed && timer_is_on_ && !has_quit_) {
      const std::chrono::duration<double, std::milli> time = Clock::now() - start;
      console_.status(fmt::format("time: {:.3f} ms", time.count()));
    }
    return true;
  } catch (const std::exception& error) {
    return report(error, &statement);
  }
}

void Shell::require_free_input(std::string_view file) const {
  if (input_is_script_ && file == "-")
    fail(ErrorCode::Invalid,
         "standard input holds the script, so it cannot hold the data too; give the statement as "
         "an argument");
}

// A salvage may meet one damaged page many times in a row.
void Shell::listen_to(Snapshot& snapshot) {
  snapshot.cancel_if(os::take_interrupt);
  snapshot.on_progress(
      [this](std::string_view activity, std::uint64_t rows) { console_.progress(activity, rows); });
  snapshot.on_notice([this](std::string_view text) {
    if (!text.starts_with("skipped ") || text != last_notice_) console_.notice(last_notice_ = text);
  });
}

std::optional<std::uint64_t> Shell::execute(const Command& command) {
  using enum commands::Outline::Kind;
  const commands::Outline& outline = commands::outline_of(command);
  require_free_input(outline.input);
  // These are listed first, since a backup into a folder of the directory would be one of them.
  const std::vector<std::string> left_out = outline.kind == Backup || outline.kind == WholeDump
                                                ? connection_.other_databases()
                                                : std::vector<std::string>();
  std::optional<std::uint64_t> changed;
  connection_.transact(command, [&](Snapshot& snapshot) {
    listen_to(snapshot);
    if (outline.kind == InspectSteps) {
      commands::run_steps(command, snapshot, read_steps(outline.input, snapshot),
                          [&](std::string_view text) { console_.write(text); });
    } else {
      changed = run_and_print(command, snapshot, console_);
    }
  });
  if (left_out.empty()) return changed;
  console_.flush();
  console_.notice(fmt::format(
      "the {} has only the database in use, and leaves out the directory's {}: {}; to take one, "
      "first say: use {}",
      outline.kind == Backup ? "backup" : "dump", counted(left_out.size(), "other database"),
      join(left_out), left_out[0]));
  return changed;
}

// Returns false if a script that it reads has failed, and has said why.
bool Shell::control(const Control& control) {
  switch (control.verb) {
    case Control::Verb::Read: return read(control.name);
    case Control::Verb::SetFormat: console_.set_format(control.format); break;
    case Control::Verb::SetTimer: timer_is_on_ = control.is_on; break;
    case Control::Verb::Help: console_.write(help_text(control.name)); break;
    case Control::Verb::History: print_history(history_, console_); break;
    case Control::Verb::Quit: has_quit_ = true; break;
    default: connection_.control(control); has_quit_ = control.verb == Control::Verb::Crash;
  }
  return true;
}

bool Shell::read(const std::string& file) {
  constexpr std::size_t kDeepest = 20;
  require_free_input(file);
  if (source_.depth == kDeepest)
    fail(ErrorCode::Limit, "scripts may read each other {} deep, and no more; does {} read itself?",
         kDeepest, file);
  const std::string name = file == "-" ? "standard input" : file;
  const os::OpenedInput input = os::open_to_read(file, name);
  const Setting source(source_,
                       {.kind = Source::Kind::Script, .file = name, .depth = source_.depth + 1});
  return run_script(input.file.number(), name);
}

bool Shell::feed(Splitter& splitter, std::string_view text) {
  try {
    splitter.feed(text);
  } catch (const std::exception& error) {
    return run_ready(splitter) && (has_quit_ || report(error, nullptr));
  }
  return run_ready(splitter);
}

bool Shell::run_ready(Splitter& splitter) {
  while (const std::optional<StatementText> statement =
             has_quit_ ? std::nullopt : splitter.next()) {
    if (!run(*statement)) return false;
  }
  return true;
}

bool Shell::feed(Splitter& splitter, ScriptDecoder& decoder) {
  for (std::string_view piece; !has_quit_ && !(piece = decoder.next(splitter)).empty();) {
    if (!feed(splitter, piece)) return false;
  }
  return true;
}

bool Shell::run_rest(Splitter& splitter, ScriptDecoder& decoder) {
  decoder.end();
  if (!feed(splitter, decoder)) return false;
  splitter.finish();
  return run_ready(splitter);
}

bool Shell::run_text(std::string_view text) {
  try {
    Splitter splitter;
    ScriptDecoder decoder;
    transfer::refuse_foreign_dump(text);
    decoder.add(text);
    return run_rest(splitter, decoder);
  } catch (const std::exception& error) {
    return report(error, nullptr);
  }
}

bool Shell::run_script(int descriptor, std::string_view name) {
  try {
    Splitter splitter;
    ScriptDecoder decoder;
    Buffer buffer;
    const MutableBytes block = buffer.resize(64 * kKiB);
    for (bool is_first = true; !has_quit_; is_first = false) {
      const std::size_t size = os::read_some(descriptor, block, name, cancel_if_interrupted);
      if (size == 0) break;
      if (is_first) transfer::refuse_foreign_dump(text_of(block.first(size)));
      decoder.add(text_of(block.first(size)));
      if (!feed(splitter, decoder)) return false;
      if (const std::optional<std::string_view> statement = splitter.undecided();
          statement && descriptor == os::kStandardInput && runs_without_next_line(*statement))
        splitter.end_undecided();
      if (!run_ready(splitter)) return false;
    }
    cancel_if_interrupted();
    return run_rest(splitter, decoder);
  } catch (const std::exception& error) {
    return report(error, nullptr);
  }
}

bool Shell::run_input() {
  has_quit_ = false;
  input_is_script_ = !os::is_terminal(os::kStandardInput);
  const Setting source(source_,
                       {.kind = input_is_script_ ? Source::Kind::Script : Source::Kind::Prompt});
  if (input_is_script_) return run_script(os::kStandardInput, "standard input");
  run_prompt(*this);
  return true;
}

}  // namespace quire::cli
