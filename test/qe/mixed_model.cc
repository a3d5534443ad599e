#include "test/qe/mixed_model.h"

#include <fmt/core.h>

#include <algorithm>

namespace quire::test {
namespace {

constexpr std::size_t kIds = 14;

// For each value, from the least up, its spellings. All that Quire or SQLite prints are among them.
using Values = std::vector<std::vector<std::string>>;

const Values& timestamps() {
  static const Values kValues{
      {"0001-01-01 00:00:00", "0001-01-01"},
      {"1969-12-31 23:59:59.999999", "1970-01-01T00:59:59.999999+01:00"},
      {"2025-01-02 00:00:00", "2025-01-02", "2025-01-01 19:00-05:00"},
      {"2025-01-02 03:04:05", "2025-01-02 03:04:05.000000", "2025-01-02T03:04:05Z"},
      {"2025-01-02 03:04:05.000001"},
      {"2025-01-02 03:04:05.05", "2025-01-02 03:04:05.050000"},
      {"2025-01-02 03:04:05.5", "2025-01-02 03:04:05.500000", "2025-01-02T03:04:05.500"},
      {"2025-01-02 03:04:06", "2025-01-02 04:04:06+01"},
      {"9999-12-31 23:59:59.999999"}};
  return kValues;
}

const Values& decimals() {
  static const Values kValues{{"-9999999999.99999999"},
                              {"-20000000.12345678"},
                              {"-0.5", "-0.50000000"},
                              {"0.00000001", "1e-08"},
                              {"5.25", "5.25000000", "525e-2"},
                              {"20000000.12345678"},
                              {"100000000.5", "100000000.50000000"},
                              {"1234567890.12345677"},
                              {"1234567890.12345678"}};
  return kValues;
}

std::string place_of(const std::string& cell) {
  for (const Values* values : {&timestamps(), &decimals()}) {
    for (std::size_t i = 0; i < values->size(); ++i) {
      if (std::ranges::count((*values)[i], cell) > 0) return std::to_string(i);
    }
  }
  return cell;
}

}  // namespace

MixedModel::Statement MixedModel::spelt(const std::string& text) {
  Statement statement;
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '{') {
      statement.quire += text[i];
      statement.oracle += text[i];
      continue;
    }
    const Values& values = text[i + 1] == '@' ? timestamps() : decimals();
    statement.quire += '\'' + one_of(values[static_cast<std::size_t>(text[i + 2] - '0')]) + '\'';
    statement.oracle += text[i + 2];
    i += 3;
  }
  return statement;
}

std::string MixedModel::table() { return table_ = fmt::format("t{}", random_.below(kTables)); }

std::string MixedModel::column() { return one_of({"at", "m", "r", "s"}); }

std::string MixedModel::value_for(const std::string& column) {
  const auto parent = referred_.find(table_ + '.' + column);
  if (parent != referred_.end()) return random_.one_in(2) ? "null" : value_for(parent->second);
  if (column == "id") return std::to_string(random_.below(kIds));
  if (random_.one_in(column == "code" ? 2 : 6)) return "null";
  return fmt::format("{{{}{}}}", column == "m" ? '$' : '@', random_.below(timestamps().size()));
}

// A foreign key refers to an id, or to a timestamp that is unique.
std::vector<MixedModel::Statement> MixedModel::schema() {
  std::vector<Statement> statements;
  for (int i = 0; i < kTables; ++i) {
    const std::string name = fmt::format("t{}", i);
    std::string text = "create table " + name +
                       " (id int primary key, code timestamp unique, at timestamp, m decimal(18,8)";
    for (const std::string key : {"r", "s"}) {
      const std::string referred = referred_[name + '.' + key] = one_of({"id", "id", "code"});
      const std::string parent = table();
      text += fmt::format(", {} {} references {} ({}) on delete {} on update {}", key,
                          referred == "id" ? "int" : "timestamp", parent, referred,
                          one_of({"no action", "cascade", "set null", "set null"}),
                          one_of({"restrict", "cascade", "set null"}));
    }
    if (random_.one_in(2)) text += ", check (m <> {$4} or at < {@6})";
    statements.push_back(spelt(text + ')'));
  }
  for (int i = 0; i < 8; ++i) statements.push_back(index_change());
  return statements;
}

