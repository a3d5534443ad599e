#include "test/qe/sql_generator.h"

#include <fmt/core.h>

#include <utility>

#include "base/scope_exit.h"

namespace quire::test {

std::string SqlGenerator::with_each(std::string text, char mark, const std::string& replacement) {
  for (std::size_t at = 0; (at = text.find(mark, at)) != std::string::npos;
       at += replacement.size())
    text.replace(at, 1, replacement);
  return text;
}

std::vector<std::string> SqlGenerator::tables() {
  return {"create table t (id int not null, a int, b bigint, d double, s text, r real, e double)",
          "create table u (id int, a int, b int, d real, s varchar(5), r real, e double)"};
}

std::vector<std::string> SqlGenerator::indexes() {
  return {"create unique index t0 on t (id)", "create index t1 on t (a, b desc)",
          "create index t2 on t (s, a)",      "create index t3 on t (d)",
          "create index u1 on u (a)",         "create index u2 on u (d, s)",
          "create index u3 on u (s)",         "create index u4 on u (b, id)",
          "create index u5 on u (r)"};
}

std::string SqlGenerator::any(Words forms, int depth) {
  std::string text;
  std::string_view rest = *random_.pick(forms);
  for (std::size_t open = 0; (open = rest.find('{')) != std::string_view::npos;) {
    const std::size_t close = rest.find('}');
    text += rest.substr(0, open);
    text += make(rest.substr(open + 1, close - open - 1), depth - 1);
    rest.remove_prefix(close + 1);
  }
  return text += rest;
}

// A sort that ends in ? may also be NULL.
std::string SqlGenerator::make(std::string_view sort, int depth) {
  if (sort.ends_with('?'))
    return random_.one_in(7) ? "null" : literal(sort.substr(0, sort.size() - 1));
  if (sort == "T") return *random_.pick(tables_);
  if (sort == "J") return tables_.back();
  if (sort == "table") return any({"t", "u", "[t]", "`u` /* c */"});
  if (sort == "relation")
    return named_table_.empty() || random_.one_in(3) ? any({"{table}"}) : named_table_;
  if (sort == "over") return window();
  if (sort == "pairs") return subquery("{all}{column}, {T}.s", depth);
  if (sort == "first") return subquery("", depth);
  if (sort == "not") return any({"", "", "not "});
  if (sort == "op") return any({"=", "=", "<>", "<", "<=", ">", ">="});
  if (sort == "way")
    return any({"", "", " asc", " desc", " desc", " nulls last", " desc nulls first"});
  if (sort == "all") return any({"", "", "all ", "distinct "});
  if (sort == "limit") return any({"", "", " limit {few}", " limit {few} offset {few}"});
  if (sort == "column") return any({"{T}.a", "{T}.b", "{T}.d", "{T}.id"});
  if (sort == "key") return any({"{T}.a", "{T}.b", "{T}.d", "{T}.id", "{T}.s", "{T}.r"});
  if (sort == "test") return test(depth);
  if (sort == "numbers") return subquery("{all}{number}", depth);
  if (sort == "strings") return subquery("{string}", depth);
  if (sort == "one") return subquery("{total}", depth);
  if (sort == "total")
    return any({"count(*)", "max({column})", "min({column})", "sum({all}{T}.a)"});
  return sort == "whole" || sort == "number" || sort == "string" ? value(sort, depth)
                                                                 : literal(sort);
}

std::string SqlGenerator::literal(std::string_view sort) {
  if (sort == "few") return std::to_string(random_.below(6));
  if (sort == "int") return std::to_string(random_.between(-3, 6));
  if (sort == "id") return std::to_string(random_.between(0, last_id_));
  if (sort == "quarter") return fmt::format("{:.2f}", random_.between(-8, 16) / 4.0);
  if (sort == "tenth") return fmt::format("{}", random_.between(-3, 11) / 10.0);
  if (sort == "any") return any({"{int}", "{int}", "{int}", "{quarter}"});
  if (sort == "pattern")
    return any({"'a%'", "'%b'", "'_'", "'%'", "'%a%b%'", "'A_'", "'ab%'", "'Ba'", "'é%'",
                "'a!%' escape '!'", "'aé%%' escape 'é'", "'%!_%' escape '!'", "'a[%'"});
  return any({"''", "'a'", "'A'", "'ab'", "'aB'", "'AB'", "'Ab_'", "'b'", "'ba'", "'é'", "'éa é'",
              "'a%'", "' a '", "'A['", "'it''s'"});
}

std::string SqlGenerator::value(std::string_view sort, int depth) {
  const bool is_simple = depth < 0 || random_.one_in(2);
  if (sort == "string") {
    if (is_simple) return any({"{T}.s", "{T}.s", "{T}.s", "{text?}"});
    return any(
        {"({string} || {string})", "({T}.s || ({whole}))", "lower({string})", "upper({string})",
         "trim({string})", "trim({string}, {text})", "substr({T}.s, {int})",
         "substr({string}, {T}.a, {T}.b)", "replace({string}, {text}, {text})",
         "cast({whole} as text)", "ltrim({string}, {text})", "rtrim({string})", "hex({string})",
         "iif({test}, {string}, {text?})", "coalesce({string}, {string})",
         "case when {test} then {string} else {text?} end"},
        depth);
  }
  if (sort == "whole") {
    if (is_simple) return any({"{T}.a", "{T}.b", "{T}.id", "{int?}"});
    return any({"({whole} + {whole})", "({whole} * - {T}.a)", "({whole} / 2)", "({whole} / -4)",
                "({whole} % 3)", "(+ {whole})", "({whole} % nullif({T}.b, 0))", "length({string})",
                "cast({number} as integer)", "abs({whole})", "instr({string}, {text})",
                "sign({number})", "ifnull({whole}, {int})", "max({whole}, {T}.a)",
                "case {T}.s when {text?} then 1 when {string} then {whole} end"},
               depth);
  }
  if (is_simple) return any({"{column}", "{column}", "{column}", "{any?}"});
  return any({"{whole}", "({number} - {number})", "({number} * {T}.b)", "({number} / 2.0)",
              "({T}.d / -4)", "abs({number})", "round({number})", "cast({whole} as float)",
              "coalesce({number}, {number}, {any?})", "nullif({number}, {number})",
              "case when {test} then {number} when {test} then {any?} else {number} end",
              "case {number} when {any?} then {number} else {column} end", "{one}", "{one}",
              "{first}", "floor({number})", "ceil({T}.d)"},
             depth + 1 - static_cast<int>(random_.below(2)));
}

std::string SqlGenerator::test(int depth) {
  if (depth >= 0 && random_.one_in(2)) {
    return any({"not ({test})", "({test} and {test})", "({test} and {test})", "({test} or {test})",
                "({test} or {test} or {test})", "{number} {not}in {numbers}",
                "{column} in {numbers}", "{string} {not}in {strings}", "{not}exists {numbers}"},
               depth);
  }
  if (random_.one_in(6)) return nested_test(depth);
  if (random_.one_in(8)) {
    // Each @ is the same table, and each # the same number.
    const std::string text = any(
        {"(@.a > # or @.a = # and @.b > {int})", "(@.b < # or (@.b = # and @.id <= {id}))",
         "(@.a = # and {test} or {test} and # = @.a)", "(@.a = # or @.a = {int?} or @.a = {any})",
         "(@.b <> 0 and @.a / @.b {op} #)", "(@.a = 0 or # % @.a = 0)",
         "@.id {not}in (select {all}id from {table})", "@.id {not}in (select a from {table})"},
        std::min(depth, 0));
    return with_each(with_each(text, '@', any({"{T}"})), '#', literal("int"));
  }
  if (random_.one_in(8)) {
    return any({"{tenth} between {T}.r and {T}.e", "{tenth} between {T}.a and {T}.r",
                "{tenth} in ({T}.r, {tenth?}, {T}.e)", "{T}.r in ({tenth}, {tenth?})",
                "{T}.r between {tenth} and {tenth?}", "{T}.r {op} {tenth}"});
  }
  return any(
      {"{key} is {not}null", "{number} is {not}null", "{column} {not}between {any?} and {any?}",
       "{number} {not}between {number} and {any?}", "{column} {not}in ({any?}, {any?}, {any?})",
       "{number} {not}in ({any?}, {number})", "{column} {op} {any?}", "{column} {op} {any?}",
       "{T}.a = {int}", "{T}.id {op} {id}", "{any?} {op} {number}", "{number} {op} {number}",
       "{T}.s {op} {text?}", "{string} {op} {string}", "{T}.s {not}in ({text?}, {text})",
       "{T}.s {not}between {text} and {text?}", "{T}.s {not}like {pattern}",
       "{string} like {pattern}"},
      depth);
}

// Without an item, it gives the first value in some order. Only its "where" reads the tables around
// it.
std::string SqlGenerator::subquery(const char* item, int depth) {
  const std::string alias = fmt::format("q{}", ++aliases_);
  const std::vector<std::string> outer = std::exchange(tables_, {alias});
  const bool takes_first = *item == '\0';
  std::string text = "(select " + any({takes_first ? "{column}" : item}, depth) +
                     any({" from {relation} {J}", " from {relation} as {J}"});
  const std::string link = is_in_change_ || random_.one_in(3) ? "" : correlation(alias, outer);
  if (!link.empty() && !has_large_tables_)
    tables_.insert(tables_.end(), outer.begin(), outer.end());
  text += link.empty() ? any({"", " where {test}", " where {test}"}, depth)
                       : " where " + link + any({"", " and {test}"}, depth);
  tables_ = {alias};
  if (takes_first) {
    text += any({" order by 1{way} limit 1", " order by {J}.s{way}, 1 limit 1 offset {few}"});
  } else if (std::string_view(item) == "{all}{number}" && random_.one_in(4)) {
    text += any(
        {" order by 1{way} limit {few}", " union select {column} from u {J} where {J}.id = {id}"});
  }
  tables_ = outer;
  return text + ')';
}

// Every source has the columns of a table.
std::string SqlGenerator::source() {
  const std::string alias = fmt::format("j{}", ++aliases_);
  const std::vector<std::string> outer = std::exchange(tables_, {"x"});
  const std::string text =
      !random_.one_in(4) ? any({"{relation}"})
      : random_.one_in(4)
          ? any({"(select id, a, rank() over (partition by a order by id) b, d, s, r, e from "
                 "{table})",
                 "(select * from t where id % 2 = 0 union all select * from t x where {test})",
                 "(select * from u except select * from u x where {test})"},
                1)
          : any({"(select * from {table} x where {test})",
                 "(select id, a + 1 a, 2 as b, d, lower(s) s, r, e from {table} x)",
                 has_large_tables_
                     ? "(select distinct id, a, b, d, s, r, e from {table} x where {test})"
                     : "(select distinct 1 id, a, b, d, s, r, e from {table} x where {test})",
                 "(select id, max(a) a, count(*) b, min(d) d, s, r, 0 e from u group by id, s, r)",
                 "(select * from {table} x order by id desc, a, b, d, s, r, e limit 9)",
                 "(select min(id) id, a, count(*) b, sum(d) d, s, r, 0 e from t group by a, s, r)"},
                1);
  tables_ = outer;
  tables_.push_back(alias);
  return text + ' ' + alias;
}

std::string SqlGenerator::link(const std::string& other) {
  const std::string text =
      has_large_tables_ || random_.one_in(3)
          ? any({"{J}.id = @.id", "@.b = {J}.id", "{J}.id = @.id + 1", "{J}.id = @.a",
                 "@.b <> 0 and {J}.id = @.id / @.b",

                 "({J}.id = @.id and {test} or {test} and @.id = {J}.id)"})
          : any({"{J}.a = @.a", "{J}.s = @.s", "{J}.d = @.a", "{J}.a = @.b and {J}.b = @.a",
                 "{J}.id between @.id and @.id + 2",
                 "@.a > 0 and {J}.id between @.id / @.a and @.id / @.a + 1",
                 "{J}.a = @.b and {J}.a <> 0 and {J}.b <= @.a / @.b",
                 "{J}.a = @.b and {J}.a > 0 and ({J}.id = @.id / @.b or {J}.id = 6 / @.b)",
                 "({J}.id = @.a or {J}.s = @.s and {J}.a = 1)",
                 "{J}.s like @.s || '%' and {J}.a = @.a", "{J}.a = @.a and {J}.b > @.b"});
  return with_each(text, '@', other) + any({"", "", " and {test}"}, 1);
}

std::string SqlGenerator::join() {
  const std::string earlier = *random_.pick(tables_);
  const bool may_be_wide = tables_.size() == 1 && !has_large_tables_;
  std::string verb = any({" join ", " inner join ", " left join ", " left outer join "});
  std::string right = source();
  if (may_be_wide && random_.one_in(4)) return any({", ", " cross join "}) + right;
  if (may_be_wide && random_.one_in(5))
    return verb + right + any({" using (a)", " using (s, b)", " on {test}"}, 1);
  // SQLite 3.40 gets some right and full joins wrong if they follow another join.
  if (tables_.size() == 2 && random_.one_in(4)) verb = any({" right join ", " full outer join "});
  if (may_be_wide && random_.one_in(5)) {
    const std::vector<std::string> outer = std::exchange(tables_, {tables_.back()});
    const std::string first = tables_[0];
    right += any({" join ", " left join "});
    right += source();
    right = '(' + right + " on " + link(first) + ')';
    tables_.insert(tables_.begin(), outer[0]);
  }
  return verb + right + " on " + link(earlier);
}

// The ids of t are unique. Half of u's repeat an earlier one, so that joins by them find rows.
std::string SqlGenerator::insert(int rows) {
  const bool is_for_t = random_.one_in(2);
  std::string text = is_for_t ? "insert into t values " : "insert into u values ";
  for (int i = 0; i < rows; ++i) {
    const int id = is_for_t || random_.one_in(2) ? ++last_id_ : random_.between(0, last_id_);
    text += fmt::format("{}({}", i > 0 ? ", " : "", id) +
            any({", {int?}, {int?}, {quarter?}, {text?}, {tenth?}, {tenth?})"});
  }
  return text;
}

SqlGenerator::Statement SqlGenerator::change() {
  tables_ = {any({"t", "u"})};
  if (random_.one_in(4)) return joined_change();
  const Setting is_in_change(is_in_change_, true);
  if (random_.one_in(8)) {
    return {any({"drop table if exists copy; create table copy as select a, b + 1 c, s from {T} "
                 "where {test}; "
                 "insert into copy (s, a) select upper(s), c from copy where a > 0 returning *"},
                2)};
  }
  std::string text =
      random_.one_in(3)
          ? insert()
          : any({"update {T} set a = b, b = a where {test}",
                 "update {T} set a = 3 - a where {test}", "update {T} set s = {text?} where {test}",
                 "update {T} set d = {quarter?}, b = (select max(a) from {T}) where {test}",
                 "delete from {T} where {test} and a = {int} and id % 3 = 0"},
                3);
  return {text + any({"", " returning *", " returning id, a + 1 as more, upper(s)"})};
}

SqlGenerator::Statement SqlGenerator::plain(const std::string& from) {
  if (random_.one_in(2))
    return {any({"select {all}{key}, {number} n", "select {string}, {T}.*",
                 "select round({number} / 4.0, 1)"},
                3) +
            from};
  if (random_.one_in(2))
    return {any({"select {all}{key}"}) + from + any({" order by 1{way}{limit}"}), true};
  return {any({"select {all}{key}, {key} second", "select {T}.a, {number} as second"}, 2) + from +
              any({" order by 1{way}, second{way}{limit}"}),
          true};
}

SqlGenerator::Statement SqlGenerator::grouped(const std::string& from) {
  const std::string calls =
      any({"min({key}) n", "max({key}) n", "max({T}.id) n, min({T}.a)",
           "count(*) n, sum({all}{number}), min({string})",
           "count({all}{key}) n, avg({all}{number}), max({number})",
           "count(*) filter (where {test}) n, sum({column}) filter (where {test})",
           "length(group_concat({T}.s, {text})) n, length(group_concat(distinct {T}.a))"},
          2);
  if (random_.one_in(3))
    return {"select " + calls + from + any({"", "", " having count(*) > {few}"})};
  const std::string first = any({"{key}", "{key}", "{T}.a + {T}.b", "{T}.id % 4", "upper({T}.s)"});
  const std::string second = any({"{T}.b", "{T}.a"});
  const std::string having = any({"", "", " having count(*) > 1",
                                  " having max({column}) {op} {any}", " having n is not null"});
  if (random_.one_in(2))
    return {fmt::format("select {0}, {1}{2} group by {0}{3}", first, calls, from, having) +
                any({" order by 1{way}{limit}"}),
            true};
  return {fmt::format("select {0}, {1}, {2}{3} group by 1, {1}{4}", first, second, calls, from,
                      having) +
              any({" order by count(*) desc, 1, 2{limit}", " order by 1{way}, 2{way}{limit}"}),
          true};
}

std::string SqlGenerator::from_and_where() {
  tables_.clear();
  std::string from = " from " + source();
  while (tables_.size() < 3 && random_.one_in(tables_.size() == 1 ? 2 : 4)) from += join();
  return from + any({"", " where {test}", " where {test}", " where {test} and {test}"}, 2);
}

SqlGenerator::Statement SqlGenerator::next() {
  if (named_table_.empty() && random_.one_in(6)) return change();
  if (named_table_.empty() && random_.one_in(6)) return with_tables();
  if (random_.one_in(8))
    return {compound("{column}, {string}") + any({" order by 1{way}, 2{limit}"}), true};
  const std::string from = from_and_where();
  if (random_.one_in(6)) return windowed(from);
  return random_.one_in(3) ? grouped(from) : plain(from);
}

}  // namespace quire::test
