#include "base/names.h"
#include "cli/language/grammar.h"
#include "cli/shell.h"

namespace quire::cli {
namespace {

struct Topic {
  std::string_view words;  // Those that `help` finds it under, each between spaces.
  std::string_view forms;
  std::string_view details;
};

constexpr std::array<Topic, 15> kTopics{{
    {" select join ",
     "select [distinct] *|EXPR [[as] NAME], ... [from SOURCE] [where EXPR]\n"
     "       [group by EXPR, ...] [having EXPR]\n"
     "       [order by EXPR [desc] [nulls first|last], ...] [limit N [offset N]]\n",
     "SOURCE: T [ALIAS] | (select ...) [ALIAS] | (SOURCE) | SOURCE, SOURCE\n"
     "        | SOURCE cross join SOURCE | SOURCE [left] join SOURCE on EXPR|using (COLS)\n"
     "EXPR: columns, literals, + - * / % ||, comparisons, and, or, not, between, is [not] null,\n"
     "      like [escape], in (LIST), in (select ...), exists (select ...), (select ...),\n"
     "      case [EXPR] when EXPR then EXPR ... [else EXPR] end, cast(EXPR as TYPE)\n"
     "Aggregates: count, sum, avg, min, max, also of distinct values.\n"
     "Functions: abs, coalesce, length, lower, nullif, replace, round, substr, trim, upper.\n"
     "A subquery cannot refer to the tables around it.\n"},
    {" insert update delete returning ",
     "insert into T [(COLS)] values (...), ... | select ...\n"
     "update T set COL = EXPR, ... [where EXPR]\n"
     "delete from T [where EXPR]\n",
     "Each may end in: returning *|EXPR [[as] NAME], ...\nA statement that fails changes "
     "nothing.\n"},
    {" create drop alter ",
     "create table [if not exists] T (COL TYPE [primary key|unique|not null], ...\n"
     "                                [, primary key (COLS)]) [layout fixed]\n"
     "create table [if not exists] T as select ...\n"
     "create [unique] index [if not exists] NAME on T (COLS)\n"
     "drop table [if exists] T | drop index [if exists] NAME\n"
     "alter table T add column COL TYPE | drop column COL\n",
     "TYPE: int, bigint, real, double, bool, date, char(n), varchar(n), text, blob;\n"
     "      also integer, smallint, float, double precision, boolean, nvarchar(n).\n"},
    {" begin commit rollback ", "begin | commit | rollback\n",
     "Outside begin, each statement is a transaction of its own.\n"},
    {" explain ", "explain [analyze] STATEMENT\n",
     "Shows the operators and the indexes used. With analyze, runs it and adds rows and page "
     "reads.\n"},
    {" load ", "load T 'FILE' [OPTIONS]\n",
     "Loads CSV, all or nothing, and creates T if it is missing. '-' is standard input.\n"
     "OPTIONS: delimiter ';'  encoding 'windows-1252'  header  no header  skip N  null 'TEXT'\n    "
     "     decimal ','  dates dmy  dates mdy\n"},
    {" export dump ", "export T 'FILE' [for spreadsheet]\ndump [for sqlite|postgres]\n",
     "export writes CSV that load reads back the same. dump prints the database as SQL.\n"},
    {" export import catalog ", "export catalog 'FILE' | import catalog 'FILE'\n",
     "All definitions as JSON, and back.\n"},
    {" show describe ", "show tables | show indexes | describe T\n",
     "The tables Tables, Columns and Indexes hold the same, and can be queried.\n"},
    {" create drop show use database ",
     "create database N | show databases | use N | drop database N\n",
     "Each is a folder inside the directory, whose own database is main.\n"},
    {" check vacuum backup ", "check | vacuum [T] | backup 'DIR'\n",
     "check verifies every page and index. vacuum gives free space back, and may change "
     "RIDs.\nbackup makes a consistent copy.\n"},
    {" stats ", "stats [T]\n",
     "Pages, fill, forwarded rows, tree height, page counters and cache hits.\n"},
    {" inspect ", "inspect T page N | inspect index NAME [dot] | inspect report 'FILE.html'\n",
     "A page's header, slots and free space; a tree as JSON or Graphviz; or a web page of it "
     "all.\n"},
    {" course print add query ", "help course\n",
     "create catalog | drop catalog | create table T a = int, b = varchar(30)\n"
     "create index COL on T | drop index COL on T\nadd attribute a = int to T | drop attribute a "
     "from T\n"
     "insert into T tuple(a = 1, b = some text) | load T FILE\n"
     "print T | print attributes T | print index COL on T | print "
     "cli_tables|cli_columns|cli_indexes\n"
     "SELECT QUERY, where QUERY is a table or one of:\n"
     "  TBLSCAN T | IDXSCAN T (a < 5) | FILTER QUERY WHERE a < 5 | PROJECT QUERY GET [ a, b ]\n"
     "  BNLJOIN QUERY, QUERY WHERE a = b PAGES(10) | INLJOIN QUERY, T WHERE a = b\n"
     "  GHJOIN QUERY, QUERY WHERE a = b PARTITIONS(10) | AGG QUERY [GROUPBY(b)] GET MAX(a)\n"},
    {" help history quit exit ", "help [COMMAND] | history | quit | exit\n",
     "At the prompt, Tab completes a word, Ctrl-C cancels and Ctrl-D quits.\n"},
}};

}  // namespace

std::string help_text(std::string_view topic) {
  const std::string word = lower(topic.substr(0, topic.find(' ')));
  std::string text;
  for (const Topic& candidate : kTopics) {
    if (word.empty()) {
      text += candidate.forms;
    } else if (candidate.words.find(' ' + word + ' ') != std::string_view::npos) {
      text += fmt::format("{}{}\n{}", text.empty() ? "" : "\n", candidate.forms, candidate.details);
    }
  }
  if (text.empty())
    fail(ErrorCode::NotFound, "there is no help on \"{}\"{}", word,
         suggestion(word, first_words()));
  return word.empty()
             ? text + "\nSQL ends with a semicolon. The other commands also end with their line.\n"
             : text;
}

}  // namespace quire::cli
