// JSON says whether a value is a number, a bool or a string, so only strings need a guess: they are
// surveyed for dates as the cells of a CSV file are.
#include "transfer/json/load.h"

#include "base/names.h"
#include "base/text.h"
#include "rm/schema/ddl.h"
#include "transfer/csv/column_reader.h"
#include "transfer/json/reader.h"
#include "transfer/row_inserter.h"

namespace quire::transfer {
namespace {

// Returns a JSON number as an integer, or else as a decimal, or else as a double. It is NULL if
// even a double has no room for it.
Datum exact_number(const std::string& text) {
  Buffer unused;
  if (const Datum integer = from_text(text, Kind::Integer, unused); !integer.is_null())
    return integer;
  const Datum decimal = rbf::adapt(Datum::of_text(text), decimal_kind(0));
  return is_decimal(decimal.kind()) ? decimal : from_text(text, Kind::Double, unused);
}

// A NumberSurvey finds the narrowest type for a column of JSON numbers.
class NumberSurvey {
 public:
  void observe(const std::string& text, std::uint64_t line) {
    constexpr std::int64_t kLastExact = std::int64_t{1} << 53;
    const Datum value = exact_number(text);
    const bool is_whole = text.find_first_of(".eENI") == std::string::npos;
    const bool is_integer = is_whole && value.kind() == Kind::Integer;
    has_fraction_ = has_fraction_ || !is_integer;
    needs_bigint_ = needs_bigint_ || (is_integer && !std::in_range<std::int32_t>(value.integer()));
    const bool is_large =
        is_integer ? value.integer() > kLastExact || value.integer() < -kLastExact : is_whole;
    if (!beyond_double_ && (is_large || value.is_null()))
      beyond_double_ = {.text = text, .line = line};
    if (!rounded_ && !is_whole && significant_digits(text) > kDoubleDigits)
      rounded_ = {.text = text, .line = line};
  }

  // Adds to `doubt` what the user should know of the choice.
  Type type(std::string& doubt) const {
    if (!has_fraction_) return needs_bigint_ ? Type::BigInt : Type::Int;
    if (beyond_double_) {
      doubt =
          fmt::format("kept as text, because a double would change {}", beyond_double_->shown());
      return Type::Text;
    }
    if (rounded_)
      doubt = fmt::format("the last digits of {} are rounded, as a double must", rounded_->shown());
    return Type::Double;
  }

 private:
  static constexpr std::size_t kDoubleDigits = 17;

  static std::size_t significant_digits(std::string_view text) {
    text = text.substr(0, text.find_first_of("eE"));
    const std::size_t first = text.find_first_of("123456789");
    if (first == std::string_view::npos) return 0;
    text = text.substr(first, text.find_last_of("123456789") + 1 - first);
    return static_cast<std::size_t>(std::ranges::count_if(text, is_digit));
  }

  bool has_fraction_ = false;
  bool needs_bigint_ = false;
  std::optional<Example> beyond_double_;
  std::optional<Example> rounded_;
};

class JsonLoader {
 public:
  JsonLoader(rm::Session& session, const std::string& table, const InputFile& file,
             const CsvOptions& options, std::vector<std::string>& notices)
      : session_(session),
        table_name_(table),
        existing_(session.catalog().find(table)),
        file_(file),
        options_(options),
        notices_(notices),
        encoding_(detect_encoding(file, options.encoding, notices,
                                  [&] { session.tick("reading", 0); })) {}

  std::uint64_t run() {
    if (existing_) {
      existing_->require_changeable();
      require_unchanged_types(*existing_, options_);
      schema_ = existing_->schema;
    }
    fields_.resize(schema_.columns.size());
    if (survey_keys() == 0 && existing_) {
      notices_.emplace_back("the file has no rows");
      return 0;
    }
    if (schema_.columns.empty())
      fail(ErrorCode::Invalid, "{} has no keys to make a table from", file_.name);
    decide_types();
    if (!existing_) create_table();
    insert_rows();
    return stored_rows_;
  }

 private:
  // A Field is what the file has under one key.
  struct Field {
    bool has(JsonType type) const { return seen.at(raw(type)); }
    // Returns true if its values, apart from null, are all of that type.
    bool has_only(JsonType type) const {
      return has(type) && std::count(seen.begin() + 1, seen.end(), true) == 1;
    }

    std::array<bool, 5> seen = {};
    NumberSurvey numbers = {};
    std::uint64_t last_object = 0;
  };

