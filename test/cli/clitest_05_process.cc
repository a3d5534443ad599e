// The real program: its exit status and streams, signals, and a terminal.
#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "cli/history.h"
#include "quire.h"
#include "test/cli/program.h"
#include "test/support/catch.h"
#include "test/support/child.h"
#include "test/support/shell.h"

using namespace quire::test;

TEST_CASE_METHOD(
    Program,
    "results go to one stream and errors to the other, and the first failure ends a script") {
  const Outcome outcome =
      run_quire({"--format", "csv", db},
                "create table t (a int);\nbegin;\ninsert into t values (1);\nselect * from "
                "t;\ninsert into t values ('x');\nselect 2;");
  CHECK(outcome.status == 1);
  CHECK(outcome.out == "a\n1\n");
  CHECK_HAS(outcome.err, "error: line 5: table \"t\": column \"a\" is int");
  CHECK(ask("select * from t") == "a\n");
  CHECK(run_quire({db, "quit", "nonsense"}).status == 0);
  CHECK(run_program({"sh", "-c", fmt::format("'{}' '{}' 'select 1' > /dev/full", QUIRE_SHELL, db)})
            .status == 1);
}

TEST_CASE_METHOD(Program, "wrong options give status 2, and create nothing") {
  for (const char* option : {"--format=xml", "--cache-size=lots", "--cache-size=-1", "--sync=off",
                             "--page-size=1000", "--what"})
    CHECK(run_quire({option, db, "check"}).status == 2);
  CHECK(run_quire({}).status == 2);
  CHECK(run_quire({"--read-only", db, "check"}).status == 1);
  CHECK(list_directory(directory.path()).empty());
  CHECK(run_quire({"--version"}).out == "quire " QUIRE_VERSION "\n");
  CHECK(run_quire({"--page-size", "32768", "--cache-size", "2M", "--sync", "normal", db,
                   "create catalog", "check"})
            .out == "ok\n");
  CHECK(read_file(db + "/Tables").size() == 3 * std::size_t{32768});
  CHECK_HAS(run_quire({"--read-only", db, "create table t (a int)"}).err, "read-only");
}

TEST_CASE_METHOD(Program, "stats says when the cache is too small for the data") {
  REQUIRE(run_quire({db, "load t '-'"}, "text\n" + repeated(std::string(3000, 'x') + '\n', 300))
              .status == 0);
  CHECK_HAS(run_quire({"--cache-size=1M", db, "stats"}).err,
            "302 pages, and the cache holds 256; to hold them all it needs 2 MiB");
  CHECK(run_quire({"--cache-size=2M", db, "stats"}).err == "");
}

TEST_CASE_METHOD(Program, "shells take turns, and one waits no longer than it is told to") {
  create_thousand_rows();
  RunningShell first({"--format=csv", db}, false);
  first.type("begin; delete from t; check;\n");
  first.read_until("ok\n");
  CHECK(ask("select count(*) as n from t") == "n\n1000\n");
  CHECK_HAS(run_quire({"--timeout", "0.05", db, "delete from t"}).err,
            "within 0.05 s; --timeout sets how long to wait; process ");
  CHECK_HAS(run_quire({"--timeout", "-1", db, "check"}).err, "not a number of seconds");
  CHECK(run_quire({"--timeout", "nan", db, "check"}).status == 2);

  RunningShell cancelled({"--timeout=1000", db, "check", "delete from t"}, false);
  cancelled.read_until("ok\n");
  cancelled.interrupt();
  CHECK_HAS(cancelled.read_rest(), "cancelled");

  RunningShell second({"--format=csv", "--timeout=1000", db}, false);
  second.type("check; insert into t values (2); select count(*) as n from t;\n");
  second.read_until("ok\n");
  const bool commits = GENERATE(true, false);
  commits ? first.type("commit;\n") : first.kill();
  CHECK_NOTHROW(second.read_until(commits ? "n\n1\n" : "n\n1001\n"));
}

TEST_CASE_METHOD(Program,
                 "beside a writer that does not share, the shell reads until that has gone") {
  create_thousand_rows();
  std::optional<quire::Database> application(db);
  quire::Transaction tx = application->write();
  tx.execute("insert into t values (5)");
  tx.commit();
  tx = application->write();
  tx.execute("delete from t");

  const std::string copy = directory / "copy";
  CHECK(ask("check; backup '" + copy + "'") == "ok\n");
  CHECK(run_quire({"--format=csv", copy, "select sum(n) as n from t"}).out == "n\n1005\n");
  CHECK(run_quire({db, "inspect t page 1", "stats"}).status == 0);
  CHECK_HAS(ask("delete from t"), "is in use, by a writer that does not share it");
  CHECK_HAS(ask("begin; delete from t"), "is in use");
  CHECK_HAS(ask("export t '" + db + "/quire.shared'"), "error");

  RunningShell shell({"--format=csv", db}, false);
  shell.type("check;\n");
  shell.read_until("ok\n");
  tx.commit();
  application.reset();
  shell.type("insert into t values (7); select sum(n) as n from t;\n");
  CHECK_NOTHROW(shell.read_until("n\n7\n"));
}

