// Parses the commands of syntax.h, and hands the other two languages to their own parsers.
#include "course/language/parser.h"
#include "commands/grammar.h"
#include "commands/syntax.h"
#include "sql/parser/parser.h"

namespace quire::commands {
namespace {

using sql::Lexer;
using sql::Token;
using transfer::DateOrder;
using transfer::Decimal;
using transfer::Escapes;

char one_character(Lexer& lexer, std::string_view what, std::string_view allowed) {
  const std::size_t position = lexer.peek().position;
  std::string text = lexer.accept("tab") ? "\t" : lexer.string(what);
  if (text == "\\t" || text == "tab") text = "\t";
  const bool is_allowed =
      text.size() == 1 && (allowed.empty() ? transfer::is_delimiter(text[0])
                                           : allowed.find(text[0]) != std::string_view::npos);
  if (!is_allowed) fail_at(position, ErrorCode::Invalid, "this should be {}", what);
  return text[0];
}

std::vector<rbf::Column> column_types(Lexer& lexer) {
  lexer.expect("(");
  std::vector<rbf::Column> columns = parse_list(lexer, [&] {
    std::string name = lexer.name("a column").text;
    return parse_type(lexer).column(std::move(name));
  });
  lexer.expect(")");
  return columns;
}

int first_year(Lexer& lexer) {
  constexpr std::uint64_t kLatest = 9900;
  const std::size_t position = lexer.peek().position;
  const std::uint64_t year =
      lexer.whole_number("the first year that two digits can mean, such as 1930");
  if (year < 100 || year > kLatest)
    fail_at(position, ErrorCode::Invalid, "this should be a year, such as 1930");
  return static_cast<int>(year);
}

Escapes escapes(Lexer& lexer) {
  if (lexer.accept("none")) return Escapes::None;
  one_character(lexer, "none, or a backslash", "\\");
  return Escapes::All;
}

DateOrder date_order(Lexer& lexer) {
  if (lexer.accept("dmy")) return DateOrder::DayFirst;
  if (lexer.accept("mdy")) return DateOrder::MonthFirst;
  if (lexer.accept("ymd")) return DateOrder::YearFirst;
  lexer.unexpected("dmy, mdy or ymd");
}

transfer::FileFormat file_format(Lexer& lexer) {
  if (lexer.accept("csv")) return transfer::FileFormat::Csv;
  if (lexer.accept("jsonl") || lexer.accept("json", "lines"))
    return transfer::FileFormat::JsonLines;
  if (!lexer.accept("json")) lexer.unexpected("csv, json or jsonl");
  return transfer::FileFormat::Json;
}

transfer::OnConflict conflict_action(Lexer& lexer) {
  if (lexer.accept("do", "nothing")) return transfer::OnConflict::DoNothing;
  if (!lexer.accept("replace") && !lexer.accept("do", "replace"))
    lexer.unexpected("do nothing or replace");
  return transfer::OnConflict::Replace;
}

void load_option(Lexer& lexer, transfer::CsvOptions& options) {
  const auto option = [&](std::string_view name) {
    return lexer.accept(name, "=") || lexer.accept(name);
  };
  if (option("delimiter")) {
    options.delimiter = lexer.accept("none")
                            ? transfer::kNoDelimiter
                            : one_character(lexer, "one character, such as ';' or '\\t'", "");
  } else if (option("quote")) {
    options.quote = lexer.accept("none")
                        ? transfer::kNoQuote
                        : one_character(lexer, "none, or a double or a single quote", "\"'");
  } else if (option("escape")) {
    options.escapes = escapes(lexer);
  } else if (option("comment")) {
    options.comment = lexer.string("what starts a comment");
  } else if (option("encoding")) {
    options.encoding = lexer.bare(" ,", "an encoding").text;
  } else if (lexer.accept("header")) {
    options.header = true;
  } else if (lexer.accept("no", "header")) {
    options.header = false;
  } else if (option("skip")) {
    options.skip = lexer.whole_number("a number of lines");
  } else if (lexer.accept("pad")) {
    options.pads = true;
  } else if (option("null")) {
    options.null = lexer.string("the text for NULL");
  } else if (option("decimal")) {
    options.decimal =
        one_character(lexer, "'.' or ','", ".,") == '.' ? Decimal::Point : Decimal::Comma;
  } else if (option("dates")) {
    options.dates = date_order(lexer);
  } else if (option("century")) {
    options.century = first_year(lexer);
  } else if (option("types")) {
    std::ranges::move(column_types(lexer), std::back_inserter(options.types));
  } else if (option("format")) {
    options.format = file_format(lexer);
  } else if (lexer.accept("on", "conflict")) {
    options.on_conflict = conflict_action(lexer);
  } else {
    const std::vector<std::string> all{"delimiter", "quote",  "escape",    "comment",
                                       "encoding",  "header", "no header", "skip",
                                       "pad",       "null",   "decimal",   "dates",
                                       "century",   "types",  "format",    "on conflict"};
    lexer.unexpected(fmt::format("an option ({})", join(all)), all);
  }
}

Load load(Lexer& lexer) {
  Load load;
  load.table = lexer.name("a table");
  if (lexer.peek().kind != Token::Kind::String) lexer.leave_sql();
  if (lexer.peek().kind == Token::Kind::QuotedName) lexer.string("the file's name");
  load.is_course_form = lexer.peek().kind != Token::Kind::String;
  load.file = lexer.bare(" ", "a file name").text;
  if (load.is_course_form)
    load.options = {.delimiter = ',', .header = false, .skip = 0, .null = "NULL"};
  while (!load.is_course_form && !lexer.at_end()) {
    if (!lexer.accept(",")) load_option(lexer, load.options);
  }
  return load;
}

Work export_something(Lexer& lexer) {
  if (lexer.accept("catalog")) return ExportCatalog{lexer.string("a file name")};
  Export command{
      .table = lexer.name("a table"),
      .file = lexer.string("a file name"),
  };
  if (lexer.accept("format")) {
    command.format = file_format(lexer);
  } else if (lexer.accept("for")) {
    lexer.expect("spreadsheet");
    command.format = transfer::FileFormat::Csv;
    command.for_spreadsheet = true;
  }
  return command;
}

Work import_something(Lexer& lexer) {
  if (lexer.accept("catalog")) return ImportCatalog{lexer.string("a file name")};
  if (!lexer.accept("sqlite")) lexer.unexpected("sqlite or catalog");
  ImportSqlite command{.file = lexer.string("a file name")};
  if (!lexer.accept("without")) return command;
  if (!lexer.accept("broken", "keys")) lexer.unexpected("\"broken keys\"");
  command.broken_keys = transfer::BrokenKeys::LeaveOut;
  return command;
}

Dump dump(Lexer& lexer) {
  Dump command;
  if (lexer.peek().is_name() && !lexer.peek().is("for"))
    command.tables = parse_list(lexer, [&] { return lexer.name("a table"); });
  if (!lexer.accept("for")) return command;
  if (!lexer.peek().is_any({"sqlite", "postgres", "postgresql"}))
    lexer.unexpected("sqlite or postgres");
  command.target =
      lexer.take().is("sqlite") ? transfer::DumpTarget::Sqlite : transfer::DumpTarget::Postgres;
  return command;
}

Work show(Lexer& lexer) {
  if (lexer.accept("tables")) return ShowTables{};
  if (lexer.accept("views")) return ShowViews{};
  if (lexer.accept("indexes")) return ShowIndexes{};
  lexer.unexpected("tables, views, indexes or databases",
                   std::array<std::string, 4>{"tables", "views", "indexes", "databases"});
}

TreeForm tree_form(Lexer& lexer) {
  if (lexer.accept("dot")) return TreeForm::Dot;
  return lexer.accept("shape") ? TreeForm::Shape : TreeForm::Json;
}

InspectFile inspect_file(Lexer& lexer) {
  InspectFile command{.file = lexer.string("a file name"), .page = std::nullopt};
  if (lexer.accept("page")) {
    command.page = lexer.whole_number("a page number");
  } else {
    command.form = tree_form(lexer);
  }
  return command;
}

InspectSteps inspect_steps(Lexer& lexer) {
  const std::size_t position = lexer.peek().position;
  InspectSteps command{.file = lexer.string("the name of the page to write"),
                       .script = lexer.string("the name of a script")};
  if (command.file != "-" &&
      (command.file == command.script || lower(command.file).ends_with(".sql")))
    fail_at(position, ErrorCode::Invalid,
            "the page would overwrite a script, {}; name the page first, and then the script",
            command.file);
  return command;
}

Work inspect_something(Lexer& lexer) {
  // A table may have any of these words as its name.
  if (!lexer.peek(1).is("page") || lexer.peek(2).kind != Token::Kind::Number) {
    if (lexer.accept("file")) return inspect_file(lexer);
    if (lexer.accept("cache")) return InspectCache{};
    if (lexer.accept("log")) return InspectLog{};
    if (lexer.accept("recovery")) return InspectRecovery{};
    if (lexer.accept("index"))
      return InspectIndex{.index = {.name = lexer.name("an index"), .table = std::nullopt},
                          .form = tree_form(lexer)};
    if (lexer.accept("report")) return InspectReport{lexer.string("a file name")};
    if (lexer.accept("steps")) return inspect_steps(lexer);
  }
  if (!lexer.peek(1).is("page"))
    lexer.unexpected("T page N, index, file, cache, log, recovery, report or steps");
  Name table = lexer.name("a table");
  lexer.expect("page");
  return InspectPage{.table = std::move(table), .page = lexer.whole_number("a page number")};
}

std::optional<Name> optional_table(Lexer& lexer) {
  return lexer.at_end() ? std::nullopt : std::optional(lexer.name("a table"));
}

// Some of the course's commands are other names for the shell's own.
struct FromCourse {
  Work operator()(course::PrintAttributes& print) const { return Describe{std::move(print.table)}; }
  Work operator()(course::PrintIndex& print) const {
    return InspectIndex{
        .index = {.name = std::move(print.column), .table = std::move(print.table)}};
  }
  template <class Other>
  Work operator()(Other& command) const {
    return std::move(command);
  }
};

// Each of the three parsers below returns nothing, and takes no token, unless the statement starts
// as one of its own.

std::optional<Work> parse_course_form(Lexer& lexer) {
  std::optional<course::Command> command = course::accept_command(lexer);
  if (!command) return std::nullopt;
  return std::visit(FromCourse(), *command);
}

std::optional<Work> parse_command(Lexer& lexer) {
  if (lexer.accept("load")) return load(lexer);
  if (lexer.accept("export")) return export_something(lexer);
  if (lexer.accept("dump")) return dump(lexer);
  if (lexer.accept("show")) return show(lexer);
  if (lexer.accept("describe")) return Describe{lexer.name("a table")};
  if (lexer.accept("check")) return Check{};
  if (lexer.accept("vacuum")) return Vacuum{optional_table(lexer)};
  if (lexer.accept("backup")) return Backup{lexer.string("a directory")};
  if (lexer.accept("stats")) return Stats{optional_table(lexer)};
  if (lexer.accept("inspect")) return inspect_something(lexer);
  if (!lexer.accept("import")) return std::nullopt;
  return import_something(lexer);
}

std::optional<Work> parse_sql(Lexer& lexer) {
  std::optional<sql::Statement> statement = sql::accept_statement(lexer);
  return statement ? std::optional<Work>(std::move(*statement)) : std::nullopt;
}

// The shell has taken such a statement for itself before it makes a Command.
bool is_for_the_shell(Lexer lexer) {
  return !sql::accept_savepoint_command(lexer) &&
         (lexer.peek().is_any({"begin", "commit", "rollback", "use", "crash", "read", "set", "help",
                               "history", "quit", "exit"}) ||
          lexer.accept("create", "database") || lexer.accept("drop", "database") ||
          lexer.accept("show", "databases"));
}

Work any_statement(Lexer& lexer) {
  if (is_for_the_shell(lexer))
    fail_at(lexer.peek().position, ErrorCode::Invalid,
            "this \"{}\" is for the shell alone, and is no Command", lexer.peek().text);
  for (const auto language : {parse_course_form, parse_command, parse_sql}) {
    if (std::optional<Work> statement = language(lexer)) {
      lexer.expect_end();
      return std::move(*statement);
    }
  }
  lexer.unexpected("a statement (see \"help\")", first_words());
}

inspect::Replacement replacement_policy(Lexer& lexer) {
  const std::array<std::string, 3> names{"lru", "mru", "clock"};
  return static_cast<inspect::Replacement>(lexer.expect_one_of(names));
}

inspect::ModelOptions model_options(Lexer& lexer) {
  constexpr std::uint64_t kLeastFrames = 3;
  inspect::ModelOptions options;
  if (!lexer.accept("(")) lexer.unexpected("options, such as (frames 3, policy lru)");
  std::size_t position = lexer.peek().position;
  do {
    if (lexer.accept("policy")) {
      options.policy = replacement_policy(lexer);
    } else if (lexer.accept("frames")) {
      position = lexer.peek().position;
      options.frames = lexer.whole_number("a number of frames");
    } else {
      lexer.unexpected("frames or policy", std::array<std::string, 2>{"frames", "policy"});
    }
  } while (lexer.accept(","));
  lexer.expect(")");
  if (options.frames < kLeastFrames)
    fail_at(position, ErrorCode::Invalid, "the pool needs \"frames N\", with N from {} up",
            kLeastFrames);
  return options;
}

// A page goes by a number, a name or both, as in t:3. Commas between them are optional.
std::vector<std::string> page_names(Lexer& lexer) {
  std::vector<std::string> names;
  do {
    names.push_back(lexer.peek().kind == Token::Kind::Number
                        ? std::to_string(lexer.whole_number("a page's number"))
                        : lexer.name("a page's number or name").text);
    if (lexer.accept(":"))
      names.back() += ':' + std::to_string(lexer.whole_number("a page's number"));
  } while (lexer.accept(",") || !lexer.at_end());
  return names;
}

Syntax explain_cache(Lexer& lexer) {
  const inspect::ModelOptions options = model_options(lexer);
  if (lexer.accept("pages")) return {ExplainRequests{options, page_names(lexer)}};
  const std::size_t start = lexer.peek().position;
  if (!is_for_the_shell(lexer)) {
    Syntax syntax{.work = any_statement(lexer), .cache = options};
    if (can_be_undone(syntax.work)) return syntax;
  }
  fail_at(start, ErrorCode::Invalid,
          "explain cache takes a statement that reads or changes tables, or \"pages\" and a list "
          "of them");
}

// A command's last part may be optional, so its parser must see the end of the text.
std::string_view without_semicolons(std::string_view text) {
  return text.substr(0, text.find_last_not_of("; \t\r\n") + 1);
}

}  // namespace

Syntax parse(std::string_view text) {
  Lexer lexer(without_semicolons(text));
  if (lexer.accept("explain", "cache")) return explain_cache(lexer);
  if (!sql::accept_explain_changes(lexer)) return {any_statement(lexer)};
  const std::size_t start = lexer.peek().position;
  if (is_for_the_shell(lexer)) sql::refuse_to_explain_changes(start);
  Syntax syntax{any_statement(lexer)};
  if (!changes_database(syntax.work) || !can_be_undone(syntax.work))
    sql::refuse_to_explain_changes(start);
  auto* in_sql = std::get_if<sql::Statement>(&syntax.work);
  (in_sql != nullptr ? in_sql->explains_changes : syntax.explains_changes) = true;
  return syntax;
}

}  // namespace quire::commands
