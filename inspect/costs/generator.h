// A Generator is a function that hands out values one at a time, with `co_yield`, and goes on from
// there when the next is asked for. It lets the algorithms of this folder be the plain loops of a
// textbook, and still give their rows on demand. C++23 has it as std::generator.
//
//   Generator<int> up_to(int last) {
//     for (int i = 1; i <= last; ++i) co_yield i;
//   }
//   for (const int i : up_to(3)) use(i);
#pragma once

#include <coroutine>
#include <exception>
#include <iterator>
#include <utility>

namespace quire::inspect {

template <class T>
class Generator {
 public:
  // The compiler looks for this type and its functions by their names.
  struct promise_type {  // NOLINT(readability-identifier-naming)
    Generator get_return_object() { return Generator(Handle::from_promise(*this)); }
    std::suspend_always initial_suspend() noexcept { return {}; }
    std::suspend_always final_suspend() noexcept { return {}; }
    std::suspend_always yield_value(const T& yielded) noexcept {
      value = &yielded;
      return {};
    }
    void return_void() noexcept { value = nullptr; }
    void unhandled_exception() noexcept { failure = std::current_exception(); }

    const T* value = nullptr;
    std::exception_ptr failure;
  };

  struct Iterator {
    const T& operator*() const { return *generator->peek(); }
    void operator++() const { generator->advance(); }
    bool operator==(std::default_sentinel_t /*end*/) const { return generator->peek() == nullptr; }

    Generator* generator;
  };

  Generator(Generator&& other) noexcept
      : handle_(std::exchange(other.handle_, nullptr)), must_resume_(other.must_resume_) {}
  Generator(const Generator&) = delete;
  Generator& operator=(const Generator&) = delete;
  ~Generator() {
    if (handle_) handle_.destroy();
  }

  // Returns the current value, or null at the end. It is valid until the next value is asked for.
  const T* peek() {
    if (std::exchange(must_resume_, false) && !handle_.done()) handle_.resume();
    if (handle_.promise().failure) std::rethrow_exception(handle_.promise().failure);
    return handle_.promise().value;
  }
  void advance() {
    peek();
    must_resume_ = true;
  }

  Iterator begin() { return {this}; }
  std::default_sentinel_t end() const { return {}; }

 private:
  using Handle = std::coroutine_handle<promise_type>;

  explicit Generator(Handle handle) : handle_(handle) {}

  Handle handle_;
  bool must_resume_ = true;
};

}  // namespace quire::inspect
