// Estimates how many bytes a row takes in PostgreSQL, where it must fit in one page.
#pragma once

#include "rbf/record/schema.h"

namespace quire::transfer {

// The limit with PostgreSQL's usual pages of 8 KiB.
inline constexpr std::size_t kPostgresRowBytes = 8160;

// The size of a row whose long texts and blobs PostgreSQL has moved out of line ("TOAST").
struct PostgresRowSize {
  std::size_t usual = 0;
  // PostgreSQL keeps a value that compresses well in the row, where it may outgrow a pointer to it.
  std::size_t most = 0;
};
PostgresRowSize postgres_row_size(Datums row, const rbf::Schema& schema);

// Returns false if the table has too few columns for any row to be too large.
bool may_outgrow_postgres_page(const rbf::Schema& schema);

}  // namespace quire::transfer
