#include "course/language/schema.h"

#include "base/fail.h"
#include "rm/schema/ddl.h"

namespace quire::course {

void create_index_on(rm::Session& session, const std::string& table, const std::string& column) {
  const rm::TableDefPtr definition = session.catalog().table(table);
  const rm::IndexDef* index = definition->index_on(definition->column(column));
  if (index != nullptr && index->columns.size() == 1 && index->is_plain())
    fail(ErrorCode::Exists, "table \"{}\" already has an index on \"{}\"", definition->name,
         column);
  rm::create_index(session, table,
                   {.name = "", .columns = {column}, .policy = ix::Policy::Textbook});
}

void drop_index_on(rm::Session& session, std::string_view table, std::string_view column) {
  rm::drop_index(session, session.catalog().table(table)->index_of_column(column).name);
}

void drop_attribute(rm::Session& session, std::string_view table, std::string_view column) {
  const rm::TableDefPtr before = session.catalog().table(table);
  for (const rm::IndexDef& index : before->indexes) {
    if (std::ranges::count(index.columns, before->column(column)) > 0)
      rm::drop_index(session, index.name);
  }
  rm::drop_column(session, table, column);
}

}  // namespace quire::course
