// A script, a statement at a time: what each did, in words and in pictures, for steps.js to draw.
#include "base/text.h"
#include "base/utf8.h"
#include "cli/execute.h"
#include "cli/language/script_decoder.h"
#include "inspect/inspect.h"
#include "inspect/pictures.h"
#include "sql/parser/lexer.h"

namespace quire::cli {
namespace {

constexpr std::string_view kStepsStyle =
#include "steps.css.inc"
    ;
constexpr std::string_view kStepsScript =
#include "steps.js.inc"
    ;

constexpr std::size_t kMostSteps = 100;
constexpr std::size_t kMostScriptBytes = kMiB;
constexpr std::size_t kMostTextShown = 2000;  // Of a statement, its comment, or what it prints.

struct Script {
  std::string text;  // In UTF-8.
  std::vector<StatementText> statements;
};

Script read_script(const InputFile& file) {
  std::string bytes(kMostScriptBytes + 1, '\0');
  bytes.resize(file.read(0, std::as_writable_bytes(std::span(bytes))));
  if (bytes.size() > kMostScriptBytes)
    fail(ErrorCode::Limit, "{} is too long: inspect steps takes a script of up to 1 MiB",
         file.name);
  ScriptDecoder decoder;
  decoder.add(bytes);
  decoder.end();
  Splitter splitter;
  Script script;
  try {
    for (std::string_view piece; !(piece = decoder.next(splitter)).empty(); splitter.feed(piece))
      script.text += piece;
  } catch (const Error& error) {
    fail(error.code(), "{}, {}", file.name, error.what());
  }
  splitter.finish();
  while (std::optional<StatementText> statement = splitter.next())
    script.statements.push_back(std::move(*statement));
  if (script.statements.empty()) fail(ErrorCode::Invalid, "{} has no statement", file.name);
  if (script.statements.size() > kMostSteps)
    fail(ErrorCode::Limit, "{} has {} statements, and inspect steps takes up to {}", file.name,
         script.statements.size(), kMostSteps);
  return script;
}

std::vector<std::string_view> split_lines(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, text.find_first_of("\r\n")));
    text.remove_prefix(lines.back().size());
    skip(text, "\r");
    skip(text, "\n");
  }
  return lines;
}

// Printable, but for the ends of its lines.
std::string shown_text(std::string_view text) {
  std::size_t end = std::min(text.size(), kMostTextShown);
  while (end > 0 && end < text.size() && is_continuation(text[end])) --end;
  std::string shown;
  for (const std::string_view line : split_lines(text.substr(0, end))) {
    std::string spaced(line);
    std::ranges::replace(spaced, '\t', ' ');
    shown += (shown.empty() ? "" : "\n") + printable(spaced);
  }
  return end < text.size() ? shown + "..." : shown;
}

// The "--" lines just above a statement, but not above `first`. Lines count from 1.
std::string comment_above(std::span<const std::string_view> lines, std::size_t first,
                          std::size_t line) {
  std::size_t start = line;
  while (start > first && lines[start - 2].starts_with("--")) --start;
  std::string comment;
  for (; start < line; ++start) {
    std::string_view words = lines[start - 1].substr(2);
    skip(words, " ");
    (comment += words) += '\n';
  }
  return shown_text(comment);
}

// The rest would reach past the one transaction, or could not be rolled back with it.
Work& require_step(Statement& statement) {
  auto* work = std::get_if<Work>(&statement);
  if (work == nullptr ||
      is_one_of<Export, ExportCatalog, Backup, Stats, InspectReport, InspectSteps>(*work))
    fail_at(0, ErrorCode::Invalid,
            "this cannot be a step: the script runs in one transaction that is rolled back, and "
            "can only change and query tables");
  return *work;
}

Json run_step(rm::Session& session, const StatementText& statement, Pictures& pictures) {
  std::string output;
  const auto keep_some = [&](std::string_view text) {
    if (output.size() <= kMostTextShown) output += text.substr(0, kMostTextShown + 1);
  };
  Console console(keep_some, keep_some);
  Statement parsed = parse(statement.text);
  rm::Watch watch(session);
  execute(require_step(parsed), statement.text, session, console);
  console.flush();

  Json step{{"text", shown_text(statement.text)},
            {"output", shown_text(output)},
            {"events", Json::array()},
            {"files", Json::array()},
            {"dropped", Json::array()}};
  for (const rm::Event& event : watch.events())
    step["events"].push_back({printable(event.name), event.kind, printable(event.detail)});
  watch.for_each_file(
      [&](const rm::ChangedFile& file) { step["files"].push_back(pictures.of(file)); });
  watch.for_each_dropped(
      [&](rbf::FileId file, const auto& /*owner*/) { step["dropped"].push_back(raw(file)); });
  watch.keep();
  return step;
}

}  // namespace

void write_steps(rm::Session& session, const InputFile& script, OutputFile& file) {
  const auto [text, statements] = read_script(script);
  const std::vector<std::string_view> lines = split_lines(text);
  Pictures pictures;
  Json steps = Json::array();
  {
    const rbf::SavepointDiff whole_script(session.transaction());
    std::size_t first_free_line = 1;
    for (const StatementText& statement : statements) {
      try {
        steps.push_back(run_step(session, statement, pictures));
      } catch (const Error& error) {
        // It loses its position, which is not one in the statement that the shell was given.
        fail(error.code(), "{}, {}: {}", script.name, statement.place_of(error), error.what());
      }
      steps.back()["comment"] = comment_above(lines, first_free_line, statement.line);
      first_free_line = statement.line + sql::place_in(statement.text, statement.text.size()).line;
    }
  }
  write_web_page(session,
                 {.title = "Quire, step by step", .style = kStepsStyle, .script = kStepsScript},
                 {{"script", printable(script.name.substr(script.name.rfind('/') + 1))},
                  {"steps", std::move(steps)},
                  {"pages", pictures.take_pages()},
                  {"mostPages", Pictures::kMostPages},
                  {"mostNodes", Pictures::kMostNodes}},
                 file);
}

}  // namespace quire::cli
