#pragma once

#include <chrono>
#include <cstdint>

namespace quire::rbf {

// How a writer waits for its turn, among threads and among processes alike.
struct Patience {
  using Clock = std::chrono::steady_clock;

  // Handing the turn over costs many short transactions' time. So whoever finds it free may take it
  // ahead of those who have waited less than this much longer.
  static constexpr std::chrono::milliseconds kQueueJump{1};
  // How often a waiter wakes to see whether its wait still makes sense.
  static constexpr std::chrono::milliseconds kLookAgain{10};

  static Patience none() { return {.deadline = Clock::time_point::min()}; }
  static Patience of(std::chrono::duration<double> timeout) {
    constexpr std::chrono::years kAsGoodAsForever{100};
    if (timeout >= kAsGoodAsForever) return {};
    if (!(timeout.count() > 0)) return none();
    return {.deadline = Clock::now() + std::chrono::duration_cast<Clock::duration>(timeout)};
  }

  bool is_endless() const { return deadline == Clock::time_point::max(); }

  Clock::time_point deadline = Clock::time_point::max();
  // Called at each look. It may throw to cancel.
  void (*on_look)() = nullptr;
};

enum class Waited : std::uint8_t {
  Enough,
  TooLong,
  ForItself,  // The caller has the turn already, and would wait for ever.
};

}  // namespace quire::rbf
