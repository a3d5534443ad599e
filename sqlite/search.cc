#include "sqlite/search.h"

#include "sqlite/types/times.h"

namespace quire::sqlite {
namespace {

struct Bound {
  Value value;
  bool is_exact = false;  // Otherwise it must count as inclusive.
};

std::optional<Bound> time_bound(std::string_view text, Plan::Test test) {
  const std::optional<Instant> time = test.by_instant ? detail::parse_instant(text) : std::nullopt;
  if (time) return Bound{*time, true};
  const std::optional<std::string> bound = bound_by_spelling(text, is_low_bound(test.op));
  return bound ? std::optional(Bound{*bound}) : std::nullopt;
}

std::optional<Bound> bound_for(ColumnType type, Cell cell, Plan::Test test, bool has_no_affinity) {
  if (is_time(type.type))
    return cell.type == SQLITE_TEXT ? time_bound(cell.bytes, test) : std::nullopt;
  if (type.type == Type::Blob && cell.type == SQLITE_BLOB)
    return Bound{value_for(type, cell), true};
  if (is_text(type.type) && cell.type == SQLITE_TEXT) {
    // Beside a numeric column '5' is a number, and so less than any text. All such start before
    // ':'.
    const bool is_as_written = is_low_bound(test.op) || has_no_affinity || cell.bytes >= ":";
    return is_as_written ? Bound{cell.bytes, true} : Bound{":"};
  }
  if (!is_numeric(type.type) || type.type == Type::Bool || !cell.is_number()) return std::nullopt;
  const bool is_exact =
      is_integer(type.type) || (type.type == Type::Double && cell.type == SQLITE_FLOAT);
  return Bound{cell.type == SQLITE_INTEGER ? Value(cell.integer) : Value(cell.real), is_exact};
}

}  // namespace

Search::Search(const Definition& table, const Plan& plan, std::span<sqlite3_value* const> values,
               bool scans)
    : scans_(scans) {
  options.reverse = plan.is_reversed;
  for (std::size_t i = 0; i < values.size(); ++i) {
    const Plan::Test test = plan.tests[i];
    const bool is_null_test = test.op == SQLITE_INDEX_CONSTRAINT_ISNULL;
    const bool follows_gap = !scans && prefix.size() < std::min(i, plan.fixed);
    if ((values[i] == nullptr && !is_null_test) || follows_gap) continue;
    if (test.is_list) {
      add_list(values[i]);
      continue;
    }
    const Column& column = table.column(test.column);
    const Cell cell = is_null_test ? Cell() : read(values[i], is_numeric(column.type.type));
    if (cell.type == SQLITE_NULL && test.op != SQLITE_INDEX_CONSTRAINT_IS && !is_null_test)
      finds_nothing = true;
    const bool has_no_affinity =
        is_null_test || test.is_literal || sqlite3_value_frombind(values[i]) != 0;
    if (!is_equality(test.op)) {
      add_bound(column, test, cell, has_no_affinity);
    } else if (!is_text(column.type.type) || !cell.is_number()) {
      add_equality(column, cell);
    } else if (!has_no_affinity && test.op == SQLITE_INDEX_CONSTRAINT_EQ) {
      // A text column may hold the number 5 as '5', '05' or '5.0', so a number cannot narrow the
      // search. It is kept only for the guard in row_values.h.
      numbers_for_text.emplace_back(test.column, values[i]);
    }
  }
}

void Search::add_equality(const Column& column, Cell cell) {
  const Compare comparison = cell.type == SQLITE_NULL ? Compare::Is : Compare::Equal;
  if (scans_) {
    tests.push_back({column.name, comparison, value_for(column.type, cell)});
  } else {
    prefix.push_back(value_for(column.type, cell));
  }
}

void Search::add_bound(const Column& column, Plan::Test test, Cell cell, bool has_no_affinity) {
  const int op = test.op;
  const bool is_low = is_low_bound(op);
  std::optional<Bound> bound = bound_for(column.type, cell, test, has_no_affinity);
  if (!bound) return;
  const bool is_strict =
      bound->is_exact && (op == SQLITE_INDEX_CONSTRAINT_GT || op == SQLITE_INDEX_CONSTRAINT_LT);
  const Compare strict = is_low ? Compare::Greater : Compare::Less;
  const Compare loose = is_low ? Compare::GreaterEqual : Compare::LessEqual;
  if (scans_) tests.push_back({column.name, is_strict ? strict : loose, bound->value});
  if (is_low) {
    low_bound = std::move(bound->value);
    options.exclude_low = is_strict;
  } else {
    high_bound = std::move(bound->value);
    options.exclude_high = is_strict;
  }
}

// Of a text column. It is of no use if one of the values is a number.
void Search::add_list(sqlite3_value* values) {
  sqlite3_value* value = nullptr;
  int status = sqlite3_vtab_in_first(values, &value);
  for (; status == SQLITE_OK; status = sqlite3_vtab_in_next(values, &value)) {
    const Cell cell = read(value, false);
    if (cell.is_number()) return;
    if (cell.type == SQLITE_TEXT) list.emplace_back(cell.bytes);
  }
  if (status != SQLITE_DONE) throw Failure(status, "cannot read the values of an \"in\"");
  list_at = prefix.size();
  finds_nothing = finds_nothing || list.empty();
  prefix.emplace_back();
}

Key Search::key(std::size_t item, const std::optional<Value>& bound) const {
  if (prefix.size() == 1 && !list_at && !bound) return prefix[0];
  std::vector<Value> values = prefix;
  if (list_at) values[*list_at] = list[item];
  if (bound) values.push_back(*bound);
  return values;
}

}  // namespace quire::sqlite
