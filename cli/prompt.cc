// The prompt on a terminal: editing, history and completion, by libedit.
#include <histedit.h>

#include <clocale>
#include <cwchar>
#include <set>

#include "base/names.h"
#include "base/os/path_io.h"
#include "base/os/terminal.h"
#include "base/utf8.h"
#include "cli/history.h"
#include "cli/keyboard.h"
#include "cli/shell.h"
#include "commands/grammar.h"

namespace quire::cli {
namespace {

using commands::first_words;
using sql::Lexer;
using sql::Token;

// The keywords that start no statement.
constexpr std::string_view kInnerWords =
    "format lines only timer "
    "action add all analyze and any as autoincrement between bigint blob bool by cache cascade "
    "case cast "
    "clock file frames keys pages policy recovery shape split textbook "
    "catalog century changes char column comment conflict constraint cross current current_date "
    "current_timestamp database databases dates decimal default delimiter desc distinct double "
    "else encoding end escape except excluded exists extract false filter first fixed following "
    "foreign from full generate_series generated group having header identity iif ilike index "
    "indexes int intersect interval into join key last layout left like limit materialized "
    "natural not nothing null nulls offset order over page partition postgres preceding primary "
    "quote range real recursive references rename report restrict returning right row rows "
    "skip spreadsheet sqlite steps table tables text then timestamp true types unbounded union "
    "unique using varchar verbose view views when where window";

std::vector<std::string> keywords() {
  std::vector<std::string> words = first_words();
  for (Lexer lexer(kInnerWords); !lexer.at_end();) words.emplace_back(lexer.take().text);
  const auto [scalar, aggregates, of_windows] = commands::function_names();
  for (const auto* names : {&scalar, &aggregates, &of_windows})
    words.insert(words.end(), names->begin(), names->end());
  return words;
}

// Adds the texts in one column of a command's first table.
void add_names(const Snapshot& snapshot, const std::string& command, std::size_t column,
               std::vector<std::string>& names) {
  Command::Result result = Command(command).run(snapshot);
  for (const Row& row : result.tables.at(0)) names.push_back(row.get<std::string>(column));
}

class Prompt : Immovable {
 public:
  explicit Prompt(Shell& shell) : shell_(shell) {
    ::history(history_.get(), &event_, H_SETSIZE, static_cast<int>(HistoryFile::kKeptEntries));
    ::history(history_.get(), &event_, H_SETUNIQUE, 1);
    shell_.history() = history_file_.read();
    for (const std::string& entry : shell_.history())
      ::history(history_.get(), &event_, H_ENTER, entry.c_str());
    ::el_set(editor_.get(), EL_CLIENTDATA, this);
    ::el_set(editor_.get(), EL_EDITOR, "emacs");
    ::el_set(editor_.get(), EL_HIST, ::history, history_.get());
    ::el_set(editor_.get(), EL_PROMPT, +[](EditLine* editor) { return of(editor).prompt_.data(); });
    ::el_set(
        editor_.get(), EL_GETCFN,
        +[](EditLine* editor, wchar_t* key) { return of(editor).keyboard_.read_key(*key); });
    // The narrow form of this call leaks its strings.
    ::el_wset(
        editor_.get(), EL_ADDFN, L"complete", L"Complete a word",
        +[](EditLine* editor, std::wint_t /*key*/) { return of(editor).complete(); });
    ::el_wset(editor_.get(), EL_ADDFN, L"paste-start", L"A paste starts", &mark_paste<true>);
    ::el_wset(editor_.get(), EL_ADDFN, L"paste-end", L"A paste ends", &mark_paste<false>);
    for (const auto& [key, action] : {std::pair("^I", "complete"),
                                      {"^R", "em-inc-search-prev"},
                                      {"^W", "ed-delete-prev-word"},
                                      {"\\e[3~", "ed-delete-next-char"},
                                      {"\\e[200~", "paste-start"},
                                      {"\\e[201~", "paste-end"}}) {
      ::el_set(editor_.get(), EL_BIND, key, action, nullptr);
    }
  }

