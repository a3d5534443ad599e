// The shell's command line: the spellings of options and values, and what a mistake is told.
#include "cli/arguments.h"
#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire;
using namespace quire::test;

namespace {

using Words = std::vector<const char*>;
using Statements = std::vector<std::string>;

cli::Arguments parse(const Words& words) { return cli::parse_arguments(words); }

std::string mistake_in(const Words& words) {
  try {
    parse(words);
    return "no mistake";
  } catch (const cli::UsageError& error) {
    return error.what();
  }
}

}  // namespace

TEST_CASE("a directory alone leaves every option at its default") {
  const cli::Arguments arguments = parse({"db"});
  CHECK(arguments.answer.empty());
  CHECK(arguments.directory == "db");
  CHECK(arguments.statements.empty());
  CHECK(arguments.format == cli::Format::Table);
  CHECK(arguments.options.cache_size == 64 << 20);
  CHECK(arguments.options.page_size == 4096);
  CHECK(arguments.options.sync == Sync::Full);
  CHECK(arguments.timeout.count() == 5);
  CHECK(!arguments.options.read_only);
  CHECK(!arguments.options.salvage);
}

TEST_CASE("an option stands anywhere, and its value follows an equals sign or a space") {
  for (const Words& words : {Words{"--format=csv", "db", "a", "b"},
                             {"--format", "csv", "db", "a", "b"},
                             {"--format=", "csv", "db", "a", "b"},
                             {"db", "a", "--format", "CSV", "b"},
                             {"db", "a", "b", "--format=Csv"}}) {
    const cli::Arguments arguments = parse(words);
    CHECK(arguments.format == cli::Format::Csv);
    CHECK(arguments.directory == "db");
    CHECK(arguments.statements == Statements{"a", "b"});
  }
  CHECK(parse({"--sync=NORMAL", "db"}).options.sync == Sync::Normal);
  CHECK(parse({"--timeout", "2.5e-1", "db"}).timeout.count() == 0.25);
  CHECK(parse({"--timeout=inf", "db"}).timeout.count() > 1e300);
}

TEST_CASE("no word after two dashes is an option, and neither is a comment or a number") {
  CHECK(parse({"--", "--help", "--", "-x"}).directory == "--help");
  CHECK(parse({"--", "--help", "--", "-x"}).statements == Statements{"--", "-x"});
  for (const char* word : {"-- note\nselect 1", "--\nselect 1", "----", "--!", "-", "-1", ""})
    CHECK(parse({"db", word}).statements == Statements{word});
}

TEST_CASE("a list in brackets is several statements") {
  CHECK(parse({"db", "[check,,stats]", "[]", "a,b"}).statements ==
        Statements{"check", "stats", "a,b"});
  CHECK(parse({"[a,b]"}).directory == "[a,b]");
}

TEST_CASE("a size may have a unit, which is a power of 1024") {
  for (const char* size : {"8192", "8192b", "8k", "8KB", "8Ki", "8kib", " 8 K ", "+8k", "0x2000"})
    CHECK(parse({"--page-size", size, "db"}).options.page_size == 8192);
  CHECK(parse({"--cache-size=M", "db"}).options.cache_size == 1 << 20);
  CHECK(parse({"--cache-size=4T", "db"}).options.cache_size == std::size_t{1} << 42);
  for (const char* size : {"", "lots", "1.5M", "1e4", "8kk", "1 2"})
    CHECK_HAS(mistake_in({"--cache-size", size, "db"}), "is not a size");
  // The last size is 8192 if the multiplication wraps round.
  for (const char* size : {"0", "-1", "5T", "16E", "18014398509481992k"})
    CHECK_HAS(mistake_in({"--cache-size", size, "db"}), "not in range 1 to 4T");
}

TEST_CASE("a flag takes a value only after an equals sign, and its last mention counts") {
  for (const char* flag :
       {"--salvage", "--salvage=", "--salvage=TRUE", "--salvage=on", "--salvage=2"})
    CHECK(parse({"--salvage=no", flag, "db"}).options.salvage);
  for (const char* flag : {"--read-only=false", "--read-only=n", "--read-only=0", "--read-only=-1"})
    CHECK(!parse({"--read-only", flag, "db"}).options.read_only);
  CHECK(parse({"--read-only", "false"}).directory == "false");
}

TEST_CASE("a mistake is named") {
  CHECK(mistake_in({}) == "DIR is required");
  CHECK(mistake_in({"db", "--format"}) == "--format needs a value");
  CHECK(mistake_in({"--sync=full", "--sync=full", "db"}) == "--sync may be given only once");
  CHECK(mistake_in({"--format=xml", "db"}) == "--format: xml not in {csv,json,lines,table}");
  CHECK(mistake_in({"--sync", "--", "db"}) == "--sync: -- not in {full,normal}");
  CHECK(mistake_in({"--page-size=1k", "db"}) == "--page-size: 1k not in {4096,8192,16384,32768}");
  CHECK(mistake_in({"--salvage=maybe", "db"}) == "--salvage: maybe is neither true nor false");
  CHECK_HAS(mistake_in({"--form=csv", "db"}), "argument was not expected: --form=csv");
  CHECK_HAS(mistake_in({"--FORMAT", "-x"}), "arguments were not expected: --FORMAT -x");
  for (const char* seconds : {"", "-1", "nan", "1s"})
    CHECK_HAS(mistake_in({"--timeout", seconds, "db"}), "is not a number of seconds");
}

TEST_CASE("the program prints its help or its version, and needs no directory for that") {
  for (const char* flag : {"--help", "-h", "-hx"}) {
    const Outcome outcome = run_quire({"--what", flag});
    CHECK(outcome.status == 0);
    CHECK_HAS(outcome.out, "Usage: quire [OPTIONS] DIR [STATEMENT...]\n");
    CHECK(outcome.err.empty());
  }
  CHECK(run_quire({"--help", "--version"}).out == "quire " QUIRE_VERSION "\n");
}

TEST_CASE("the program answers a mistake with status 2 and a short message") {
  const Outcome outcome = run_quire({"--help", "--format=" + std::string(5000, 'x')});
  CHECK(outcome.status == 2);
  CHECK(outcome.out.empty());
  CHECK_HAS(outcome.err, "not in {csv,json,lines,table}\nRun with --help for more information.\n");
  CHECK(outcome.err.size() < 1000);
}
