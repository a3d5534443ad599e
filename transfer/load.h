// Loads a file of CSV or of JSON into a table. This header also has what those two loaders share.
#pragma once

#include "rm/session.h"
#include "transfer/csv/read/options.h"
#include "transfer/files.h"

namespace quire::transfer {

// Inserts a file's rows, first creating the table if it is missing, and returns how many
// it has stored. The caller rolls back if this throws.
//
// The file is read twice, a record at a time: once to learn what each column holds and how it is
// spelt, and once to load it. So no early row is misread for want of a later one.
std::uint64_t load_file(rm::Session& session, const std::string& table, const InputFile& file,
                        const CsvOptions& options, Output& output);

// Returns the format that a file's extension stands for, which for any unknown one is CSV.
FileFormat format_for(std::string_view path);

// For each column of the schema, this returns the type that the option `types` gives it. `owner`
// names the table or the file, for the error if it lacks a column.
std::vector<std::optional<rbf::Column>> given_types(const rbf::Schema& schema,
                                                    const CsvOptions& options,
                                                    std::string_view owner);
// Throws if that option gives a column of an existing table another type.
void require_unchanged_types(const rm::TableDef& table, const CsvOptions& options);
// Returns the notice for a column of the table that the file does not have.
std::string describe_missing(const rbf::Column& column);

}  // namespace quire::transfer
