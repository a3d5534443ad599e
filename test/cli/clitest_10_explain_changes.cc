#include <fmt/core.h>

#include "rbf/log/log.h"
#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire;
using namespace quire::test;

namespace {

std::string text(char letter, std::size_t size) { return '\'' + std::string(size, letter) + '\''; }

int occurrences(const std::string& text, const std::string& words) {
  int count = 0;
  for (std::size_t at = 0; (at = text.find(words, at)) != std::string::npos; ++at) ++count;
  return count;
}

std::int64_t number_after(const std::string& text, const std::string& words) {
  const std::size_t at = text.find(words);
  return at == std::string::npos ? 0 : std::atoll(&text[at + words.size()]);
}

struct Explaining : TestShell {
  void does(const std::string& statements) { REQUIRE(run(statements) == ""); }

  // The sentences about one file, a line each.
  std::string report(const std::string& statement, const std::string& name = "t") {
    std::string reported;
    for (const std::string& line : lines_of(run("explain changes " + statement))) {
      if (line.starts_with("error")) return line;
      if (!line.starts_with(name + ',')) continue;
      const std::string detail = line.substr(line.find(',', name.size() + 1) + 1);
      reported += (detail[0] == '"' ? detail.substr(1, detail.size() - 2) : detail) + '\n';
    }
    return reported;
  }
  std::string explain_and_do(const std::string& statement, const std::string& name = "t") {
    std::string reported = report(statement, name);
    does(statement);
    return reported;
  }

  // As the file has it.
  std::int64_t log_end() const {
    rbf::Disk disk(os::open_directory(path("db"), false), true);
    rbf::DiskFile file(disk, rbf::Log::kName);
    rbf::Log log(disk, rbf::FileHeader::read(disk, file));
    log.find_end(false);
    return static_cast<std::int64_t>(log.state().end.offset);
  }
};

// Four keys fill a node.
struct NarrowTree : Explaining {
  NarrowTree() {
    does("create table t (k text not null); create index i on t (k) policy textbook");
  }
  static std::string key(char letter) { return '\'' + (letter + std::string(900, ' ')) + '\''; }
  static std::string insert(char letter) { return "insert into t values (" + key(letter) + ')'; }
  static std::string erase(char letter) { return "delete from t where k = " + key(letter); }
  void fill(std::string_view letters) {
    for (const char letter : letters) does(insert(letter));
  }
};

// What `stats` and `inspect` say, to check a change report against.
struct Facts {
  Facts(TestShell& shell, const std::string& name) {
    for (const std::string& line : lines_of(shell.run("stats t"))) {
      if (!line.starts_with(name + ',')) continue;
      std::vector<std::int64_t> cells;
      for (std::size_t at = line.find(','); at != std::string::npos; at = line.find(',', at + 1))
        cells.push_back(std::atoll(line.c_str() + at + 1));
      std::tie(rows, pages, forwarded, height) = std::tie(cells[1], cells[2], cells[4], cells[6]);
    }
    if (name == "t") return;
    const std::string tree = shell.run("inspect index " + name);
    nodes = occurrences(tree, "{\"keys\"");
    leaves = nodes - occurrences(tree, "\"children\"");
  }

  std::int64_t rows = 0;
  std::int64_t pages = 0;
  std::int64_t forwarded = 0;
  std::int64_t height = 0;
  std::int64_t nodes = 0;
  std::int64_t leaves = 0;
};

// It changes at most one row.
std::string random_change(Random& random, bool grows) {
  const int id = random.between(0, 119);
  const std::size_t size = random.one_in(12) ? 5000 + random.below(4000) : random.below(1800);
  const std::string tail = random.letters(1 + random.below(300));
  const std::string key = fmt::format("'{}{}{}'", random.letters(1), std::string(700, 'k'), tail);
  if (random.one_in(3))
    return fmt::format("update t set v = '{}' where id = {}", random.letters(size), id);
  if (random.one_in(6) == grows) return fmt::format("delete from t where id = {}", id);
  return fmt::format("insert into t values ({}, {}, '') on conflict do nothing", id, key);
}

}  // namespace

