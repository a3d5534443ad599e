#include <fmt/core.h>

#include <algorithm>
#include <csignal>

#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

struct Pool : TestShell {
  Pool() : TestShell("table") {}

  std::string totals(const std::string& options, const std::string& what) {
    return lines_of(run(fmt::format("explain cache ({}) {}", options, what))).back();
  }
  // Makes a table that has ten rows on each of its pages.
  void make_table(int pages) {
    REQUIRE(run(fmt::format("create table t (k int, pad text); insert into t select i, '{}' "
                            "from generate_series(1, {}) g(i)",
                            std::string(390, ' '), 10 * pages)) == "");
  }
};

// This works the totals out in the plainest way: each frame has the time of its last use.
std::string totals_on_paper(const std::vector<int>& requests, std::size_t size,
                            const std::string& policy) {
  std::vector<int> pages;
  std::vector<int> used;
  std::size_t hand = 0;
  int time = 0;
  int hits = 0;
  int evictions = 0;
  for (const int page : requests) {
    auto frame = static_cast<std::size_t>(std::ranges::find(pages, page) - pages.begin());
    if (frame < pages.size()) {
      ++hits;
    } else if (pages.size() < size) {
      pages.push_back(page);
      used.push_back(0);
    } else if (policy == "clock") {
      for (; used[hand] != 0; hand = (hand + 1) % size) used[hand] = 0;
      frame = std::exchange(hand, (hand + 1) % size);
    } else {
      frame = static_cast<std::size_t>(
          (policy == "lru" ? std::ranges::min_element(used) : std::ranges::max_element(used)) -
          used.begin());
    }
    evictions += pages[frame] != page ? 1 : 0;
    pages[frame] = page;
    used[frame] = ++time;
  }
  return fmt::format("{} hits, {} misses, {} evictions", hits, time - hits, evictions);
}

struct Crash {
  Outcome quire(std::vector<std::string> statements) const {
    statements.insert(statements.begin(), {"--format", "csv", db});
    return run_quire(statements);
  }
  void crash_after(const std::string& statements) const {
    REQUIRE(quire({statements, "crash", "drop table t"}).status == 128 + SIGKILL);
  }
  std::string recovery() const { return quire({"inspect recovery"}).out; }

  TempDirectory directory;
  std::string db = directory / "db";
  Outcome created =
      quire({"create table t (k int primary key, note text); insert into t values (1, 'a')"});
};

}  // namespace

TEST_CASE_METHOD(Pool, "a given sequence of pages is played as on paper") {
  Random random(3);
  for (int round = 0; round < 90; ++round) {
    const std::string policy = std::array{"lru", "mru", "clock"}[round % 3];
    const std::size_t frames = 3 + random.below(5);
    std::vector<int> requests(150);
    std::string text = "pages";
    for (int& page : requests) text += fmt::format(" {}", page = random.between(0, 11));
    CHECK(totals(fmt::format("frames {}, policy {}", frames, policy), text) ==
          totals_on_paper(requests, frames, policy));
  }
}

TEST_CASE_METHOD(Pool, "each step is shown if they are few") {
  CHECK(rows("explain cache (policy clock, frames 3) pages A, B, C, D, B, A")
            .ends_with("step  page  result          frame 1  frame 2  frame 3\n"
                       "1     A     miss            >A*       -        -\n"
                       "2     B     miss            >A*       B*       -\n"
                       "3     C     miss            >A*       B*       C*\n"
                       "4     D     miss, evicts A   D*      >B        C\n"
                       "5     B     hit              D*      >B*       C\n"
                       "6     A     miss, evicts C  >D*       B        A*\n"
                       "* is a reference bit that is set, and > is the hand\n"
                       "1 hit, 5 misses, 2 evictions"));
  CHECK(lines_of(run("explain cache (frames 4000000000) pages" + repeated(" 1 2", 50))).size() ==
        4);
  CHECK_HAS(run("explain cache (frames 3) pages t:1 t:2 t:1"), "1 hit, 2 misses");
  CHECK(lines_of(run("explain cache (frames 3) pages 1 2\n3 4\nselect 7")).size() == 11);
}

TEST_CASE_METHOD(Pool, "a scan of one page too many floods LRU, and not MRU") {
  make_table(4);
  const std::string thrice = "select k from t union all select k from t union all select k from t";
  CHECK(totals("frames 3, policy lru", thrice) == "0 hits, 12 misses, 9 evictions");
  CHECK(totals("frames 3, policy mru", thrice) == "6 hits, 6 misses, 3 evictions");
  CHECK(totals("frames 4, policy clock", thrice) == "8 hits, 4 misses, 0 evictions");
  CHECK_HAS(run("explain cache (frames 3) " + thrice), "5     t:1   miss, evicts t:2  t:4");
  CHECK(totals("frames 3", "SELECT PROJECT t GET [ k ]") == "0 hits, 4 misses, 1 eviction");
}

TEST_CASE_METHOD(
    Pool, "the requests are the reads that explain analyze counts, and none of the planner's") {
  make_table(60);
  REQUIRE(run("create index i on t (k) policy textbook keys 4") == "");
  for (const std::string select :
       {"select * from t where k between 100 and 130", "select max(pad) from t",
        "select a.pad from t a join t b on a.k = b.k + 7 where b.k < 9"}) {
    const std::string plan = run("explain analyze " + select);
    const std::string reads = plan.substr(plan.find("page reads: ") + 12);
    for (int again = 0; again < 3; ++again) {
      const std::string line = totals("frames 9", select);
      CHECK(std::stoi(line) + std::stoi(line.substr(line.find(',') + 1)) == std::stoi(reads));
    }
  }
}

