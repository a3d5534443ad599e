#include "cli/arguments.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <limits>
#include <optional>

#include "base/names.h"
#include "base/text.h"

namespace quire::cli {
namespace {

constexpr std::string_view kUsage = R"(The shell of Quire, an embedded record store.
Usage: quire [OPTIONS] DIR [STATEMENT...]

Positionals:
  DIR REQUIRED                The database; created if missing, but not by reading it
  STATEMENT ...               With none, standard input is read; try "help"

Options:
  -h,--help                   Print this help message and exit
  --format :{csv,json,lines,table}
                              How results are printed (table)
  --cache-size SIZE           Memory for pages (64M)
  --sync :{full,normal}       With normal, power loss may cost the latest commits (full)
  --page-size BYTES:{4096,8192,16384,32768}
                              Of a new database (4096)
  --timeout SECONDS           How long a change waits for other processes (5)
  --read-only                 Changes nothing
  --salvage                   Read-only, and skips damaged pages with a notice
  --version                   Display program version information and exit

)";

struct Option {
  std::string_view name;
  bool takes_value = false;
  std::optional<std::string> value = {};  // Absent if the option was not given.

  [[noreturn]] void refuse(std::string_view complaint) const {
    throw UsageError(fmt::format("{}: {} {}", name, *value, complaint));
  }
};

// The words of a command line, sorted by their roles. No value has been checked yet.
struct CommandLine {
  Option format{"--format", true};
  Option cache_size{"--cache-size", true};
  Option sync{"--sync", true};
  Option page_size{"--page-size", true};
  Option timeout{"--timeout", true};
  Option read_only{"--read-only"};
  Option salvage{"--salvage"};
  Option version{"--version"};
  Option help{"--help"};
  std::vector<std::string> operands;
  std::vector<std::string> unknown_options;

  // Returns null if no option has that name.
  Option* find(std::string_view name) {
    if (name.starts_with("-h")) return &help;  // The only short option ends the run.
    for (Option* option :
         {&format, &cache_size, &sync, &page_size, &timeout, &read_only, &salvage, &version, &help})
      if (option->name == name) return option;
    return nullptr;
  }
};

// Returns false for a negative number, and for a statement that opens with an SQL comment.
bool looks_like_option(std::string_view word) {
  if (!skip(word, "-")) return false;
  const bool is_long = skip(word, "-");
  if (word.empty() || (!is_long && is_digit(word[0]))) return false;
  return std::string_view("-! \n").find(word[0]) == std::string_view::npos;
}

CommandLine sort_words(std::span<const char* const> words) {
  CommandLine line;
  bool options_ended = false;
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string_view word = words[i];
    const std::string_view name = word.substr(0, word.find('='));
    if (!options_ended && word == "--") {
      options_ended = true;
    } else if (options_ended || !looks_like_option(word)) {
      line.operands.emplace_back(word);
    } else if (Option* option = line.find(name)) {
      std::string_view value = word.substr(std::min(name.size() + 1, word.size()));
      if (option->takes_value && option->value)
        throw UsageError(fmt::format("{} may be given only once", name));
      if (option->takes_value && value.empty()) {
        if (++i == words.size()) throw UsageError(fmt::format("{} needs a value", name));
        value = words[i];
      }
      option->value = value;
    } else {
      line.unknown_options.emplace_back(word);
    }
  }
  return line;
}

// Returns true if the flag stands alone, or has a value that means yes, as in --read-only=on.
bool is_set(const Option& flag) {
  if (!flag.value) return false;
  const std::string& text = *flag.value;
  if (is_any(text, {"", "{}", "true", "t", "yes", "y", "on", "enable", "+"})) return true;
  if (is_any(text, {"false", "f", "no", "n", "off", "disable", "-"})) return false;
  char* end = nullptr;
  const long long number = std::strtoll(text.c_str(), &end, 10);
  if (end == text.c_str()) flag.refuse("is neither true nor false");
  return number > 0;
}

Format format_from(const Option& option) {
  const std::span names = format_names();
  const auto found = std::ranges::find(names, lower(option.value.value()));
  if (found == names.end()) option.refuse("not in {csv,json,lines,table}");
  return static_cast<Format>(found - names.begin());
}

Sync sync_from(const Option& option) {
  if (same_name(*option.value, "full")) return Sync::Full;
  if (same_name(*option.value, "normal")) return Sync::Normal;
  option.refuse("not in {full,normal}");
}

