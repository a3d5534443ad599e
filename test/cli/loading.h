// For the tests of `load`.
#pragma once

#include "test/support/shell.h"

namespace quire::test {

struct Loading : TestShell {
  // The new table's types and rows, or else the error.
  std::string load(const std::string& content, const std::string& options = "") {
    run("drop table if exists t");
    const std::string error = run("load t " + file(content) + ' ' + options);
    said = notices();
    // A table that a failure left behind would show after the error.
    if (!error.empty()) return error + run("show tables").substr(sizeof "name,columns,layout,file");
    std::string types;
    for (const std::string& line : lines_of(run("describe t"))) {
      const std::size_t end = line.rfind(",false");
      if (end != std::string::npos)
        types += line.substr(0, end).substr(
                     line.rfind(line[end - 1] == '"' ? ",\"" : ",", end - 1) + 1) +
                 ' ';
    }
    return types + '\n' + run("select * from t");
  }
  // One column's type and values, on one line.
  std::string column(std::initializer_list<const char*> cells, const std::string& options = "",
                     char delimiter = ';') {
    std::string content = std::string("n") + delimiter + "v\n";
    for (const char* cell : cells) content += std::string("x") + delimiter + cell + '\n';
    std::string loaded = load(content, options);
    if (loaded.starts_with("error")) return loaded;
    const std::vector<std::string> lines = lines_of(loaded);
    std::string values = lines[0].substr(5);
    for (std::size_t i = 2; i < lines.size(); ++i)
      values += (i > 2 ? "|" : "") + lines[i].substr(2);
    return values;
  }

  std::string said;
};

}  // namespace quire::test