TEST_CASE_METHOD(Pool, "a change dirties pages, and is rolled back") {
  make_table(5);
  const std::string dump = run("dump");
  CHECK_HAS(run("explain cache (frames 3) update t set k = -k"), "were dirty");
  CHECK_HAS(run("begin; explain cache (frames 3) drop table t; commit"), "Tables:1");
  CHECK(run("dump") == dump);
  CHECK_HAS(run("explain cache (frames 2) pages 1"), "from 3 up");
  CHECK_HAS(run("explain cache (frames 3, policy fifo) pages 1"), "lru, mru or clock");
  CHECK_HAS(run("explain cache (frames 3) pages"), "a page's number or name");
  CHECK_HAS(run("explain cache (frames 3) commit"), "takes a statement that reads or changes");
  CHECK_HAS(run("explain cache select 1"), "such as (frames 3, policy lru)");
}

TEST_CASE_METHOD(Crash, "inspect cache lists each version of a page in its frame") {
  const std::string frames = quire({"begin; update t set note = 'b'; inspect cache"}).out;
  CHECK(frames.starts_with("frame,name,file,page,pins,dirty,referenced,version\n"));
  CHECK_HAS(frames, ",t,4.tbl,1,0,false,false,committed\n");
  CHECK_HAS(frames, ",t,4.tbl,1,0,true,true,uncommitted\n");
  CHECK(!contains(quire({"inspect cache"}).out, "4.tbl"));
  CHECK(quire({"create table cache (a int); inspect cache page 0"}).status == 0);
}

TEST_CASE_METHOD(Crash, "the log lists each commit until a checkpoint, also after a crash") {
  CHECK_HAS(quire({"inspect log"}).out, "so the log is empty");
  const std::string size =
      lines_of(quire({"explain changes insert into t values (2, 'b')"}).out).back();
  const std::string log = quire({"insert into t values (2, 'b')", "create table u (a int)",
                                 "drop table u", "inspect log", "crash"})
                              .out;
  CHECK_HAS(log,
            "4096,4,t,file,\"The file 4.tbl is changed, and has 2 pages.\"\n4096,4,t,page,\"Page 1 "
            "gets new values "
            "for bytes 0 to");
  CHECK_HAS(log, "4096,4,t_pkey,page,");
  CHECK_HAS(log, fmt::format("4096,4,quire.log,commit,\"The record has {} bytes",
                             std::stoi(size.substr(size.find("log ") + 4))));
  CHECK_HAS(log, ",5,5.tbl,create,");
  CHECK_HAS(log, ",6,5.tbl,drop,");
  CHECK(quire({"inspect log"}).out == log);
  CHECK_HAS(quire({"insert into t values (3, 'c')", "inspect log"}).out,
            "\n4096,6,quire.log,checkpoint,");
}

TEST_CASE_METHOD(Crash,
                 "recovery redoes the commits, and an open transaction leaves nothing to undo") {
  CHECK_HAS(recovery(), "nothing to recover");
  crash_after("insert into t values (2, 'b'); update t set note = 'c'; begin; delete from t");
  const std::string told = recovery();
  for (const char* words : {"Commits 4 and 5 had not reached the data files",
                            "t,redo,The logged bytes were written again into page 1.",
                            "t_pkey,redo", "Nothing on disk had to be thrown away",
                            "quire.log,undo,\"None is needed", "in memory alone"})
    CHECK_HAS(told, words);
  CHECK(quire({"select * from t"}).out == "k,note\n1,c\n2,c\n");
  CHECK_HAS(quire({"select 1", "insert into t values (3, 'd')", "inspect recovery"}).out,
            "Commits 4 and 5");
  CHECK_HAS(recovery(), "nothing to recover");
}

TEST_CASE_METHOD(Crash, "recovery tells what it throws away") {
  crash_after("begin; create table u (a int)");
  CHECK_HAS(recovery(), "Nothing was redone");
  CHECK_HAS(recovery(), "1 temporary file was found");

  const Outcome large = run_quire(
      {"--cache-size", "128K", db,
       "begin; insert into t select i, 'x' from generate_series(2, 50000) g(i)", "crash"});
  REQUIRE(large.status == 128 + SIGKILL);
  CHECK_HAS(recovery(), "t,discard,\"The file has");
  CHECK(quire({"select count(*) from t"}).out == "count(*)\n1\n");

  crash_after("insert into t values (2, 'b'); insert into t values (3, 'torn')");
  std::string log = read_file(db + "/quire.log");
  log[log.find("torn")] = 'x';
  write_file(db + "/quire.log", log);
  CHECK_HAS(recovery(), "The last record was written only in part");
  CHECK(quire({"select count(*) from t"}).out == "count(*)\n2\n");
}

TEST_CASE_METHOD(Crash, "crash ends a script or a prompt at its line") {
  const Outcome script =
      run_quire({db}, "insert into t values (2, 'b') returning k;\ncrash\nselect 'never'");
  CHECK(script.status == 128 + SIGKILL);
  CHECK(script.out == "k\n-\n2\n");
  RunningShell prompt({db}, true);
  prompt.read_until("quire> ");
  prompt.type("crash\n");
  CHECK(prompt.wait() == 128 + SIGKILL);
}
