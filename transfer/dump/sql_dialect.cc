#include "transfer/dump/sql_dialect.h"

#include <fmt/core.h>

#include "base/utf8.h"

namespace quire::transfer {

void SqlDialect::note(const DumpedTable& table, const DumpedColumn& column, std::string_view what) {
  auto& noted = noted_[column.source];
  if (noted.contains(what)) return;
  noted.emplace(what);
  output_.notice(fmt::format("table \"{}\", column \"{}\": {}", table.source->name,
                             column.source->name, what));
}

void SqlDialect::for_each_row(const DumpedTable& table,
                              const std::function<void(Datums)>& visit) const {
  const std::shared_ptr<rm::Table> rows = open_unless_damaged(session_, table);
  if (!rows) return;
  std::vector<Datum> row;
  std::uint64_t count = 0;
  for (rbf::HeapScan scan = rows->scan(); scan.next(); session_.tick("reading", ++count)) {
    scan.record().get_all(table.source->schema, row);
    visit(row);
  }
}

std::shared_ptr<rm::Table> open_unless_damaged(rm::Session& session, const DumpedTable& table) {
  std::shared_ptr<rm::Table> rows;
  session.unless_damaged([&] { rows = session.table(table.source); });
  return rows;
}

std::string hex_digits(Datum value) { return to_text(Datum::of_blob(value.bytes())).substr(2); }

bool is_overlong(Datum text, const rbf::Column& column) {
  return rbf::has_length(column.type) && column.length > 0 && text.text().size() > column.length &&
         count_characters(text.text()) > column.length;
}

}  // namespace quire::transfer
