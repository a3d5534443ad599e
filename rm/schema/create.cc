// The half of ddl.h that makes tables and adds to them.
#include "base/fail.h"
#include "base/names.h"
#include "base/time/dates.h"
#include "rm/schema/alteration.h"
#include "rm/system_tables.h"

namespace quire::rm {
namespace {

[[noreturn]] void refuse_column(const TableDef& table, const rbf::Column& column, ErrorCode code,
                                std::string_view why) {
  fail(code, "table \"{}\", column \"{}\": {}", table.name, column.name, why);
}

// Checks the column's type, and clears a length or scale that the type does not use.
void normalize_type(const Session& session, const TableDef& table, rbf::Column& column) {
  const auto refuse = [&](std::string_view why) {
    refuse_column(table, column, ErrorCode::Invalid, why);
  };
  if (column.type > rbf::kLastType) refuse("there is no such type");
  if (column.type == Type::Decimal) {
    if (!rbf::is_decimal_size(column.length, column.scale)) refuse(rbf::kDecimalSizes);
    return;
  }
  column.scale = 0;
  if (!rbf::has_length(column.type)) {
    column.length = 0;
  } else if (session.options().text_rules == rbf::TextRules::AnyBytes) {
    column.length = std::min<std::uint32_t>(column.length, INT32_MAX);
  } else if (column.length == 0 || column.length > rbf::kMaxRowBytes) {
    refuse(fmt::format("{} needs a length from 1 to {}", rbf::name_of(column.type),
                       rbf::kMaxRowBytes));
  }
}

// Checks the column's default, and converts a constant one to the column's type.
void normalize_default(const Session& session, const TableDef& table, rbf::Column& column) {
  const bool is_generated = column.default_kind == rbf::Default::NextId;
  if (!column.suits_default()) {
    refuse_column(table, column, ErrorCode::WrongType,
                  fmt::format("{} cannot hold {}", rbf::type_of(column),
                              is_generated ? "generated ids; use int or bigint"
                                           : "the current time; use timestamp"));
  }
  if (is_generated && table.generated_column() != kNoColumn)
    refuse_column(table, column, ErrorCode::Invalid, "a table has at most one generated column");
  if (column.default_constant.get().is_null()) return;
  if (column.default_kind != rbf::Default::Constant)
    refuse_column(table, column, ErrorCode::Invalid, "it has two defaults");
  try {
    column.default_constant = OwnedDatum(
        rbf::conform(column.default_constant.get(), column, session.options().text_rules));
  } catch (const Error& error) {
    table.refuse(error.code(), fmt::format("the default does not fit: {}", error.what()));
  }
}

void append_columns(const Session& session, TableDef& table, const TableSpec& spec) {
  for (rbf::Column column : spec.columns) {
    require_valid_name(session, "column", column.name);
    const auto refuse = [&](ErrorCode code, std::string_view why) {
      refuse_column(table, column, code, why);
    };
    if (table.schema.find(column.name))
      refuse(ErrorCode::Exists, "the table already has a column of that name");
    require_unsought(session, table.name, column.name);
    if (table.schema.columns.size() == rbf::kMaxColumns)
      refuse(ErrorCode::Limit, "a table has at most 1000 columns");
    if (table.schema.version == rbf::kMaxFields)
      refuse(ErrorCode::Limit, "too many columns were added and dropped; vacuum the table");
    normalize_type(session, table, column);
    normalize_default(session, table, column);
    const auto is_in_primary_key = [&](const IndexSpec& index) {
      return index.kind == IndexKind::PrimaryKey &&
             std::ranges::any_of(index.columns, [&](const std::string& name) {
               return same_name(name, column.name);
             });
    };
    column.not_null = column.not_null || column.default_kind == rbf::Default::NextId ||
                      std::ranges::any_of(spec.indexes, is_in_primary_key);
    table.schema.add(column);
    if (table.layout == Layout::Fixed && !rbf::max_record_size(table.schema)) {
      refuse(ErrorCode::Invalid,
             fmt::format("the fixed layout needs fixed-width types, and {} is not one; use char(n)",
                         rbf::type_of(column)));
    }
  }
}

// Sets the value that a table's existing rows read in a new column. Throws if they can have none.
void fill_old_rows(const TableDef& table, rbf::Column& column) {
  const Datum value = rbf::adapt(column.default_at(current_timestamp()), column.kind());
  if (!value.is_null()) {
    rbf::set_backfill(column, value);
  } else if (column.not_null) {
    fail(ErrorCode::Constraint, "table \"{}\" has rows, so the new column \"{}\" {}", table.name,
         column.name,
         column.has_default() ? "cannot be generated; copy them into a new table"
                              : "must allow NULL or have a default");
  }
}

void append_foreign_key(const Session& session, TableDef& table, ForeignKey key) {
  const auto is_taken = [&](const std::string& name) {
    return std::ranges::any_of(
        table.foreign_keys, [&](const ForeignKey& other) { return same_name(other.name, name); });
  };
  if (key.name.empty())
    key.name = generate_name(table, key.columns, IndexKind::ForeignKey, is_taken);
  require_valid_name(session, "foreign key", key.name);
  require_valid_name(session, "table", key.parent);
  require_at_most(key.on_delete, OnDelete::SetNull, "OnDelete");
  for (const std::string& name : key.parent_columns) require_valid_name(session, "column", name);
  const auto refuse = [&](ErrorCode code, std::string_view why) {
    table.refuse(code, fmt::format("the foreign key \"{}\" {}", key.name, why));
  };
  if (is_taken(key.name)) refuse(ErrorCode::Exists, "already exists");
  if (key.columns.empty() || key.columns.size() > ix::kMaxKeyColumns)
    refuse(ErrorCode::Invalid, "needs 1 to 16 columns");
  if (!key.parent_columns.empty() && key.parent_columns.size() != key.columns.size())
    refuse(ErrorCode::Invalid, fmt::format("has {} columns, and refers to {}", key.columns.size(),
                                           key.parent_columns.size()));
  for (std::string& name : key.columns) {
    const rbf::Column& column = table.schema.columns[table.column(name)];
    name = column.name;
    if (column.not_null && key.on_delete == OnDelete::SetNull)
      refuse(ErrorCode::Invalid,
             fmt::format("cannot set \"{}\" to NULL, which it does not allow", name));
  }
  table.foreign_keys.push_back(std::move(key));
}

// Adds the spec's first id, indexes and foreign keys. The table must have the spec's columns by
// now.
void add_rules(Session& session, Alteration& alteration, const TableSpec& spec) {
  if (std::ranges::count(spec.columns, rbf::Default::NextId, &rbf::Column::default_kind) > 0)
    alteration.rows().heap().set_counter(spec.last_id);
  for (const bool is_primary : {true, false}) {
    for (const IndexSpec& index : spec.indexes) {
      if ((index.kind == IndexKind::PrimaryKey) == is_primary) alteration.add_index(index);
    }
  }
  if (!spec.foreign_keys.empty()) {
    alteration.edit([&](TableDef& after) {
      for (const ForeignKey& key : spec.foreign_keys) append_foreign_key(session, after, key);
    });
    alteration.index_foreign_keys();
  }
  const TableDefPtr table = alteration.table();
  for (const ForeignKey& key : std::span(table->foreign_keys).last(spec.foreign_keys.size())) {
    const ResolvedForeignKey foreign_key(session.catalog(), table, key);
    foreign_key.for_each_key(session, [&](const KeyValues& values) {
      if (!foreign_key.has_parent(session, values))
        table->refuse(ErrorCode::Constraint, foreign_key.describe_orphan(values));
    });
  }
}

}  // namespace

void create_table(Session& session, const TableSpec& spec) {
  require_free_table_name(session, spec.name);
  require_at_most(spec.layout, Layout::Fixed, "Layout");
  if (spec.columns.empty())
    fail(ErrorCode::Invalid, "table \"{}\" needs at least one column", spec.name);
  TableDef table;
  table.name = spec.name;
  table.layout = spec.layout;
  table.id = session.catalog().last_id();
  if (table.id++ == INT32_MAX - 1)
    fail(ErrorCode::Limit, "table \"{}\": the table ids are used up", spec.name);
  append_columns(session, table, spec);

  session.atomically([&] {
    // The name may be in use already, because a table that was renamed keeps its file.
    table.file_name =
        session.options().name_files_after_tables && !session.catalog().uses_file(spec.name)
            ? spec.name
            : free_file_name(session, table.id, "tbl", 0);
    table.file = rbf::HeapFile::format(
        session.transaction().create(table.file_name, rbf::HeapFile::kFormat));
    record_change(session, nullptr, std::move(table));
    alter_table(session, spec.name,
                [&](Alteration& alteration) { add_rules(session, alteration, spec); });
  });
}

void add_to_table(Session& session, const TableSpec& spec) {
  alter_table(session, spec.name, [&](Alteration& alteration) {
    alteration.edit([&](TableDef& after) {
      append_columns(session, after, spec);
      for (rbf::Column& column : std::span(after.schema.columns).last(spec.columns.size())) {
        if ((column.not_null || column.has_default()) && alteration.rows().scan().next())
          fill_old_rows(after, column);
      }
    });
    add_rules(session, alteration, spec);
  });
}

std::string create_index(Session& session, std::string_view table, const IndexSpec& spec) {
  std::string name;
  alter_table(session, table, [&](Alteration& alteration) { name = alteration.add_index(spec); });
  return name;
}

}  // namespace quire::rm
