#include "transfer/sqlite/column_types.h"

#include "base/utf8.h"
#include "sql/parser/parser.h"

namespace quire::transfer::sqlite {
namespace {

rbf::Column of_type(Type type) { return {.name = "", .type = type}; }

std::optional<rbf::Column> declared_type(const SourceColumn& column) {
  switch (column.affinity) {
    case Affinity::Integer: return of_type(Type::BigInt);
    case Affinity::Real: return of_type(Type::Double);
    case Affinity::Text: return of_type(Type::Text);
    case Affinity::None:
      return column.type.find("blob") == std::string::npos ? std::nullopt
                                                           : std::optional(of_type(Type::Blob));
    case Affinity::Numeric: break;
  }
  if (column.type.ends_with("long")) return of_type(Type::BigInt);
  if (column.type.starts_with("timestamp") || column.type.starts_with("datetime"))
    return of_type(Type::Timestamp);
  try {
    sql::Lexer lexer(column.type);
    return sql::parse_type(lexer).column();
  } catch (const Error&) {
    return std::nullopt;
  }
}

// Returns true if a timestamp would lose the time's zone, or digits past the microsecond.
bool is_too_precise(std::string_view time) {
  constexpr std::size_t kDate = 10;
  constexpr std::size_t kPlaces = 6;
  const std::size_t point = std::min(time.find('.'), time.size());
  return time.find_first_of("+-Zz", kDate) != std::string_view::npos ||
         time.find_first_of("123456789", point + 1 + kPlaces) != std::string_view::npos;
}

// Returns NULL unless the text is exactly how an integer prints.
Datum integer_in(std::string_view text) {
  Buffer unused;
  const Datum integer = from_text(text, Kind::Integer, unused);
  return !integer.is_null() && to_text(integer) == text ? integer : Datum();
}

}  // namespace

TypeSurvey::TypeSurvey(const SourceColumn& column)
    : declaration_(column.type), declared_(declared_type(column)) {}

void TypeSurvey::observe(Datum value) {
  switch (value.kind()) {
    case Kind::Null: has_null_ = true; return;
    case Kind::Integer:
      has_integer_ = true;
      has_large_integer_ =
          has_large_integer_ || compare(Datum::of_double(value.number()), value) != 0;
      break;
    case Kind::Double: has_double_ = true; break;
    default:
      if (value.kind() == Kind::Text && !is_utf8(value.text()))
        value = Datum::of_blob(value.bytes());
      (value.kind() == Kind::Text ? has_text_ : has_blob_) = true;
      has_word_ = has_word_ || integer_in(value.text()).is_null();
  }
  if (declared_ && !misfit_ && value.kind() != declared_->kind() && !fits_declared(value))
    misfit_ = value;
}

// In a column that has no values yet, '' or 0 says little of those to come. So the declaration
// wins.
void TypeSurvey::observe_default(Datum value) {
  if (!has_values() && declared_ && declared_->type == Type::Blob && value.kind() == Kind::Text)
    value = Datum::of_blob(value.bytes());
  has_double_ = has_double_ ||
                (!has_values() && !declared_ && is_declared_number() && is_number(value.kind()));
  observe(value);
}

bool TypeSurvey::is_declared_money() const {
  return declaration_.starts_with("dec") || declaration_.ends_with("money");
}

bool TypeSurvey::is_declared_number() const {
  return declaration_.starts_with("num") || is_declared_money();
}

bool TypeSurvey::fits(Kind kind) const {
  if (!has_values()) return true;
  if (has_blob_) return false;
  if (kind == Kind::Double) return !has_text_ && !has_large_integer_;
  if (has_double_ || (has_integer_ && has_text_)) return false;
  return kind == Kind::Text || (kind == Kind::Integer && !has_word_);
}

// SQLite has no values of these kinds, but has usual ways to write them.
bool TypeSurvey::fits_declared(Datum value) {
  const rbf::Column& column = declared_.value();
  const Kind kind = column.kind();
  const bool is_usual = is_time(kind) ? value.kind() == Kind::Text && !is_too_precise(value.text())
                        : kind == Kind::Bool ? value.kind() == Kind::Integer
                                             : is_decimal(kind) && is_number(value.kind());
  if (!is_usual) return false;
  try {
    const Datum stored = rbf::conform(value, column, rbf::TextRules::Strict);
    if (is_time(kind) && !respelt_ && to_text(stored) != value.text()) respelt_ = value;
    return true;
  } catch (const Error&) {
    return false;
  }
}

std::string TypeSurvey::describe_values() const {
  std::vector<std::string> kinds;
  if (has_integer_) kinds.emplace_back("integers");
  if (has_double_) kinds.emplace_back("reals");
  if (has_text_) kinds.emplace_back("texts");
  if (has_blob_) kinds.emplace_back("blobs");
  return kinds.empty() ? "no values" : join(kinds, " and ");
}

// Two spellings of one time are different keys in SQLite, so a key's times must print as they are.
rbf::Column TypeSurvey::choose(bool is_in_unique_key, std::string& notice) const {
  const std::optional<OwnedDatum>& misfit = misfit_ || !is_in_unique_key ? misfit_ : respelt_;
  if (declared_ && !misfit) {
    if (respelt_)
      notice = fmt::format(
          "it is {}, so {} is now written {}", rbf::type_of(*declared_), quoted(respelt_->get()),
          quoted(rbf::conform(respelt_->get(), *declared_, rbf::TextRules::Strict)));
    return *declared_;
  }
  Type type = has_blob_ ? Type::Blob : Type::Text;
  const bool is_numeric = has_values() ? !has_blob_ && !has_text_ : is_declared_number();
  const bool expects_fractions = has_double_ || !has_integer_ || is_declared_money();
  if (is_numeric && !has_double_) type = Type::BigInt;
  if (is_numeric && expects_fractions && !has_large_integer_) type = Type::Double;
  const std::string reason =
      misfit ? fmt::format("is declared {}, but has {}", declaration_, quoted(misfit->get()))
      : declaration_.empty()
          ? "has no type"
          : fmt::format("is declared {}, which is no type of Quire's", declaration_);
  notice = fmt::format("it {}; it holds {}, and so is {}", reason, describe_values(),
                       rbf::name_of(type));
  return of_type(type);
}

// A double keeps its point as text, so that 1.0 still differs from 1.
Datum converted(Datum value, const rbf::Column& column, std::string& storage) {
  const Kind kind = column.kind();
  if (kind == Kind::Integer && value.kind() == Kind::Text) return integer_in(value.text());
  if (!is_string(kind) || value.is_null() || value.kind() == kind) return value;
  if (is_string(value.kind())) return {kind, value.bytes()};
  storage = to_text(value);
  if (value.kind() == Kind::Double && storage.find_first_not_of("-0123456789") == std::string::npos)
    storage += ".0";
  return {kind, bytes_of(storage)};
}

}  // namespace quire::transfer::sqlite
