// Files that could be misread: no row is merged, moved or dropped unannounced, and advice works.
#include <fmt/core.h>

#include <regex>

#include "test/cli/loading.h"
#include "test/support/catch.h"

using namespace quire::test;
using namespace std::string_literals;
using Case = std::tuple<std::string, std::string, std::string>;

namespace {

std::string without_types(const std::string& loaded) {
  return loaded.substr(loaded.find('\n') + 1);
}

}  // namespace

TEST_CASE_METHOD(
    Loading, "rows of any length keep their order, also in an emptied table and through vacuum") {
  Random random(1);
  std::string content = "id,text\n";
  std::string ids = "id\n";
  for (int id = 0; id < 1500; ++id) {
    content +=
        fmt::format("{},x{}\n", id, random.letters(random.below(random.one_in(3) ? 9000 : 40)));
    ids += fmt::format("{}\n", id);
  }
  const std::string load = "load t " + file(content) + ';';
  for (const std::string& steps : {load, "vacuum;"s, "delete from t;" + load,
                                   "delete from t where id >= 0;" + load + "vacuum;"})
    CHECK((run(steps + "select id from t; check") == ids + "ok\n"));
  CHECK((run(load + "select id from t") == ids + ids.substr(3)));

  run("create table small (n int); begin;" + repeated("load small " + file("1\n") + ';', 50) +
      "commit");
  CHECK_HAS(run("stats small"), "small,table,50,2,");
}

TEST_CASE_METHOD(Loading, "the whole file says whether its quotes are data") {
  const std::string far = repeated("0\tplain\t0\n", 300);
  const auto [content, last_rows,
              notice] = GENERATE_COPY(table<std::string, std::string, std::string>({
      Case{"2\t\"\t5\n3\t\"\t6\n", "2,\"\"\"\",5\n3,\"\"\"\",6\n",
           "quotes were kept as data, because of '\"' on line 2"},
      {far + "1\t\"Open\t4\n2\tx\t5\n3\t12\"\t6\n", "1,\"\"\"Open\",4\n2,x,5\n3,\"12\"\"\",6\n",
       "on line 302"},
      {"1\t\"Heroes\" live\t4\n2\t\"Low\"\t5\n",
       "1,\"\"\"Heroes\"\" live\",4\n2,\"\"\"Low\"\"\",5\n", "kept as data"},
      {"1\t\"Low\"\t4\n2\tHigh\t5\n", "1,Low,4\n2,High,5\n", "if they are data, say quote none"},
      {far + "1\t\"two\nlines\"\t4\n2\t\"a\tb\"\t5\n3\t\"say \"\"hi\"\"\"\t6\n",
       "1,\"two\nlines\",4\n2,a\tb,5\n3,\"say \"\"hi\"\"\",6\n", ""},
      {"1\t\"a\"\t4\n2\t\"b\"\t5\n", "1,a,4\n2,b,5\n", ""},
  }));
  CAPTURE(content);
  CHECK(load("id\tname\tn\n" + content).ends_with(last_rows));
  CHECK(said.empty() == notice.empty());
  CHECK_HAS(said, notice);
}

TEST_CASE_METHOD(Loading, "between commas a quote encloses, unless the user says otherwise") {
  const std::string ditto = "id,place,n\n2,\",5\n3,\",6\n";
  load(ditto);
  CHECK_HAS(said, "quotes make one row of lines 2 to 3");
  CHECK(without_types(load(ditto, "quote none")) == "id,place,n\n2,\"\"\"\",5\n3,\"\"\"\",6\n");
  CHECK_HAS(load("a,b\n1,\"x\" y\n"), "say quote none");
  CHECK(without_types(load("a,b\n1,'it''s, so'\n", "quote ''''")) == "a,b\n1,\"it's, so\"\n");
}

