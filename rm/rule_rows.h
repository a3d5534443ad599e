// Defaults and foreign keys as rows of the system table quire_rules, and back. After table-id:
//
//   column-name | rule-kind  | rule-value | key-name | key-position | parent-name | parent-column
//   ------------+------------+------------+----------+--------------+-------------+--------------
//   id          | generated  |            |          |              |             |
//   status      | default    | new        |          |              |             |
//   status      | backfill   | new        |          |              |             |
//   customer    | references | cascade    | by_whom  | 1            | customers   | id
//
// The kinds current_date and current_timestamp are as the first. Values are as they print.
#pragma once

#include <functional>

#include "rm/catalog.h"

namespace quire::rm {

void for_each_rule_row(const TableDef& table, const std::function<void(Datums)>& visit);

// The rows may come in any order, once the table has its columns. False if this one makes no sense.
bool apply_rule_row(Datums row, TableDef& table);
// Whether no row was left out.
bool has_complete_rules(const TableDef& table);

}  // namespace quire::rm