TEST_CASE_METHOD(Program, "kill -9 in mid-write loses no acknowledged commit, and splits none") {
  const std::string sync = GENERATE("full", "normal");
  ask("create table t (id int primary key, batch int, body text); create table totals (batch int); "
      "insert into totals values (0)");
  Random random(1);
  int done = 0;
  for (int round = 0; round < 12; ++round) {
    std::string script;
    for (int batch = done + 1; batch <= done + 60; ++batch) {
      script += fmt::format(
          "begin; insert into t values ({0}, {0}, '{1}'), (-{0}, {0}, ''); update t set body = "
          "'{2}' where id < 0; update totals set batch = {0}; commit;"
          "select batch from totals;\n",
          batch, random.letters(random.below(1500)), random.letters(random.below(900)));
    }
    RunningShell shell({"--format", "csv", "--cache-size", "128K", "--sync", sync, db}, false);
    shell.type(script);
    const int acknowledged = done + random.between(1, 20);
    shell.read_until(fmt::format("\n{}\n", acknowledged));
    shell.kill();
    done = std::stoi(lines_of(ask("select batch from totals")).at(1));
    REQUIRE(done >= acknowledged);
    REQUIRE(ask("select count(*) as n, max(batch) as last from t; check") ==
            fmt::format("n,last\n{},{}\nok\n", 2 * done, done));
  }
}

TEST_CASE_METHOD(Program, "check names the damage, and --salvage exports the rest") {
  create_thousand_rows();
  std::string file = read_file(db + "/4.tbl");
  file[(3 * 4096) + 100] ^= 1;
  write_file(db + "/4.tbl", file);
  const Outcome checked = run_quire({db, "check"});
  CHECK(checked.status == 1);
  CHECK_HAS(checked.out, "4.tbl, page 2: the checksum does not match");
  const Outcome saved = run_quire({"--salvage", db, "export t '-'"});
  CHECK(saved.status == 0);
  CHECK(lines_of(saved.out).size() == 1 + 1000 - 339);  // A page holds 339 rows of one int.
  CHECK_HAS(saved.err, "notice: skipped");
}

TEST_CASE_METHOD(Program, "--salvage answers queries without the indexes") {
  REQUIRE(run_quire({db, "create table k (n int primary key)", "insert into k values (1), (2)"})
              .status == 0);
  write_file(db + "/4-1.idx", "ruined");
  const std::string query = "select b.n from k a join k b on a.n = b.n where a.n = 2";
  CHECK_HAS(run_quire({db, query}).err, "4-1.idx");
  CHECK(run_quire({"--salvage", "--format", "csv", db, query}).out == "n\n2\n");
}

TEST_CASE_METHOD(Program, "a backup is a database of its own") {
  create_thousand_rows();
  CHECK(ask(fmt::format("backup '{}'; delete from t", directory / "copy")) == "");
  CHECK(run_quire({"--format", "csv", directory / "copy", "select count(*) as n from t; check"})
            .out == "n\n1000\nok\n");
}

TEST_CASE_METHOD(Program, "an export to a descriptor writes to it, and replaces nothing") {
  REQUIRE(ask("create table t (n int); insert into t values (1)") == "");
  const std::string log = directory / "app.log";
  REQUIRE(::symlink("/dev/fd/3", (directory / "link").c_str()) == 0);
  const auto export_to = [&](const std::string& target, const std::string& redirection) {
    write_file(log, "earlier\n");
    const Outcome outcome = run_program({"sh", "-c",
                                         fmt::format("'{}' '{}' \"export t '{}'\" {}'{}'",
                                                     QUIRE_SHELL, db, target, redirection, log)});
    return outcome.err + read_file(log);
  };
  for (const std::string& target :
       {std::string("/dev/fd/3"), std::string("/proc/self/fd/3"), directory / "link"})
    CHECK(export_to(target, "3>>") == "earlier\nn\n1\n");
  CHECK(export_to("/dev/stderr", "2>>") == "earlier\nn\n1\n");
  CHECK_HAS(export_to("/dev/fd/3", "3<"), "Bad file descriptor\nearlier\n");
  // The database's own descriptors are among these.
  for (int own = 4; own < 10; ++own)
    CHECK(
        run_program(
            {"sh", "-c",
             fmt::format("exec 4>&- 5>&- 6>&- 7>&- 8>&- 9>&-; '{}' '{}' \"export t '/dev/fd/{}'\"",
                         QUIRE_SHELL, db, own)})
            .status == 1);
  CHECK(ask("check") == "ok\n");
}

