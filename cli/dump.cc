// The database as SQL, for Quire, SQLite or PostgreSQL. Every name and every text is quoted.
//
// Foreign keys come after all the rows, so tables may refer to each other in any order. SQLite
// cannot add one later. It gets all the definitions first, and is told to wait for the commit.
#include <cmath>
#include <set>

#include "base/names.h"
#include "base/text.h"
#include "base/utf8.h"
#include "cli/execute.h"
#include "cli/language/sql_text.h"
#include "rm/link.h"
#include "sql/parser/lexer.h"

namespace quire::cli {
namespace {

using Target = Dump::Target;

std::string hex_of(Datum value) { return to_text(Datum::of_blob(value.bytes())).substr(2); }

// A double, which is what SQLite makes of a decimal, keeps any 15 digits.
bool survives_as_double(Datum decimal) {
  return decimal.is_null() || compare(decimal, Datum::of_double(decimal.number())) == 0;
}

class Dumper {
 public:
  Dumper(rm::Session& session, Target target, Console& console)
      : session_(session), target_(target), console_(console) {}

  void run() {
    if (target_ == Target::Postgres)
      console_.write("set client_encoding = 'UTF8';\nset standard_conforming_strings = on;\n");
    console_.write("begin;\n");
    const std::vector<rm::TableDefPtr> tables = session_.catalog().user_tables();
    const auto has_links = [](const rm::TableDefPtr& table) {
      return !table->foreign_keys.empty();
    };
    const bool defines_first = target_ == Target::Sqlite && std::ranges::any_of(tables, has_links);
    if (defines_first) console_.write("pragma defer_foreign_keys = on;\n");
    for (const rm::TableDefPtr& table : tables) choose_names(*table);
    for (const rm::TableDefPtr& table : tables) {
      dump_definition(table);
      if (!defines_first) dump_rows(table);
      dump_indexes(*table);
    }
    for (const rm::TableDefPtr& table : tables) {
      if (defines_first) dump_rows(table);
    }
    for (const rm::TableDefPtr& table : tables) {
      for (const std::string& key : target_ == Target::Sqlite ? Texts() : foreign_keys(table))
        console_.write(fmt::format("alter table {} add {};\n", names_[table->id].table, key));
    }
    console_.write("commit;\n");
  }

 private:
  using Texts = std::vector<std::string>;
  // As the dump has them.
  struct Names {
    std::string table;
    Texts columns;
    std::set<std::string> constraints;
    std::string after_rows;  // The statements that set the next id.

    Texts of(std::span<const std::size_t> positions) const {
      Texts some;
      for (const std::size_t position : positions) some.push_back(columns[position]);
      return some;
    }
  };

  void choose_names(const rm::TableDef& table) {
    Names& names = names_[table.id];
    names.table = fit(table.name, relations_, true);
    std::set<std::string> taken;
    for (const rbf::Column& column : table.schema.columns)
      names.columns.push_back(fit(column.name, taken, false));
  }

  // A quoted name that the target accepts and that is not yet `taken`. The others keep tables and
  // indexes in one name space, SQLite reserves a prefix, and PostgreSQL cuts names at 63 bytes.
  std::string fit(const std::string& name, std::set<std::string>& taken, bool is_relation) {
    constexpr std::size_t kPostgresLongest = 63;
    constexpr std::size_t kRoomForNumber = 6;
    if (target_ == Target::Quire) return enquote(name, '"');
    std::string stem = name;
    if (target_ == Target::Sqlite && is_relation && lower(name).starts_with("sqlite_"))
      stem.insert(0, 1, '_');
    constexpr std::array<std::string_view, 6> kSystemColumns{"tableoid", "xmin", "cmin",
                                                             "xmax",     "cmax", "ctid"};
    if (target_ == Target::Postgres &&
        (is_relation ? name.starts_with("pg_") : std::ranges::count(kSystemColumns, name) > 0))
      stem.insert(0, 1, '_');
    const std::size_t longest = target_ == Target::Postgres ? kPostgresLongest : SIZE_MAX;
    const auto cut = [&](std::size_t size) {
      return stem.substr(0, utf8_prefix(stem.substr(0, size)));
    };
    std::string fitted = cut(longest);
    for (int n = 2; !taken.insert(lower(fitted)).second; ++n)
      fitted = fmt::format("{}_{}", cut(longest - kRoomForNumber), n);
    if (fitted != name)
      console_.notice(fmt::format("\"{}\" is called \"{}\" in the dump", name, fitted));
    return enquote(fitted, '"');
  }

  std::string type_of(const rbf::Column& column) const {
    constexpr std::uint32_t kPostgresLongest = 10'485'760;
    if (target_ != Target::Postgres) return rbf::type_of(column);
    // Its char(n) would pad.
    if (rbf::has_length(column.type))
      return column.length > 0 && column.length <= kPostgresLongest
                 ? fmt::format("varchar({})", column.length)
                 : "text";
    if (column.type == Type::Double) return "double precision";
    return column.type == Type::Blob ? "bytea" : rbf::type_of(column);
  }

