// What the engine must know of the program that hosts it: its forks, its threads and its exit.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <new>
#include <string>
#include <utility>

namespace quire::os {

// Made in one process, and so able to tell when it has been copied into a forked child.
class ForkDetector {
 public:
  ForkDetector();

  bool is_inherited() const {
    return forks_at_creation_.load(std::memory_order_acquire) !=
           forks.load(std::memory_order_relaxed);
  }
  // Makes it this process's own.
  void renew() {
    forks_at_creation_.store(forks.load(std::memory_order_relaxed), std::memory_order_release);
  }

 private:
  static std::atomic<std::uint64_t> forks;  // How many lie between the first process and this one.
  std::atomic<std::uint64_t> forks_at_creation_;
};

std::int64_t process_id();
// For a message: "process 712 (python3)", or "this process (712)".
std::string describe_process(std::int64_t id);

// Never 0. Unlike a std::thread::id, it is not given to a later thread.
std::uint64_t thread_number();
// False if that cannot be told.
bool is_only_thread();

// Puts the calling thread to sleep for at least `duration`.
void sleep_for(std::chrono::nanoseconds duration);

// Sleeps while the word has that value, for no longer than that unless it is negative. The word may
// lie in memory that other processes have mapped.
void sleep_on(std::atomic<std::uint32_t>& word, std::uint32_t value, std::int64_t most_ns);
void wake_sleepers(std::atomic<std::uint32_t>& word);

// Sleeping and waking cost more than many a wait lasts. So this first waits awake, for a few tens
// of microseconds at most, and says whether the flag was cleared.
bool spin_while(const std::atomic<bool>& flag);

// Whether the object lives in a global or static variable.
bool is_static(const void* object);
// From now on is_exiting() is true before any static object that exists now is destroyed.
void watch_for_exit();
bool is_exiting();

// For what must not be destroyed, because its locks may belong to threads that a fork left behind,
// or that still run at exit. It stays reachable, so a leak checker does not object.
void keep_forever(const void* object) noexcept;

}  // namespace quire::os
