// The shell's command line: `quire [OPTIONS] DIR [STATEMENT...]`.
//
// Options may stand anywhere before a "--", and a value follows its option after "=" or as the next
// word. A word that cannot be an option, such as "-1" or "-- a comment", needs no "--" before it.
#pragma once

#include <chrono>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "cli/connection.h"
#include "cli/console.h"

namespace quire::cli {

// What the command line asks the shell to do.
struct Arguments {
  // The text to print in place of running anything, for --help and --version.
  std::string answer;

  std::string directory;
  std::vector<std::string> statements;
  Format format = Format::Table;
  Options options;
  std::chrono::duration<double> timeout = Databases::kDefaultTimeout;
};

// A mistake in the command line.
struct UsageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Reads the words that follow the program's name. Throws UsageError if they are wrong.
Arguments parse_arguments(std::span<const char* const> words);

}  // namespace quire::cli