// Returns the bytes in a unit such as "b", "k", "kb", "ki" or "kib", or 0 if there is no such unit.
// Every prefix is a power of 1024.
std::uint64_t bytes_in_unit(std::string_view unit) {
  if (is_any(unit, {"", "b"})) return 1;
  const std::size_t power = std::string_view("kmgtpe").find(lower(unit[0]));
  if (power == std::string_view::npos || !is_any(unit.substr(1), {"", "b", "i", "ib"})) return 0;
  return std::uint64_t{1024} << (10 * power);
}

// Reads a size such as "4096", "0x1000" or "64 MiB". A unit alone stands for one of that unit.
std::uint64_t size_from(const Option& option) {
  std::string number = *option.value;
  const auto take_last = [&](auto is_wanted) {
    std::string taken;
    for (; !number.empty() && is_wanted(number.back()); number.pop_back())
      taken.insert(taken.begin(), number.back());
    return taken;
  };
  take_last(is_space);
  const std::string unit = take_last([](char c) { return lower(c) != upper(c); });
  take_last(is_space);
  if (number.empty() && !unit.empty()) number = "1";

  char* end = nullptr;
  const std::uint64_t count = std::strtoull(number.c_str(), &end, 0);
  const std::uint64_t factor = bytes_in_unit(unit);
  if (number.empty() || *end != '\0' || factor == 0)
    option.refuse("is not a size: a whole number, which K, M, G or T may follow");
  // A size that overflows becomes the largest one, which no option accepts.
  constexpr std::uint64_t kLargest = std::numeric_limits<std::uint64_t>::max();
  return count > kLargest / factor ? kLargest : count * factor;
}

std::size_t cache_size_from(const Option& option) {
  const std::uint64_t size = size_from(option);
  if (size == 0 || size > std::uint64_t{1} << 42) option.refuse("not in range 1 to 4T");
  return size;
}

std::size_t page_size_from(const Option& option) {
  const std::uint64_t size = size_from(option);
  for (const std::size_t allowed : {4096, 8192, 16384, 32768})
    if (size == allowed) return allowed;
  option.refuse("not in {4096,8192,16384,32768}");
}

std::chrono::duration<double> seconds_from(const Option& option) {
  char* end = nullptr;
  const double seconds = std::strtod(option.value->c_str(), &end);
  const bool is_valid = !option.value->empty() && *end == '\0' && seconds >= 0;
  if (!is_valid) option.refuse("is not a number of seconds, 0 or more");
  return std::chrono::duration<double>(seconds);
}

// Adds one statement, or several if the word is a list such as "[check,stats]". A list is cut at
// every comma.
void add_statements(std::string_view word, std::vector<std::string>& statements) {
  if (!word.starts_with('[') || !word.ends_with(']')) {
    statements.emplace_back(word);
    return;
  }
  for (std::string_view rest = word.substr(1, word.size() - 2); !rest.empty(); skip(rest, ",")) {
    const std::string_view item = rest.substr(0, rest.find(','));
    if (!item.empty()) add_statements(item, statements);
    rest.remove_prefix(item.size());
  }
}

}  // namespace

Arguments parse_arguments(std::span<const char* const> words) {
  const CommandLine line = sort_words(words);
  Arguments arguments;
  if (line.format.value) arguments.format = format_from(line.format);
  if (line.cache_size.value) arguments.options.cache_size = cache_size_from(line.cache_size);
  if (line.sync.value) arguments.options.sync = sync_from(line.sync);
  if (line.page_size.value) arguments.options.page_size = page_size_from(line.page_size);
  if (line.timeout.value) arguments.timeout = seconds_from(line.timeout);
  arguments.options.read_only = is_set(line.read_only);
  arguments.options.salvage = is_set(line.salvage);

  if (line.help.value) arguments.answer = kUsage;
  if (is_set(line.version)) arguments.answer = "quire " QUIRE_VERSION "\n";
  if (!arguments.answer.empty()) return arguments;

  if (!line.unknown_options.empty()) {
    throw UsageError(
        fmt::format("The following {} not expected: {}",
                    line.unknown_options.size() == 1 ? "argument was" : "arguments were",
                    join(line.unknown_options, " ")));
  }
  if (line.operands.empty()) throw UsageError("DIR is required");
  arguments.directory = line.operands[0];
  for (const std::string& word : std::span(line.operands).subspan(1))
    add_statements(word, arguments.statements);
  return arguments;
}

}  // namespace quire::cli
