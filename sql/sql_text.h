// Values and rules as Quire's SQL writes them.
#pragma once

#include "rm/catalog.h"

namespace quire::sql {

std::string literal_text(Datum value);
// What follows the word "default". Empty if there is none, or the column is generated.
std::string default_text(const rbf::Column& column);
// Such as "customers (id) on delete cascade", with the names as they are given.
std::string reference_text(const std::string& parent, std::span<const std::string> columns,
                           OnDelete action);

// For people to read. They are empty if the column has none.
std::string describe_default(const rbf::Column& column);
std::string describe_references(const rm::TableDef& table, const rbf::Column& column);

}  // namespace quire::sql
