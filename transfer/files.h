// The user's own files, which `load`, `export` and the like read and write.
#pragma once

#include "base/os/descriptor.h"
#include "cli/console.h"
#include "quire/types.h"
#include "rbf/file/disk.h"

namespace quire::cli {

// Bytes that can be read more than once.
struct InputFile {
  std::string name;
  // Returns less than was asked for only at the end.
  std::function<std::size_t(std::uint64_t offset, MutableBytes into)> read;
};

// "-" is standard input. That, or any other pipe, is first copied to a temporary file on `disk`.
InputFile open_input(const std::string& path, rbf::Disk& disk,
                     const std::function<void()>& between_blocks);
InputFile input_from_text(std::string name, std::string text);

// Appears under its name only when it is finished, so a failure leaves an older file as it was.
class OutputFile : Immovable {
 public:
  // "-" is the console. A device, a pipe or a descriptor such as /dev/fd/3 is written directly.
  OutputFile(std::string path, Console& console);
  ~OutputFile();

  void write(std::string_view text);
  void finish();

 private:
  [[noreturn]] void refuse() const;
  void flush();

  std::string path_;  // As the user gave it.
  std::string target_;
  std::string temporary_;
  Console& console_;
  os::Descriptor file_;
  std::string pending_;
};

// If that fails, errno says why.
os::Descriptor open_path(const std::string& path, int flags, unsigned mode = 0);

// These two wait as long as they must, and throw if they fail.

// Returns 0 at the end. `between_tries` may throw to stop waiting.
std::size_t read_some(int descriptor, MutableBytes into, std::string_view name,
                      const std::function<void()>& between_tries);
void write_all(int descriptor, std::string_view text, std::string_view name = "the output");

}  // namespace quire::cli
