#include "transfer/csv/guess/conventions.h"

#include "base/fail.h"
#include "base/names.h"
#include "base/text.h"
#include "base/time/dates.h"
#include "sql/parser/lexer.h"

namespace quire::transfer {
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
  std::array<bool, 3> seen_{};
};

rbf::Column plain(Type type) { return {.name = "", .type = type}; }

// Returns true if a column's name has one of these words in it, as unit_price, UnitPrice and prices
// have price.
bool is_named_for(std::string_view name, std::initializer_list<std::string_view> words) {
  const auto is_small = [](char c) { return c >= 'a' && c <= 'z'; };
  for (std::size_t start = 0, end = 1; start < name.size(); ++end) {
    const bool goes_on = end < name.size() && is_small(lower(name[end - 1])) &&
                         is_small(is_small(name[end - 1]) ? name[end] : lower(name[end]));
    if (goes_on) continue;
    const std::string_view word = name.substr(start, end - start);
    if (is_any(word, words) ||
        (lower(word.back()) == 's' && is_any(word.substr(0, word.size() - 1), words)))
      return true;
    start = end;
  }
  return false;
}

// Returns true if a column of fractions may hold labels, in which the last zero of 3.10 matters.
bool may_be_labels(const CsvColumn& column) {
  if (column.reading.decimal == Decimal::Comma) return false;
  if (is_named_for(column.name, {"version", "ver", "release", "revision", "rev", "section",
                                 "chapter", "code", "id"}))
    return true;
  return column.survey.may_be_versions() &&
         !is_named_for(column.name, {"amount", "balance", "cost", "discount", "fare", "fee",
                                     "height", "length", "price", "rate", "revenue", "salary",
                                     "sale", "sum", "tax", "tip", "total", "weight", "width"});
}

// Returns true if a column is called date or the like, or after an event, as joined and created_at
// are.
bool is_named_for_dates(const std::string& name) {
  return lower(name).ends_with("ed") ||
         is_named_for(name, {"date", "datum", "fecha", "day", "birthday", "born", "dob", "due",
                             "timestamp", "at", "on"});
}

// A cell of the column's survey, as it will be loaded.
Datum value_in(const CsvColumn& column, const Example& example) {
  Buffer unused;
  return parse_value(example.text, column.type.value().kind(), column.reading, unused)
      .value_or(Datum());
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
    const std::optional<Example>& year_first = survey.date_doubts().year_first;
    if (survey.has_loose_dates()) {
      note(column,
           fmt::format(
               "kept as text, because its dates may be versions or codes; {} makes them dates",
               types_option({column.name}, "date")));
      return;
    }
    if (year_first && !survey.is_date()) {
      note(column, fmt::format("kept as text; if {} has its year first, say dates ymd",
                               year_first->shown()));
      return;
    }
    const Amounts* amounts = survey.amounts();
    std::optional<Example> cause = survey.odd_one_out();
    if (amounts != nullptr) cause = amounts->other ? amounts->other : amounts->unusual;
    if (!cause && amounts == nullptr) return;
    std::string text =
        "kept as text, because " + (cause                    ? "of " + cause->shown()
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
    if (const std::optional<Example>& padded = column.survey.padded()) {
      const std::string number = to_text(value_in(column, *padded));
      if (column.survey.has_uneven_decimals()) {
        note(column, fmt::format("{} loses its last zero, so different cells may become one "
                                 "number; {}, and not as {}",
                                 padded->shown(), advice, number));
      } else if (may_be_labels(column)) {
        note(column, fmt::format("{} became {}; if the cells are versions or codes, {}",
                                 padded->shown(), number, advice));
      }
    }
    if (const std::optional<Example>& rounded = column.survey.rounded())
      note(column, fmt::format("the last digit of {} is rounded, as a double must; {}",
                               rounded->shown(), advice));
  }

  // A spreadsheet that has lost a date's format saves its number, the days since 1899-12-30.
  void note_day_numbers(const CsvColumn& column) {
    constexpr std::int64_t kDayNumberOf1970 = 25569;
    const Example* example = column.survey.day_number();
    if (example == nullptr || !is_named_for_dates(column.name)) return;
    const auto day = static_cast<std::int64_t>(value_in(column, *example).number());
    note(column, fmt::format("{} was read as a number; if it is a spreadsheet's {}, format the "
                             "column as dates there and save it again",
                             example->shown(), to_text(Datum::of_date(day - kDayNumberOf1970))));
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
      if (column.type->type != Type::Text) note_day_numbers(column);
    }
    if (column.type->type == Type::Text || options_.decimal) return;
    if (decimal == Decimal::Comma && survey.has_decimal_sign(decimal)) {
      note(column, "read with a decimal comma");
    } else if (survey.thousands_separator(decimal) != 0) {
      note(column, "read with a thousands separator; the option decimal can say otherwise");
    }
  }

  DateOrder choose_order(const CsvColumn& column) {
    const Readings<DateOrder>& dates = column.survey.dates();
    const DateDoubts& doubts = column.survey.date_doubts();
    const std::optional<DateOrder> order = dates.settled ? dates.settled : orders_.agreed();
    if (!dates.ambiguous) return order.value_or(DateOrder::DayFirst);
    if (order) {
      note(column, order == DateOrder::DayFirst ? "dates read with the day first"
                                                : "dates read with the month first");
      return *order;
    }
    if (!doubts.has_only_dots)
      ask(column, *dates.ambiguous,
          fmt::format(
              "may have the day or the month first; say which, with dates dmy or dates mdy{}",
              doubts.year_first ? ", or dates ymd if the year is first" : ""));
    note(column, "dates read with the day first, as is usual with dots; dates mdy says otherwise");
    return DateOrder::DayFirst;
  }

  void note_short_years(const CsvColumn& column, const Example& first, const Example& latest) {
    const bool may_be_year_first = column.survey.date_doubts().year_first.has_value();
    if (!options_.century || may_be_year_first) {
      note(
          column,
          fmt::format(
              "two-digit years read as {} to {}, so {} is {}{}{}", column.reading.century,
              column.reading.century + 99, first.shown(), to_text(value_in(column, first)),
              may_be_year_first ? "; if the year comes first, say dates ymd" : "",
              options_.century ? "" : "; century 1930, for example, makes the years 1930 to 2029"));
    }
    const auto year_of = [](Datum time) { return std::stoi(to_text(time)); };
    const int this_year = year_of(Datum::of_timestamp(current_timestamp()));
    const Datum date = value_in(column, latest);
    if (options_.century || date.is_null() || year_of(date) <= this_year) return;
    note(column,
         fmt::format("{} became {}, which is in the future; century {} makes {} the latest year",
                     latest.shown(), to_text(date), this_year - 99, this_year));
  }

  void decide_date(CsvColumn& column) {
    const DateDoubts& doubts = column.survey.date_doubts();
    column.reading.dates = choose_order(column);
    column.reading.century = options_.century.value_or(kUsualCentury);
    const bool is_inferred = !column.type;
    if (is_inferred) column.type = plain(Type::Date);
    if (is_inferred && doubts.like_code) {
      note(column,
           fmt::format("{} was read as the date {}; if it is a version or a code, {} keeps it",
                       doubts.like_code->shown(), to_text(value_in(column, *doubts.like_code)),
                       types_option({column.name}, "text")));
    }
    if (doubts.first_short_year && doubts.latest_short_year)
      note_short_years(column, *doubts.first_short_year, *doubts.latest_short_year);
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

}  // namespace quire::transfer
