// Where the statements of a script end, and how its bytes become text.
#include <fmt/core.h>
#include <unistd.h>

#include "cli/language/script_decoder.h"
#include "quire.h"
#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

using Texts = std::vector<std::string>;

const std::string kMark = "\xEF\xBB\xBF";

std::string replaced(std::string text, const std::string& old, const std::string& with) {
  for (std::size_t at = 0; (at = text.find(old, at)) != std::string::npos; at += with.size())
    text.replace(at, old.size(), with);
  return text;
}

template <class Unit>
std::string bytes_in_order(const std::basic_string<Unit>& units, bool is_big_endian) {
  std::string bytes;
  for (const Unit unit : units) {
    for (std::size_t i = 0; i < sizeof(Unit); ++i)
      bytes += static_cast<char>(unit >> (8 * (is_big_endian ? sizeof(Unit) - 1 - i : i)));
  }
  return bytes;
}

std::string utf16(const std::u16string& text) { return bytes_in_order(text, false); }

// The statements of a script whose bytes arrive `step` at a time.
Texts split(const std::string& bytes, std::size_t step) {
  quire::cli::ScriptDecoder decoder;
  quire::cli::Splitter splitter;
  for (std::size_t at = 0; at < bytes.size(); at += step) {
    decoder.add(bytes.substr(at, step));
    if (at + step >= bytes.size()) decoder.end();
    for (std::string_view piece; !(piece = decoder.next(splitter)).empty();) splitter.feed(piece);
  }
  splitter.finish();
  Texts texts;
  while (const auto statement = splitter.next()) texts.push_back(statement->text);
  return texts;
}

struct Scripts : TestShell {
  // What the real program prints for a script on its standard input, in a new database.
  std::string from_input(const std::string& script) {
    const Outcome outcome = run_quire({"--format=csv", path(std::to_string(++runs))}, script);
    return outcome.out + outcome.err;
  }
  int runs = 0;
};

}  // namespace

TEST_CASE_METHOD(TestShell, "a statement is not run before a next line that makes it wrong") {
  REQUIRE(run("create table u (a int, b int); create index i on u (a); insert into u values (1, 2);"
              "create database other") == "");
  const std::string before = run("dump; show databases");
  const std::string csv = file("3,4\n");
  const std::string between = GENERATE("\n", "\r\n", "\r", " -- why\n\n-- not\n /* ; */ ");
  for (const std::string& script :
       Texts{"drop table u|, v;", "drop table u|cascade", "drop table u|.v", "drop table u|- 1",
             "drop table u|'open", "drop table u|/* open", "drop index i|restrict;",
             "drop database other|with (force);", "drop database other|with force;",
             "drop view u|cascade", "drop catalog|now", "drop attribute b from u|, v",
             "create index b on u|using hash (b);", "create table w a = int|not null",
             "add attribute c = int to u|first", "create database x|owner me",
             "load u " + csv + "|ignore 1 lines", "insert into u tuple(a = 5)|, tuple(a = 6)",
             "delete from u|where nothing = 1;"}) {
    CAPTURE(script, between);
    CHECK_HAS(run(replaced(script, "|", between)), "error: line ");
    CHECK(run("dump; show databases") == before);
  }
}

TEST_CASE_METHOD(TestShell, "a with begins a statement after a command that has no semicolon") {
  const std::string start =
      GENERATE("with w as", "WITH\n-- why\n\"w\"(x)as", "with recursive w as");
  CHECK(run("check\n" + start + " (select 1 x) select * from w;") == "ok\nx\n1\n");
}

