// The parser's inverse for values, defaults, keys and indexes: writes them as Quire's SQL spells
// them.
#pragma once

#include "rm/catalog.h"

namespace quire::sql {

std::string literal_text(Datum value);
// Returns what follows the word "default", or "" if the column has no default or is generated.
std::string default_text(const rbf::Column& column);
// Returns a text such as "customers (id) on delete cascade", with the names as they are given.
std::string reference_text(const std::string& parent, std::span<const std::string> columns,
                           const rm::ForeignKeyDef& key);
// Returns what follows one column of an index, such as " collate nocase desc", or "".
std::string key_options_text(const rm::TableDef& table, const rm::IndexDef& index,
                             std::size_t key_column);
// Returns what follows an index's columns, such as " policy textbook keys 4", or "".
std::string policy_text(const rm::IndexDef& index);

// The functions below write for people to read. They return "" if the column has no such rule.
std::string describe_type(const rbf::Column& column);
std::string describe_key(const rm::TableDef& table, const rm::IndexDef& index);
std::string describe_default(const rbf::Column& column);
std::string describe_references(const rm::TableDef& table, const rbf::Column& column);

}  // namespace quire::sql