TEST_CASE_METHOD(Explaining, "an insert names its page and slot, and the leaf that took its key") {
  does("create table t (id int primary key, name text)");
  CHECK(
      run("explain changes insert into t values (7, 'Ada')") ==
      "name,event,detail\n"
      "t,append,The file gained page 1.\n"
      "t,insert,\"Page 1, slot 0 took the record (7, 'Ada'), of 13 bytes.\"\n"
      "t,directory,The free-space directory now lists page 1 with room for 4057 bytes.\n"
      "t_pkey,append,The file gained pages 0 and 1.\n"
      "t_pkey,insert,\"Leaf 1 took the key 7, for the record at page 1, slot 0.\"\n"
      "t_pkey,height,\"The tree was empty, and now has 1 level and 1 leaf. Its root is leaf 1.\"\n"
      "quire.log,log,A commit would log 288 bytes.\n");
  CHECK(rows("select count(*) from t") == "0");

  does("insert into t values (1, 'a'), (2, 'b'), (3, 'c')");
  CHECK(report("update t set name = 'Bob' where id = 2") ==
        "The record in page 1, slot 1 changed in place: name from 'b' to 'Bob'; from 11 to 13 "
        "bytes.\n");
  CHECK(report("update t set name = 'Bob' where id = 2", "t_pkey") == "");
  CHECK(report("update t set id = 9 where id = 2", "t_pkey") ==
        "Leaf 1 lost the key 2, for the record at page 1, slot 1.\n"
        "Leaf 1 took the key 9, for the record at page 1, slot 1.\n");
  CHECK(explain_and_do("delete from t where id = 2") ==
        "The record (2, 'b') was deleted from page 1, slot 1.\n"
        "The free-space directory now lists page 1 with room for 4044 bytes.\n");
  CHECK_HAS(report("insert into t values (4, 'd')"), "Page 1, slot 1, which was empty, took");
}

TEST_CASE_METHOD(Explaining, "a statement that changes nothing is said to") {
  does("create table t (id int primary key); insert into t values (1)");
  CHECK(rows("explain changes delete from t where id = 2") ==
        "quire.log,log,\"No page was written to, so a commit would log nothing.\"");
  CHECK_HAS(rows("explain changes update t set id = id"), "No record or key differs");
}

TEST_CASE_METHOD(Explaining, "a record is followed as it is forwarded, moves on and comes home") {
  const auto resize = [&](int id, std::size_t size) {
    return explain_and_do(fmt::format("update t set v = {} where id = {}", text('x', size), id));
  };
  does(fmt::format("create table t (id int, v text); insert into t values (1, 'a'), (2, {})",
                   text('b', 3500)));
  CHECK_HAS(resize(1, 1000),
            "It outgrew its page, and left a forwarding pointer to page 2, slot 0.");
  CHECK_HAS(resize(1, 1100), "The record that was forwarded to page 2, slot 0 changed there");
  does(fmt::format("insert into t values (3, {})", text('c', 2800)));
  CHECK_HAS(resize(1, 2000),
            "It moved on from page 2, slot 0 to page 3, slot 0, and its one pointer");
  CHECK_HAS(report("delete from t where id = 1"),
            "was deleted from page 3, slot 0, and its pointer from page 1, slot 0.\n"
            "No record is left in page 3.");
  CHECK_HAS(resize(1, 5), "It came home from page 3, slot 0, and needs no forwarding pointer.");
}

