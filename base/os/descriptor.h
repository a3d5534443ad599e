// File descriptors, opened so that they stay out of the host program's way.
#pragma once

#include <functional>
#include <utility>

#include "base/bytes.h"

namespace quire::os {

// Returns what `open` does, but never 0, 1 or 2: where a standard stream is closed, the next printf
// would land in the file.
int open_above_streams(const std::function<int()>& open);

class Descriptor {
 public:
  Descriptor() = default;
  // If that fails, number() is negative and errno says why.
  explicit Descriptor(const std::function<int()>& open) : number_(open_above_streams(open)) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  int number() const { return number_; }
  int release() noexcept { return std::exchange(number_, -1); }

 private:
  int number_ = -1;
};

// One that a forked child finds closed, so that the locks on it end with this process.
class PrivateDescriptor : Immovable {
 public:
  ~PrivateDescriptor();

  // Opens it if need be. If that fails, the result is negative and errno says why.
  int open_once(const std::function<int()>& open);
  // Negative until it is opened, and again in a child.
  int number() const { return descriptor_.number(); }

 private:
  static void close_all();

  Descriptor descriptor_;
  bool is_listed_ = false;
};

}  // namespace quire::os