  // Visits each object, with the column of each of its members.
  template <class Visit>
  std::uint64_t for_each_object(std::string_view activity, const Visit& visit) {
    JsonReader reader(TextStream(file_, encoding_));
    std::vector<std::size_t> columns;
    std::uint64_t rows = 0;
    for (; reader.next(); session_.tick(activity, ++rows)) {
      ++objects_;
      columns.clear();
      at_line(file_.name, reader.line(), [&] {
        for (const Member& member : reader.members()) columns.push_back(column_of(member.key));
      });
      visit(reader.members(), columns, reader.line());
    }
    return rows;
  }

  std::size_t column_of(const std::string& key) {
    auto known = column_by_key_.find(key);
    if (known == column_by_key_.end()) known = column_by_key_.emplace(key, place_key(key)).first;
    if (std::exchange(fields_[known->second].last_object, objects_) == objects_)
      fail(ErrorCode::Invalid, "the object has two keys for the column \"{}\"",
           schema_.columns[known->second].name);
    return known->second;
  }

  std::size_t place_key(const std::string& key) {
    const std::string name = key.empty() ? "column" : std::string(name_in(key));
    if (existing_) {
      const std::optional<std::size_t> column = column_for(schema_, name);
      return column ? *column : existing_->column(name);
    }
    if (name != key)
      notices_.push_back(fmt::format("the key {} is no name for a column, so it is called \"{}\"",
                                     quoted(Datum::of_text(key)), name));
    if (const std::optional<std::size_t> column = schema_.find(name)) return *column;
    if (schema_.columns.size() == rbf::kMaxColumns)
      fail(ErrorCode::Limit,
           "the objects have more than {} different keys, which is the most columns of a table",
           rbf::kMaxColumns);
    schema_.add({.name = name, .type = Type::Text});
    fields_.emplace_back();
    return fields_.size() - 1;
  }

  std::uint64_t survey_keys() {
    return for_each_object(
        "reading", [&](std::span<const Member> members, std::span<const std::size_t> columns,
                       std::uint64_t line) {
          for (std::size_t i = 0; i < members.size(); ++i) {
            Field& field = fields_[columns[i]];
            field.seen.at(raw(members[i].type)) = true;
            if (members[i].type == JsonType::Number) field.numbers.observe(members[i].text, line);
          }
        });
  }

  // Returns nothing for a column of strings, which are yet to be surveyed.
  std::optional<rbf::Column> type_of_field(std::size_t column) {
    const Field& field = fields_[column];
    if (field.has_only(JsonType::String)) return std::nullopt;
    std::string doubt;
    Type type = field.has_only(JsonType::Bool) ? Type::Bool : Type::Text;
    if (field.has_only(JsonType::Number)) {
      type = field.numbers.type(doubt);
    } else if (type == Type::Text && (field.has(JsonType::Number) || field.has(JsonType::Bool))) {
      doubt = "kept as text, because its values are of several types";
    }
    if (!doubt.empty())
      notices_.push_back(fmt::format("column \"{}\": {}", schema_.columns[column].name, doubt));
    return rbf::Column{.name = "", .type = type};
  }

  void decide_types() {
    const std::vector<std::optional<rbf::Column>> given =
        given_types(schema_, options_, file_.name);
    for (std::size_t i = 0; i < fields_.size(); ++i) {
      std::optional<rbf::Column> type = existing_  ? schema_.columns[i]
                                        : given[i] ? given[i]
                                                   : type_of_field(i);
      strings_.push_back({.name = schema_.columns[i].name,
                          .survey = {options_, type ? std::optional(type->kind()) : std::nullopt},
                          .type = std::move(type)});
      if (std::ranges::count(fields_[i].seen, true) == 0)
        notices_.push_back(describe_missing(schema_.columns[i]));
    }
    survey_strings();
    // A string that looks like a number or a bool is a string all the same.
    for (CsvColumn& column : strings_) {
      if (!column.type && (column.survey.is_number() || column.survey.is_bool()))
        column = {.name = column.name,
                  .survey = {options_, Kind::Text},
                  .type = rbf::Column{.name = "", .type = Type::Text}};
    }
    decide_columns(strings_, layout_, options_, file_.name, notices_);
  }

