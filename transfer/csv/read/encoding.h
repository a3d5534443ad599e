// Bytes to UTF-8: the one place that knows how a file is encoded.
#pragma once

#include "transfer/files.h"

namespace quire::transfer {

struct Encoding {
  std::string name = "UTF-8";  // As iconv knows it.
  std::uint64_t start = 0;     // Past the byte-order mark.
  std::string advice = {};     // For if a byte turns out not to be valid.
};

// Reads the whole file, since its only accent may be in the last line. Throws if the file is not
// text, naming what it is instead. A guess goes to `notices`.
Encoding detect_encoding(const InputFile& file, const std::optional<std::string>& chosen,
                         std::vector<std::string>& notices,
                         const std::function<void()>& between_blocks);

// The file's text, or "" without `keeps_text`. Nothing unless all of it is valid in that encoding.
std::optional<std::string> read_as(const InputFile& file, const std::string& name, bool keeps_text,
                                   const std::function<void()>& between_blocks);

// For detect_encoding(), in code_pages.cc. `sample` has lines of the file that are not ASCII.
Encoding guess_code_page(const InputFile& file, const std::string& sample,
                         std::vector<std::string>& notices,
                         const std::function<void()>& between_blocks);

// In encoding_names.cc. Files that go by some standard's name have Windows' additions to it.
std::string as_windows_writes(const std::string& name);
// What to give iconv for a name as a user spells it, such as latin-1. Nothing if it is unknown.
std::optional<std::string> iconv_name(const std::string& name);
// Whether iconv knows just this name.
bool is_encoding(const std::string& name);

// How much of a file's start tells UTF-8 from UTF-16 and from what is not text.
inline constexpr std::size_t kTellingBytes = 4096;
// Whether UTF-8 text that starts so would be taken for one of the others.
bool needs_byte_order_mark(std::string_view start);

constexpr bool is_high(char c) { return static_cast<unsigned char>(c) >= 0x80; }

// One pass over a file.
class TextStream {
 public:
  TextStream(const InputFile& file, const Encoding& encoding);

  const std::string& name() const { return file_->name; }
  std::uint64_t offset() const { return offset_; }
  // Returns 0 at the end, or where the bytes are not valid. `into` must have room for a character.
  std::size_t read(std::span<char> into);
  // Why read() stopped, if it was not for the end of the file.
  std::optional<std::string> problem() const;

 private:
  std::size_t convert(std::span<char> into);

  const InputFile* file_;
  std::string encoding_;
  std::string advice_;
  std::uint64_t offset_;
  std::shared_ptr<void> converter_;  // Null for UTF-8.
  Buffer raw_;
  bool stuck_ = false;
};

}  // namespace quire::transfer