  void run() {
    os::write_all(os::kStandardError, "Quire " QUIRE_VERSION ". Type help for the commands.\n");
    while (!shell_.has_quit()) {
      prompt_ = shell_.connection().prompt() + "> ";
      if (splitter_.is_in_statement())
        prompt_ = fmt::format("{:>{}}", "...> ", display_width(prompt_));
      is_typed_ahead_ = false;
      if (const std::optional<std::string> line = keyboard_.read_line()) {
        take_line(*line);
      } else if (keyboard_.was_interrupted()) {
        os::write_all(os::kStandardError, "^C\n");
        is_between_paste_marks_ = false;
        forget_statement();
      } else {
        os::write_all(os::kStandardError, "\n");
        return;
      }
    }
  }

 private:
  static Prompt& of(EditLine* editor) {
    void* data = nullptr;
    ::el_get(editor, EL_CLIENTDATA, &data);
    return *static_cast<Prompt*>(data);
  }

  // A terminal that an earlier program left in bracketed-paste mode marks both ends of a paste.
  template <bool kIsStart>
  static unsigned char mark_paste(EditLine* editor, std::wint_t /*key*/) {
    of(editor).is_between_paste_marks_ = kIsStart;
    return CC_NORM;
  }

  void forget_statement() {
    splitter_ = {};
    typed_.clear();
  }

  void take_line(const std::string& line) {
    if (keyboard_.has_guessed_encoding())
      shell_.console().notice(
          "the terminal sent bytes that are not UTF-8; they were read as Latin-1");
    if (splitter_.undecided() && can_begin_statement(line)) {
      splitter_.end_undecided();
      shell_.run_ready(splitter_);
      remember();
      forget_statement();
    }
    typed_ += line;
    bool ok = shell_.feed(splitter_, line);
    if (const std::optional<std::string_view> text = splitter_.undecided();
        ok && text && is_whole(*text)) {
      splitter_.end_undecided();
      ok = shell_.run_ready(splitter_);
    }
    if (ok && splitter_.is_in_statement()) return;
    remember();
    forget_statement();
  }

  // At the prompt, a statement that can end with its line does, with two exceptions. A pasted drop
  // waits for the rest of the paste. "create index X on T" is the course's form only if X is a
  // column, and otherwise SQL whose columns are still to come.
  bool is_whole(std::string_view text) {
    Lexer lexer(text);
    if (lexer.peek().is("drop")) return !keyboard_.is_in_burst();
    commands::skip_explain(lexer);
    if (!commands::is_course_create_index(lexer)) return true;
    bool found = false;
    look([&](const Snapshot& snapshot) {
      for (const Column& column : snapshot.table(lexer.peek(4).unquoted()).columns())
        found = found || same_name(column.name, lexer.peek(2).unquoted());
    });
    return found;
  }

  // A statement of several lines is one entry, and comes back whole.
  void remember() {
    while (!typed_.empty() && is_space(typed_.back())) typed_.pop_back();
    if (typed_.empty()) return;
    if (typed_.find_first_of("'\"") == std::string::npos && typed_.find("--") == std::string::npos)
      std::ranges::replace(typed_, '\n', ' ');
    shell_.history().push_back(typed_);
    ::history(history_.get(), &event_, H_ENTER, typed_.c_str());
    history_file_.add(typed_);
  }

  void look(const std::function<void(Snapshot&)>& at_catalog) {
    // If the catalog cannot be read, editing goes on with no names. The next statement reports why.
    attempt([&] { shell_.connection().transact(Command("show tables"), at_catalog); });
  }

  // Where only a statement or only a table can come next, nothing else is offered.
  std::vector<std::string> candidates(const std::string& before) {
    Token previous;
    for (Lexer lexer(before); !lexer.at_end();) previous = lexer.take();
    if (previous.kind == Token::Kind::End || previous.is(";")) return first_words();
    const bool wants_table = previous.is_any(
        {"from", "join", "into", "update", "table", "describe", "load", "vacuum", "stats"});
    std::vector<std::string> words =
        wants_table || previous.is(".") ? std::vector<std::string>() : keywords();
    look([&](const Snapshot& snapshot) {
      std::vector<std::string> tables;
      add_names(snapshot, "show tables", 0, tables);
      words.insert(words.end(), tables.begin(), tables.end());
      if (previous.is("index")) add_names(snapshot, "show indexes", 0, words);
      if (wants_table) {
        add_names(snapshot, "select * from Tables", 1, words);
        return;
      }
      for (const std::string& table : tables)
        add_names(snapshot, "describe " + enquote(table, '"'), 0, words);
    });
    return words;
  }

