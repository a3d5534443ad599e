#include "cli/csv/conventions.h"

#include "base/fail.h"
#include "base/names.h"
#include "base/text.h"
#include "sql/parser/lexer.h"

namespace quire::cli {
namespace {

// The reading that the file's other columns have settled on, if they agree.
template <class Choice>
class Evidence {
 public:
  void add(std::optional<Choice> settled) {
    if (settled) seen_.at(raw(*settled)) = true;
  }
  bool has(Choice choice) const { return seen_.at(raw(choice)); }
  std::optional<Choice> agreed() const {
    return seen_[0] == seen_[1] ? std::nullopt : std::optional(seen_[0] ? Choice{0} : Choice{1});
  }

 private:
  std::array<bool, 2> seen_{};
};

rbf::Column plain(Type type) { return {.name = "", .type = type}; }

std::string shown(const Example& example) {
  return fmt::format("{} on line {}", quoted(Datum::of_text(example.text)), example.line);
}

class Decider {
 public:
  Decider(std::span<const CsvColumn> columns, const CsvLayout& layout, const CsvOptions& options,
          const std::string& file, std::vector<std::string>& notices)
      : layout_(layout), options_(options), file_(file), notices_(notices) {
    bool any_unquoted = false;
    bool quotes_words = layout.header_is_quoted;
    for (const CsvColumn& column : columns) {
      const ColumnSurvey& survey = column.survey;
      const std::optional<Decimal> decimal = survey.numbers().settled;
      if (survey.is_number() && decimal &&
          (survey.has_decimal_sign(*decimal) || decimal == Decimal::Point))
        decimals_.add(decimal);
      if (survey.is_date()) orders_.add(survey.dates().settled);
      any_unquoted = any_unquoted || survey.has_unquoted();
      quotes_words = quotes_words || (survey.is_all_quoted() && survey.is_plain_text());
    }
    quotes_everything_ = quotes_words && !any_unquoted;
    quotes_words_ = quotes_words;
  }

  void decide(CsvColumn& column) {
    const ColumnSurvey& survey = column.survey;
    const bool is_inferred = !column.type;
    // Where a writer chose to quote a number, it meant text. Dates it may quote as it does words.
    const bool is_marked_as_text = !column.type && !quotes_everything_ && survey.is_all_quoted() &&
                                   (survey.needs_no_quotes() || layout_.dialect.delimiter != ',');
    if (survey.is_number() && !is_marked_as_text) {
      decide_number(column);
    } else if (survey.is_date() && (!is_marked_as_text || quotes_words_)) {
      decide_date(column);
    } else if (!column.type) {
      column.type = plain(survey.is_bool() && !is_marked_as_text ? Type::Bool : Type::Text);
    }
    if (is_inferred && column.type->type == Type::Text) explain_text(column);
    if (!survey.currencies().empty()) {
      const std::vector<std::string> signs(survey.currencies().begin(), survey.currencies().end());
      note(column,
           fmt::format(
               "read without {} {}",
               signs.size() == 1 ? "its currency," : "its currencies, which differ:", join(signs)));
    }
  }

 private:
  void note(const CsvColumn& column, std::string_view what) {
    notices_.push_back(fmt::format("column \"{}\": {}", column.name, what));
  }

  [[noreturn]] void ask(const CsvColumn& column, const Example& example,
                        std::string_view question) const {
    fail(ErrorCode::Invalid, "{} line {}, column \"{}\": \"{}\" {}", file_, example.line,
         column.name, example.text, question);
  }

  // Whatever a person would take for numbers or times gets a reason, and the way to have them.
  void explain_text(const CsvColumn& column) {
    const ColumnSurvey& survey = column.survey;
    if (const Readings<DateOrder>* times = survey.times()) {
      const bool is_open = times->ambiguous && !times->settled;
      note(column, fmt::format("times are kept as text; {}{} makes them timestamps",
                               types_option({column.name}, "timestamp"),
                               is_open ? ", with dates dmy or dates mdy," : ""));
      return;
    }
    const Amounts* amounts = survey.amounts();
    std::optional<Example> cause = survey.odd_one_out();
    if (amounts != nullptr) cause = amounts->other ? amounts->other : amounts->unusual;
    if (!cause && amounts == nullptr) return;
    std::string text =
        "kept as text, because " + (cause                    ? "of " + shown(*cause)
                                    : survey.is_all_quoted() ? "its numbers are quoted"
                                                             : "its numbers may be codes or lists");
    if (amounts != nullptr && !amounts->other && !amounts->has_unit &&
        amounts->whole_digits + amounts->decimals <= kMaxDigits) {
      const std::string type = amounts->decimals == 0
                                   ? "bigint"
                                   : fmt::format("decimal({},{})", kMaxDigits, amounts->decimals);
      text += fmt::format("; {} makes them numbers", types_option({column.name}, type));
    }
    note(column, text);
  }

