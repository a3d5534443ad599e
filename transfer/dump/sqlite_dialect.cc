// A dump for SQLite, which has neither decimals nor NaN, and generates only one kind of id.
#include <fmt/core.h>

#include <cmath>

#include "base/names.h"
#include "base/text.h"
#include "base/utf8.h"
#include "rm/rules/resolved_foreign_key.h"
#include "sql/sql_text.h"
#include "transfer/dump/sql_dialect.h"

namespace quire::transfer {
namespace {

// SQLite makes a double of a number with a decimal point, and keeps 15 of its digits.
constexpr std::uint32_t kSqliteDigits = 15;

bool may_lose_digits(const rbf::Column& column) {
  return column.type == Type::Decimal && column.scale > 0 && column.length > kSqliteDigits;
}

bool loses_digits(Datum value) {
  constexpr std::int64_t kLeastWithMoreDigits = 1'000'000'000'000'000;
  if (scale_of(value.kind()) == 0) return false;
  std::int64_t units = value.integer();
  for (int scale = scale_of(value.kind()); scale > 0 && units % 10 == 0; --scale) units /= 10;
  return std::abs(units) >= kLeastWithMoreDigits;
}

bool is_nan(Datum value) { return is_float(value.kind()) && std::isnan(value.number()); }

// SQLite's parser rounds twice, so it may read the shortest digits of a double as the next double.
// With 17 digits it goes wrong only below 1e-290. Such a number is written as a larger one that is
// divided by powers of two, which is exact.
std::string exact_double(double number) {
  constexpr double kTiny = 1e-280;
  constexpr int kShift = 62;
  if (std::isinf(number)) return number < 0 ? "-9e999" : "9e999";
  if (number != 0 && std::abs(number) < kTiny)
    return fmt::format("({} / {})", exact_double(std::ldexp(number, kShift)),
                       std::int64_t{1} << kShift);
  const std::string digits = fmt::format("{:.17g}", number);
  return digits.find_first_of(".e") == std::string::npos ? digits + ".0" : digits;
}

// SQLite generates ids only for a column that is the whole primary key.
bool has_generated_key(const rm::TableDef& table) {
  return table.primary_key() != nullptr &&
         table.primary_key()->columns == std::vector{table.generated_column()};
}

class SqliteDialect final : public SqlDialect {
 public:
  using SqlDialect::SqlDialect;

  std::string opening(bool has_foreign_keys) const override {
    return has_foreign_keys ? "begin;\npragma defer_foreign_keys = on;\n" : "begin;\n";
  }

  std::string define_nocase() const override {
    output().notice("SQLite's nocase ignores the case of ASCII letters only");
    return "";
  }

  void adapt(std::span<DumpedTable> tables) override {
    for (DumpedTable& table : tables) adapt_to_values(table);
    match_foreign_keys(tables);
  }

  // SQLite's shell drops a carriage return at the end of a line, even inside quotes.
  std::string allowed_name(std::string name, NameKind kind) const override {
    if (name.find("\r\n") != std::string::npos) std::ranges::replace(name, '\r', ' ');
    return kind == NameKind::Relation && lower(name).starts_with("sqlite_") ? '_' + name : name;
  }

  std::string literal(Datum value, const DumpedTable& table, const DumpedColumn& column) override {
    if (is_float(value.kind())) return float_literal(value, table, column);
    if (value.kind() == Kind::Text) return text_literal(value, table, column);
    // The column's type decides whether a quoted decimal becomes a number.
    if (is_decimal(value.kind())) return enquote(to_text(value), '\'');
    // In SQLite a column named "true" would shadow the keyword.
    return value.kind() == Kind::Bool ? std::to_string(value.integer()) : sql::literal_text(value);
  }

  // Times are text in SQLite, so a timestamp's default must have the form of its other values.
  std::string current_time(const rbf::Column& column) const override {
    return column.type == Type::Timestamp && column.default_kind == rbf::Default::CurrentDate
               ? "(datetime('now', 'start of day'))"
               : sql::default_text(column);
  }

  GeneratedIds generated_ids(const DumpedTable& table, std::int64_t last_id,
                             NameSpace& /*relations*/) override {
    if (!has_generated_key(*table.source)) {
      output().notice(fmt::format(
          "SQLite generates only a primary key, so table \"{}\" loses its generated ids",
          table.source->name));
      return {};
    }
    return {.clause = " primary key autoincrement",
            .after_rows = fmt::format("delete from sqlite_sequence where name = {0};\n"
                                      "insert into sqlite_sequence values ({0}, {1});\n",
                                      enquote(table.name, '\''), last_id),
            .declares_primary_key = true};
  }

