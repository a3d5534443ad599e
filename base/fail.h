// How the engine throws an Error, how it tells the cause of one, and how it ignores one on purpose.
#pragma once

#include <fmt/core.h>

#include <exception>

#include "quire/types.h"

namespace quire {

[[noreturn, gnu::cold]] void throw_error(ErrorCode code, fmt::string_view format,
                                         fmt::format_args args,
                                         std::optional<std::size_t> position = {});

// Throws an Error with a formatted message, which is abridged if it is very long.
template <class... Args>
[[noreturn, gnu::cold]] void fail(ErrorCode code, fmt::format_string<const Args&...> format,
                                  const Args&... args) {
  throw_error(code, format, fmt::make_format_args(args...));
}

// Throws as fail() does, for a cause at that position in the text of a statement.
template <class... Args>
[[noreturn, gnu::cold]] void fail_at(std::size_t position, ErrorCode code,
                                     fmt::format_string<const Args&...> format,
                                     const Args&... args) {
  throw_error(code, format, fmt::make_format_args(args...), position);
}

// Returns the error with another message and position. It keeps its code, and any broken rule.
Error reworded(const Error& error, std::string_view message,
               std::optional<std::size_t> position = {});

// Throws Invalid if `value` is past `last`. A program may hand in an enumeration with any number.
template <class Enum>
void require_at_most(Enum value, Enum last, std::string_view type) {
  if (value > last)
    fail(ErrorCode::Invalid, "{} is not a value of quire::{}", static_cast<int>(value), type);
}

// A SystemError says that the operating system refused a call. number() is the errno.
class SystemError : public Error {
 public:
  // `action` follows "cannot" in the message, and `advice` ends it.
  SystemError(int number, std::string_view action, std::string_view advice = "");
  int number() const { return number_; }

 private:
  int number_;
};

// Returns true if the errno, or the error, says that the disk is full or a size limit is reached.
bool is_lack_of_space(int number);
bool is_lack_of_space(const Error& error);
// Returns true if the errno says that this user, or this file system, does not allow the access.
bool is_lack_of_permission(int number);
// Returns true if the stored bytes are at fault, and not a lack of memory, descriptors, space or
// permission.
bool is_damage(const Error& error);

// Runs the action, ignores any exception, and returns true if there was none. It is meant for
// tidying up that a later call, or the next open, repeats. Each caller says why ignoring is safe.
template <class Action>
bool attempt(const Action& action) noexcept {
  try {
    action();
    return true;
  } catch (const std::exception&) {
    return false;
  }
}

}  // namespace quire
