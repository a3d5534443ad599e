// Cuts JSON text into objects, holding one at a time. The text is an array of objects, or objects
// one after another, as in JSON lines. It must be JSON as RFC 8259 has it, but for the
// numbers NaN and Infinity, which Python writes.
#pragma once

#include <vector>

#include "transfer/csv/read/encoding.h"

namespace quire::transfer {

enum class JsonType : std::uint8_t { Null, Bool, Number, String, Nested };

// A Member is one key of an object, and its value. A string's text has its escapes resolved. Any
// other value has its text as it was written.
struct Member {
  std::string key;
  JsonType type = JsonType::Null;
  std::string text;
};

class JsonReader {
 public:
  explicit JsonReader(TextStream text) : text_(std::move(text)) {}

  // Moves to the next object, or returns false at the end.
  bool next();
  // The members are valid until the next call to next().
  std::span<const Member> members() const { return std::span(members_).first(count_); }
  // Returns the line where the object starts.
  std::uint64_t line() const { return object_line_; }

 private:
  static constexpr int kEnd = -1;

  int peek() { return at_ < end_ || refill() ? static_cast<unsigned char>(buffer_[at_]) : kEnd; }
  bool refill();
  char take();
  bool accept(char c);
  void skip_space();
  void expect(char c, std::string_view what);

  bool find_object();
  JsonType read_value(std::string& text);
  JsonType read_scalar(std::string& text);
  void read_word(std::string_view word, std::string& text);
  void read_nested(std::string& text);
  void read_number(std::string& text);
  void read_string(std::string& text);
  [[noreturn]] void refuse(std::string_view why, ErrorCode code = ErrorCode::Invalid) const;
  [[noreturn]] void unexpected(std::string_view expected);

  TextStream text_;
  std::vector<char> buffer_ = std::vector<char>(64 * kKiB);
  std::size_t at_ = 0;
  std::size_t end_ = 0;
  std::string* copy_ = nullptr;  // While a nested value is read, each character is also added here.
  std::uint64_t line_ = 1;
  std::size_t object_bytes_ = 0;

  bool has_started_ = false;
  bool is_in_array_ = false;
  std::uint64_t object_line_ = 0;
  std::vector<Member> members_;  // Those past count_ are kept for their memory.
  std::size_t count_ = 0;
};

}  // namespace quire::transfer
