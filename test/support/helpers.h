// Small things that many tests need.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "quire/types.h"

namespace quire::test {

// Empty if `action` fails as described, and otherwise what it did instead.
std::string complaint(ErrorCode code, const std::string& words,
                      const std::function<void()>& action);

// For code that runs where Catch's assertions cannot: on another thread, or inside a simulated
// call.
void require(bool condition, const std::string& otherwise);

inline bool contains(const std::string& text, const std::string& words) {
  return text.find(words) != std::string::npos;
}

// Empty if the text has the words, and otherwise the text, for the failure's message.
inline std::string unless_it_has(const std::string& text, const std::string& words) {
  return contains(text, words) ? "" : "it is: " + text;
}

// The same numbers on every platform, which the standard distributions do not promise.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t next();
  std::size_t below(std::size_t limit) { return next() % limit; }
  int between(int least, int most) {
    return least + static_cast<int>(below(static_cast<std::size_t>(most - least) + 1));
  }
  bool one_in(std::size_t n) { return below(n) == 0; }
  std::string letters(std::size_t count);
  template <class Container>
  auto pick(Container& items) {
    return std::next(items.begin(), static_cast<std::ptrdiff_t>(below(items.size())));
  }

 private:
  std::uint64_t state_;
};

// A real directory, removed with all it holds.
class TempDirectory {
 public:
  TempDirectory();
  TempDirectory(const TempDirectory&) = delete;
  TempDirectory& operator=(const TempDirectory&) = delete;
  ~TempDirectory();

  const std::string& path() const { return path_; }
  std::string operator/(const std::string& name) const { return path_ + '/' + name; }

 private:
  std::string path_;
};

// File contents by name.
using Files = std::map<std::string, std::string>;

std::string read_file(const std::string& path);
void write_file(const std::string& path, const std::string& content);
// In order.
std::vector<std::string> list_directory(const std::string& path);
Files read_directory(const std::string& path);
void copy_directory(const std::string& from, const std::string& to);

std::vector<std::string> lines_of(const std::string& text);
std::string repeated(const std::string& text, std::size_t times);

// The number in an environment variable, if that is set.
int setting(const char* variable, int usual);

// test/run shows these lines even when the test passes.
void notice(const std::string& text);
// Has test/run count the running test as skipped, if all or part of it cannot be done here.
void skip_test(const std::string& reason);

}  // namespace quire::test
