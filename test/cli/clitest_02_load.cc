#include "test/cli/loading.h"
#include "test/support/catch.h"

using namespace quire::test;
using namespace std::string_literals;

namespace {

std::string utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8);
  }
  return bytes;
}

}  // namespace

TEST_CASE_METHOD(Loading, "an ordinary file reads as a clean one does") {
  const std::string clean = "name,qty,price\nCafé,1,2.5\nTea,20,1000.25\n";
  const std::u16string wide = u"name,qty,price\r\nCafé,1,2.5\r\nTea,20,1000.25\r\n";
  const std::vector<std::string> spellings{
      clean,
      "\xEF\xBB\xBF" + clean,
      utf16(u"\uFEFF" + wide, false),
      utf16(u"\uFEFF" + wide, true),
      utf16(wide, false),
      utf16(wide, true),
      "name,qty,price\nCaf\xE9,1,2.5\nTea,20,1000.25\n",
      "name,qty,price\rCafé,1,2.5\rTea,20,1000.25",
      "name;qty;price\nCafé;1;2,5\nTea;20;1.000,25\n",
      "name\tqty\tprice\nCafé\t1\t2.5\nTea\t20\t1,000.25\n",
      "name | qty | price\nCafé | 1 | 2.5\nTea | 20 | 1 000.25\n",
      "sep=:\nname:qty:price\nCafé:1:2.5\nTea:20:1'000.25\n",
      "\"name\",\"qty\",\"price\"\n\"Café\",\"1\",\"2.5\"\n \"Tea\" , \"20\",\"1,000.25\"\n",
      "name,qty,price,\nCafé,1,2.5,\nTea,20,1000.25,\n",
      "name,qty,price\nCafé,1,2.5,\nTea,20,1000.25,,\n\x1A",
      "Price list, spring\nPrinted today\n\nname,qty,price\n\nCafé,1,2.5\n,,\nTea,20,1000.25\n\n\n",
      "Price list;;\n;;\nname;qty;price\nCafé;1;2,5\nTea;20;1000,25\n",
  };
  for (const std::string& spelling : spellings) {
    INFO(spelling);
    CHECK(load(spelling) == "text int double \n" + clean);
  }
}

TEST_CASE_METHOD(Loading, "every guess is announced, and an option overrides it") {
  load("a\nCaf\xE9\n");
  CHECK_HAS(said, "read as windows-1252, which is a guess and gives 'Café'");
  CHECK(load("a\n\x93\x8C\x8B\x9E\x93\x73\n") == "text \na\n東京都\n");
  CHECK(load("a\n\xB1\xB1\xBE\xA9\xCA\xD0\n") == "text \na\n北京市\n");
  CHECK(load("a\n\xBC\xAD\xBF\xEF \xBD\xC3\n") == "text \na\n서울 시\n");
  load("a,b\nx,1\ny,2\nz,#DIV/0!\nTotal,3\n");
  CHECK_HAS(said, "kept as text, because of '#DIV/0!' on line 4");
  CHECK_HAS(said, "line 5 looks like a total");
  CHECK(load("a\n\xE9\n", "encoding 'koi8-r'") == "text \na\nИ\n");
  CHECK_HAS(load("a\n\xCF\xF0\xE8\xE2\xE5\xF2, \xFD\xF2\xEE \xEE\xE1\xFB\xF7\xED\xFB\xE9 "
                 "\xF0\xF3\xF1\xF1\xEA\xE8\xE9 \xF2\xE5\xEA\xF1\xF2\n",
                 "delimiter ';'"),
            "Привет");
  load("Title\na,b\n1,2\n");
  CHECK_HAS(said, "skipped line 1 as a title: 'Title'");
  CHECK(load("x,y\na,b\n1,2\n", "skip 1") == "int int \na,b\n1,2\n");
  CHECK(load("1,x\n2,y\n") == "int text \ncolumn1,column2\n1,x\n2,y\n");
  CHECK_HAS(said, "line 1 was taken as a row");
  CHECK(load("1,x\n2,y\n", "header") == "int text \n1,x\n2,y\n");
  CHECK(load("a,b\n", "no header") == "text text \ncolumn1,column2\na,b\n");
  CHECK(load("land,2020,2021\nPeru,5,6\n") == "text int int \nland,2020,2021\nPeru,5,6\n");
  CHECK(load(",a,A,a_2\n1,2,3,4\n") == "int int int int \ncolumn1,a,A_3,a_2\n1,2,3,4\n");
  CHECK(load("price\n1,5\n2,25\n") == "double \nprice\n1.5\n2.25\n");
}

