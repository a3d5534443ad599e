// The names of types, with the spellings of other databases.
#include "base/names.h"
#include "sql/parser/grammar.h"

namespace quire::sql {
namespace {

Type type_named(Lexer& lexer) {
  std::vector<std::string> names;
  for (auto n = raw(Type::Int); n <= raw(rbf::kLastType); ++n)
    names.emplace_back(rbf::name_of(Type{n}));
  std::string word = lower(lexer.peek().text);
  for (const auto& [other, usual] : {std::pair("integer", "int"),
                                     {"smallint", "int"},
                                     {"tinyint", "int"},
                                     {"mediumint", "int"},
                                     {"tinytext", "text"},
                                     {"mediumtext", "text"},
                                     {"longtext", "text"},
                                     {"bytea", "blob"},
                                     {"mediumblob", "blob"},
                                     {"longblob", "blob"},
                                     {"character", "char"},
                                     {"uuid", "text"},
                                     {"json", "text"},
                                     {"jsonb", "text"},
                                     {"float", "double"},
                                     {"boolean", "bool"},
                                     {"nvarchar", "varchar"},
                                     {"datetime", "timestamp"},
                                     {"numeric", "decimal"}}) {
    if (word == other) word = usual;
  }
  const auto found = std::ranges::find(names, word);
  if (found == names.end()) lexer.unexpected(fmt::format("a type ({})", join(names)), names);
  lexer.take();
  return word == "char" && lexer.accept("varying") ? Type::Varchar
                                                   : static_cast<Type>(found - names.begin());
}

qe::DeclaredType decimal_type(Lexer& lexer) {
  const std::size_t position = lexer.peek().position;
  const std::uint64_t digits = lexer.accept("(") ? lexer.whole_number("a number of digits") : 0;
  const std::uint64_t scale =
      digits > 0 && lexer.accept(",") ? lexer.whole_number("a number of decimals") : 0;
  if (!rbf::is_decimal_size(digits, scale))
    fail_at(position, ErrorCode::Invalid, "{}", rbf::kDecimalSizes);
  lexer.expect(")");
  return {.type = Type::Decimal,
          .length = static_cast<std::uint32_t>(digits),
          .scale = static_cast<std::uint8_t>(scale)};
}

}  // namespace

qe::DeclaredType parse_type(Lexer& lexer) {
  const Type type = type_named(lexer);
  if (type == Type::Decimal) return decimal_type(lexer);
  if (kind_of(type, 0) == Kind::Integer && lexer.accept("(")) {
    lexer.whole_number("a width");  // MySQL's int(11) only says how wide to print it.
    lexer.expect(")");
  }
  if (type == Type::Double) lexer.accept("precision");
  if (type == Type::Timestamp && lexer.accept("(")) {
    if (lexer.peek().text != "6") lexer.unexpected("6, since a timestamp has microseconds,");
    lexer.take();
    lexer.expect(")");
  }
  if (type == Type::Timestamp && lexer.accept("without")) {
    lexer.expect("time");
    lexer.expect("zone");
  }
  if (type == Type::Varchar && !lexer.peek().is("(")) return {.type = Type::Text};
  if (!rbf::has_length(type)) return {.type = type};
  lexer.expect("(");
  const std::uint64_t length = std::min<std::uint64_t>(lexer.whole_number("a length"), UINT32_MAX);
  lexer.expect(")");
  return {.type = type, .length = static_cast<std::uint32_t>(length)};
}

}  // namespace quire::sql
