// What process.h and back_end.h ask of Linux about processes, threads and memory.
#include "base/os/process.h"

#include <fcntl.h>
#include <link.h>
#include <linux/futex.h>
#include <sys/mman.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>
#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#endif

#include <array>
#include <cerrno>

#include "base/fail.h"
#include "base/os/back_end.h"

namespace quire::os {

std::string back_end::process_name(std::int64_t id) {
  const std::string path = "/proc/" + std::to_string(id) + "/comm";
  const Descriptor file([&] { return ::open(path.c_str(), O_RDONLY | O_CLOEXEC); });
  std::array<char, 64> line{};
  const ssize_t size = ::read(file.number(), line.data(), line.size());
  if (size <= 1) return "";
  return {line.data(), static_cast<std::size_t>(size - 1)};  // The last byte is a line feed.
}

void back_end::prefer_huge_pages(MutableBytes memory) {
  ::madvise(memory.data(), memory.size(), MADV_HUGEPAGE);
}

std::uint64_t random_number() {
  std::uint64_t number = 0;
  while (::getrandom(&number, sizeof number, 0) != sizeof number) {
    if (errno != EINTR) throw SystemError(errno, "get a random number");
  }
  return number;
}

// glibc knows only whether a second thread was ever started. It is asked first, because /proc may
// be missing, or list an emulator's threads. /proc/self/task has two links, and one for each
// thread.
bool is_only_thread() {
#if __has_include(<sys/single_threaded.h>)
  if (__libc_single_threaded != 0) return true;
#endif
  struct stat status{};
  return ::stat("/proc/self/task", &status) == 0 && status.st_nlink == 3;
}

void sleep_on(std::atomic<std::uint32_t>& word, std::uint32_t value, std::int64_t most_ns) {
  const timespec timeout{.tv_sec = most_ns / std::nano::den, .tv_nsec = most_ns % std::nano::den};
  ::syscall(SYS_futex, &word, FUTEX_WAIT, value, most_ns < 0 ? nullptr : &timeout);
}

void wake_sleepers(std::atomic<std::uint32_t>& word) {
  ::syscall(SYS_futex, &word, FUTEX_WAKE, INT32_MAX);
}

// A static object lies in a segment that was loaded from the program or from one of its libraries.
bool is_static(const void* object) {
  const auto contains = [](dl_phdr_info* module, std::size_t /*size*/, void* address) {
    const std::uintptr_t offset = reinterpret_cast<std::uintptr_t>(address) - module->dlpi_addr;
    for (const auto& segment : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
      if (segment.p_type == PT_LOAD && offset - segment.p_vaddr < segment.p_memsz) return 1;
    }
    return 0;
  };
  return ::dl_iterate_phdr(contains, const_cast<void*>(object)) != 0;
}

}  // namespace quire::os