 private:
  static constexpr const char* kText = "text";

  void adapt_to_values(DumpedTable& table) {
    if (has_generated_key(*table.source))
      table.columns[table.source->generated_column()].type = "integer";
    std::vector<std::size_t> in_doubt;
    for (std::size_t i = 0; i < table.columns.size(); ++i) {
      const rbf::Column& source = *table.columns[i].source;
      if (!may_lose_digits(source) && !(is_float(source.kind()) && source.not_null)) continue;
      in_doubt.push_back(i);
      adapt_to(source.default_constant.get(), table, table.columns[i]);
    }
    if (in_doubt.empty()) return;
    for_each_row(table, [&](Datums row) {
      for (const std::size_t i : in_doubt) adapt_to(row[i], table, table.columns[i]);
    });
  }

  void adapt_to(Datum value, const DumpedTable& table, DumpedColumn& column) {
    if (is_nan(value) && column.not_null) {
      column.not_null = false;
      note(table, column, "its NaN becomes NULL, so the dump leaves out its rule \"not null\"");
    } else if (loses_digits(value) && column.type != kText) {
      column.type = kText;
      output().notice(
          fmt::format("SQLite would round the digits of \"{}\" in table \"{}\", such as {}, so it "
                      "is text in the dump, and compares and sorts as text",
                      column.source->name, table.source->name, to_text(value)));
    }
  }

  // The text '5.00' does not match the number 5. So if a decimal column became text, so must each
  // column that a chain of foreign keys joins it to.
  void match_foreign_keys(std::span<DumpedTable> tables) {
    using Place = std::pair<DumpedTable*, std::size_t>;
    const auto column_at = [](Place place) -> auto& { return place.first->columns[place.second]; };
    std::map<std::int32_t, DumpedTable*> by_id;
    for (DumpedTable& table : tables) by_id[table.source->id] = &table;
    std::map<Place, std::vector<Place>> partners;
    for (DumpedTable& table : tables) {
      for (const rm::ResolvedForeignKey& resolved :
           rm::ResolvedForeignKey::from(session().catalog(), table.source)) {
        if (!resolved.parent().table || !by_id.contains(resolved.parent().table->id)) continue;
        for (std::size_t i = 0; i < resolved.parent().columns.size(); ++i) {
          const Place child(&table, resolved.child().columns[i]);
          const Place parent(by_id.at(resolved.parent().table->id), resolved.parent().columns[i]);
          if (column_at(child).source->type != Type::Decimal) continue;
          partners[child].push_back(parent);
          partners[parent].push_back(child);
        }
      }
    }
    std::vector<Place> texts;
    for (const auto& [place, others] : partners) {
      if (column_at(place).type == kText) texts.push_back(place);
    }
    for (std::size_t i = 0; i < texts.size(); ++i) {
      for (const Place& partner : partners[texts[i]]) {
        if (std::exchange(column_at(partner).type, kText) == kText) continue;
        note(*partner.first, column_at(partner),
             "it is text in the dump, as the column at the other end of its foreign key is");
        texts.push_back(partner);
      }
    }
  }

  std::string float_literal(Datum value, const DumpedTable& table, const DumpedColumn& column) {
    if (is_nan(value)) {
      note(table, column, "SQLite has no NaN, so the dump has NULL instead");
      return "NULL";
    }
    if (value.number() == 0 && std::signbit(value.number()))
      note(table, column, "SQLite stores -0 as 0");
    // A real becomes the double that its printed digits spell, so that 0.1 stays 0.1.
    return value.kind() == Kind::Real && std::isfinite(value.number())
               ? sql::literal_text(value)
               : exact_double(value.number());
  }

  std::string text_literal(Datum value, const DumpedTable& table, const DumpedColumn& column) {
    const std::string_view text = value.text();
    if (text.find('\0') != std::string_view::npos) {
      note(table, column,
           "SQLite keeps a text with a zero byte whole, but its shell and many of its functions "
           "stop at that byte");
    } else if (!is_utf8(text)) {
      note(table, column, "a text is not UTF-8, and programs that read it from SQLite may fail");
    } else if (text.find('\r') == std::string_view::npos) {
      return enquote(text, '\'');
    }
    return fmt::format("(cast(x'{}' as text))", hex_digits(value));
  }
};

}  // namespace

std::unique_ptr<SqlDialect> sqlite_dialect(rm::Session& session, Output& output) {
  return std::make_unique<SqliteDialect>(session, output);
}

}  // namespace quire::transfer
