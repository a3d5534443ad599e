#include "rbf/file/lock_list.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <string>
#include <vector>

namespace quire::rbf {
namespace {

// A line such as "3: FLOCK ADVISORY READ 712 fe:00:5210 0 EOF".
struct ListedLock {
  std::string kind;
  std::string file;
  std::string start;
};

std::vector<ListedLock> listed_locks(const std::string& path) {
  const Descriptor file([&] { return ::open(path.c_str(), O_RDONLY | O_CLOEXEC); });
  std::string text;
  std::array<char, 4096> block{};
  for (ssize_t size = 0; (size = ::read(file.number(), block.data(), block.size())) > 0;)
    text.append(block.data(), static_cast<std::size_t>(size));
  std::vector<std::string> words;
  for (std::size_t at = 0; (at = text.find_first_not_of(" \t\n", at)) != std::string::npos;)
    at += words.emplace_back(text, at, text.find_first_of(" \t\n", at) - at).size();
  std::vector<ListedLock> locks;
  for (std::size_t i = 2; i + 4 < words.size(); ++i) {
    if (words[i] == "ADVISORY" && words[i - 2] != "->")  // The arrow marks one who waits.
      locks.push_back({.kind = words[i - 1], .file = words[i + 3], .start = words[i + 4]});
  }
  return locks;
}

}  // namespace

std::int64_t count_flocks_without(const Descriptor& file, std::uint64_t byte) {
  const std::vector<ListedLock> own =
      listed_locks("/proc/self/fdinfo/" + std::to_string(file.number()));
  if (own.empty()) return 0;
  std::int64_t count = 0;
  for (const ListedLock& lock : listed_locks("/proc/locks")) {
    if (lock.file != own[0].file) continue;
    if (lock.kind == "FLOCK") ++count;
    if (lock.kind == "OFDLCK" && lock.start == std::to_string(byte)) --count;
  }
  return std::max<std::int64_t>(count, 0);
}

}  // namespace quire::rbf