TEST_CASE_METHOD(Loading, "titles, headers and rows are told apart, and each doubt is announced") {
  const auto [content, rows, notice] = GENERATE(table<std::string, std::string, std::string>({
      {"tags\nDrama\nA|B\nC|D\n", "tags\nDrama\nA|B\nC|D\n", "read as one column"},
      {"Colours\nred;blue\nblue;pink\n", "Colours\nred;blue\nblue;pink\n", "read as one column"},
      {"name\nDoe, Jo\nRoe, Al\n", "name\n\"Doe, Jo\"\n\"Roe, Al\"\n", "holds 'Doe, Jo'"},
      {"Full name\nAnn\nDoe, Jo\nBo\n", "Full name\nAnn\n\"Doe, Jo\"\nBo\n", "read as one column"},
      {"Staff\nname,town\nAnn,Oslo\nBo,Rome\n", "name,town\nAnn,Oslo\nBo,Rome\n",
       "skipped line 1 as a title: 'Staff'"},
      {",,Shares\nland,a,b\nN,x,y\n", "land,a,b\nN,x,y\n", "as a title: ',,Shares'"},
      {"Exports,,\nland,2020,2021\nPeru,5,6\n", "land,2020,2021\nPeru,5,6\n",
       "as a title: 'Exports'"},
      {"Prices\n\nprice\n1\n2\n", "price\n1\n2\n", "as a title: 'Prices'"},
      {"Report\n\"\"\nname\nAnn\n", "Report\n\"\"\nname\nAnn\n", "if it is a title, say skip 2"},
      {"```csv\nname\nAnn\n```\n", "name\nAnn\n", "as Markdown's fences"},
      {"```\na;b\n1;2\n```", "a,b\n1,2\n", "as Markdown's fences"},
      {"Who,,What,\nid,name,a,b\n1,x,2,3\n", "id,name,a,b\n1,x,2,3\n", "as a title: 'Who,,What'"},
      {"Id,Fruit?,,\n,Fig,Plum,Lime\n1,Fig,,\n2,,,Lime\n",
       "Id,Fruit?,column3,column4\n,Fig,Plum,Lime\n1,Fig,,\n2,,,Lime\n", "column 3 has no name"},
      {repeated("# a note, at length\n", 40) + "a\tb\tc\n1\t2\t3\n", "a,b,c\n1,2,3\n",
       "39 more lines of comment"},
      {"state,2018\nOhio,R+7\n", "state,2018\nOhio,R+7\n",
       "taken as the header, and holds 'state,2018'"},
      {"team,1,2,3\nOwls,5,3,8\nBats,0,1,4\n", "team,1,2,3\nOwls,5,3,8\nBats,0,1,4\n",
       "say no header"},
      {"land,1/22/20,1/23/20\nPeru,0,4\n", "land,1/22/20,1/23/20\nPeru,0,4\n", "say no header"},
      {"red,big\nblue,small\nred,small\n", "red,big\nblue,small\nred,small\n", "say no header"},
      {"1,2,3\n4,9,6\n", "column1,column2,column3\n1,2,3\n4,9,6\n", "taken as a row"},
      {"Ann,2018\nBo,2019\n", "column1,column2\nAnn,2018\nBo,2019\n", "taken as a row"},
      {"pen,$5\nink,$7\n", "column1,column2\npen,$5\nink,$7\n", "taken as a row"},
  }));
  CAPTURE(content);
  CHECK(without_types(load(content)) == rows);
  CHECK_HAS(said, notice);
}

TEST_CASE_METHOD(
    Loading, "an existing table loses no sparse first row, and takes a header that is too long") {
  run("create table p (a text, b text, c text)");
  CHECK(rows("load p " + file("Ann,,\nBo,x,y\n") + "; select a from p") == "Ann\nBo");
  const std::string name = repeated("é", 200);
  const std::string content = "id," + name + "1," + name + "2\n1,a,b\n";
  CHECK(without_types(load(content)) ==
        "id," + name.substr(0, 250) + ',' + name.substr(0, 250) + "_2\n1,a,b\n");
  CHECK_HAS(said, "column 2 has too long a name");
  CHECK(rows("load t " + file(content) + "; select count(*) from t") == "2");
}

