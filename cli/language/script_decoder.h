// Turns the bytes of a script into UTF-8 as they arrive.
//
// A script is UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Since scripts get joined
// and appended to, the encoding is found again wherever a statement could begin.
#pragma once

#include "cli/language/splitter.h"

namespace quire::cli {

class ScriptDecoder {
 public:
  void add(std::string_view bytes);
  // Says that no more bytes will come.
  void end() { has_ended_ = true; }

  // The next piece of text, which goes no further than a semicolon or the end of a line, and is
  // valid until the next call. It is empty if more bytes are needed. `splitter` must have been fed
  // all earlier pieces. Throws at bytes that are not valid UTF-16 or UTF-32.
  std::string_view next(const Splitter& splitter);

 private:
  struct Encoding {
    std::size_t unit_size = 1;
    bool is_big_endian = false;
  };

  std::string_view unread() const { return std::string_view(bytes_).substr(at_); }
  bool detect_encoding();
  std::string_view next_of_utf8();
  std::string_view next_of_wide_units(std::size_t line);
  char32_t unit_at(std::size_t index) const;

  std::string bytes_;
  std::size_t at_ = 0;
  bool has_ended_ = false;
  Encoding encoding_;
  std::string decoded_;
};

}  // namespace quire::cli
