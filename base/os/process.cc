#include "base/os/process.h"

#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <thread>

#include "base/os/back_end.h"

namespace quire::os {
namespace {

std::atomic<bool> exiting = false;

// keep_forever() builds a linked list of these.
struct Kept {
  const void* object;
  const Kept* next;
};
std::atomic<const Kept*> kept = nullptr;

}  // namespace

std::atomic<std::uint64_t> ForkDetector::forks = 0;

// No lock guards the registration, because a fork could copy the lock while it is held. If two
// threads both register, each fork is counted twice, which does no harm.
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
  if (id == process_id()) return "this process (" + number + ")";
  std::string name = back_end::process_name(id);
  if (name.empty()) return "process " + number;
  std::ranges::replace_if(name, [](char c) { return c < ' ' || c > '~'; }, '?');
  return "process " + number + " (" + name + ")";
}

std::uint64_t thread_number() {
  static std::atomic<std::uint64_t> last = 0;
  thread_local std::uint64_t number = 0;
  if (number == 0) number = ++last;
  return number;
}

void sleep_for(std::chrono::nanoseconds duration) { std::this_thread::sleep_for(duration); }

bool spin_while(const std::atomic<bool>& flag) {
  constexpr std::chrono::microseconds kLongestSpin{30};
  constexpr int kChecksPerClockRead = 64;
  static const bool has_other_cores = std::thread::hardware_concurrency() > 1;
  const auto deadline = std::chrono::steady_clock::now() + kLongestSpin;
  do {
    for (int check = 0; check < kChecksPerClockRead; ++check) {
      if (!flag.load(std::memory_order_relaxed)) return true;
    }
  } while (has_other_cores && std::chrono::steady_clock::now() < deadline);
  return false;
}

// Exit runs handlers and destructors in the reverse order of their registration.
void watch_for_exit() {
  std::atexit([] { exiting = true; });
}

bool is_exiting() { return exiting; }

void kill_this_process() {
  ::raise(SIGKILL);
  std::_Exit(EXIT_FAILURE);
}

void keep_forever(const void* object) noexcept {
  auto* entry = new (std::nothrow) Kept{.object = object, .next = nullptr};
  if (entry != nullptr) entry->next = kept.exchange(entry);
}

}  // namespace quire::os