TEST_CASE_METHOD(TestShell, "a command goes on over the lines that cannot begin a statement") {
  CHECK(run(fmt::format("load t\n{}\n  delimiter ';'\n  no header\n  types (column1 text,\n"
                        "column2 int)\nprint t",
                        file("01;2\n"))) == "column1,column2\n01,2\n");
  CHECK(run("create table w a = int\n, b = text\ncreate index a\non w;\ndrop index a\non w\n"
            "insert into w tuple(a = 1\n, b = x)\nSELECT PROJECT w\nGET\n[ b ]\nshow\nindexes") ==
        "b\nx\nname,table,columns,kind,file\n");
  for (const char* rollback :
       {"rollback\nto s", "rollback to\nsavepoint s", "rollback\ntransaction\nto\nsavepoint s"}) {
    CHECK(run(fmt::format("begin\nupdate w set a = a + 1;\nsavepoint s\ndelete from w;\n{}\n"
                          "release\nsavepoint s\ncommit",
                          rollback)) == "");
  }
  CHECK(rows("select a from w") == "4");
  CHECK(run("dump\nfor sqlite") == run("dump for sqlite"));
  CHECK(run("create table p (project int, history int);\nselect project p\nfrom p order by\n"
            "history;") == "p\n");
}

TEST_CASE_METHOD(TestShell, "commands still need no semicolon, and nothing is read after quit") {
  CHECK(run("create table t a = text\n-- one\ninsert into t tuple(a = x\n/* two */ ADD attribute "
            "b = int to t\n\nBEGIN\nsavepoint release\nsavepoint b\ncommit\nvacuum\nstats;\n"
            "print t\n;\ncheck\ndrop table t\nquit\nthese are notes")
            .ends_with("a,b\nx,\nok\n"));
}

TEST_CASE_METHOD(TestShell, "a mistyped next line is named, and becomes part of no value") {
  CHECK(run("create table t a = text\ncheck\n\n  selct 1") ==
        "error: line 4, column 3: not supported: 'selct' stands where the end of the statement "
        "should be\n    selct 1\n    ^\n  no statement begins like this, so it is part of the one "
        "on line 2; did you mean \"select\"?\n");
  CHECK_HAS(run("insert into t tuple(a = x\nprnt t"), "where \")\" should be");
  CHECK(run("print t") == "a\n");
}

