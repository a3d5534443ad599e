// Owners of file descriptors. Quire runs inside another program, so its descriptors must stay out
// of the way of that program's standard streams and of its forked children.
#pragma once

#include <functional>
#include <utility>

#include "base/bytes.h"

namespace quire::os {

// Calls `open` and returns the descriptor that it opened, which is never 0, 1 or 2. If the host
// program has closed a standard stream, its next printf would otherwise land in the file.
int open_above_streams(const std::function<int()>& open);

// An open descriptor, which the destructor closes.
class Descriptor {
 public:
  Descriptor() = default;
  // If `open` fails, number() is negative and errno says why.
  explicit Descriptor(const std::function<int()>& open) : number_(open_above_streams(open)) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  int number() const { return number_; }
  // Hands the descriptor to the caller, who must close it.
  int release() noexcept { return std::exchange(number_, -1); }

 private:
  int number_ = -1;
};

// A descriptor that is closed in every forked child, so that the locks on it end with this process.
class PrivateDescriptor : Immovable {
 public:
  ~PrivateDescriptor();

  // Returns the descriptor, and first calls `open` if there is none. If `open` fails, the result is
  // negative and errno says why.
  int open_once(const std::function<int()>& open);
  // Returns a negative number before open_once(), and again in a forked child.
  int number() const { return descriptor_.number(); }

 private:
  static void close_all_in_child();

  Descriptor descriptor_;
  bool is_listed_ = false;  // True once close_all_in_child() knows of this object.
};

}  // namespace quire::os
