#include "cli/shell.h"

#include "base/os/path_io.h"
#include "base/os/terminal.h"
#include "base/utf8.h"
#include "cli/execute.h"
#include "cli/language/foreign_dumps.h"
#include "cli/language/grammar.h"
#include "cli/language/odd_characters.h"
#include "cli/result.h"

namespace quire::cli {
namespace {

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

}  // namespace

void cancel_if_interrupted() {
  if (os::take_interrupt()) fail(ErrorCode::Cancelled, "cancelled");
}

std::string message_of(const std::exception& error) {
  return dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? "out of memory" : error.what();
}

bool Shell::report(const std::exception& error, const StatementText* statement) {
  console_.discard();
  last_error_ = message_of(error);
  const auto* own = dynamic_cast<const Error*>(&error);
  if (statement == nullptr || own == nullptr || !own->position()) {
    console_.error(statement != nullptr && reads_script_
                       ? fmt::format("line {}: {}", statement->line, last_error_)
                       : last_error_);
    return false;
  }
  const std::string_view text = statement->text;
  const std::string_view earlier = text.substr(0, *own->position());
  const std::string_view before = earlier.substr(earlier.find_last_of("\r\n") + 1);
  const std::string_view after = text.substr(earlier.size());
  std::vector<std::string> further_lines = point_at(before, after);
  if (statement->was_continued && !earlier.empty() && std::ranges::all_of(before, is_space)) {
    further_lines.push_back(
        fmt::format("no statement begins like this, so it is part of the one on line {}{}",
                    statement->line, suggestion(Lexer(after).peek().text, first_words())));
  }
  console_.error(fmt::format("{}: {}", statement->place_of(*own), last_error_), further_lines);
  return false;
}

bool Shell::run(const StatementText& statement) {
  try {
    cancel_if_interrupted();
    console_.start_statement();
    if (!has_noted_odd_characters_) {
      const std::optional<std::string> notice = describe_odd_characters(statement);
      if (notice) console_.notice(*notice);
      has_noted_odd_characters_ = notice && reads_script_;
    }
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
  auto* explain = std::get_if<Explain>(&statement);
  Work& work = explain != nullptr ? explain->work : std::get<Work>(statement);
  const auto* load = std::get_if<Load>(&work);
  const auto* dump = std::get_if<Dump>(&work);
  const auto* steps = std::get_if<InspectSteps>(&work);
  const auto* import = std::get_if<ImportSqlite>(&work);
  if (reads_script_ &&
      ((import != nullptr && import->file == "-") || (load != nullptr && load->file == "-") ||
       (steps != nullptr && steps->script == "-"))) {
    fail(ErrorCode::Invalid,
         "standard input holds the script, so it cannot hold the data too; give the statement as "
         "an argument");
  }
  connection_.prepare(need_of(work));
  // These are listed first, since a backup into a folder of the directory would be one of them.
  const std::vector<std::string> left_out =
      is_one_of<Backup>(work) || (dump != nullptr && dump->tables.empty())
          ? connection_.other_databases()
          : std::vector<std::string>();
  const auto run_work = [&](rm::Session& session) {
    session.on_progress([&console = console_](std::string_view activity, std::uint64_t rows) {
      cancel_if_interrupted();
      console.progress(activity, rows);
    });
    if (explain != nullptr) {
      cli::execute(*explain, text, session, console_);
    } else {
      cli::execute(work, text, session, console_);
    }
    cancel_if_interrupted();
  };
  if (is_one_of<InspectFile>(work)) {
    connection_.read_files(run_work);
  } else {
    connection_.transact(changes_database(work) || steps != nullptr, run_work);
  }
  if (left_out.empty()) return;
  console_.flush();
  console_.notice(fmt::format(
      "the {} has only the database in use, and leaves out the directory's {}: {}; to take one, "
      "first say: use {}",
      is_one_of<Backup>(work) ? "backup" : "dump", counted(left_out.size(), "other database"),
      join(left_out), left_out[0]));
}

void Shell::control(const Control& control) {
  if (control.verb == Control::Verb::Quit) {
    has_quit_ = true;
  } else if (control.verb == Control::Verb::Crash) {
    connection_.control(control);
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
    refuse_foreign_dump(text);
    decoder.add(text);
    return run_rest(splitter, decoder);
  } catch (const std::exception& error) {
    return report(error, nullptr);
  }
}

bool Shell::run_script() {
  reads_script_ = true;
  try {
    Splitter splitter;
    ScriptDecoder decoder;
    Buffer buffer;
    const MutableBytes block = buffer.resize(64 * kKiB);
    for (bool is_first = true; !has_quit_; is_first = false) {
      const std::size_t size =
          os::read_some(os::kStandardInput, block, "standard input", cancel_if_interrupted);
      if (size == 0) break;
      if (is_first) refuse_foreign_dump(text_of(block.first(size)));
      decoder.add(text_of(block.first(size)));
      if (!feed(splitter, decoder)) return false;
      if (const std::optional<std::string_view> statement = splitter.undecided();
          statement && runs_without_next_line(*statement))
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
  if (!os::is_terminal(os::kStandardInput)) return run_script();
  run_prompt(*this);
  return true;
}

}  // namespace quire::cli
