// The half of ddl.h that makes tables and adds to them.
#include "base/fail.h"
#include "base/names.h"
#include "base/time/dates.h"
#include "rm/schema/alteration.h"
#include "rm/system_tables.h"

namespace quire::rm {
namespace {

void append_columns(Session& session, TableDef& table, const TableSpec& spec) {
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
    normalize_column(session, table, column);
    const auto is_in_primary_key = [&](const IndexSpec& index) {
      return index.kind == IndexKind::PrimaryKey &&
             std::ranges::any_of(index.columns, [&](const std::string& name) {
               return same_name(name, column.name);
             });
    };
    column.not_null = column.not_null || column.default_kind == rbf::Default::NextId ||
                      std::ranges::any_of(spec.indexes, is_in_primary_key);
    table.schema.add(column);
  }
}

// Sets the value that a table's existing rows read in a new column. Throws if they can have none.
void fill_old_rows(Session& session, const TableDef& table, rbf::Column& column) {
  const RowExpressionPtr expression = column.default_kind == rbf::Default::Expression
                                          ? compile_default(session, table, column)
                                          : nullptr;
  const Datum value =
      expression ? expression->evaluate({}) : column.default_at(current_timestamp());
  if (!value.is_null()) {
    rbf::set_backfill(column, rbf::conform(value, column, session.options().text_rules));
  } else if (column.not_null) {
    fail(ErrorCode::Constraint, "table \"{}\" has rows, so the new column \"{}\" {}", table.name,
         column.name,
         column.has_default() ? "cannot be generated; copy them into a new table"
                              : "must allow NULL or have a default");
  }
}

// Gives each existing row a value of its own in a new column whose default is random.
void fill_random_column(Table& table, std::size_t position) {
  const rbf::Column& column = table.schema().columns[position];
  if (column.default_kind != rbf::Default::Expression ||
      !compile_default(table.session(), table.definition(), column)->is_random)
    return;
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan = table.scan(); scan.next(); table.session().tick("filling rows", ++rows))
    table.update(scan.rid(), std::array{position}, std::array{table.default_of(position)});
}

// Returns true if one of the table's foreign keys or checks has the name.
bool has_constraint(const TableDef& table, std::string_view name) {
  const auto has_name = [&](const auto& constraint) { return same_name(constraint.name, name); };
  return std::ranges::any_of(table.foreign_keys, has_name) ||
         std::ranges::any_of(table.checks, has_name);
}

// A check that reads one column is named after that.
void append_check(Session& session, TableDef& table, CheckDef check) {
  const auto is_taken = [&](const std::string& name) { return has_constraint(table, name); };
  if (table.checks.size() == kMaxChecks)
    table.refuse(ErrorCode::Limit, fmt::format("a table has at most {} checks", kMaxChecks));
  if (check.name.empty()) {
    const std::vector<std::size_t> read =
        compile_check(session, table, {.name = check.text, .text = check.text})->columns;
    std::vector<std::string> columns;
    if (read.size() == 1) columns.push_back(table.schema.columns[read[0]].name);
    check.name = generate_name(table, columns, "check", is_taken);
  }
  require_valid_name(session, "check", check.name);
  if (is_taken(check.name))
    table.refuse(ErrorCode::Exists,
                 fmt::format("the constraint \"{}\" already exists", check.name));
  table.checks.push_back(std::move(check));
}

void append_foreign_key(const Session& session, TableDef& table, ForeignKeyDef key) {
  const auto is_taken = [&](const std::string& name) { return has_constraint(table, name); };
  if (key.name.empty()) key.name = generate_name(table, key.columns, "fkey", is_taken);
  require_valid_name(session, "foreign key", key.name);
  require_valid_name(session, "table", key.parent);
  require_at_most(key.on_delete, OnDelete::SetDefault, "OnDelete");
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
  for (std::string& name : key.columns) name = table.schema.columns[table.column(name)].name;
  require_possible_actions(table, key);
  table.foreign_keys.push_back(std::move(key));
}

// Adds the spec's first id, checks, indexes and foreign keys. The table must have the spec's
// columns by now.
void add_rules(Session& session, Alteration& alteration, const TableSpec& spec) {
  if (std::ranges::count(spec.columns, rbf::Default::NextId, &rbf::Column::default_kind) > 0)
    alteration.rows().heap().set_counter(spec.last_id);
  if (!spec.checks.empty()) {
    const std::size_t first = alteration.table()->checks.size();
    alteration.edit([&](TableDef& after) {
      for (const CheckDef& check : spec.checks) append_check(session, after, check);
    });
    for (std::size_t i = 0; i < spec.checks.size(); ++i)
      alteration.rows().require_check_holds(first + i);
  }
  for (const bool is_primary : {true, false}) {
    for (const IndexSpec& index : spec.indexes) {
      if ((index.kind == IndexKind::PrimaryKey) == is_primary) alteration.add_index(index);
    }
  }
  if (!spec.foreign_keys.empty()) {
    alteration.edit([&](TableDef& after) {
      for (const ForeignKeyDef& key : spec.foreign_keys) append_foreign_key(session, after, key);
    });
    alteration.index_foreign_keys();
  }
  const TableDefPtr table = alteration.table();
  for (const ForeignKeyDef& key : std::span(table->foreign_keys).last(spec.foreign_keys.size()))
    ResolvedForeignKey(session.catalog(), table, key).require_all_parents(session);
}

}  // namespace

void require_possible_actions(const TableDef& table, const ForeignKeyDef& key) {
  if (key.on_delete != Action::SetNull && key.on_update != Action::SetNull) return;
  for (const std::string& name : key.columns) {
    if (table.schema.columns[table.column(name)].not_null)
      table.refuse(
          ErrorCode::Invalid,
          fmt::format("the foreign key \"{}\" cannot set \"{}\" to NULL, which it does not allow",
                      key.name, name));
  }
}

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
    session.commit_checks().note_new_table(table);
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
          fill_old_rows(session, after, column);
      }
    });
    const std::size_t width = alteration.table()->schema.columns.size();
    for (std::size_t i = width - spec.columns.size(); i < width; ++i)
      fill_random_column(alteration.rows(), i);
    add_rules(session, alteration, spec);
  });
}

std::string create_index(Session& session, std::string_view table, const IndexSpec& spec) {
  std::string name;
  alter_table(session, table, [&](Alteration& alteration) { name = alteration.add_index(spec); });
  return name;
}

}  // namespace quire::rm
