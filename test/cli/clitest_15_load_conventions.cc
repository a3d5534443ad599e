// Files in other programs' conventions: escapes, comments, markers of NULL, dates and encodings.
#include <fmt/core.h>

#include "test/cli/loading.h"
#include "test/support/catch.h"

using namespace quire::test;
using Case = std::tuple<std::string, std::string, std::string>;

namespace {

std::string rows_of(const std::string& loaded) {
  return loaded.substr(loaded.find('\n', loaded.find('\n') + 1) + 1);
}

}  // namespace

TEST_CASE_METHOD(Loading,
                 "a version that loses its last zero gets a notice, and a price does not") {
  const auto [name, cells, notice] = GENERATE(table<std::string, std::string, std::string>({
      Case{"python", "3.10\n3.11\n", "'3.10' on line 2 became 3.1; if the cells are versions"},
      {"ubuntu", "22.04\n22.10\n", "'22.10' on line 3 became 22.1"},
      {"go", "1\n1.20\n", "types (go text) keeps them"},
      {"python", "3.9\n3.10\n", "and not as 3.1"},
      {"apiVersion", "1.0\n2.5\n", "'1.0' on line 2 became 1;"},
      {"unit_price", "9.90\n3.15\n", ""},
      {"change", "-0.10\n3.15\n", ""},
      {"latitude", "40.922320\n41.000001\n", ""},
  }));
  const std::string content = name + '\n' + cells;
  CAPTURE(content);
  CHECK(load(content).starts_with("double"));
  CHECK(said.empty() == notice.empty());
  CHECK_HAS(said, notice);
  CHECK(load(content, "types (" + name + " text)") == "text \n" + content);
}

TEST_CASE_METHOD(Loading, "\\N is NULL in a column of any type, unless it is quoted") {
  const std::string content = "n\ts\tok\n1\t\\N\ttrue\n\\N\t\"\\N\"\t\\N\n";
  CHECK(load(content) == "int text bool \nn,s,ok\n1,,true\n,\"\\N\",\n");
  CHECK_HAS(said, "column \"s\": 1 cell such as \"\\N\" read as NULL; null '' keeps such cells");
  CHECK(column({"\\N", "a"}, "null ''") == "text \"\\N\"|a");
  CHECK(column({"\\N", "\\x00"}, "types (v blob)") == "blob |\\x00");
  CHECK(rows("create table p (s text not null); load p " + file("s\n\\N\n") +
             "; select length(s) from p") == "2");
  CHECK_HAS(notices(), "'\\N' on line 2 was kept as text, since the column cannot be NULL");
}

TEST_CASE_METHOD(Loading, "a text that may have meant NULL gets a notice") {
  const std::string content = "n,s\n1,NA\nNA,x\n";
  CHECK(rows_of(load(content)) == "1,NA\n,x\n");
  CHECK_HAS(said, "column \"s\": 'NA' on line 2 was kept as text; null 'NA' makes it NULL");
  CHECK(rows_of(load(content, "null 'NA'")) == "1,\n,x\n");
  CHECK(said == "");
  column({"\"x\"", "\"\\N\""});
  CHECK_HAS(said, "on line 3 was kept as text, since it is quoted");
  column({"x", "NULL"});
  CHECK_HAS(said, "null 'NULL' makes it NULL");
  column({"DE", "NA", "\"NULL\""});
  CHECK(said == "");
}