TEST_CASE_METHOD(Explaining, "compaction, overflow pages and generated ids are reported") {
  does(
      fmt::format("create table t (id int autoincrement, v text); insert into t (v) values ({0}), "
                  "({0}), ({0}); delete from t where id = 2",
                  text('a', 1300)));
  const std::string reported =
      report(fmt::format("insert into t (v) values ({})", text('b', 1400)));
  CHECK_HAS(reported, "The holes in page 1 were closed.");
  CHECK_HAS(reported, "The greatest id so far, which page 0 keeps, is now 4.");
  CHECK(!contains(report("insert into t (v) values ('small')"), "holes"));

  const std::string large = explain_and_do("insert into t (v) values (" + text('c', 10'000) + ')');
  CHECK_HAS(large, "It is larger than a page, and goes on in a chain from page 2.");
  CHECK_HAS(large, "Pages 2 and 3 went into a chain of overflow pages.");
  CHECK_HAS(report("delete from t where id = 4"), "Pages 2 and 3 left a chain of overflow pages.");
}

TEST_CASE_METHOD(NarrowTree, "a split says which key went up, and that the tree grew") {
  fill("abcd");
  CHECK(explain_and_do(insert('e'), "i") ==
        "The file gained pages 2 and 3.\n"
        "Leaf 2 took the key 'e...', for the record at page 2, slot 0.\n"
        "Leaf 1 split: it keeps 2 entries, and the new leaf 2 has 3 entries.\n"
        "A copy of the key 'c...' went up to node 3.\n"
        "The tree grew a level, and now has 2. Its root is node 3.\n");
  fill("fghijkl");
  const std::string reported = explain_and_do(insert('m'), "i");
  CHECK_HAS(reported,
            "A copy of the key 'k...' went up to node 8.\n"
            "Node 3 split: it keeps 2 keys, and the new node 8 has 2 keys.\n"
            "The key 'g...' went up to node 9.\n"
            "The tree grew a level, and now has 3. Its root is node 9.\n");
}

TEST_CASE_METHOD(NarrowTree, "a borrow and a merge are reported apart") {
  fill("abcde");
  CHECK_HAS(explain_and_do(erase('a'), "i"),
            "Leaf 1 borrowed 1 entry from its right neighbour, leaf 2.\n"
            "The key between leaves 1 and 2, in node 3, changed from 'c...' to 'd...'.\n");
  CHECK_HAS(explain_and_do(erase('e'), "i"),
            "Leaves 1 and 2 merged into leaf 1, which has 3 entries.\n"
            "The key between them, 'd...', was taken out of node 3.\n"
            "The tree lost a level, and now has 1. Its root is leaf 1.\n"
            "Pages 2 and 3 went on the free list.\n");
  fill("y");
  CHECK_HAS(report(insert('z'), "i"), "The free list gave back pages 2 and 3.");
}

TEST_CASE_METHOD(Explaining, "a big statement is summed up, and a commit logs what was foretold") {
  std::string csv = "id,name\n";
  for (int id = 0; id < 60'000; ++id) csv += fmt::format("{},name {}\n", id, id * 7919 % 60'000);
  does("create table t (id int primary key, name text)");
  const std::string load = "load t " + file(csv);
  CHECK_HAS(report(load), "60000 records went into pages 1 to 255 and 257 to ");
  CHECK_HAS(report(load, "quire.log"), "new pages straight to the files.");
  const std::vector<std::string> statements{
      load, "create index i on t (name)",
      "update t set name = name || ' and more' where id % 9 = 0",
      "delete from t where id >= 10000"};
  const std::vector<std::string> summaries{"60000 entries went into ", "now has 2 levels and ",
                                           " and left forwarding pointers.",
                                           "leaves merged, and became"};
  for (std::size_t i = 0; i < statements.size(); ++i) {
    const std::string reported = run("explain changes " + statements[i]);
    CHECK_HAS(reported, summaries[i]);
    CHECK(lines_of(reported).size() < 25);
    const std::int64_t before = log_end();
    does(statements[i]);
    CHECK(log_end() - before == number_after(reported, "would log "));
  }
}

TEST_CASE_METHOD(Explaining,
                 "each change report of a random run agrees with what the statement then does") {
  const std::string policy = GENERATE("", " policy textbook");
  does("create table t (id int unique, k text, v text); create index i on t (k)" + policy);
  Random random(policy.size());
  std::string all;
  for (int step = 0; step < 700; ++step) {
    const std::string statement = random_change(random, step < 350);
    const Facts table(*this, "t");
    const Facts tree(*this, "i");
    const std::int64_t end = log_end();
    const std::string reported = run("explain changes " + statement);
    INFO("step " << step << '\n' << reported);
    const auto times = [&](const char* words) { return occurrences(reported, words); };
    does(statement);
    const Facts new_table(*this, "t");
    const Facts new_tree(*this, "i");

    REQUIRE(log_end() - end == number_after(reported, "would log "));
    REQUIRE(new_table.rows - table.rows == times("took the record") - times("was deleted from"));
    REQUIRE(new_table.forwarded - table.forwarded ==
            times("left a forwarding pointer") - times("came home") - times("and its pointer"));
    REQUIRE((new_table.pages > table.pages) == contains(reported, "\nt,append"));
    REQUIRE((new_tree.pages > tree.pages) == contains(reported, "\ni,append"));
    if (tree.pages == 0) continue;
    REQUIRE(new_tree.height - tree.height == times("grew a level") - times("lost a level"));
    REQUIRE(new_tree.leaves - tree.leaves == times("the new leaf") - times("merged into leaf"));
    REQUIRE(new_tree.nodes - tree.nodes ==
            times(" split: ") - times("merged into") + new_tree.height - tree.height);
    if (contains(reported, "took the record"))
      REQUIRE(contains(run(fmt::format("inspect t page {}", number_after(reported, "\"Page "))),
                       fmt::format("\nrecord,{},", number_after(reported, ", slot "))));
    all += reported;
  }
  for (const char* words : {"the new node", "merged into node", "borrowed", "came home", "moved on",
                            "holes", "overflow", "lost a level"}) {
    CAPTURE(words);
    CHECK(occurrences(all, words) > 0);
  }
  CHECK(run("check") == "ok\n");
}

TEST_CASE_METHOD(Explaining,
                 "it leaves no trace, in the rows, the counters, the log or the folder") {
  does("create table t (id int autoincrement primary key, v text); insert into t (v) values ('a')");
  const auto state = [&] {
    std::string counts;
    for (const std::string& line :
         lines_of(run("stats t")))  // Without the cache's hits and misses.
      counts += line.substr(0, line.rfind(',', line.rfind(',') - 1));
    return std::tuple(counts, log_end(), list_directory(path("db")));
  };
  const std::string dump = run("dump");
  const auto before = state();
  for (const char* statement :
       {"insert into t (v) values ('b')", "create index i on t (v)", "drop table t", "vacuum",
        "alter table t add w int default 3", "insert into t values (1, 'twice')"}) {
    run(std::string("explain changes ") + statement);
    CHECK(state() == before);
  }
  CHECK(run("dump") == dump);
  CHECK(rows("insert into t (v) values ('c') returning id") == "2");
}

TEST_CASE_METHOD(Explaining,
                 "inside a transaction it tells of its own statement, and keeps the rest") {
  does("create table t (id int); begin; insert into t values (1); savepoint s");
  CHECK(report("insert into t values (2)") == "Page 1, slot 1 took the record (2), of 8 bytes.\n");
  does("insert into t values (3); release s; commit");
  CHECK(rows("select id from t") == "1\n3");
}

TEST_CASE_METHOD(Explaining, "a cascade, a fixed layout and the course's forms are reported too") {
  does(
      "create table p (id int primary key); create table t (a int references p on delete cascade) "
      "layout fixed; insert into p values (5); insert into t values (5)");
  CHECK_HAS(report("delete from p"), "The record (5) was deleted from page 1, slot 0.");
  CHECK(run("explain changes insert into p tuple(id = 6)\nselect count(*) from p")
            .ends_with("\n1\n"));
  CHECK_HAS(report("insert into p tuple(id = 6)", "p"), "Page 1, slot 1 took the record (6)");
}

TEST_CASE_METHOD(Explaining, "what changes nothing, or fails, is an error that says so") {
  does("create table t (id int primary key); insert into t values (1)");
  for (const char* statement : {"select 1", "begin", "check", "explain delete from t"})
    CHECK_HAS(report(statement), "column 17: explain changes takes a statement that changes");
  CHECK_HAS(report("insert into t values (2), (1)"), "duplicate key: id = 1");
  CHECK_HAS(report("delete from nowhere"), "column 29: there is no table \"nowhere\"");
  CHECK_HAS(run("explain chnges delete from t"), "changes");
  CHECK(rows("select id from t") == "1");
}
