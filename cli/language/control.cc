#include "cli/language/control.h"

#include "base/utf8.h"
#include "commands/grammar.h"

namespace quire::cli {
namespace {

using sql::Lexer;
using Verb = Control::Verb;

void refuse_foreign_command(Lexer lexer) {
  using Hint = std::pair<std::string_view, std::string_view>;
  static constexpr auto kHints =
      std::to_array<Hint>({{"tables", "show tables"},
                           {"dt", "show tables"},
                           {"dv", "show views"},
                           {"indexes", "show indexes"},
                           {"di", "show indexes"},
                           {"schema", "describe T, or dump"},
                           {"d", "show tables, or describe T"},
                           {"databases", "show databases"},
                           {"l", "show databases"},
                           {"import", "load T 'FILE'"},
                           {"copy", "load T 'FILE'"},
                           {"dump", "dump"},
                           {"read", "read 'FILE'"},
                           {"i", "read 'FILE'"},
                           {"mode", "set format table, lines, csv or json"},
                           {"x", "set format lines"},
                           {"timer", "set timer on"},
                           {"timing", "set timer on"},
                           {"quit", "quit"},
                           {"exit", "quit"},
                           {"q", "quit"}});
  if (!lexer.peek().is_any({".", "\\"})) return;
  const sql::Token mark = lexer.take();
  const auto* hint =
      std::ranges::find_if(kHints, [&](const Hint& each) { return lexer.peek().is(each.first); });
  fail_at(mark.position, ErrorCode::Invalid,
          "not supported: {} is another shell's command; here, try {}",
          quoted_text(std::string(mark.text) += lexer.peek().text),
          hint == kHints.end() ? "help" : hint->second);
}

std::optional<Control> transaction_control(Lexer& lexer) {
  const bool is_to_savepoint = lexer.peek(lexer.peek(1).is("transaction") ? 2 : 1).is("to");
  if (!lexer.peek().is_any({"begin", "commit", "rollback"}) ||
      (lexer.peek().is("rollback") && is_to_savepoint))
    return std::nullopt;
  const sql::Token word = lexer.take();
  lexer.accept("transaction");
  if (!word.is("begin")) return Control{word.is("commit") ? Verb::Commit : Verb::Rollback};
  if (!lexer.accept("read")) return Control{Verb::Begin};
  lexer.expect("only");
  return Control{Verb::BeginReadOnly};
}

Control setting(Lexer& lexer) {
  if (lexer.expect_one_of(std::array<std::string, 2>{"format", "timer"}) == 0)
    return {.verb = Verb::SetFormat,
            .format = static_cast<Format>(lexer.expect_one_of(format_names()))};
  return {.verb = Verb::SetTimer,
          .is_on = lexer.expect_one_of(std::array<std::string, 2>{"on", "off"}) == 0};
}

std::optional<Control> any_control(Lexer& lexer) {
  if (lexer.accept("create", "database"))
    return Control{Verb::CreateDatabase, lexer.name("a name").text};
  if (lexer.accept("drop", "database"))
    return Control{Verb::DropDatabase, lexer.name("a database").text};
  if (lexer.accept("show", "databases")) return Control{Verb::ShowDatabases};
  if (lexer.accept("use")) return Control{Verb::Use, lexer.name("a database").text};
  if (lexer.accept("crash")) return Control{Verb::Crash};
  if (lexer.accept("read")) return Control{Verb::Read, lexer.string("a file name")};
  if (lexer.accept("set")) return setting(lexer);
  if (lexer.accept("help"))
    return Control{Verb::Help, lexer.at_end() ? "" : lexer.bare("", "a command").text};
  if (lexer.accept("history")) return Control{Verb::History};
  if (lexer.accept("quit") || lexer.accept("exit")) return Control{Verb::Quit};
  return transaction_control(lexer);
}

}  // namespace

std::optional<Control> parse_control(std::string_view text) {
  Lexer lexer(text);
  if (!commands::is_command(lexer)) return std::nullopt;
  refuse_foreign_command(lexer);
  std::optional<Control> control = any_control(lexer);
  if (control) lexer.expect_end();
  return control;
}

}  // namespace quire::cli
