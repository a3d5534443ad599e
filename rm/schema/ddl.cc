// Dropping, renaming and vacuuming. See create.cc, alter_column.cc and views.cc for the rest of
// ddl.h.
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

// An index that was called NAME#2 beside the dropped table's NAME now gets that name.
void pass_on_index_names(Session& session, const TableDef& dropped) {
  for (const IndexDef& index : dropped.indexes) {
    const std::string numbered = fmt::format("{}{}2", index.name, kNameNumberSign);
    if (session.catalog().find_index(numbered).table) rename_index(session, numbered, index.name);
  }
}

// `on_children` is called for each foreign key of another table that refers to this one.
void drop_parent(Session& session, std::string_view table,
                 const std::function<void(const ResolvedForeignKey&)>& on_children) {
  const TableDefPtr dropped = session.catalog().table(table);
  dropped->require_changeable();
  require_unread(session, dropped->name, "dropped");
  for (const ResolvedForeignKey& foreign_key : ResolvedForeignKey::to(session.catalog(), table)) {
    if (!foreign_key.is_self_referencing()) on_children(foreign_key);
  }
  session.atomically([&] {
    remove_table(session, dropped);
    index_children(session, dropped->name);
    pass_on_index_names(session, *dropped);
  });
}

// Removes the constraints and the indexes that use the column, or throws because of one.
void remove_dependents(Alteration& alteration, std::size_t column, Dependents dependents) {
  const TableDefPtr table = alteration.table();
  Session& session = alteration.rows().session();
  const auto is_among = [&](const auto& columns) {
    return std::ranges::count(columns, column) > 0;
  };
  const auto refuse_unless_dropped = [&](std::string_view what, std::string_view name,
                                         std::string_view it) {
    if (dependents == Dependents::Refuse)
      fail(ErrorCode::Constraint,
           "column \"{}\" is in the {} \"{}\"; drop {} first, or add cascade",
           table->schema.columns[column].name, what, name, it);
    return true;
  };
  alteration.edit([&](TableDef& after) {
    std::erase_if(after.foreign_keys, [&](const ForeignKeyDef& key) {
      return is_among(table->columns(key.columns)) &&
             refuse_unless_dropped("foreign key", key.name, "that constraint");
    });
    std::erase_if(after.checks, [&](const CheckDef& check) {
      const std::vector<std::size_t> read = compile_check(session, *table, check)->columns;
      return is_among(read) &&
             (read.size() == 1 || refuse_unless_dropped("check", check.name, "that constraint"));
    });
  });
  for (const IndexDef& index : table->indexes) {
    if (!is_among(compile_index(session, *table, index).columns)) continue;
    if (index.kind == IndexKind::PrimaryKey)
      fail(ErrorCode::Constraint, "column \"{}\" is in the primary key \"{}\"",
           table->schema.columns[column].name, index.name);
    refuse_unless_dropped("index", index.name, "that");
    alteration.remove_index(index.name);
  }
}

void rename_in_expressions(const Session& session, TableDef& table, std::string_view from,
                           std::string_view to) {
  const auto rename_in = [&](std::string& text) {
    if (!text.empty()) text = compiler_for(session, table).renamed(text, from, to);
  };
  for (CheckDef& check : table.checks) rename_in(check.text);
  for (IndexDef& index : table.indexes) {
    rename_in(index.predicate);
    for (KeyOptions& key : index.options) rename_in(key.expression);
  }
}

void rename_among(std::vector<std::string>& names, std::string_view from, std::string_view to) {
  std::ranges::replace_if(
      names, [&](const std::string& name) { return same_name(name, from); }, to);
}

}  // namespace

void drop_table(Session& session, std::string_view table) {
  drop_parent(session, table, [&](const ResolvedForeignKey& foreign_key) {
    foreign_key.for_each_key(session, [&](const KeyValues& key) {
      foreign_key.parent().table->refuse(foreign_key.in_use_error(key, "go with the table"));
    });
  });
}

void drop_or_replace_table(Session& session, std::string_view table) {
  CommitChecks& checks = session.commit_checks();
  if (!checks.may_be_replaced(*session.catalog().table(table))) {
    drop_table(session, table);
    return;
  }
  drop_parent(session, table,
              [&](const ResolvedForeignKey& foreign_key) { checks.defer_all(foreign_key); });
}

void drop_user_tables(Session& session) {
  for (const ViewDefPtr& view : session.catalog().views())
    record_view_change(session, view, std::nullopt);
  for (const TableDefPtr& table : session.catalog().user_tables()) remove_table(session, table);
}

void drop_column(Session& session, std::string_view table, std::string_view column,
                 Dependents dependents) {
  alter_table(session, table, [&](Alteration& alteration) {
    const TableDefPtr before = alteration.table();
    const std::size_t dropped = before->column(column);
    if (before->schema.columns.size() == 1)
      fail(ErrorCode::Invalid, "\"{}\" is the only column of table \"{}\"; drop the table instead",
           column, before->name);
    for (const ResolvedForeignKey& key : ResolvedForeignKey::to(session.catalog(), table)) {
      const bool goes_too =
          key.is_self_referencing() && std::ranges::count(key.child().columns, dropped) > 0;
      if (dependents == Dependents::Drop && !goes_too &&
          std::ranges::count(key.parent().columns, dropped) > 0)
        fail(ErrorCode::Constraint,
             "the foreign key \"{}\" of table \"{}\" refers to column \"{}\"; drop that constraint "
             "first",
             key.definition().name, key.child().table->name, column);
    }
    remove_dependents(alteration, dropped, dependents);
    require_unsought(session, before->name, column);
    alteration.edit([&](TableDef& after) {
      after.schema.columns.erase(after.schema.columns.begin() +
                                 static_cast<std::ptrdiff_t>(dropped));
      for (IndexDef& index : after.indexes) {
        for (std::size_t& position : index.columns)
          position -= position > dropped && position != kNoColumn ? 1 : 0;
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
    } else if (std::ranges::any_of(before->checks, has_name)) {
      alteration.edit([&](TableDef& after) { std::erase_if(after.checks, has_name); });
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
    alteration.edit_references([&](ForeignKeyDef& key) { key.parent = name; });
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
      for (ForeignKeyDef& key : after.foreign_keys) rename_among(key.columns, column, name);
      rename_in_expressions(session, after, column, name);
    });
    alteration.edit_references(
        [&](ForeignKeyDef& key) { rename_among(key.parent_columns, column, name); });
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
  alter_table(session, table, [](Alteration& alteration) {
    alteration.rewrite([](TableDef& /*after*/) {}, [](std::span<Datum> /*row*/) {});
  });
}

}  // namespace quire::rm
