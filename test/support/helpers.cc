#include "test/support/helpers.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace quire::test {

std::string complaint(ErrorCode code, const std::string& words,
                      const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    if (error.code() == code && contains(error.what(), words)) return "";
    return fmt::format("failed with code {}: {}", static_cast<int>(error.code()), error.what());
  }
  return "did not fail";
}

void require(bool condition, const std::string& otherwise) {
  if (!condition) throw std::logic_error(otherwise);
}

// SplitMix64.
std::uint64_t Random::next() {
  std::uint64_t mixed = state_ += 0x9E3779B97F4A7C15;
  mixed = (mixed ^ (mixed >> 30)) * 0xBF58476D1CE4E5B9;
  mixed = (mixed ^ (mixed >> 27)) * 0x94D049BB133111EB;
  return mixed ^ (mixed >> 31);
}

std::string Random::letters(std::size_t count) {
  std::string text(count, ' ');
  for (char& letter : text) letter = static_cast<char>('a' + below(26));
  return text;
}

TempDirectory::TempDirectory()
    : path_(std::filesystem::temp_directory_path() / "quire-test-XXXXXX") {
  if (::mkdtemp(path_.data()) == nullptr) throw std::runtime_error("cannot create " + path_);
}

TempDirectory::~TempDirectory() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

std::string read_file(const std::string& path) {
  const std::ifstream file(path, std::ios::binary);
  if (!file) throw std::runtime_error("cannot read " + path);
  std::ostringstream content;
  content << file.rdbuf();
  return content.str();
}

void write_file(const std::string& path, const std::string& content) {
  if (!(std::ofstream(path, std::ios::binary) << content))
    throw std::runtime_error("cannot write " + path);
}

std::vector<std::string> list_directory(const std::string& path) {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(path))
    names.push_back(entry.path().filename());
  std::ranges::sort(names);
  return names;
}

Files read_directory(const std::string& path) {
  Files files;
  for (const std::string& name : list_directory(path))
    files[name] = read_file(std::filesystem::path(path) / name);
  return files;
}

void copy_directory(const std::string& from, const std::string& to) {
  std::filesystem::create_directories(to);
  for (const auto& [name, content] : read_directory(from))
    write_file(std::filesystem::path(to) / name, content);
}

std::vector<std::string> lines_of(const std::string& text) {
  std::vector<std::string> lines;
  std::istringstream stream(text);
  for (std::string line; std::getline(stream, line);) lines.push_back(line);
  return lines;
}

std::string repeated(const std::string& text, std::size_t times) {
  std::string all;
  for (; times > 0; --times) all += text;
  return all;
}

int setting(const char* variable, int usual) {
  const char* text = std::getenv(variable);
  return text != nullptr ? std::stoi(text) : usual;
}

void notice(const std::string& text) { fmt::print("notice: {}\n", text); }

}  // namespace quire::test
