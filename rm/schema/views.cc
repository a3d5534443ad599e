// Storing and dropping views, and keeping other schema changes from breaking them.
#include "base/fail.h"
#include "base/names.h"
#include "rm/schema/alteration.h"
#include "rm/system_tables.h"

namespace quire::rm {

void store_view(Session& session, ViewDef view) {
  const Catalog& catalog = session.catalog();
  const ViewDefPtr before = view.id != 0 ? catalog.find_view(view.name) : nullptr;
  if (!before) {
    require_free_table_name(session, view.name);
    if (catalog.last_view_id() == INT32_MAX)
      fail(ErrorCode::Limit, "view \"{}\": the view ids are used up", view.name);
    view.id = catalog.last_view_id() + 1;
  }
  if (view.columns.size() > rbf::kMaxColumns)
    fail(ErrorCode::Limit, "view \"{}\": a view has at most {} columns", view.name,
         rbf::kMaxColumns);
  std::set<std::string> names;
  for (const std::string& column : view.columns) {
    require_valid_name(session, "column", column);
    if (!names.insert(lower(column)).second)
      fail(ErrorCode::Exists, "view \"{}\" has two columns called \"{}\"; give one an alias",
           view.name, column);
  }
  session.atomically([&] { record_view_change(session, before, std::move(view)); });
}

void drop_view(Session& session, std::string_view view) {
  const ViewDefPtr dropped = session.catalog().view(view);
  require_unread(session, dropped->name, "dropped");
  session.atomically([&] { record_view_change(session, dropped, std::nullopt); });
}

void require_unread(const Session& session, std::string_view name, std::string_view change) {
  const std::vector<ViewDefPtr> readers = session.catalog().views_reading(name);
  if (!readers.empty())
    fail(ErrorCode::Constraint,
         "\"{}\" cannot be {}, since view \"{}\" reads it; drop that view first", name, change,
         readers[0]->name);
}

void require_unsought(const Session& session, std::string_view table, std::string_view column) {
  for (const ViewDefPtr& view : session.catalog().views_reading(table)) {
    for (const auto& [source, names] : view->reads) {
      if (same_name(source, table) && names.contains(lower(column)))
        fail(ErrorCode::Constraint,
             "table \"{}\": view \"{}\" depends on the name \"{}\"; drop that view first", table,
             view->name, column);
    }
  }
}

}  // namespace quire::rm