TEST_CASE_METHOD(TestShell, "a statement may go on over any number of lines") {
  CHECK(run("load t " + file("a\n1\n") + repeated("\nheader", 200'000) + "\nprint t") == "a\n1\n");
}

TEST_CASE("when a pipe pauses, a command runs, but a drop waits for its next line") {
  const TempDirectory directory;
  RunningShell shell({"--format=csv", directory.path()}, false);
  shell.type("create table u (a int);\ncheck\n");
  shell.read_until("ok\n");
  shell.type("drop table u\n");
  ::usleep(300'000);  // Longer than the pause that ends other commands.
  shell.type(", v;\n");
  CHECK(shell.wait() == 1);
  CHECK(run_quire({"--format=csv", directory.path(), "print u"}).out == "a\n");
}

TEST_CASE_METHOD(Scripts, "a line ends at LF, CR LF or CR, and a string keeps its own") {
  const std::string end = GENERATE("\n", "\r\n", "\r");
  const std::string script = replaced(
      "-- plants\ncreate table plant (name text); -- it's\ninsert into plant values ('a\nb'), "
      "('c');\ndelete from plant -- not all\nwhere name = 'c';\ncheck\nprint plant\nselect\n  no;",
      "\n", end);
  const std::string expected = "ok\nname\n\"a" + end +
                               "b\"\nerror: line 10, column 3: there is no column \"no\"\n    no\n"
                               "    ^\n";
  CHECK(from_input(script) == expected);
  CHECK(run(script) == expected);
}

TEST_CASE("the library too ends a comment at CR, and skips a byte-order mark") {
  quire::Database db = quire::Database::in_memory();
  quire::Transaction tx = db.write();
  tx.execute(kMark + "create table t (a int)");
  tx.execute("insert into t values (1), (2)");
  CHECK(tx.execute("delete from t -- not all\rwhere a = 1") == 1);
}

TEST_CASE("a script gives the same statements in each encoding, however its bytes arrive") {
  const Texts expected{"select 'Zoë;😀'", "check", "select 2"};
  const std::u16string in_16 = u"-- é;数据\r\nselect 'Zoë;😀';\r\ncheck\r\nselect 2";
  const std::u32string in_32 = U"-- é;数据\r\nselect 'Zoë;😀';\r\ncheck\r\nselect 2";
  const bool is_big_endian = GENERATE(false, true);
  for (const std::string& bytes :
       {kMark + "select 'Zoë;😀';\r\ncheck\r\nselect 2", bytes_in_order(in_16, is_big_endian),
        bytes_in_order(u'\uFEFF' + in_16, is_big_endian), bytes_in_order(in_32, is_big_endian),
        bytes_in_order(U'\uFEFF' + in_32, is_big_endian)}) {
    for (const std::size_t step : {1U, 2U, 3U, 5U, 1000U}) CHECK(split(bytes, step) == expected);
  }
}

TEST_CASE("scripts can be joined, whatever their encodings and however they end") {
  const std::size_t step = GENERATE(1U, 2U, 1000U);
  for (const std::string& first :
       Texts{"check\n", "check;", "check; ", kMark + "check;\r\n\x1A", utf16(u"\uFEFFcheck\r\n")}) {
    for (const std::string& second : Texts{"dump", kMark + "dump", kMark + kMark + "-- x\ndump",
                                           utf16(u"\uFEFFdump"), utf16(u"dump")})
      CHECK(split(first + second, step) == Texts{"check", "dump"});
  }
  CHECK(split("check" + kMark + "dump", step) == Texts{"check", "dump"});
  CHECK(split("check; -- the end" + kMark + "dump", step) == Texts{"check", "dump"});
  CHECK(split("check; -- " + kMark + "dump", step) == Texts{"check"});
  CHECK(split("select '\n" + kMark + "'", step) == Texts{"select '\n" + kMark + "'"});
}

TEST_CASE_METHOD(Scripts, "UTF-16 is read from standard input, as text, and by inspect steps") {
  const std::string script = utf16(u"\uFEFF-- Her name\rselect 'Zoë' as name;\r\n");
  CHECK(from_input(script) == "name\nZoë\n");
  CHECK(run(script) == "name\nZoë\n");
  CHECK(run(fmt::format("inspect steps '{}' {}", path("steps.html"), file(script))) == "");
  CHECK_HAS(read_file(path("steps.html")), "\"comment\":\"Her name\"");
}

TEST_CASE_METHOD(Scripts, "damaged UTF-16 is an error, and no part of its statement runs") {
  const std::string start = utf16(u"\uFEFFselect 1 as a;\nselect 2");
  CHECK(from_input(start + '3') ==
        "a\n1\nerror: line 2: the script is not valid UTF-16: it ends in the middle of a "
        "character\n");
  CHECK(from_input(start + utf16({0xD800, u';'})) ==
        "a\n1\nerror: line 2: the script is not valid UTF-16: 0xd800 is no character\n");
  CHECK_HAS(from_input("-- no line end" + start), "error: line 1");
}

TEST_CASE_METHOD(Scripts, "text in another encoding gets a notice, unless it is in a comment") {
  CHECK(from_input("select 1 as a -- Zo\xEB\n;") == "a\n1\n");
  CHECK_HAS(from_input("select 1 where\n'Zoë' = 'Zo\xEB'"),
            "notice: line 2: 'Zo\\xeb' is not UTF-8");
}

TEST_CASE_METHOD(Scripts, "a no-break space is skipped before a statement, and named within one") {
  CHECK(from_input("\u00A0\u3000select '\u00A0' as a;\n\u00A0\n") == "a\n\u00A0\n");
  for (const char* script : {"select\u00A01", "create table t (\u00A0id int)"})
    CHECK_HAS(from_input(script), "is one word: its U+00A0 looks like a space");
}
