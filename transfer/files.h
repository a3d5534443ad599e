// The user's own files, which `load`, `export` and the like read and write.
#pragma once

#include "base/os/path_io.h"
#include "quire/types.h"
#include "rbf/file/disk.h"
#include "transfer/output.h"

namespace quire::transfer {

// A file whose bytes can be read more than once.
struct InputFile {
  std::string name;
  // Returns the number of bytes read, which is less than was asked for only at the end.
  std::function<std::size_t(std::uint64_t offset, MutableBytes into)> read;
  bool has_path = false;  // The file can be opened again by its name, as a pipe cannot.
};

// The path "-" means standard input. That, or any other pipe, is first copied to a temporary file
// on `disk`.
InputFile open_input(const std::string& path, rbf::Disk& disk,
                     const std::function<void()>& between_blocks);
InputFile input_from_text(std::string name, std::string text);

// A buffered file that appears under its name only at finish(), so a failure leaves an older file
// as it was. It refuses to replace a file of a Quire database.
class OutputFile : Immovable {
 public:
  // The path "-" means `output`. A device, a pipe or a descriptor such as /dev/fd/3 is written
  // directly.
  OutputFile(const std::string& path, Output& output);

  void write(std::string_view text);
  void finish();

 private:
  Output& output_;
  std::optional<os::FileWriter> file_;  // This is empty if the text goes to `output_`.
  std::string pending_;
};

}  // namespace quire::transfer
