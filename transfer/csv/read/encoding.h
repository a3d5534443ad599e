// Converts a file's bytes to UTF-8. This is the one place that knows how a file is encoded.
#pragma once

#include "transfer/files.h"

namespace quire::transfer {

struct Encoding {
  std::string name = "UTF-8";  // The name as iconv knows it.
  std::uint64_t start = 0;     // The offset of the text, past any byte-order mark.
  std::string advice = {};     // This ends the error message if a byte is not valid.
};

// Reads the whole file, since its only accent may be in the last line. Throws if the file is not
// text, naming what it is instead. A guess goes to `notices`.
Encoding detect_encoding(const InputFile& file, const std::optional<std::string>& chosen,
                         std::vector<std::string>& notices,
                         const std::function<void()>& between_blocks);

// Returns the file's text, or "" without `keeps_text`. Returns nothing unless all of the file is
// valid in that encoding.
std::optional<std::string> read_as(const InputFile& file, const std::string& name, bool keeps_text,
                                   const std::function<void()>& between_blocks);

// Guesses a legacy encoding for detect_encoding(). `sample` has lines of the file that are not
// ASCII.
Encoding guess_code_page(const InputFile& file, const std::string& sample,
                         std::vector<std::string>& notices,
                         const std::function<void()>& between_blocks);

// Returns the Windows variant of a standard encoding, if it has one, since files that go by the
// standard's name have Windows' additions.
std::string as_windows_writes(const std::string& name);
// Returns iconv's name for an encoding as a user spells it, such as latin-1, or nothing if the
// encoding is unknown.
std::optional<std::string> iconv_name(const std::string& name);
// Returns true if iconv knows exactly this name.
bool is_encoding(const std::string& name);

// This many bytes at a file's start tell UTF-8 from UTF-16 and from what is not text.
inline constexpr std::size_t kTellingBytes = 4096;
// Returns true if UTF-8 text that starts so would be taken for UTF-16, or for no text at all.
bool needs_byte_order_mark(std::string_view start);

constexpr bool is_high(char c) { return static_cast<unsigned char>(c) >= 0x80; }

// Reads a file once from front to back, as UTF-8.
class TextStream {
 public:
  TextStream(const InputFile& file, const Encoding& encoding);

  const std::string& name() const { return file_->name; }
  std::uint64_t offset() const { return offset_; }
  // Returns 0 at the end, or where the bytes are not valid. `into` must have room for a character.
  std::size_t read(std::span<char> into);
  // Says why read() stopped, unless it reached the end of the file.
  std::optional<std::string> problem() const;

 private:
  std::size_t convert(std::span<char> into);

  const InputFile* file_;
  std::string encoding_;
  std::string advice_;
  std::uint64_t offset_;
  std::shared_ptr<void> converter_;  // This is null if the file is UTF-8 already.
  Buffer raw_;
  bool stuck_ = false;
};

}  // namespace quire::transfer
