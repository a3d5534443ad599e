#include "base/fail.h"

#include <cerrno>
#include <system_error>

#include "base/os/file_system.h"
#include "base/utf8.h"

namespace quire {

void throw_error(ErrorCode code, fmt::string_view format, fmt::format_args args,
                 std::optional<std::size_t> position) {
  throw Error(code, abridged(fmt::vformat(format, args)), position);
}

Error reworded(const Error& error, std::string_view message, std::optional<std::size_t> position) {
  if (error.rule() == Error::Rule::None) return {error.code(), abridged(message), position};
  return {error.rule(), error.rule_name(), abridged(message), position};
}

SystemError::SystemError(int number, std::string_view action, std::string_view advice)
    : Error(ErrorCode::Io, fmt::format("cannot {}: {}{}", abridged(action),
                                       std::generic_category().message(number), advice)),
      number_(number) {}

bool is_lack_of_space(int number) {
  return number == ENOSPC || number == EDQUOT || number == EFBIG;
}

bool is_lack_of_permission(int number) {
  return number == EACCES || number == EPERM || number == EROFS;
}

bool is_lack_of_space(const Error& error) {
  const auto* refusal = dynamic_cast<const SystemError*>(&error);
  return refusal != nullptr && is_lack_of_space(refusal->number());
}

bool is_damage(const Error& error) {
  if (const auto* refusal = dynamic_cast<const SystemError*>(&error)) {
    const int number = refusal->number();
    const bool is_not_a_file = number == EISDIR || number == ESPIPE || number == ELOOP;
    return number == EIO || os::is_file_system_damage(number) || is_not_a_file;
  }
  return error.code() == ErrorCode::Damaged || error.code() == ErrorCode::NewerFormat;
}

}  // namespace quire