  std::string float_literal(Datum value) {
    if (target_ == Target::Sqlite && std::isnan(value.number())) {
      if (!std::exchange(has_noted_nan_, true))
        console_.notice("SQLite has no NaN, so the dump has NULL instead");
      return "NULL";
    }
    if (target_ == Target::Sqlite && std::isinf(value.number()))
      return value.number() < 0 ? "-9e999" : "9e999";
    return target_ == Target::Postgres ? enquote(to_text(value), '\'') : sql_literal(value);
  }

  std::string text_literal(Datum value, const rm::TableDef& table) const {
    const std::string_view text = value.text();
    const bool has_zero = text.find('\0') != std::string_view::npos;
    // SQLite's shell drops a carriage return at the end of a line, even inside quotes.
    if (target_ == Target::Sqlite &&
        (has_zero || text.find('\r') != std::string_view::npos || !is_utf8(text)))
      return fmt::format("cast(x'{}' as text)", hex_of(value));
    if (target_ == Target::Postgres && (has_zero || !is_utf8(text))) {
      fail(ErrorCode::Invalid,
           "table \"{}\" has the text {}, and PostgreSQL allows neither zero bytes nor bad UTF-8",
           table.name, quoted(value));
    }
    return enquote(text, '\'');
  }

  std::string literal(Datum value, const rm::TableDef& table) {
    if (is_float(value.kind())) return float_literal(value);
    if (value.kind() == Kind::Text) return text_literal(value, table);
    if (value.kind() == Kind::Blob && target_ == Target::Postgres)
      return "'\\x" + hex_of(value) + '\'';
    if (target_ != Target::Sqlite) return sql_literal(value);
    // The column's type decides whether it becomes a number.
    if (is_decimal(value.kind())) return enquote(to_text(value), '\'');
    // In SQLite a column named "true" would shadow the keyword.
    return value.kind() == Kind::Bool ? std::to_string(value.integer()) : sql_literal(value);
  }

  bool is_too_exact_for_sqlite(const rm::Table* rows, const rbf::Column& column) {
    constexpr std::uint32_t kSafeDigits = 15;
    if (rows == nullptr || column.type != Type::Decimal || column.length <= kSafeDigits ||
        column.scale == 0)
      return false;
    std::uint64_t count = 0;
    for (rbf::HeapScan scan = rows->scan(); scan.next(); session_.tick("reading", ++count)) {
      if (survives_as_double(scan.record().get(column))) continue;
      console_.notice(fmt::format(
          "SQLite would round the digits of \"{}\" in table \"{}\", so it is text in the dump",
          column.name, rows->definition().name));
      return true;
    }
    return false;
  }

  std::string default_clause(const rm::TableDef& table, const rbf::Column& column) {
    const std::string text = sql_default(column);
    if (text.empty()) return "";
    if (column.default_kind == rbf::Default::Constant) {
      const std::string value = literal(column.default_constant.get(), table);
      return value.starts_with("cast") ? " default (" + value + ')' : " default " + value;
    }
    if (target_ != Target::Postgres) return " default " + text;
    // Its own words mean the time in the session's zone.
    return column.default_kind == rbf::Default::CurrentDate
               ? " default (now() at time zone 'utc')::date"
               : " default (now() at time zone 'utc')";
  }

  // SQLite generates ids only for an integer that is the whole primary key.
  bool is_sqlite_autoincrement(const rm::TableDef& table) const {
    return target_ == Target::Sqlite && table.primary_key() != nullptr &&
           table.primary_key()->columns == std::vector{table.generated_column()};
  }

  std::string identity_clause(const rm::TableDef& table, const rm::Table* rows) {
    std::string& afterwards = names_[table.id].after_rows;
    std::int64_t last = 0;
    session_.unless_damaged(
        [&] { last = rows != nullptr ? std::max<std::int64_t>(rows->last_id(), 0) : 0; });
    const std::string clause = " generated by default as identity";
    if (target_ == Target::Quire)
      return fmt::format("{} (start with {})", clause, static_cast<std::uint64_t>(last) + 1);
    if (target_ == Target::Postgres) {
      const std::string sequence = fit(table.name + "_seq", relations_, true);
      if (last > 0)
        afterwards = fmt::format("select setval({}, {});\n", enquote(sequence, '\''), last);
      return fmt::format("{} (sequence name {})", clause, sequence);
    }
    if (!is_sqlite_autoincrement(table)) {
      console_.notice(fmt::format(
          "SQLite generates only a primary key, so table \"{}\" loses its generated ids",
          table.name));
      return "";
    }
    const std::string name = enquote(sql::Lexer(names_[table.id].table).peek().unquoted(), '\'');
    afterwards = fmt::format(
        "delete from sqlite_sequence where name = {0};\ninsert into sqlite_sequence values ({0}, "
        "{1});\n",
        name, last);
    return " primary key autoincrement";
  }

  std::string key_of(const rm::TableDef& table, const rm::IndexDef& index) {
    const bool is_textbook = index.policy == ix::Policy::Textbook && target_ == Target::Quire;
    return fmt::format("({}){}", join(names_[table.id].of(index.columns)),
                       is_textbook ? " policy textbook" : "");
  }

