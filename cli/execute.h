// What each statement does inside its transaction.
#pragma once

#include "cli/console.h"
#include "cli/language/statement.h"
#include "transfer/files.h"

namespace quire::cli {

// `text` is what it was parsed from.
void execute(Work& work, std::string_view text, rm::Session& session, Console& console);
void execute(ExplainChanges& explain, std::string_view text, rm::Session& session,
             Console& console);

// The parts that have files of their own.

qe::OperatorPtr plan(const qe::Context& context, const CourseQuery& query);
void insert_tuple(rm::Session& session, const InsertTuple& insert);
void dump(rm::Session& session, Dump::Target target, Console& console);
void export_catalog(const rm::Catalog& catalog, OutputFile& file);
void import_catalog(rm::Session& session, const InputFile& file);

}  // namespace quire::cli
