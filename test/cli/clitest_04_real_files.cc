// Loads every CSV file under QUIRE_DATA, or without that the project's own sample.
#include <fmt/core.h>

#include <cstdlib>
#include <filesystem>
#include <nlohmann/json.hpp>

#include "test/support/catch.h"
#include "test/support/shell.h"

using namespace quire::test;

namespace {

using Json = nlohmann::ordered_json;
using Cells = std::vector<std::string>;

// A second, naive reading, good for files with no line break inside a cell.
Cells split(const std::string& line) {
  Cells cells(1);
  bool in_quotes = false;
  char previous = 0;
  for (const char c : line) {
    in_quotes = in_quotes != (c == '"');
    if (c == ',' && !in_quotes) {
      cells.emplace_back();
    } else if (c != '"' || (in_quotes && previous == '"')) {
      cells.back() += c;
    }
    previous = c;
  }
  return cells;
}

// From a JSON file beside it, if there is one.
std::vector<Cells> expected_rows(const std::filesystem::path& csv) {
  std::vector<Cells> rows;
  const std::filesystem::path json = std::filesystem::path(csv).replace_extension(".json");
  if (std::filesystem::exists(json)) {
    for (const Json& row : Json::parse(read_file(json))) rows.emplace_back(row.begin(), row.end());
    return rows;
  }
  for (const std::string& line : lines_of(read_file(csv))) rows.push_back(split(line));
  rows.erase(rows.begin());
  return rows;
}

// A number must have the cell's value, and its leading zero if it has one, which it cannot.
bool is_same(const Json& value, const std::string& cell) {
  if (value.is_number())
    return value.get<double>() == std::stod(cell) &&
           (cell.size() < 2 || cell[0] != '0' || cell[1] == '.');
  if (value.is_string()) return value == cell;
  return cell == (value.is_null() ? "" : value.dump());
}

}  // namespace

TEST_CASE("real files load with the right cells, and survive export and load") {
  const char* folder = std::getenv("QUIRE_DATA");
  std::size_t files = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(
           folder != nullptr ? folder : QUIRE_SOURCE_DIR "/example")) {
    if (entry.path().extension() != ".csv") continue;
    INFO(entry.path());
    ++files;
    TestShell shell("json");
    const std::string loaded =
        shell.run(fmt::format("load t '{}'; select * from t", entry.path().string()));
    CHECK(std::ranges::equal(Json::parse(loaded), expected_rows(entry.path()),
                             [](const Json& row, const Cells& cells) {
                               return row.size() == cells.size() &&
                                      std::equal(row.begin(), row.end(), cells.begin(), is_same);
                             }));
    CHECK((shell.run(fmt::format("export t {0}; load u {0}; select * from u", shell.file(""))) ==
           loaded));
    CHECK(shell.run("describe u") == shell.run("describe t"));
  }
  CHECK(files > 0);
  notice(fmt::format("CSV files tried: {}{}", files,
                     folder != nullptr ? "" : "; QUIRE_DATA can name a folder with more"));
}