TEST_CASE_METHOD(Loading, "quotes that are escaped by backslashes are detected in the whole file") {
  const std::string delimiter = GENERATE(",", ";", "\t", "|");
  const auto [cell, value] = GENERATE(table<std::string, std::string>({
      {R"("a \"big\" box")", R"("a ""big"" box")"},
      {R"("5\"")", R"("5""")"},
      {R"("\"C:\\\" or C:\new")", R"("""C:\"" or C:\new")"},
  }));
  const std::string above = GENERATE(as<std::string>(), "", "Stock\n");
  const std::size_t plain_rows = GENERATE(0U, 300U);
  CAPTURE(delimiter, cell, above, plain_rows);
  CHECK(rows_of(load(fmt::format("{0}id{1}note\n{2}1{1}{3}\n2{1}plain\n", above, delimiter,
                                 repeated("0" + delimiter + "x\n", plain_rows), cell))) ==
        repeated("0,x\n", plain_rows) + "1," + value + "\n2,plain\n");
  CHECK_HAS(said, "\\\" was read as a quote");
}

TEST_CASE_METHOD(Loading, "a backslash is a character where the file reads well so") {
  CHECK(rows_of(load("a,b\n\"C:\\\",\"D:\\\\\"\n\"E:\\\",x\n")) == "C:\\,D:\\\\\nE:\\,x\n");
  CHECK(said == "");
  const std::string error = load("a,b\n1,\"x \\\"y\\\"\"\n", "escape none");
  CHECK_HAS(error, "say escape '\\'");
  CHECK_FALSE(contains(error, "quote none"));
}

TEST_CASE_METHOD(Loading, "the option escape reads what PostgreSQL and MySQL write") {
  const std::string tabs = "n\ts\n1\ta\\tb\\nc\\\\\n2\t\\\\N\n3\t\\N\n";
  load(tabs);
  CHECK_HAS(said, "on line 2 keeps its backslashes; if they are escapes, say escape '\\'");
  CHECK(rows_of(load(tabs, "escape '\\'")) == "1,\"a\tb\nc\\\"\n2,\"\\N\"\n3,\n");
  CHECK(rows_of(load("n\ts\n1\t\"a \\\"b\\\"\"\n", "escape '\\'")) == "1,\"a \"\"b\"\"\"\n");

  const std::string commas = "n,s\n1,a\\,b\n2,c\\\r\nd\n";
  CHECK_HAS(load(commas), "say escape '\\'");
  CHECK(rows_of(load(commas + "3,e\\", "escape '\\'")) == "1,\"a,b\"\n2,\"c\r\nd\"\n3,e\\\n");
  CHECK_HAS(load(commas + "3\n", "escape '\\'"), "line 5: 1 cell");
  CHECK_HAS(load(commas, "escape '^'"), "none, or a backslash");
}

TEST_CASE_METHOD(Loading, "escapes and comments that straddle the reader's blocks come out whole") {
  Random random(1);
  std::string content = "# Made up\na,b\n";
  std::string expected;
  for (int row = 0; row < 30'000; ++row) {
    const std::string word = 'w' + random.letters(random.below(5));
    content += fmt::format("{0}\\,\\\r\n\\\\,\"\\\"{0}\\\\\"\r\n{1}", word,
                           row % 3 == 0 ? "# \"\r\n" : "");
    expected += fmt::format("\"{0},\r\n\\\",\"\"\"{0}\\\"\n", word);
  }
  CHECK((rows_of(load(content, "escape '\\'")) == expected));
  CHECK_HAS(said, "10000 comments");
}

TEST_CASE_METHOD(Loading, "dates with dots have the day first, unless a cell says otherwise") {
  CHECK(column({"03.11.2024", "4. 12. 2024"}) == "date 2024-11-03|2024-12-04");
  CHECK_HAS(said, "with the day first, as is usual with dots; dates mdy says otherwise");
  CHECK(column({"03.11.2024"}, "dates mdy") == "date 2024-03-11");
  CHECK(column({"03.11.2024", "12.25.2024"}) == "date 2024-03-11|2024-12-25");
  CHECK(column({"03.11.24 14:05"}, "types (v timestamp)") == "timestamp 2024-11-03 14:05:00");
  CHECK_HAS(column({"03.11.2024", "04/12/2024"}), "say which");
  CHECK(column({"03.11.24"}) == "text 03.11.24");
  CHECK_HAS(said, "types (v date) makes them dates");
}

TEST_CASE_METHOD(Loading, "a date that may be a version or a code gets a notice") {
  for (const std::string cell : {"2023.2.5", "2023.03.04", "16.1.2010", "10.10.1033", "4711-3-2"}) {
    CHECK(column({cell.c_str()}).starts_with("date"));
    CHECK_HAS(said, "'" + cell + "' on line 2 was read as the date");
    CHECK_HAS(said, "types (v text) keeps it");
  }
  column({"2024-03-01", "2024/3/2", "25.12.2024", "3 Mar 2024"});
  CHECK(said == "");
}

TEST_CASE_METHOD(Loading, "numbers that may be a spreadsheet's dates get a notice") {
  CHECK(load("OrderDate\n45366\n45367\n") == "int \nOrderDate\n45366\n45367\n");
  CHECK_HAS(said, "'45366' on line 2 was read as a number; if it is a spreadsheet's 2024-03-15");
  load("salary,day\n45366,45366\n45367,7\n");
  CHECK(said == "");
}

TEST_CASE_METHOD(Loading, "a year of two digits may come first") {
  CHECK(column({"24/03/15"}) == "date 2015-03-24");
  CHECK_HAS(said, "'24/03/15' on line 2 is 2015-03-24; if the year comes first, say dates ymd");
  CHECK(column({"24/03/15", "24-3-16", "24.03.17", "24-Mar-18", "2024/03/19", "20 Mar 2024"},
               "dates ymd") ==
        "date 2024-03-15|2024-03-16|2024-03-17|2024-03-18|2024-03-19|2024-03-20");
  CHECK(column({"24/03/15 9:30"}, "types (v timestamp) dates ymd") ==
        "timestamp 2024-03-15 09:30:00");
  CHECK_HAS(column({"01/02/03"}), "or dates ymd");
  CHECK(column({"98/03/15"}) == "text 98/03/15");
  CHECK_HAS(said, "has its year first, say dates ymd");
  CHECK_HAS(column({"98/03/15"}, "types (v date)"), "if its year comes first, say dates ymd");
  column({"24/03/15", "25/03/98"});
  CHECK_FALSE(contains(said, "ymd"));
}

TEST_CASE_METHOD(Loading, "a year of two digits that lies ahead gets a notice") {
  CHECK(column({"30/09/98", "25/06/68"}) == "date 1998-09-30|2068-06-25");
  CHECK_HAS(said, "'25/06/68' on line 3 became 2068-06-25, which is in the future; century ");
  const std::string option = said.substr(said.rfind("century "), sizeof "century 1927" - 1);
  CHECK(column({"30/09/98", "25/06/68"}, option) == "date 1998-09-30|1968-06-25");
  CHECK(said == "");
  column({"30/09/98", "25/06/20"});
  CHECK_FALSE(contains(said, "future"));
}

TEST_CASE_METHOD(Loading, "a second line that is unlike the rows may be the rest of the header") {
  const std::string notice = "line 2 may be the rest of the header";
  for (const char* content :
       {"Who,Cooks?,Age\n,Response,Response\n101,Yes,30-44\n102,No,60+\n",
        "Who,Cooks?,Bakes?\n,Response,Response\nAnn,Yes,No\nBo,No,No\n",
        "site,depth,heat\nname,m,°C\nA,1,2.5\nB,3,4.5\n",
        "land,sales,sales\n,2023,2024\nPeru,5,6\nMali,7,8\n", "id,depth\n,-\n1,2\n3,4\n",
        "id,depth\n----,-----\n1,2\n3,4\n", "id,Q1\nYour id,Your age\n{id},{q1}\n1,30\n2,40\n"}) {
    CAPTURE(content);
    load(content);
    CHECK_HAS(said, notice);
  }
  run("create table p (id int, cooks text); load p " + file("id,cooks\n,Response\n1,Yes\n2,No\n"));
  CHECK_HAS(notices(), notice);
  for (const char* content :
       {"a,b,c\nAnn,,3\nBo,2,4\n", "a,b\n,Yes\n1,Yes\n2,No\n", "a,b\n,5\nx,6\ny,7\n"}) {
    CAPTURE(content);
    load(content);
    CHECK(said == "");
  }
}

TEST_CASE_METHOD(Loading, "a file that opens with a comment has comments among its rows") {
  const std::string mark = GENERATE("#", "//", "--", "%");
  const std::string comment =
      GENERATE(" checked in May", "checked", " checked, twice", " it's, \"open", " padded,", "");
  CAPTURE(mark, comment);
  CHECK(load(fmt::format("{0} source: town\nid,tree\n{1}1,ash\n{1}{1}{1}2,elm\n{1}", mark,
                         mark + comment + '\n')) == "int text \nid,tree\n1,ash\n2,elm\n");
  CHECK_HAS(said, "5 comments among its rows were skipped");
  CHECK_HAS(said, "on line 3");
}

TEST_CASE_METHOD(Loading, "a row that starts as the comments do is kept") {
  CHECK(rows_of(load("# Colours\ncode,name\n#ff0000,red\n# note\n# of all,\"a\n# b\"\n")) ==
        "#ff0000,red\n# of all,\"a\n# b\"\n");
  CHECK_HAS(said,
            "line 3 starts with #, and was loaded as a row; if it is a comment, say comment '#'");
  CHECK(load("# town, county, state\nid,tree\n1,ash\n# x\n") == "int text \nid,tree\n1,ash\n");
  CHECK(load("# town, county\nsize,tree\nbig,ash\n  # x\n") == "text text \nsize,tree\nbig,ash\n");
  CHECK_HAS(load("id,tree\n1,ash\n# x\n"), "say comment '#'");
  CHECK(rows_of(load("# Trees\nname\nash\n# x\n", "skip 1")) == "ash\n# x\n");
  CHECK_HAS(said, "line 4 starts with #");
}

TEST_CASE_METHOD(Loading, "an encoding may have Python's name") {
  using namespace std::string_literals;
  const auto [name, bytes] = GENERATE(table<std::string, std::string>({
      {"latin-1", "a\n\xE9"},
      {"Latin_1", "a\n\xE9"},
      {"iso8859_15", "a\n\xE9"},
      {"windows_1252", "a\n\xE9"},
      {"WIN1252", "a\n\xE9"},
      {"mac_roman", "a\n\x8E"},
      {"utf-8-sig", "\uFEFFa\né"},
      {"utf_8_sig", "a\né"},
      {"utf8mb4", "a\né"},
      {"utf-16-le", "a\0\n\0\xE9\0"s},
      {"utf_16_be", "\0a\0\n\0\xE9"s},
  }));
  CAPTURE(name);
  CHECK(load(bytes, "encoding '" + name + "'") == "text \na\né\n");
  CHECK_HAS(load(bytes, "encoding '" + name + "x'"), "there is no encoding");
}