  // A tab asks for completion unless it is indentation, part of a string, or pasted. A paste shows
  // by its speed. Keys that were typed ahead come as fast, but they alone abbreviate a statement's
  // first word.
  bool is_literal_tab(const std::string& before, const std::string& word) {
    if (is_between_paste_marks_ || std::ranges::count(before, '\'') % 2 == 1) return true;
    if (Lexer(before.substr(typed_.size()) + word).at_end()) return true;
    const auto is_abbreviated = [&](const std::string& first) {
      return same_name(first.substr(0, word.size()), word);
    };
    if (Lexer(before).at_end() && !can_begin_statement(word) &&
        std::ranges::any_of(first_words(), is_abbreviated))
      is_typed_ahead_ = true;
    return !is_typed_ahead_ && keyboard_.is_in_burst();
  }

  unsigned char complete() {
    const LineInfo* line = ::el_line(editor_.get());
    const std::string text(line->buffer, line->cursor);
    std::size_t start = text.size();
    while (start > 0 && sql::is_word_character(text[start - 1])) --start;
    const std::string word = text.substr(start);
    const std::string before = typed_ + text.substr(0, start);
    if (is_literal_tab(before, word))
      return ::el_insertstr(editor_.get(), "\t") == 0 ? CC_REFRESH : CC_ERROR;

    const std::vector<std::string> all = candidates(before);
    std::set<std::string> matches;
    std::ranges::copy_if(all, std::inserter(matches, matches.end()), [&](const std::string& name) {
      return same_name(name.substr(0, word.size()), word);
    });
    if (matches.empty()) return CC_ERROR;
    std::string shared = *matches.begin();
    for (const std::string& match : matches)
      shared.resize(utf8_prefix(
          shared.substr(0, common_prefix(bytes_of(lower(shared)), bytes_of(lower(match))))));
    if (matches.size() > 1 &&
        (shared.size() == word.size() || !std::ranges::all_of(shared, sql::is_word_character))) {
      os::write_all(
          os::kStandardError,
          '\n' + printable(join(std::vector(matches.begin(), matches.end()), "  ")) + '\n');
      return CC_REDISPLAY;
    }
    if (matches.size() == 1)
      shared =
          (std::ranges::count(keywords(), shared) > 0 ? shared : commands::as_typed(shared)) + ' ';
    ::el_deletestr(editor_.get(), static_cast<int>(count_characters(word)));
    ::el_insertstr(editor_.get(), shared.c_str());
    return CC_REFRESH;
  }

  Shell& shell_;
  HistoryFile history_file_;
  std::unique_ptr<History, void (*)(History*)> history_{::history_init(), ::history_end};
  // With results going to a file, the prompt still belongs on the terminal.
  std::unique_ptr<EditLine, void (*)(EditLine*)> editor_{
      ::el_init("quire", stdin, os::is_terminal(os::kStandardOutput) ? stdout : stderr, stderr),
      ::el_end};
  HistEvent event_{};
  Keyboard keyboard_{editor_.get()};
  bool is_between_paste_marks_ = false;
  bool is_typed_ahead_ = false;  // The current line was typed quickly, and not pasted.
  std::string prompt_;
  Splitter splitter_;
  std::string typed_;  // The lines of the statement under way.
};

}  // namespace

void run_prompt(Shell& shell) {
  // Statements are UTF-8 whatever the environment says, and libedit drops what its locale lacks.
  if (std::setlocale(LC_CTYPE, "C.UTF-8") == nullptr) std::setlocale(LC_CTYPE, "");
  os::catch_interrupts();
  Prompt(shell).run();
}

}  // namespace quire::cli
