#include "cli/keyboard.h"

#include "base/os/terminal.h"
#include "base/utf8.h"

namespace quire::cli {
namespace {

// The modes are set first. A process in the background stops there, and can then still be killed.
void take_terminal(EditLine* editor) {
  ::el_set(editor, EL_PREP_TERM, 1);
  os::defer_terminal_signals();
}

// The terminal gets its usual modes back before a signal can stop or end the process.
void release_terminal(EditLine* editor) {
  ::el_set(editor, EL_PREP_TERM, 0);
  os::deliver_terminal_signals();
}

// Returns true if further bytes could make this a character of UTF-8.
bool is_incomplete_character(std::string_view bytes) {
  const auto length =
      static_cast<std::size_t>(std::countl_one(static_cast<unsigned char>(bytes[0])));
  return length <= 4 && bytes.size() < length &&
         std::ranges::all_of(bytes.substr(1), is_continuation);
}

}  // namespace

std::optional<std::string> Keyboard::read_line() {
  was_interrupted_ = has_guessed_encoding_ = false;
  take_terminal(editor_);  // Before the prompt shows, or a quick key is misread.
  int size = 0;
  const char* line = ::el_gets(editor_, &size);
  release_terminal(editor_);
  if (was_interrupted_) undecoded_.clear();
  return line == nullptr || was_interrupted_ ? std::nullopt : std::optional<std::string>(line);
}

void Keyboard::handle_signals() {
  if (os::take_window_resize()) ::el_resize(editor_);
  if (!os::has_deferred_signal()) return;
  release_terminal(editor_);
  // The process has been stopped, and other programs have used the terminal.
  take_terminal(editor_);
  ::el_resize(editor_);
  ::el_set(editor_, EL_REFRESH);
}

int Keyboard::read_key(wchar_t& key) {
  // The wait has a limit, because a signal that comes just before it starts would not end it.
  constexpr int kLookAgainMs = 200;
  while (!(was_interrupted_ = was_interrupted_ || os::take_interrupt())) {
    if (const std::optional<wchar_t> decoded = decode_key()) {
      key = *decoded;
      return 1;
    }
    handle_signals();
    if (!os::has_input_within(kLookAgainMs)) continue;
    const std::optional<char> byte = os::read_input_byte();
    if (!byte) return 0;
    undecoded_ += *byte;
    was_waiting_ = std::exchange(more_is_waiting_, os::has_input_within(0));
  }
  return -1;
}

std::optional<wchar_t> Keyboard::decode_key() {
  if (undecoded_.empty() || is_incomplete_character(undecoded_)) return std::nullopt;
  const std::size_t length = utf8_length(undecoded_);
  std::int32_t code = static_cast<unsigned char>(undecoded_[0]);
  if (length > 0) {
    code = code_point(undecoded_, length);
  } else {
    constexpr std::int32_t kReplacementCharacter = 0xFFFD;
    has_guessed_encoding_ = true;
    if (code < 0xA0) code = kReplacementCharacter;  // Latin-1 has no letter there.
  }
  undecoded_.erase(0, std::max<std::size_t>(length, 1));
  return static_cast<wchar_t>(code);
}

// A long paste arrives in pieces, so the end of one piece gets more time than a key that came
// alone.
bool Keyboard::is_in_burst() const {
  constexpr int kBetweenKeysMs = 10;
  constexpr int kBetweenPiecesMs = 200;
  return os::has_input_within(was_waiting_ ? kBetweenPiecesMs : kBetweenKeysMs);
}

}  // namespace quire::cli