MixedModel::Statement MixedModel::index_change() {
  const std::size_t number = random_.below(8);
  if (random_.one_in(4)) return spelt(fmt::format("drop index if exists ix{}", number));
  const std::string first = column();
  const std::string second = column();
  const bool is_unique = first != second && random_.one_in(4);
  const std::string target = table();
  const std::string more =
      first == second ? "" : ", " + second + one_of({"", " desc", is_unique ? "" : " is null"});
  return spelt(fmt::format("create {}index if not exists ix{} on {} ({}{}){}",
                           is_unique ? "unique " : "", number, target, first, more,
                           one_of({"", "", "", " where m > {$2}", " where at is not null"})));
}

std::string MixedModel::rows() {
  std::string text;
  for (int left = random_.between(1, 3); left > 0; --left) {
    text += '(' + value_for("id");
    for (const char* name : {"code", "at", "m", "r", "s"}) text += ", " + value_for(name);
    text += left > 1 ? "), " : ")";
  }
  return text;
}

std::string MixedModel::condition() {
  const std::string name = random_.one_in(3) ? "id" : column();
  const std::string value = value_for(name);
  const std::string comparison = one_of({"=", "<", "<=", ">", ">=", "<>"});
  std::string test = fmt::format("{} {} {}", name, comparison, value);
  if (random_.one_in(5)) test = fmt::format("{} in ({}, {})", name, value, value_for(name));
  if (value == "null") test = name + " is null";
  if (!random_.one_in(3)) return test;
  const std::string connective = one_of({"and", "or"});
  return fmt::format("({} {} {})", test, connective, condition());
}

MixedModel::Statement MixedModel::upsert() {
  const std::string target = table();
  const std::string values = rows();
  const std::string key = one_of({"id", "id", "code"});
  const std::string first = column();
  const std::string second = first == "r" ? "s" : "r";
  const std::string action =
      random_.one_in(5)
          ? "nothing"
          : fmt::format("update set {0} = excluded.{0}, {1} = excluded.{1}", first, second);
  return spelt(
      fmt::format("insert into {} values {} on conflict ({}) do {}", target, values, key, action));
}

MixedModel::Statement MixedModel::change() {
  const std::string target = table();
  const std::string name = column();
  const std::string value = value_for(name);
  switch (random_.below(10)) {
    case 3: {
      const std::string id = value_for("id");
      return spelt(fmt::format("update {} set id = {} where id = {}", target, id, value_for("id")));
    }
    case 4: return spelt(fmt::format("insert or ignore into {} values {}", target, rows()));
    case 0: return spelt(fmt::format("delete from {} where {}", target, condition()));
    case 1:
    case 2:
      return spelt(fmt::format("update {} set {} = {} where {}", target, name, value, condition()));
    default: return spelt(fmt::format("insert into {} values {}", target, rows()));
  }
}

MixedModel::Statement MixedModel::query() {
  const std::string other = table();
  const std::string from = table();
  const std::string name = column();
  const std::string where = condition();
  switch (random_.below(4)) {
    case 0:
      return spelt(
          fmt::format("select count(*), min({0}), max({0}) from {1} where {2}", name, from, where));
    case 1:
      return spelt(fmt::format("select {0}, count(*) from {1} where {2} group by {0} order by 1",
                               name, from, where));
    case 2:
      return spelt(fmt::format(
          "select a.id, b.id from (select * from {1} where {2}) a join {3} b on a.{0} = b.{0} "
          "order by 1, 2",
          one_of({"at", "m"}), from, where, other));
    default:
      return spelt(fmt::format("select id, {0} from {1} where {2} order by {0} {3}, id limit 5",
                               name, from, where, one_of({"", "desc"})));
  }
}

MixedModel::Statement MixedModel::all_rows(int table, const std::string& decimal) {
  const auto with = [&](const std::string& column) {
    return fmt::format("select id, code, at, {}, r, s from t{} order by id", column, table);
  };
  return {.quire = with(decimal), .oracle = with("m")};
}

std::string MixedModel::as_oracle_has(const std::string& rows) {
  std::string result;
  std::string cell;
  for (const char c : rows) {
    if (c == ',' || c == '\n') {
      result += place_of(cell) + c;
      cell.clear();
    } else {
      cell += c;
    }
  }
  return result + cell;
}

}  // namespace quire::test
