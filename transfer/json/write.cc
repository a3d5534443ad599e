#include "transfer/json/write.h"

#include <cmath>

#include "base/text.h"
#include "rm/session.h"

namespace quire::transfer {
namespace {

// A value that JSON has no type for, such as a date, a blob or NaN, is written as a string.
void append_json(std::string& out, Datum value) {
  if (value.is_null()) {
    out += "null";
  } else if (value.kind() == Kind::Text) {
    append_json_string(out, value.text());
  } else if (value.kind() == Kind::Bool ||
             (is_number(value.kind()) && std::isfinite(value.number()))) {
    append_text(out, value);
  } else {
    append_json_string(out, to_text(value));
  }
}

}  // namespace

void export_json(rm::Table& table, OutputFile& file, bool as_lines) {
  std::vector<std::string> keys;
  for (const rbf::Column& column : table.schema().columns)
    append_json_string(keys.emplace_back(), column.name);
  std::vector<Datum> row;
  std::string line;
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan = table.scan(); scan.next(); table.session().tick("exporting", ++rows)) {
    scan.record().get_all(table.schema(), row);
    line = as_lines ? "" : rows == 0 ? "[\n" : ",\n";
    for (std::size_t i = 0; i < row.size(); ++i)
      append_json(line.append(i == 0 ? "{" : ",").append(keys[i]).append(":"), row[i]);
    file.write(line.append(as_lines ? "}\n" : "}"));
  }
  if (!as_lines) file.write(rows == 0 ? "[]\n" : "\n]\n");
  file.finish();
}

}  // namespace quire::transfer
