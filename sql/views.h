// These functions run "create view" and "drop view". A view is stored as the text of its select
// (rm/catalog.h), and is bound again wherever a statement reads it (binder/table_names.cc).
#pragma once

#include "sql/parser/statement.h"

namespace quire::sql {

void create_view(rm::Session& session, const CreateView& create);
// Without "restrict" or "cascade", this copies the view's select into each view that reads it, so
// that those keep working. The session gets a notice of that.
void drop_view(rm::Session& session, const DropView& drop);

// Returns the view's columns, each with a type that holds its values.
std::vector<rbf::Column> columns_of(const rm::ViewDef& view, rm::Session& session);

}  // namespace quire::sql
