#include "transfer/load.h"

#include "base/fail.h"
#include "base/names.h"
#include "transfer/csv/guess/layout.h"
#include "transfer/csv/load.h"
#include "transfer/json/load.h"

namespace quire::transfer {
namespace {

bool is_json(const InputFile& file, const CsvOptions& options) {
  if (!options.format)
    return !options.describes_csv() &&
           starts_as_json(file, format_for(file.name) != FileFormat::Csv);
  if (options.format != FileFormat::Csv && options.describes_csv())
    fail(ErrorCode::Invalid,
         "the options delimiter, quote, escape, comment, header, skip and pad are for CSV");
  return options.format != FileFormat::Csv;
}

}  // namespace

std::uint64_t load_file(rm::Session& session, const std::string& table, const InputFile& file,
                        const CsvOptions& options, Output& output) {
  std::vector<std::string> notices;
  const auto announce = [&] {
    for (const std::string& notice : notices) output.notice(file.name + ": " + notice);
  };
  try {
    const bool has_json = is_json(file, options);
    if (!has_json && !options.format && format_for(file.name) != FileFormat::Csv)
      notices.emplace_back("it does not start as JSON does, so it is read as CSV");
    const std::uint64_t rows =
        (has_json ? load_json : load_csv)(session, table, file, options, notices);
    announce();
    return rows;
  } catch (const Error& error) {
    announce();  // A wrong guess may be the cause.
    throw reworded(error, fmt::format("{}; nothing was loaded", error.what()));
  }
}

FileFormat format_for(std::string_view path) {
  const std::string name = lower(path);
  if (name.ends_with(".json")) return FileFormat::Json;
  return name.ends_with(".jsonl") || name.ends_with(".ndjson") ? FileFormat::JsonLines
                                                               : FileFormat::Csv;
}

std::vector<std::optional<rbf::Column>> given_types(const rbf::Schema& schema,
                                                    const CsvOptions& options,
                                                    std::string_view owner) {
  std::vector<std::optional<rbf::Column>> types(schema.columns.size());
  std::vector<std::string> names;
  for (const rbf::Column& column : schema.columns) names.push_back(column.name);
  for (const rbf::Column& given : options.types) {
    const std::optional<std::size_t> column = column_for(schema, given.name);
    if (!column)
      fail(ErrorCode::NotFound, "the option types names \"{}\", and {} has no such column{}",
           given.name, owner, suggestion(given.name, names));
    if (std::exchange(types[*column], given))
      fail(ErrorCode::Invalid, "the option types names \"{}\" twice", given.name);
  }
  return types;
}

void require_unchanged_types(const rm::TableDef& table, const CsvOptions& options) {
  const std::vector<std::optional<rbf::Column>> given =
      given_types(table.schema, options, "the table");
  for (std::size_t i = 0; i < given.size(); ++i) {
    const rbf::Column& column = table.schema.columns[i];
    if (const std::optional<rbf::Column>& type = given[i];
        type && rbf::type_of(*type) != rbf::type_of(column))
      table.refuse(ErrorCode::Invalid,
                   fmt::format("column \"{}\" is {}, and the option types cannot change that",
                               column.name, rbf::type_of(column)));
  }
}

std::string describe_missing(const rbf::Column& column) {
  const char* value =
      column.default_kind == rbf::Default::NextId ? "gets generated ids" : "gets its default";
  return fmt::format("no column \"{}\" in the file, so it {}", column.name,
                     column.has_default() ? value : "is NULL");
}

}  // namespace quire::transfer
