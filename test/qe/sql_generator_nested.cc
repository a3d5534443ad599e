// The parts of SqlGenerator for correlation, row values, set operations, windows, "with" and views.
#include <fmt/core.h>

#include "base/scope_exit.h"
#include "test/qe/sql_generator.h"

namespace quire::test {

// SQLite would take too long on large tables, unless it can search them by id.
std::string SqlGenerator::correlation(const std::string& alias,
                                      const std::vector<std::string>& outer) {
  if (has_large_tables_ && !named_table_.empty()) return "";
  const std::string text =
      has_large_tables_ || random_.one_in(4)
          ? any({"#.id = @.id", "@.a = #.id", "#.id = @.id + 1 and #.a <> @.a"})
          : any({"#.a = @.a", "#.a = @.b", "@.s = #.s", "#.d = @.a", "#.b + 1 = @.a and #.s = @.s",
                 "#.a = @.a and #.id < @.id", "#.id > @.id", "@.b <> 0 and #.a = 6 / @.b",
                 "#.a = @.a and #.a <> 0 and #.b < 6 / @.a", "(#.a = @.a or #.b = @.b)"});
  return with_each(with_each(text, '@', *random_.pick(outer)), '#', alias);
}

std::string SqlGenerator::nested_test(int depth) {
  if (depth >= 0 && random_.one_in(2))
    return any({"{not}exists {numbers}", "{column} {op} {one}", "({column}, {T}.s) {not}in {pairs}",
                "(({test}) is {not}true)", "(({test}) is {not}false)"},
               depth);
  return any(
      {"({T}.a, {T}.b) {op} ({int?}, {int})", "({T}.s, {T}.a, {T}.id) {op} ({text}, {int}, {id})",
       "({T}.b, {T}.id) > ({int}, {id})",
       "({T}.a, {T}.s) {not}in (values ({int?}, {text}), ({int}, {text?}))",
       "({T}.a, {T}.b) {not}between ({int}, {int?}) and ({int}, {int})",
       "{column} is {not}distinct from {number}", "{T}.s is {not}{text?}",
       "({T}.a, {T}.b) is {not}({int?}, {T}.a)"},
      std::min(depth, 0));
}

// "intersect" comes only first, since SQLite does not let it bind tighter.
std::string SqlGenerator::compound(const char* items) {
  const auto term = [&] {
    const std::string from = from_and_where();
    return "select " + any({items}, 1) + from;
  };
  std::string text = term();
  text += any({" union ", " union all ", " except ", " intersect "});
  text += term();
  while (random_.one_in(3)) {
    text += any({" union ", " union all ", " except "});
    text += term();
  }
  return text;
}

// These windows give peers the same values, so the order of the rows that tie is of no account.
std::string SqlGenerator::window() {
  std::string text = any({"(", "(partition by {key} ", "(partition by {T}.a, {T}.s "});
  if (random_.one_in(4)) return text + ')';
  text += any({"order by {column}{way} range "});
  return text +
         any({"unbounded preceding", "current row", "{few} preceding",
              "between {few} preceding and {few} following",
              "between 1 following and unbounded following", "between 3 preceding and 1 preceding",
              "between current row and 1.5 following"}) +
         ')';
}

SqlGenerator::Statement SqlGenerator::windowed(const std::string& from) {
  if (random_.one_in(4))
    return {any({"select {J}.a, count(*), sum(count(*)) over (order by {J}.a), rank() over (order "
                 "by max({J}.b){way})"}) +
            from + any({" group by {J}.a"})};
  if (!has_large_tables_ && random_.one_in(2))
    return {
        any({"select {key}, count(*) over {over}, sum({column}) over {over}, rank() over {over}",
             "select {all}dense_rank() over {over}, min({key}) over {over}, avg({T}.a) filter "
             "(where {test}) over {over}"},
            1) +
        from};
  // The ids of t are unique, so an order that ends with them leaves no ties.
  tables_ = {"t"};
  std::string text =
      any({"select id, row_number() over w, ntile(3) over w, lag(s) over w, lead(b, {few}, -9) "
           "over w, dense_rank() over w",
           "select id, sum(d) over w, max(s) over w, count(b) over w, min(r) over w, "
           "group_concat(a, '/') over w",
           "select id, first_value(s) over w, last_value(a) over w, nth_value(b, 2) over w"});
  text += any({" from t", " from t where {test}"}, 1) +
          any({" window w as (", " window w as (partition by {key} "});
  text += any({"order by id{way}", "order by {key}{way}, id"});
  text +=
      has_large_tables_
          ? any({" rows {few} preceding", " rows between 1 following and 40 following"})
          : any({"", " rows {few} preceding", " rows between {few} preceding and {few} following",
                 " rows between current row and unbounded following",
                 " rows between 2 following and 3 following",
                 " rows between unbounded preceding and 1 preceding"});
  return {text + any({") order by id{way}{limit}"}), true};
}

SqlGenerator::Statement SqlGenerator::with_tables() {
  tables_ = {"x"};
  const std::string rows =
      random_.one_in(4)
          ? any({"select *, 0 n from t x where id % 7 = {few} union all select x.*, k + 1 from w "
                 "join t x on x.id = w.id + w.a where k < {few} and {test}",
                 "select *, 0 from u x where id < 9 union select x.*, 0 from u x, w where x.id = "
                 "w.b + 1 and x.id < 40"},
                1)
          : any({"select *, 0 from {table} x where {test}",
                 "select x.id, y.a, x.b, y.d, x.s, y.r, x.e, 1 from t x left join u y on y.id = "
                 "x.id",
                 "select *, row_number() over (order by id) from t"},
                1);
  const Setting named_table(named_table_, "w");
  Statement statement = next();
  constexpr const char* kColumns = "w (id, a, b, d, s, r, e, k)";
  if (random_.one_in(3)) {
    statement.text = fmt::format(
        "drop view if exists v; create view v as with {} as ({}) select * from w; with w as "
        "(select * from v) {}",
        kColumns, rows, statement.text);
  } else {
    statement.text =
        fmt::format("with {}{} as {}({}) {}", any({"", "recursive "}), kColumns,
                    any({"", "", "materialized ", "not materialized "}), rows, statement.text);
  }
  return statement;
}

// SQLite's subqueries may see a statement's own changes, so these read only the other table.
SqlGenerator::Statement SqlGenerator::joined_change() {
  const Setting is_in_change(is_in_change_, true);
  tables_ = {"x"};
  return {
      any({"update u as x set b = (select max(a) from t where t.id = x.id) where x.a = {int}",
           "update u as x set (a, s) = (select b, s from t where t.id = x.id + 1) where id % 5 = "
           "{few}",
           "update u as x set a = t.b, s = t.s from t where t.id = x.id and t.a = {int}",
           "update t as x set b = (select count(*) from u where u.id = x.id) where exists (select "
           "* from u where u.id = x.id and u.a = x.a)",
           "delete from u as x where not exists (select * from t where t.id = x.id) and b = {int}",
           "delete from u as x where a in (select b from t where t.id = x.id) and d > {quarter}"}) +
      any({"", " returning id, a, b"})};
}

}  // namespace quire::test
