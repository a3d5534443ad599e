// The part of the catalog that stores a table's rules: its defaults, checks, collations and foreign
// keys, and the options of its indexes. These functions turn them into rows of the system table
// quire_rules, and back. Each row has a table-id, and then these columns:
//
//   column-name | rule-kind   | rule-value | key-name | key-position | parent-name | parent-column
//   ------------+-------------+------------+----------+--------------+-------------+--------------
//   id          | generated   |            |          |              |             |
//   status      | default     | new        |          |              |             |
//   status      | backfill    | new        |          |              |             |
//   customer    | references  | cascade    | by_whom  | 1            | customers   | id
//               | check       | total > 0  | positive | 1            |             |
//               | index where | not paid   | open     |              |             |
//
// A backfill value is what the rows that are older than a column read in it. A value is stored as
// the text that it prints as. docs/formats.md lists all the kinds.
//
// Views are stored here too, with the table-id 0. Their rows have the view's name as the key-name:
//
//   column-name | rule-kind   | rule-value | key-name | key-position | parent-name | parent-column
//   ------------+-------------+------------+----------+--------------+-------------+--------------
//               | view        | select ... | adults   | 1 (its id)   |             |
//   name        | view column |            | adults   | 1            |             |
//               | view reads  |            | adults   |              | people      |
//               | view reads  |            | adults   |              | people      | age
#pragma once

#include <functional>

#include "rm/catalog.h"

namespace quire::rm {

void for_each_rule_row(const TableDef& table, const std::function<void(Datums)>& visit);

// Adds what one row says to a table that has its columns and indexes already. The rows may come in
// any order. Returns false if the row makes no sense.
bool apply_rule_row(Datums row, TableDef& table);
// Returns true if the applied rows have left no gap, and suit the table's columns and indexes.
bool has_complete_rules(const TableDef& table);

void for_each_rule_row(const ViewDef& view, const std::function<void(Datums)>& visit);
// As apply_rule_row(), for one of the views, which are listed by name. The row's RID is noted too.
bool apply_view_row(Datums row, Rid rid, std::map<std::string, ViewDef>& views);

}  // namespace quire::rm
