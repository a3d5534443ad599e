// Runs the course's SELECT and insert, on the same operators and tables as SQL.
#pragma once

#include "course/language/command.h"

namespace quire::course {

// Looks up the query's names, and builds exactly the operators that it asks for.
qe::OperatorPtr plan(const rm::Session& session, const Query& query);

// Inserts one row. A column that the command leaves out gets its default.
void insert_tuple(rm::Session& session, const InsertTuple& insert);

}  // namespace quire::course