TEST_CASE_METHOD(Loading, "each option that a message names does work") {
  const std::string content =
      GENERATE(as<std::string>(), "tags\nred,blue\ngreen,pink\n", "Full name\nDoe, Jo\nRoe, Al\n",
               "tags\nDrama\nA|B\nC|D\n", "My list\n\nname\nAnn\n",
               "Id,Fruit?,,,\n,Fig,Plum,Lime,Pear\n1,Fig,,,\n2,,,Lime,\n", "state,2018\nOhio,R+7\n",
               "a\tb\n1\t\"\n2\t\"\n", "a,b\n1,\"x\" y\n", "a,b,c\n1,2,3\n4\n",
               "a,b\n1,2\n# note\n3,4\n", "unit price;n\n1.234,50 €;1\n", "\"a\"\"b\"\n007\n",
               "v,n\n1.1,1\n1.10,2\n", "at,n\n2024-03-01 14:05,1\n", "at,n\n3/25/24 2:05 PM,1\n",
               "d,n\n6/17/47,1\n", "id,text\n1,a \x81\xCA\x89\xDB\xD3 b\n", "a\nJi\xF8\xED\n");
  const std::string outcome = load(content);
  const std::string messages = outcome.starts_with("error") ? outcome : said;
  const std::regex option(
      R"(\b(skip \d+|delimiter none|no header|quote none|quote '"'|pad|comment '#'|century \d+|encoding '[^']+'|types \(.*? \w+(\(\d+,\d+\))?\)))");
  int tried = 0;
  for (std::sregex_iterator found(messages.begin(), messages.end(), option);
       found != std::sregex_iterator(); ++found, ++tried) {
    CAPTURE(content, found->str());
    const std::string again = load(content, found->str());
    CHECK_FALSE(contains(again, "error:"));
    CHECK(again != outcome);
  }
  CAPTURE(content, messages);
  CHECK(tried > 0);
}

TEST_CASE_METHOD(Loading,
                 "text comes back as it was written, in the code pages of Windows and the Mac") {
  const auto [bytes, options, text] = GENERATE(table<std::string, std::string, std::string>({
      {"\xF9\xEC\xE5\xED", "encoding 'windows-1255'", "שלום"},
      {"Hue", "encoding 'windows-1258'", "Hue"},
      {"\x87\x40\\\x93\x8C", "encoding 'shift_jis'", "①\\東"},
      {repeated("\x82\xB1\x82\xEA\x82\xCD\x93\x8C\x8B\x9E\x82\xC5\x82\xB7\\", 30) + "\x87\x40", "",
       repeated("これは東京です\\", 30) + "①"},
      {"\x8C\x63", "encoding 'euc-kr'", "똠"},
      {"\xE4\xB7\xC2\x85", "encoding 'tis-620'", "ไทย…"},
      {"\xA4\xA2\xA4\xEA\xA4\xAC\xA4\xC8\xA4\xA6", "", "ありがとう"},
      {"\x1B$B$\"$j\x1B(B", "", "あり"},
      {"Fran\x8Dois H\x8El\x8Fne", "", "François Hélène"},
      {"J\x81rgen Gro\xE1", "", "Jürgen Groß"},
      {"O\xB4"
       "Brien \x95 10 m\xB2 Acme\x99",
       "", "O´Brien • 10 m² Acme™"},
  }));
  CHECK(load("a\n" + bytes, options) == "text \na\n" + text + '\n');
}

TEST_CASE_METHOD(Loading, "one stray byte does not make UTF-8 into a code page") {
  const std::string error =
      load("a\n" + repeated("café\n", 6000) + repeated("plain\n", 60'000) + "caf\xE9\n");
  CHECK_HAS(error,
            "line 66002: the text is not valid UTF-8; any other encoding would garble the 6000 "
            "characters");
}

TEST_CASE_METHOD(Loading, "numbers that stay text, or lose anything, get a notice") {
  const auto [first, second, notice] = GENERATE(table<const char*, const char*, std::string>({
      {"$9.50", "$100.00", "because of '$9.50' on line 2; types (v decimal(18,2))"},
      {"12 kg", "3,5 kg", "because of '12 kg' on line 2\n"},
      {"45%", "7%", "because of '45%'"},
      {"１２", "３", "types (v bigint)"},
      {"5", "007", "because of '007' on line 3"},
      {"\"5\"", "\"6\"", "its numbers are quoted"},
      {"2024-03-01T14:05Z", "2024-03-02", "types (v timestamp)"},
      {"1.10", "1.9",
       "'1.10' on line 2 loses its last zero, so different cells may become one number; types (v "
       "text)"},
      {"0.9473727668497332", "0.5", "is rounded"},
  }));
  column({first, second});
  CHECK_HAS(said, notice);
  CHECK(column({"0.9473727668497332", "2.50"}).starts_with("double"));
  for (const auto& [a, b] :
       {std::pair("2.50", "3.25"), {"1.0", "2.25"}, {"Oak St", "12 Elm Road"}}) {
    column({a, b});
    CHECK(said == "");
  }
}

TEST_CASE_METHOD(Loading, "a timestamp and a decimal take their usual spellings") {
  for (const char* cell :
       {"2024-03-25T15:05:00+01:00", "25.03.2024 14:05", "3/25/24 2:05:00 pm",
        "\"Mon, 25 Mar 2024 14:05:00 GMT\"", "March 25, 2024 at 2:05 PM",
        "25/Mar/2024:07:05:00 -0700", "20240325T140500Z", "2024/03/25 14:05:00.000"})
    CHECK(column({cell}, "types (v timestamp)") == "timestamp 2024-03-25 14:05:00");
  CHECK(column({"25 Mar 2024", "1/2/24 12:30 AM"}, "types (v datetime) dates mdy century 1900") ==
        "timestamp 2024-03-25 00:00:00|1924-01-02 00:30:00");
  CHECK_HAS(column({"1/2/2024 10:00"}, "types (v timestamp)"), "dates dmy or dates mdy");
  CHECK_HAS(column({"2024-03-25 13:00 PM"}, "types (v timestamp)"), "is not a timestamp");

  for (const char* cell : {"-$1,234.50", "$-1234.5", "($1,234.50)", "-1.234,50 €", "USD -1 234.50",
                           "1'234.50- CHF", "-１，２３４．５", "-1.2345e3", "kr. -1234,5"})
    CHECK(column({cell}, "types (v decimal(8,2))") == "\"decimal(8,2)\" -1234.50");
  CHECK_HAS(said, "read without its currency, kr");
  CHECK(column({"1,234,567,890,123,456.78", "NA"}, "types (v decimal(18,2))") ==
        "\"decimal(18,2)\" 1234567890123456.78|");
  CHECK_HAS(column({"1.2345"}, "types (v decimal(8,2))"),
            "line 2: table \"t\": column \"v\" is decimal(8,2), and 1.2345 has too many digits");
  CHECK_HAS(column({"5 kg"}, "types (v decimal(8,2))"), "\"5 kg\" is not a decimal(8,2)");
}

TEST_CASE_METHOD(Loading, "types, comment and pad do what they say, or say why not") {
  CHECK(load("# it's \"open\nzip code,n,v\n007,1,1.10\n#8,2\n9\n",
             "comment '#' pad types (zip_code int,\n  V varchar(4));") ==
        "int int varchar(4) \nzip code,n,v\n7,1,1.10\n9,,\n");
  CHECK_HAS(load("price\n1\n", "types (prize text)"), "did you mean \"price\"");
  CHECK_HAS(load("a\n1\n", "types (a text, A int)"), "twice");
  CHECK_HAS(load("a\n1\n", "century 20"), "should be a year");
  load("a\n1\n");
  CHECK_HAS(run("load t " + file("a\n2\n") + " types (a text)"),
            "column \"a\" is int, and the option types cannot change that");
}

TEST_CASE_METHOD(Loading, "what a file lacks gets its default or an id") {
  run("create table p (id int autoincrement, tag text not null, n int default 7)");
  CHECK(run("load p " + file("tag\na\n") + "; load p " + file("b,1\n", "two.csv") + "; load p " +
            file("c\n", "one.csv")) == "");
  CHECK_HAS(notices(), "no column \"id\" in the file, so it gets generated ids");
  CHECK_HAS(run("load p " + file("tag;n\n;2\n")), "with null 'NULL' it is the empty string");
  CHECK(rows("load p " + file("tag;n\n;2\n") + " null 'NULL'; select * from p") ==
        "1,a,7\n2,b,1\n3,c,7\n4,\"\",2");
}

TEST_CASE_METHOD(Loading, "the delimiter that gives a table's own names beats a more even one") {
  const auto [name, text] =
      GENERATE(table<std::string, std::string>({{"##", "##,b\nw;,x\ny,;z\n"},
                                                {"# a", "# a,b\nw|,x\ny,|z\n"},
                                                {"## a", "## a|b\nw;|x\ny|;z\n"}}));
  CHECK(run("create table t (\"" + name + "\" text, b text); load t " + file(text)) == "");
  CHECK(notices() == "");
  CHECK(rows("select count(*) from t where b = 'x' or b like '_z'") == "2");
}