TEST_CASE_METHOD(Loading, "inference never changes a value") {
  for (const char* odd : {"00501", "0E0", "1E5", "+4412345", "12345678901234567890",
                          "3.14159265358979323846", "1.2.3", "5.", "1e999", "0x1F", "(5)", "5-"}) {
    CHECK(column({"1", odd}) == "text 1|"s + odd);
  }
  CHECK(column({"9007199254740993", "0.5"}) == "text 9007199254740993|0.5");
  CHECK(column({"192.168.100.200"}, "", ',') == "text 192.168.100.200");
  CHECK(column({"555 123 456"}) == "text 555 123 456");
  CHECK(column({"NO", "NO"}) == "text NO|NO");
  CHECK(column({"-2147483648", "2147483647"}) == "int -2147483648|2147483647");
  CHECK(column({"1", "-9223372036854775808"}) == "bigint 1|-9223372036854775808");
  CHECK(column({"1", ".5", "-1.5e-7", "0.10000000000000001"}) == "double 1|0.5|-1.5e-07|0.1");
  CHECK(load("v\n" + repeated("12345\n", 100'000) + "end\n").starts_with("text \nv\n12345\n"));
}

TEST_CASE_METHOD(Loading, "dates and bools are read in their usual spellings") {
  CHECK(column({"2024-03-01", "2024/3/2", "3 Mar 2024", "March 4, 2024", "05-Mar-24"}) ==
        "date 2024-03-01|2024-03-02|2024-03-03|2024-03-04|2024-03-05");
  CHECK(column({"01.02.2024", "25.12.2024"}) == "date 2024-02-01|2024-12-25");
  CHECK(column({"1/2/2024", "12/25/2024"}) == "date 2024-01-02|2024-12-25");
  CHECK(column({"2024-02-30"}) == "text 2024-02-30");
  CHECK(column({"TRUE", "false", "Yes", "no"}) == "bool true|false|true|false");
}

TEST_CASE_METHOD(Loading,
                 "where a file can be read two ways, the load stops and names the option") {
  CHECK_HAS(column({"01/01/2024", "01/02/2024"}),
            "line 3, column \"v\": \"01/02/2024\" may have the day or the month first; say which, "
            "with dates dmy or dates mdy");
  CHECK(column({"01/02/2024"}, "dates mdy") == "date 2024-01-02");
  CHECK_HAS(column({"1.234"}), "decimal '.' or decimal ','");
  CHECK(column({"1.234"}, "decimal ','") == "int 1234");
  CHECK(column({"1.234"}, "", ',') == "double 1.234");
  CHECK(load("a;b\n1.234;0,5\n") == "int double \na,b\n1234,0.5\n");
}

TEST_CASE_METHOD(Loading, "an empty cell is NULL, and NA is too among numbers and dates") {
  CHECK(column({"", "\"\"", "NA", "x"}) == "text |\"\"|NA|x");
  CHECK(column({"NA", "N/A"}) == "text NA|N/A");
  CHECK(column({"1", "NA", "n/a"}) == "int 1||");
  CHECK_HAS(said, "2 cells such as \"NA\" read as NULL");
  CHECK(column({"2024-01-01", "#N/A"}) == "date 2024-01-01|");
  CHECK(column({"a", "?", "\"?\""}, "null '?'") == "text a||?");
  CHECK(load("v\n1\n\n3\n\n") == "int \nv\n1\n\n3\n");
}

TEST_CASE_METHOD(Loading, "an existing table takes its columns by name, in any case and order") {
  run("create table p (id int primary key, full_name varchar(5), ok bool, born date)");
  CHECK(run("load p " + file("Full Name,ID,ok\nAnn,007,y\n") + "; load p " +
            file("8,Bo,0,20240301\n(9),,,\n", "rows.csv") + "; select * from p") ==
        "id,full_name,ok,born\n7,Ann,true,\n8,Bo,false,2024-03-01\n-9,,,\n");
  const auto refusal = [&](const std::string& content) { return run("load p " + file(content)); };
  CHECK_HAS(refusal("id\n1\n4o\n"),
            "in.csv line 3, column \"id\": \"4o\" is not an int; nothing was loaded");
  CHECK_HAS(refusal("id\n1\n8\n"), "line 3: table \"p\": duplicate key: id = 8");
  CHECK_HAS(
      refusal("id,full_name\n1,\"a\nb\"\n2,Rumpelstiltskin\n"),
      "line 4: table \"p\": column \"full_name\" is varchar(5), and 'Rumpelstiltskin' is too long");
  CHECK_HAS(refusal("id,bron\n1,\n"),
            "line 1: table \"p\" has no column \"bron\"; did you mean \"born\"");
  CHECK_HAS(refusal("id,id\n1,2\n"), "line 1");
  CHECK(run("select count(*) as n from p") == "n\n3\n");
}

TEST_CASE_METHOD(Loading, "a bad file is named for what it is, and no table is made") {
  const auto refusal = [&](const std::string& content) {
    const std::string error = load(content);
    return error.ends_with("; nothing was loaded\n") ? error : "";
  };
  CHECK_HAS(refusal("a,b\n1,2\n3,\"open\n4,5\n"), "line 3: a quote opens here and is never closed");
  CHECK_HAS(refusal("a,b\n1,\"open\n2,\"next\"\n"), "line 2: a quote opens here");
  CHECK_HAS(refusal("\"a,b\n"), "line 1: a quote opens here");
  CHECK_HAS(refusal("a,b\n1,2\n3,4,5\n"),
            "line 3: 3 cells where 2 are expected; the first extra one is '5'");
  CHECK_HAS(refusal("a,b\n1,2,3\n4,5,6\n"), "line 2: 3 cells");
  CHECK_HAS(refusal("a,b\n1,2\n3\n"), "line 3: 1 cell where 2 are expected");
  CHECK_HAS(refusal("a\néé\né\xFF\n"), "line 3: the text is not valid UTF-8");
  CHECK_HAS(refusal("PK\3\4 and so on"), "workbook");
  CHECK_HAS(refusal("\x7F"
                    "ELF\2\1\1\0\0"s),
            "binary file");
  CHECK_HAS(refusal("\n\n"), "is empty");
  CHECK_HAS(run("load t 'no such file'"), "cannot read no such file");
}

TEST_CASE_METHOD(Loading, "records that straddle the reader's blocks come out whole") {
  Random random(1);
  std::string content = "a,b\n";
  std::string crlf = "a,b\r\n";
  for (int row = 0; row < 30'000; ++row) {
    const std::string line = "é" + random.letters(random.below(5)) + ",\"" +
                             repeated("\"\"\n日", random.below(3) + 1) + '"';
    content += line + '\n';
    crlf += line + "\r\n";
  }
  CHECK((load(crlf) == "text text \n" + content));
}