  std::string primary_key(const rm::TableDef& table, const rm::IndexDef& key) {
    if (target_ != Target::Postgres && key.name == table.name + "_pkey")
      return "primary key " + key_of(table, key);
    names_[table.id].constraints.insert(lower(key.name));
    return fmt::format("constraint {} primary key {}", fit(key.name, relations_, true),
                       key_of(table, key));
  }

  Texts foreign_keys(const rm::TableDefPtr& table) {
    Texts clauses;
    Names& names = names_[table->id];
    for (const rm::Link& link : rm::Link::from(session_.catalog(), table)) {
      const ForeignKey& key = link.definition();
      std::string parent = enquote(key.parent, '"');
      Texts columns;
      for (const std::string& column : key.parent_columns) columns.push_back(enquote(column, '"'));
      if (link.parent().table) {
        parent = names_[link.parent().table->id].table;
        if (!columns.empty()) columns = names_[link.parent().table->id].of(link.parent().columns);
      } else if (target_ == Target::Postgres) {
        console_.notice(
            fmt::format("there is no table \"{}\", so the dump lacks the foreign key \"{}\"",
                        key.parent, key.name));
        continue;
      }
      clauses.push_back(fmt::format(
          "constraint {} foreign key ({}) references {}", fit(key.name, names.constraints, false),
          join(names.of(link.child().columns)), sql_reference(parent, columns, key.on_delete)));
    }
    return clauses;
  }

  // Null if it is damaged, and this is a salvage.
  std::shared_ptr<rm::Table> open(const rm::TableDefPtr& table) const {
    std::shared_ptr<rm::Table> rows;
    session_.unless_damaged([&] { rows = session_.table(table); });
    return rows;
  }

  void dump_definition(const rm::TableDefPtr& definition) {
    const rm::TableDef& table = *definition;
    const Names& names = names_[table.id];
    const std::shared_ptr<rm::Table> rows = open(definition);
    Texts parts;
    for (const rbf::Column& column : table.schema.columns) {
      const bool is_generated = column.default_kind == rbf::Default::NextId;
      std::string type = type_of(column);
      if (is_generated && is_sqlite_autoincrement(table)) type = "integer";
      if (target_ == Target::Sqlite && is_too_exact_for_sqlite(rows.get(), column)) type = "text";
      parts.push_back(fmt::format(
          "{} {}{}{}", names.columns[parts.size()], type, column.not_null ? " not null" : "",
          is_generated ? identity_clause(table, rows.get()) : default_clause(table, column)));
    }
    if (table.primary_key() != nullptr && !is_sqlite_autoincrement(table))
      parts.push_back(primary_key(table, *table.primary_key()));
    if (target_ == Target::Sqlite)
      std::ranges::move(foreign_keys(definition), std::back_inserter(parts));
    const bool is_fixed = table.layout == Layout::Fixed && target_ == Target::Quire;
    console_.write(fmt::format("create table {} ({}){};\n", names.table, join(parts),
                               is_fixed ? " layout fixed" : ""));
  }

  void dump_indexes(const rm::TableDef& table) {
    for (const rm::IndexDef& index : table.indexes) {
      if (index.kind == rm::IndexKind::PrimaryKey ||
          (index.kind == rm::IndexKind::ForeignKey && target_ == Target::Quire))
        continue;
      console_.write(fmt::format(
          "create {}index {} on {} {};\n", index.is_unique() ? "unique " : "",
          fit(index.name, relations_, true), names_[table.id].table, key_of(table, index)));
    }
  }

  // Many rows to a statement load faster.
  void dump_rows(const rm::TableDefPtr& definition) {
    const rm::TableDef& table = *definition;
    const std::string& name = names_[table.id].table;
    const std::shared_ptr<rm::Table> source = open(definition);
    if (!source) return;
    constexpr std::size_t kStatementBytes = 32 * kKiB;
    std::string statement;
    const auto flush = [&] {
      if (!statement.empty())
        console_.write(
            fmt::format("insert into {} values{};\n", name, std::exchange(statement, "")));
    };
    std::vector<Datum> row;
    std::uint64_t rows = 0;
    for (rbf::HeapScan scan = source->scan(); scan.next(); session_.tick("dumping", ++rows)) {
      scan.record().get_all(table.schema, row);
      if (statement.size() + scan.record().bytes().size() > kStatementBytes) flush();
      statement += statement.empty() ? "\n(" : ",\n(";
      for (std::size_t i = 0; i < row.size(); ++i)
        (statement += literal(row[i], table)) += i + 1 < row.size() ? ", " : ")";
    }
    flush();
    console_.write(names_[table.id].after_rows);
  }

  rm::Session& session_;
  Target target_;
  Console& console_;
  std::set<std::string> relations_;
  std::map<std::int32_t, Names> names_;  // By the table's id.
  bool has_noted_nan_ = false;
};

}  // namespace

void dump(rm::Session& session, Target target, Console& console) {
  Dumper(session, target, console).run();
}

}  // namespace quire::cli
