// Runs the fuzzers' seeds and past findings, and a few seeded mutations of each.
#include "test/fuzz/subject.h"
#include "test/fuzz/targets.h"
#include "test/support/catch.h"

using namespace quire::test;

TEST_CASE("no input in the corpus, nor a near one, breaks its target") {
  const auto [name, target] =
      GENERATE(table<std::string, void (*)(std::string_view)>({{"statement", fuzz_statement},
                                                               {"csv", fuzz_csv},
                                                               {"dump", fuzz_dump},
                                                               {"page", fuzz_page},
                                                               {"log", fuzz_log}}));
  const std::string folder = QUIRE_SOURCE_DIR "/test/fuzz/corpus/" + name + '/';
  Random random(1);
  for (const std::string& file : list_directory(folder)) {
    std::string input = read_file(folder + file);
    for (int round = 0; round < 20; ++round) {
      CAPTURE(name, file, round);
      REQUIRE_NOTHROW(target(input));
      const auto byte = static_cast<char>(random.next());
      *random.pick(input) = byte;
    }
  }
}

TEST_CASE("the fuzzers' sample is sound, and each exercise runs on it") {
  const bool is_crashed = GENERATE(false, true);
  for (const std::string& exercise : Subject::exercises()) {
    CAPTURE(exercise);
    Subject subject(Subject::sample(is_crashed));
    subject.run(exercise);
    CHECK((subject.has_changed() || !subject.take_output().empty()));
    subject.take_output();
    subject.run("check");
    CHECK(subject.take_output() == "ok\n");
  }
}
