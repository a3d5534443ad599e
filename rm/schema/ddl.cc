// Dropping, renaming and vacuuming. See create.cc and views.cc for the rest of ddl.h.
#include "rm/schema/ddl.h"

#include "base/fail.h"
#include "base/names.h"
#include "rm/schema/alteration.h"
#include "rm/system_tables.h"

namespace quire::rm {
namespace {

void drop_files(Session& session, const TableDef& table) {
  session.transaction().drop(table.file);
  for (const IndexDef& index : table.indexes) session.transaction().drop(index.file);
}

void remove_table(Session& session, const TableDefPtr& table) {
  drop_files(session, *table);
  record_change(session, table, std::nullopt);
}

void require_unkeyed(const TableDef& table, std::size_t column) {
  const std::string& name = table.schema.columns[column].name;
  for (const ForeignKey& key : table.foreign_keys) {
    if (std::ranges::count(table.columns(key.columns), column) > 0)
      fail(ErrorCode::Constraint,
           "column \"{}\" is in the foreign key \"{}\"; drop that constraint first", name,
           key.name);
  }
  for (const IndexDef& index : table.indexes) {
    if (std::ranges::count(index.columns, column) == 0) continue;
    fail(ErrorCode::Constraint, "column \"{}\" is in the {} \"{}\"{}", name,
         index.kind == IndexKind::PrimaryKey ? "primary key" : "index", index.name,
         index.kind == IndexKind::PrimaryKey ? "" : "; drop that first");
  }
}

void rename_among(std::vector<std::string>& names, std::string_view from, std::string_view to) {
  std::ranges::replace_if(
      names, [&](const std::string& name) { return same_name(name, from); }, to);
}

}  // namespace

void drop_table(Session& session, std::string_view table) {
  const TableDefPtr dropped = session.catalog().table(table);
  dropped->require_changeable();
  require_unread(session, dropped->name, "dropped");
  for (const ResolvedForeignKey& foreign_key : ResolvedForeignKey::to(session.catalog(), table)) {
    if (foreign_key.is_self_referencing()) continue;
    foreign_key.for_each_key(session, [&](const KeyValues& key) {
      dropped->refuse(ErrorCode::Constraint, foreign_key.describe_use(key, "go with the table"));
    });
  }
  session.atomically([&] { remove_table(session, dropped); });
}

void drop_user_tables(Session& session) {
  for (const ViewDefPtr& view : session.catalog().views())
    record_view_change(session, view, std::nullopt);
  for (const TableDefPtr& table : session.catalog().user_tables()) remove_table(session, table);
}

void drop_column(Session& session, std::string_view table, std::string_view column) {
  alter_table(session, table, [&](Alteration& alteration) {
    alteration.edit([&](TableDef& after) {
      const std::size_t dropped = after.column(column);
      if (after.schema.columns.size() == 1)
        fail(ErrorCode::Invalid,
             "\"{}\" is the only column of table \"{}\"; drop the table instead", column,
             after.name);
      require_unkeyed(after, dropped);
      require_unsought(session, after.name, column);
      after.schema.columns.erase(after.schema.columns.begin() +
                                 static_cast<std::ptrdiff_t>(dropped));
      for (IndexDef& index : after.indexes) {
        for (std::size_t& position : index.columns) position -= position > dropped ? 1 : 0;
      }
    });
  });
}

void drop_index(Session& session, std::string_view index) {
  const Catalog::IndexRef found = session.catalog().index(index);
  if (found.index->kind >= IndexKind::PrimaryKey) {
    const bool is_primary = found.index->kind == IndexKind::PrimaryKey;
    fail(ErrorCode::Constraint, "\"{}\" {} key of table \"{}\", and goes only with {}",
         found.index->name, is_primary ? "is the primary" : "serves a foreign", found.table->name,
         is_primary ? "the table" : "that constraint");
  }
  alter_table(session, found.table->name,
              [&](Alteration& alteration) { alteration.remove_index(index); });
}

void drop_constraint(Session& session, std::string_view table, std::string_view name) {
  alter_table(session, table, [&](Alteration& alteration) {
    const TableDefPtr before = alteration.table();
    const auto has_name = [&](const auto& key) { return same_name(key.name, name); };
    const auto index = std::ranges::find_if(before->indexes, has_name);
    if (std::ranges::any_of(before->foreign_keys, has_name)) {
      alteration.edit([&](TableDef& after) { std::erase_if(after.foreign_keys, has_name); });
    } else if (index != before->indexes.end() && index->kind == IndexKind::Unique) {
      alteration.remove_index(name);
    } else if (index != before->indexes.end() && index->kind == IndexKind::PrimaryKey) {
      drop_index(session, name);  // This throws, and says why a primary key must stay.
    } else {
      fail(ErrorCode::NotFound, "table \"{}\" has no constraint \"{}\"", before->name, name);
    }
  });
}

void rename_table(Session& session, std::string_view table, std::string_view name) {
  alter_table(session, table, [&](Alteration& alteration) {
    if (!same_name(table, name)) {
      require_free_table_name(session, name);
      require_unread(session, table, "renamed");
    }
    alteration.edit_references([&](ForeignKey& key) { key.parent = name; });
    alteration.edit([&](TableDef& after) { after.name = name; });
  });
}

void rename_column(Session& session, std::string_view table, std::string_view column,
                   std::string_view name) {
  alter_table(session, table, [&](Alteration& alteration) {
    require_valid_name(session, "column", name);
    alteration.edit([&](TableDef& after) {
      const std::size_t position = after.column(column);
      if (after.schema.find(name).value_or(position) != position)
        fail(ErrorCode::Exists, "table \"{}\" already has a column \"{}\"", after.name, name);
      if (!same_name(column, name)) {
        require_unsought(session, after.name, column);
        require_unsought(session, after.name, name);
      }
      after.schema.columns[position].name = name;
      for (ForeignKey& key : after.foreign_keys) rename_among(key.columns, column, name);
    });
    alteration.edit_references(
        [&](ForeignKey& key) { rename_among(key.parent_columns, column, name); });
  });
}

void rename_index(Session& session, std::string_view index, std::string_view name) {
  const Catalog::IndexRef found = session.catalog().index(index);
  if (!same_name(index, name)) require_free_index_name(session, name);
  alter_table(session, found.table->name, [&](Alteration& alteration) {
    alteration.edit([&](TableDef& after) {
      std::ranges::find(after.indexes, found.index->file, &IndexDef::file)->name = name;
    });
  });
}

void vacuum(Session& session, std::string_view table) {
  alter_table(session, table, [&](Alteration& alteration) {
    const TableDefPtr before = alteration.table();
    const std::shared_ptr<Table> source = session.table(before);
    drop_files(session, *before);
    alteration.edit([&](TableDef& after) {
      after.indexes.clear();
      after.schema = {};
      for (rbf::Column column : before->schema.columns) {
        column.backfill.reset();
        after.schema.add(std::move(column));
      }
      after.file = rbf::HeapFile::format(session.transaction().create(
          after.file_name, rbf::HeapFile::kFormat, &source->heap().file().file()));
    });

    const std::shared_ptr<Table> target = session.table(alteration.table());
    const rbf::HeapFile::InOrder in_order(target->heap());
    if (before->generated_column() != kNoColumn) target->heap().set_counter(source->last_id());
    std::vector<Datum> row;
    Buffer record;
    std::uint64_t rows = 0;
    for (rbf::HeapScan scan = source->scan(); scan.next(); session.tick("copying rows", ++rows)) {
      scan.record().get_all(before->schema, row);
      rbf::encode_record(target->schema(), row, record);
      target->heap().insert(record);
    }
    for (const IndexDef& index : before->indexes) alteration.build_index(index);
  });
}

}  // namespace quire::rm
