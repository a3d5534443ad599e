// Feeds the keys of a terminal to libedit, and keeps the terminal right across signals.
//
// libedit's own reader misses a Ctrl-C that comes just before it starts to wait, and its handling
// of other signals works only with that reader. So this class does both jobs.
#pragma once

#include <histedit.h>

#include <optional>
#include <string>

#include "base/bytes.h"

namespace quire::cli {

class Keyboard : Immovable {
 public:
  explicit Keyboard(EditLine* editor) : editor_(editor) {}

  // Shows the prompt and lets the user edit a line. Gives nothing at the end of the input, or after
  // a Ctrl-C.
  std::optional<std::string> read_line();
  bool was_interrupted() const { return was_interrupted_; }
  // Returns true if the line had bytes that are not UTF-8. They were read as Latin-1.
  bool has_guessed_encoding() const { return has_guessed_encoding_; }

  // Serves as libedit's EL_GETCFN. Returns 1 for a key, 0 at the end of the input, and -1 for
  // Ctrl-C.
  int read_key(wchar_t& key);
  // Returns true if more input follows the last key sooner than a person could type it, as in a
  // paste.
  bool is_in_burst() const;

 private:
  std::optional<wchar_t> decode_key();
  void handle_signals();

  EditLine* editor_;
  std::string undecoded_;     // The bytes that have been read and are not yet a key.
  bool was_waiting_ = false;  // Whether the last byte came together with the one before it.
  bool more_is_waiting_ = false;
  bool was_interrupted_ = false;
  bool has_guessed_encoding_ = false;
};

}  // namespace quire::cli
