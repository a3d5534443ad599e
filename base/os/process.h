// What the engine needs from the process that hosts it: to notice forks and the exit, to tell
// threads apart, to sleep and wake, and to draw random numbers.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <new>
#include <string>
#include <utility>

namespace quire::os {

// Processes

// A ForkDetector tells whether fork() has copied it from the process that made it into a child.
// Asking costs no system call.
class ForkDetector {
 public:
  ForkDetector();

  // Returns true in a forked child, until renew().
  bool is_inherited() const {
    return forks_at_creation_.load(std::memory_order_acquire) !=
           forks.load(std::memory_order_relaxed);
  }
  // Makes the detector behave as if the calling process had made it.
  void renew() {
    forks_at_creation_.store(forks.load(std::memory_order_relaxed), std::memory_order_release);
  }

 private:
  static std::atomic<std::uint64_t> forks;  // The forks between the first process and this one.
  std::atomic<std::uint64_t> forks_at_creation_;
};

std::int64_t process_id();
// Returns words for a message, such as "process 712 (python3)" or "this process (712)".
std::string describe_process(std::int64_t id);

// Returns 64 bits from the system's source of randomness, or throws. The layers above base/os/ draw
// them through random_identity() in base/checksum.h, which a test can replace.
std::uint64_t random_number();

// Threads

// Returns a number for the calling thread, which is never 0. Unlike a std::thread::id, the number
// is not given to a later thread.
std::uint64_t thread_number();
// Returns true if the process has no other thread, and false if it has or the system cannot tell.
bool is_only_thread();

// Puts the calling thread to sleep for at least `duration`.
void sleep_for(std::chrono::nanoseconds duration);
// Sleeps if `word` holds `value`, until wake_sleepers() or for at most `most_ns` nanoseconds. A
// negative time means no limit. The call may return early, so the caller must look at the word
// again. The word may lie in memory that other processes have mapped.
void sleep_on(std::atomic<std::uint32_t>& word, std::uint32_t value, std::int64_t most_ns);
// Wakes every thread, of any process, that sleeps on `word`.
void wake_sleepers(std::atomic<std::uint32_t>& word);
// Busy-waits while the flag is set, for a few tens of microseconds at most, and returns true if it
// was cleared. Many waits are over in less time than sleeping and waking would take.
bool spin_while(const std::atomic<bool>& flag);

// The exit

// Returns true if the object lives in a global or static variable.
bool is_static(const void* object);
// Arranges for is_exiting() to turn true before any static object that exists now is destroyed.
void watch_for_exit();
bool is_exiting();
// Ends the process as SIGKILL does: no destructor runs, and nothing is flushed or closed first.
[[noreturn]] void kill_this_process();

// Keeps an object reachable, so that a leak checker does not report it. This is for an object that
// must never be destroyed, because its locks may belong to threads that a fork left behind, or that
// still run at exit.
void keep_forever(const void* object) noexcept;

}  // namespace quire::os
