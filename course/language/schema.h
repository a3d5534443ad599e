// Schema changes as the course has them, where an index is known by its column. Its commands and
// its RelationManager both come through here. After a failure, the caller rolls back.
#pragma once

#include "rm/session.h"

namespace quire::course {

void create_index_on(rm::Session& session, const std::string& table, const std::string& column);
void drop_index_on(rm::Session& session, std::string_view table, std::string_view column);
// Drops a column, and every index that includes it.
void drop_attribute(rm::Session& session, std::string_view table, std::string_view column);

}  // namespace quire::course
