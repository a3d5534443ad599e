#include "base/os/process.h"

#include <fcntl.h>
#include <link.h>
#include <linux/futex.h>
#include <pthread.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>
#if __has_include(<sys/single_threaded.h>)
#include <sys/single_threaded.h>
#endif

#include <algorithm>
#include <array>
#include <chrono>
#include <cstdlib>
#include <span>
#include <thread>

#include "base/os/descriptor.h"

namespace quire::os {
namespace {

std::atomic<bool> exiting = false;

struct Kept {
  const void* object;
  const Kept* next;
};
std::atomic<const Kept*> kept = nullptr;

}  // namespace

std::atomic<std::uint64_t> ForkDetector::forks = 0;

// No lock guards this, as a fork could copy it locked. Counting a fork twice does no harm.
ForkDetector::ForkDetector() {
  static std::atomic<bool> is_counting = false;
  if (!is_counting) {
    if (::pthread_atfork(nullptr, nullptr, [] { ++forks; }) != 0) throw std::bad_alloc();
    is_counting = true;
  }
  renew();
}

std::int64_t process_id() { return ::getpid(); }

std::string describe_process(std::int64_t id) {
  const std::string number = std::to_string(id);
  if (id == ::getpid()) return "this process (" + number + ")";
  const std::string path = "/proc/" + number + "/comm";
  const Descriptor file([&] { return ::open(path.c_str(), O_RDONLY | O_CLOEXEC); });
  std::array<char, 64> line{};
  const ssize_t size = ::read(file.number(), line.data(), line.size());
  if (size <= 1) return "process " + number;
  // The line ends with a line feed, and a process may give itself a name with any bytes.
  std::string name(line.data(), static_cast<std::size_t>(size - 1));
  std::ranges::replace_if(name, [](char c) { return c < ' ' || c > '~'; }, '?');
  return "process " + number + " (" + name + ")";
}

std::uint64_t thread_number() {
  static std::atomic<std::uint64_t> last = 0;
  thread_local std::uint64_t number = 0;
  if (number == 0) number = ++last;
  return number;
}

// glibc knows only whether a second thread was ever started. Its word comes first, as /proc may be
// missing, or list an emulator's threads. That directory has two links, and one for each thread.
bool is_only_thread() {
#if __has_include(<sys/single_threaded.h>)
  if (__libc_single_threaded != 0) return true;
#endif
  struct stat status{};
  return ::stat("/proc/self/task", &status) == 0 && status.st_nlink == 3;
}

void sleep_for(std::chrono::nanoseconds duration) { std::this_thread::sleep_for(duration); }

void sleep_on(std::atomic<std::uint32_t>& word, std::uint32_t value, std::int64_t most_ns) {
  const timespec timeout{.tv_sec = most_ns / std::nano::den, .tv_nsec = most_ns % std::nano::den};
  ::syscall(SYS_futex, &word, FUTEX_WAIT, value, most_ns < 0 ? nullptr : &timeout);
}

void wake_sleepers(std::atomic<std::uint32_t>& word) {
  ::syscall(SYS_futex, &word, FUTEX_WAKE, INT32_MAX);
}

bool spin_while(const std::atomic<bool>& flag) {
  constexpr std::chrono::microseconds kMost{30};
  constexpr int kLooksPerClock = 64;
  static const bool has_other_cores = std::thread::hardware_concurrency() > 1;
  const auto deadline = std::chrono::steady_clock::now() + kMost;
  do {
    for (int look = 0; look < kLooksPerClock; ++look) {
      if (!flag.load(std::memory_order_relaxed)) return true;
    }
  } while (has_other_cores && std::chrono::steady_clock::now() < deadline);
  return false;
}

bool is_static(const void* object) {
  const auto is_in = [](dl_phdr_info* module, std::size_t /*size*/, void* address) {
    const std::uintptr_t offset = reinterpret_cast<std::uintptr_t>(address) - module->dlpi_addr;
    for (const auto& segment : std::span(module->dlpi_phdr, module->dlpi_phnum)) {
      if (segment.p_type == PT_LOAD && offset - segment.p_vaddr < segment.p_memsz) return 1;
    }
    return 0;
  };
  return ::dl_iterate_phdr(is_in, const_cast<void*>(object)) != 0;
}

// Exit runs handlers and destructors in the reverse order of their registration.
void watch_for_exit() {
  std::atexit([] { exiting = true; });
}

bool is_exiting() { return exiting; }

void keep_forever(const void* object) noexcept {
  auto* entry = new (std::nothrow) Kept{.object = object, .next = nullptr};
  if (entry != nullptr) entry->next = kept.exchange(entry);
}

}  // namespace quire::os