  void survey_strings() {
    if (std::ranges::none_of(fields_,
                             [](const Field& field) { return field.has(JsonType::String); }))
      return;
    for_each_object("reading", [&](std::span<const Member> members,
                                   std::span<const std::size_t> columns, std::uint64_t line) {
      for (std::size_t i = 0; i < members.size(); ++i) {
        if (members[i].type == JsonType::String)
          strings_[columns[i]].survey.observe({.text = members[i].text, .quoted = true}, line);
      }
    });
  }

  void create_table() {
    rm::TableSpec spec{.name = table_name_};
    for (const CsvColumn& column : strings_)
      spec.columns.emplace_back(column.type.value()).name = column.name;
    at_line(file_.name, 1, [&] { rm::create_table(session_, spec); });
  }

  // A value that does not suit the column is passed on as it is, for the table to refuse.
  Datum value_of(const Member& member, const rbf::Column& column, ColumnReader& strings,
                 std::uint64_t line) const {
    const bool is_string = member.type == JsonType::String;
    if (member.type == JsonType::Null || (is_string && member.text == options_.null)) return {};
    if (column.kind() == Kind::Text || member.type == JsonType::Nested)
      return Datum::of_text(member.text);
    if (is_string) return strings.read({.text = member.text, .quoted = true}, line);
    if (member.type == JsonType::Bool) return Datum::of_bool(member.text == "true");
    Buffer unused;
    const Datum number = is_float(column.kind()) ? from_text(member.text, column.kind(), unused)
                                                 : exact_number(member.text);
    const bool is_inexact = is_exact(column.kind()) && is_float(number.kind());
    return number.is_null() || is_inexact ? Datum::of_text(member.text) : number;
  }

  // A key that an object lacks gets the column's default.
  void insert_rows() {
    const std::shared_ptr<rm::Table> table = session_.table(table_name_);
    const std::vector<rbf::Column>& targets = table->schema().columns;
    const CsvSource source{.file = file_,
                           .encoding = encoding_,
                           .options = options_,
                           .schema = nullptr,
                           .notices = notices_,
                           .between_records = {}};
    std::vector<ColumnReader> readers;
    for (std::size_t i = 0; i < targets.size(); ++i)
      readers.emplace_back(strings_[i], targets[i], source, layout_);
    const std::vector<Datum> defaults = table->default_row();
    std::vector<Datum> row;
    RowInserter inserter(*table, options_.on_conflict);
    for_each_object("loading", [&](std::span<const Member> members,
                                   std::span<const std::size_t> columns, std::uint64_t line) {
      row = defaults;
      for (std::size_t i = 0; i < members.size(); ++i)
        row.at(columns[i]) =
            value_of(members[i], targets.at(columns[i]), readers[columns[i]], line);
      at_line(file_.name, line, [&] { inserter.insert(row, columns); });
    });
    stored_rows_ = inserter.finish(notices_);
    ColumnReader::note_all(readers);
  }

  rm::Session& session_;
  const std::string& table_name_;
  rm::TableDefPtr existing_;
  const InputFile& file_;
  const CsvOptions& options_;
  std::vector<std::string>& notices_;
  Encoding encoding_;
  // The strings are read as the cells of a CSV file that has all its words in quotes.
  CsvLayout layout_{.dialect = {}, .header_is_quoted = true, .first_row = {}};

  rbf::Schema schema_;  // For a new table, this has only the columns' names.
  std::map<std::string, std::size_t> column_by_key_;
  std::vector<Field> fields_;  // These two have an entry for each column.
  std::vector<CsvColumn> strings_;
  std::uint64_t objects_ = 0;
  std::uint64_t stored_rows_ = 0;
};

}  // namespace

// Zero bytes and byte-order marks are passed over, so that this works for UTF-16 too.
bool starts_as_json(const InputFile& file, bool is_named_so) {
  Buffer bytes;
  bytes.resize(file.read(0, bytes.resize(kTellingBytes)));
  std::string start;
  for (const char c : text_of(bytes)) {
    if (c != 0 && !is_space(c) && !(start.empty() && is_high(c))) start += c;
  }
  if (is_named_so) return start.empty() || start[0] == '[' || start[0] == '{';
  return start.starts_with("[{") || start.starts_with("{\"") || start.starts_with("{}") ||
         start == "[]";
}

std::uint64_t load_json(rm::Session& session, const std::string& table, const InputFile& file,
                        const CsvOptions& options, std::vector<std::string>& notices) {
  return JsonLoader(session, table, file, options, notices).run();
}

}  // namespace quire::transfer