TEST_CASE_METHOD(Program, "non-blocking pipes carry any amount, in and out") {
  const std::string rows = "n\n" + repeated("1234567\n", 50'000);
  std::array<int, 2> in{};
  std::array<int, 2> out{};
  REQUIRE((::pipe2(in.data(), O_CLOEXEC) == 0 && ::pipe2(out.data(), O_CLOEXEC) == 0));
  Child shell([&] {
    ::dup2(in[0], STDIN_FILENO);
    ::dup2(out[1], STDOUT_FILENO);
    for (const int stream : {STDIN_FILENO, STDOUT_FILENO}) ::fcntl(stream, F_SETFL, O_NONBLOCK);
    ::execl(QUIRE_SHELL, "quire", db.c_str(), "load t '-'", "export t '-'", nullptr);
    return "no shell";
  });
  ::close(out[1]);
  ::usleep(200'000);  // So that it finds its input empty, and later its output full.
  write_file(fmt::format("/proc/self/fd/{}", in[1]), rows);
  for (const int end : in) ::close(end);
  ::usleep(500'000);
  std::string printed;
  std::array<char, 4096> block{};
  for (ssize_t size = 0; (size = ::read(out[0], block.data(), block.size())) > 0;)
    printed.append(block.data(), static_cast<std::size_t>(size));
  ::close(out[0]);
  CHECK(shell.result() == "exit 0");
  CHECK((printed == rows));
}

TEST_CASE_METHOD(Program, "a database that may not be written is read, and a change says why not") {
  create_thousand_rows();
  // The checkout may be private. Under an emulator, the shell is a script beside the real one.
  const std::filesystem::path shell = QUIRE_SHELL;
  for (const std::filesystem::path& file : {shell, shell.parent_path() / "quire"})
    REQUIRE(run_program({"cp", file, directory.path()}).status == 0);
  REQUIRE(run_program({"chmod", "-R", "a=rX", directory.path()}).status == 0);
  const std::string answer = in_child([&] {
    give_up_root();
    const Outcome outcome = run_program({directory / shell.filename().string(), "--format=csv", db,
                                         "select count(*) as n from t", "delete from t"});
    return outcome.out + outcome.err;
  });
  run_program({"chmod", "-R", "u+w", directory.path()});
  CHECK_HAS(answer, "n\n1000\nerror: ");
  CHECK_HAS(answer, "no permission to write");
}

TEST_CASE_METHOD(Terminal, "shells side by side add to one history, and change no mode") {
  using quire::cli::HistoryFile;
  const std::string path = directory / "history";
  write_file(path, "_HiStOrY_V2_\nselect\\0401\\134\\012é\n");
  ::chmod(path.c_str(), 0644);
  start();
  RunningShell other({directory / "other"}, true);
  other.read_until("quire> ");
  enter("show tables");
  other.type("check\rquit\r");
  other.wait();
  shell->type("exit\r");
  shell->wait();
  CHECK(HistoryFile().read() ==
        std::vector<std::string>{"select 1\\\né", "show tables", "check", "quit", "exit"});
  struct stat status{};
  ::stat(path.c_str(), &status);
  CHECK((status.st_mode & ACCESSPERMS) == 0644);

  write_file(path, "_HiStOrY_V2_\n" + repeated("old\n", 2 * HistoryFile::kKeptEntries));
  HistoryFile().add("new");
  CHECK(read_file(path) ==
        "_HiStOrY_V2_\n" + repeated("old\n", HistoryFile::kKeptEntries) + "new\n");
  write_file(path, "a letter");
  HistoryFile().add("new");
  CHECK(read_file(path) == "a letter");
  ::unlink(path.c_str());
  ::mkfifo(path.c_str(), 0644);
  HistoryFile().add("new");
  CHECK(HistoryFile().read().empty());
}

TEST_CASE_METHOD(Program, "Ctrl-C ends a script, and rolls back") {
  create_thousand_rows();
  RunningShell shell({db, "begin; insert into t values (2); check", kEndless, "commit"}, false);
  shell.read_until("ok\n");
  shell.interrupt();
  CHECK(shell.wait() == 1);
  CHECK_HAS(shell.read_rest(), "cancelled");
  CHECK(ask("select max(n) as n from t") == "n\n1\n");
}

TEST_CASE_METHOD(Terminal,
                 "the prompt takes statements over several lines, and goes on after an error") {
  start();
  enter("create table people (name text,", "...> ");
  enter("age int);");
  enter("begin", "quire*> ");
  enter("insert into people values ('Zoë', 7);", "quire*> ");
  CHECK_HAS(enter("select nme from people;", "quire*> "),
            "did you mean \"name\"?\r\n  select nme from people\r\n         ^");
  enter("commit");
  enter("create index age on people");
  CHECK_HAS(enter("select * from people where age = 7;"),
            "name | age\r\n-----+----\r\nZoë  |   7\r\n");
  shell->type("\x04");
  CHECK(shell->wait() == 0);
}

TEST_CASE_METHOD(Terminal, "the prompt edits, completes, and remembers from one run to the next") {
  ask("create table people (surname text, \"sum total\" int); insert into people values ('Hopper', "
      "42); create view staff as select surname badge from people");
  start();
  CHECK_HAS(enter("select casef\t(bad\t) from sta\tinters\tselect 'hopper' word;"), "hopper");
  CHECK_HAS(enter("sel\tsurn\tfro\tpe\t;"), "Hopper");
  CHECK_HAS(enter("elect 6 * 7 as product;\x01s"), "     42");  // Ctrl-A goes to the start.
  shell->type("select su\t");
  shell->read_until("sum  sum total  surname");
  shell->type("\x03");
  shell->read_until("^C");
  shell->read_until("quire> ");
  shell->type("quit\r");
  CHECK(shell->wait() == 0);

  start();
  CHECK_HAS(enter("\x1b[A\x1b[A"), "product");
  CHECK_HAS(enter("history"), "select surname from people");
}

TEST_CASE_METHOD(Terminal, "a pasted tab is white space") {
  ask("create table t (a int)");
  start();
  enter("create table u (id\tint,\r\tna\ttext);", "...> ");
  shell->read_until("quire> ");
  // Between a terminal's marks it is pasted, however slowly the rest comes.
  shell->type("\x1b[200~create\ttable v (id\t");
  shell->read_until("(id");
  ::usleep(400'000);
  enter("int);\x1b[201~");
  CHECK(ask("select * from u, v") == "id,na,id\n");
  shell->type("select * from v where i\t");
  CHECK_NOTHROW(shell->read_until("id  identity"));
}

TEST_CASE_METHOD(Terminal, "a pasted drop goes on as it does in a script") {
  ask("create table u (a int); create table v (a int); create table w (a int)");
  start();
  shell->type("drop table u\r, v;\r");
  shell->read_until("error");
  shell->read_until("quire> ");
  shell->type("drop table v\rdrop table w\rquit\r");
  CHECK(shell->wait() == 0);
  CHECK(ask("show tables") == "name,columns,layout,file\nu,1,slotted,4.tbl\n");
  CHECK(quire::cli::HistoryFile().read() ==
        std::vector<std::string>{"drop table u , v;", "drop table v", "drop table w", "quit"});
}

TEST_CASE_METHOD(Terminal, "a byte that is not UTF-8 is read as Latin-1, and swallows no key") {
  ask("create table t (a text)");
  start();
  CHECK_HAS(enter("insert into t values ('caf\xE9'), ('\xC4\xDF\xFC \xB0\xE9\xA0x\xF1é😀');"),
            "read as Latin-1");
  CHECK(ask("select * from t") == "a\ncafé\nÄßü °é\u00A0xñé😀\n");
  CHECK(!contains(enter("select 'é';"), "Latin-1"));
}

TEST_CASE_METHOD(Terminal, "each time that it is continued, the prompt shows its line again") {
  ask("create table t (a int)");
  start();
  shell->type("select 6 *");
  shell->read_until("6 *");
  // No shell with job control is its parent, so Ctrl-Z returns at once, as if after "fg".
  for (int times = 0; times < 3; ++times) {
    shell->type("\x1a");
    shell->read_until("quire> select 6 *");
  }
  CHECK_HAS(enter(" 7 as n\x01\x05;"), "42");
}

TEST_CASE_METHOD(Terminal, "the prompt creates a missing database only for a new table") {
  start();
  CHECK_HAS(enter("check"), "there is no database in " + db);
  CHECK(!std::filesystem::exists(db));
  enter("create table t (a int);");
  CHECK_HAS(enter("check"), "ok");
}

TEST_CASE_METHOD(Terminal, "long work shows progress, and Ctrl-C cancels it and nothing else") {
  create_thousand_rows();
  start();
  enter("begin; insert into t values (2);", "quire*> ");
  shell->type(std::string(kEndless) + '\r');
  shell->read_until(" rows\x1b[K");
  shell->type("\x03");
  CHECK_HAS(shell->read_until("quire*> "), "cancelled");
  CHECK_HAS(enter("commit; select max(n) as most from t;"), "   2\r\n");
}