  void note_lost_digits(const CsvColumn& column) {
    const std::string advice =
        types_option({column.name}, "text") + " keeps them as they are written";
    if (const Example* padded = column.survey.padded())
      note(column,
           fmt::format("{} loses its last zero, so different cells may become one number; {}",
                       shown(*padded), advice));
    if (const std::optional<Example>& rounded = column.survey.rounded())
      note(column, fmt::format("the last digit of {} is rounded, as a double must; {}",
                               shown(*rounded), advice));
  }

  Decimal choose_decimal(const CsvColumn& column) {
    const Readings<Decimal>& numbers = column.survey.numbers();
    if (numbers.settled || !numbers.ambiguous) return numbers.settled.value_or(Decimal::Point);
    if (const auto agreed = decimals_.agreed()) return *agreed;
    // Semicolons are the delimiter of the countries with decimal commas, and commas of the others.
    const bool has_comma = column.survey.thousands_separator(Decimal::Point) == ',';
    if (layout_.dialect.delimiter == ',' || (layout_.dialect.delimiter != ';' && !has_comma))
      return Decimal::Point;
    ask(column, *numbers.ambiguous,
        "may have decimals or thousands; say which sign is the decimal one, with decimal '.' or "
        "decimal ','");
  }

  void decide_number(CsvColumn& column) {
    const ColumnSurvey& survey = column.survey;
    const Decimal decimal = column.reading.decimal = choose_decimal(column);
    if (!column.type) {
      // Not 1,2 beside decimal points, which is a list, nor 192.168.100.200 with no decimal comma
      // in sight.
      const bool is_out_of_place =
          decimal == Decimal::Comma && !options_.decimal && layout_.dialect.delimiter != ';' &&
          (decimals_.has(Decimal::Point) || !decimals_.has(Decimal::Comma));
      column.type = plain(is_out_of_place ? Type::Text : survey.number_type(decimal));
      if (column.type->type == Type::Double) note_lost_digits(column);
    }
    if (column.type->type == Type::Text || options_.decimal) return;
    if (decimal == Decimal::Comma && survey.has_decimal_sign(decimal)) {
      note(column, "read with a decimal comma");
    } else if (survey.thousands_separator(decimal) != 0) {
      note(column, "read with a thousands separator; the option decimal can say otherwise");
    }
  }

  void decide_date(CsvColumn& column) {
    const Readings<DateOrder>& dates = column.survey.dates();
    std::optional<DateOrder> order = dates.settled ? dates.settled : orders_.agreed();
    if (!order && dates.ambiguous)
      ask(column, *dates.ambiguous,
          "may have the day or the month first; say which, with dates dmy or dates mdy");
    column.reading.dates = order.value_or(DateOrder::DayFirst);
    column.reading.century = options_.century.value_or(kUsualCentury);
    if (!column.type) column.type = plain(Type::Date);
    if (dates.ambiguous && !options_.dates)
      note(column, order == DateOrder::DayFirst ? "dates read with the day first"
                                                : "dates read with the month first");
    if (column.survey.has_short_year() && !options_.century)
      note(column,
           "two-digit years read as 1969 to 2068; century 1930, for example, makes that 1930 to "
           "2029");
  }

  const CsvLayout& layout_;
  const CsvOptions& options_;
  const std::string& file_;
  std::vector<std::string>& notices_;
  Evidence<Decimal> decimals_;
  Evidence<DateOrder> orders_;
  bool quotes_words_ = false;
  bool quotes_everything_ = false;
};

}  // namespace

std::string types_option(std::vector<std::string> columns, std::string_view type) {
  for (std::string& name : columns) {
    const bool is_bare = !is_digit(name[0]) && std::ranges::all_of(name, sql::is_word_character);
    name = fmt::format("{} {}", is_bare ? name : enquote(name, '"'), type);
  }
  return fmt::format("types ({})", join(columns));
}

void decide_columns(std::span<CsvColumn> columns, const CsvLayout& layout,
                    const CsvOptions& options, const std::string& file,
                    std::vector<std::string>& notices) {
  Decider decider(columns, layout, options, file, notices);
  for (CsvColumn& column : columns) decider.decide(column);
}

}  // namespace quire::cli
