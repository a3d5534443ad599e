#include "base/os/linux/file_locks.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <string>
#include <vector>

#include "base/os/descriptor.h"

namespace quire::os {
namespace {

struct flock byte_range(short type, std::uint64_t first, std::uint64_t count) {
  struct flock range{};
  range.l_type = type;
  range.l_start = static_cast<off_t>(first);
  range.l_len = static_cast<off_t>(count);
  return range;
}

// A ListedLock is a line of /proc such as "3: FLOCK ADVISORY READ 712 fe:00:5210 0 EOF".
struct ListedLock {
  std::string kind;
  std::string process;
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
    if (words[i] == "ADVISORY" && words[i - 2] != "->")  // An arrow stands before a waiter.
      locks.push_back({.kind = words[i - 1],
                       .process = words[i + 2],
                       .file = words[i + 3],
                       .start = words[i + 4]});
  }
  return locks;
}

// Returns the locks of all processes on the file. The caller must hold one of them.
std::vector<ListedLock> all_locks_on(int file) {
  const std::vector<ListedLock> own = listed_locks("/proc/self/fdinfo/" + std::to_string(file));
  if (own.empty()) return {};
  std::vector<ListedLock> all = listed_locks("/proc/locks");
  std::erase_if(all, [&](const ListedLock& lock) { return lock.file != own[0].file; });
  return all;
}

}  // namespace

std::int64_t lock_byte(int file, std::uint64_t byte, bool on) {
  struct flock range = byte_range(on ? F_RDLCK : F_UNLCK, byte, 1);
  return ::fcntl(file, F_OFD_SETLK, &range) == 0 ? 0 : -errno;
}

std::int64_t find_locked_byte(int file, std::uint64_t first, std::uint64_t end) {
  if (first >= end) return -ENOENT;
  struct flock range = byte_range(F_WRLCK, first, end - first);
  if (::fcntl(file, F_OFD_GETLK, &range) != 0) return -errno;
  if (range.l_type == F_UNLCK) return -ENOENT;
  // Neighbouring bytes of one opener are one lock, which may start before `first`.
  return std::max<std::int64_t>(range.l_start, static_cast<std::int64_t>(first));
}

void unlock_bytes(int file) noexcept {
  struct flock everything = byte_range(F_UNLCK, 0, 0);
  ::fcntl(file, F_OFD_SETLK, &everything);
}

std::int64_t count_flocks_without(int file, std::uint64_t byte) {
  std::int64_t count = 0;
  for (const ListedLock& lock : all_locks_on(file)) {
    if (lock.kind == "FLOCK") ++count;
    if (lock.kind == "OFDLCK" && lock.start == std::to_string(byte)) --count;
  }
  return std::max<std::int64_t>(count, 0);
}

std::vector<std::int64_t> flock_holders(int file) {
  std::vector<std::int64_t> processes;
  for (const ListedLock& lock : all_locks_on(file)) {
    std::int64_t id = 0;
    std::from_chars(lock.process.data(), lock.process.data() + lock.process.size(), id);
    // A lock outlives the process that took it, if a child or a parent shares the descriptor.
    if (lock.kind == "FLOCK" && id > 0 && ::access(("/proc/" + lock.process).c_str(), F_OK) == 0)
      processes.push_back(id);
  }
  return processes;
}

}  // namespace quire::os
