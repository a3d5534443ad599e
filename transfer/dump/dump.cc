// The database as SQL, for Quire, SQLite or PostgreSQL. Every name and every text is quoted. This
// file has the statements and their order, and sql_dialect.h has the types, names and values.
//
// Foreign keys and checks come after all the rows, so tables may refer to each other in any order.
// SQLite cannot add them later. It gets all the definitions first, and is told to wait for the
// commit.
#include "transfer/dump/dump.h"

#include "base/fail.h"
#include "base/names.h"
#include "base/text.h"
#include "base/utf8.h"
#include "rm/rules/resolved_foreign_key.h"
#include "sql/parser/lexer.h"
#include "sql/sql_text.h"
#include "transfer/dump/translate.h"
#include "transfer/dump/views.h"

namespace quire::transfer {
namespace {

std::unique_ptr<SqlDialect> dialect_of(DumpTarget target, rm::Session& session, Output& output) {
  if (target == DumpTarget::Sqlite) return sqlite_dialect(session, output);
  if (target == DumpTarget::Postgres) return postgres_dialect(session, output);
  return quire_dialect(session, output);
}

std::string quoted_name(std::string_view name) { return enquote(name, '"'); }

std::vector<std::string> quoted_columns(const DumpedTable& table,
                                        std::span<const std::size_t> positions) {
  std::vector<std::string> names;
  for (const std::size_t position : positions)
    names.push_back(quoted_name(table.columns[position].name));
  return names;
}

// Only the course's classes can make a name that is not UTF-8. Each bad byte becomes an underscore.
std::string as_utf8(std::string name) {
  for (std::size_t good = 0; (good = utf8_prefix(name)) < name.size();) name[good] = '_';
  return name;
}

DumpedTable unchanged(const rm::TableDefPtr& source) {
  DumpedTable table{.source = source, .name = source->name};
  for (const rbf::Column& column : source->schema.columns) {
    table.columns.push_back({.source = &column,
                             .name = column.name,
                             .type = rbf::type_of(column),
                             .not_null = column.not_null});
  }
  for (const rm::IndexDef& index : source->indexes) table.index_names.push_back(index.name);
  return table;
}

bool ignores_any_case(const DumpedTable& table) {
  const rm::TableDef& source = *table.source;
  const auto says_nocase = [](const std::string& text) {
    return lower(text).find("nocase") != std::string::npos;
  };
  const auto index_does = [&](const rm::IndexDef& index) {
    return says_nocase(index.predicate) ||
           std::ranges::any_of(index.options, says_nocase, &rm::KeyOptions::expression) ||
           std::ranges::count(index.options, rbf::Collation::NoCase, &rm::KeyOptions::collation) >
               0;
  };
  return std::ranges::count(source.schema.columns, rbf::Collation::NoCase,
                            &rbf::Column::collation) > 0 ||
         std::ranges::any_of(source.checks, says_nocase, &rm::CheckDef::text) ||
         std::ranges::any_of(source.indexes, index_does);
}

class Dumper {
 public:
  Dumper(rm::Session& session, DumpTarget target, std::span<const rm::TableDefPtr> chosen,
         Output& output)
      : session_(session),
        target_(target),
        is_whole_(chosen.empty()),
        output_(output),
        dialect_(dialect_of(target, session, output)),
        relations_(dialect_->longest_name()) {
    for (const rm::TableDefPtr& source : session.catalog().user_tables()) {
      if (!is_whole_ && std::ranges::count(chosen, source) == 0) continue;
      position_by_id_[source->id] = tables_.size();
      tables_.push_back(unchanged(source));
    }
  }

  void run() {
    dialect_->adapt(tables_);
    if (target_ != DumpTarget::Quire) choose_names();
    const bool has_foreign_keys = std::ranges::any_of(
        tables_, [](const DumpedTable& table) { return !table.source->foreign_keys.empty(); });
    const bool defines_first = target_ == DumpTarget::Sqlite && has_foreign_keys;
    output_.write(dialect_->opening(has_foreign_keys));
    if (std::ranges::any_of(tables_, ignores_any_case)) output_.write(dialect_->define_nocase());
    const bool has_checks = std::ranges::any_of(
        tables_, [](const DumpedTable& table) { return !table.source->checks.empty(); });
    if (has_checks && target_ == DumpTarget::Sqlite)
      output_.write("pragma ignore_check_constraints = on;\n");
    for (const DumpedTable& table : tables_) {
      write_definition(table);
      if (!defines_first) write_rows(table);
      write_indexes(table);
    }
    for (const DumpedTable& table : tables_) {
      if (defines_first) write_rows(table);
      if (target_ == DumpTarget::Sqlite) continue;
      for (const std::string& constraint : constraints(table))
        output_.write(fmt::format("alter table {} add {};\n", quoted_name(table.name), constraint));
    }
    if (has_checks && target_ == DumpTarget::Sqlite)
      output_.write("pragma ignore_check_constraints = off;\n");
    write_views_and_commit();
  }

 private:
  // Another database may refuse a view, so there the views follow the commit, and cost it no rows.
  void write_views_and_commit() {
    const rm::Catalog& catalog = session_.catalog();
    if (!is_whole_) {
      output_.write("commit;\n");
      return;
    }
    if (target_ == DumpTarget::Quire) {
      output_.write(view_statements(catalog, {}) + "commit;\n");
      return;
    }
    const std::string views = view_statements(catalog, tables_);
    output_.write("commit;\n" + views);
    if (!views.empty())
      output_.notice(
          "the views come last, in Quire's SQL; check that the target takes them, and means the "
          "same");
  }

  // Names

  // SQLite and PostgreSQL keep tables and indexes in one name space.
  void choose_names() {
    for (const rm::ViewDefPtr& view : session_.catalog().views()) relations_.take(view->name);
    std::vector<std::string*> relations;
    for (DumpedTable& table : tables_) relations.push_back(&table.name);
    for (DumpedTable& table : tables_) {
      for (std::size_t i = 0; i < table.index_names.size(); ++i) {
        if (!is_nameless_key(table, i)) relations.push_back(&table.index_names[i]);
      }
    }
    rename(relations, NameKind::Relation, relations_, "");
    for (DumpedTable& table : tables_) {
      std::vector<std::string*> columns;
      for (DumpedColumn& column : table.columns) columns.push_back(&column.name);
      NameSpace space(dialect_->longest_name());
      rename(columns, NameKind::Column, space, table.source->name);
    }
  }

  // The names that can stay are taken first, so that no changed name displaces one of them.
  void rename(std::span<std::string* const> names, NameKind kind, NameSpace& space,
              const std::string& table) {
    std::vector<std::string*> refused;
    for (std::string* name : names) {
      if (dialect_->allowed_name(as_utf8(*name), kind) != *name || !space.take(*name))
        refused.push_back(name);
    }
    for (std::string* name : refused) {
      const std::string old =
          std::exchange(*name, space.take_similar(dialect_->allowed_name(as_utf8(*name), kind)));
      output_.notice(
          fmt::format("{}\"{}\" is called \"{}\" in the dump, since the target would refuse or "
                      "confuse its name",
                      table.empty() ? "" : fmt::format("table \"{}\": ", table), old, *name));
    }
  }

  // Returns true if an index is a primary key that the dump need not name. PostgreSQL would make up
  // a name, which might be one that a later statement needs.
  bool is_nameless_key(const DumpedTable& table, std::size_t index) const {
    const rm::IndexDef& key = table.source->indexes[index];
    return key.kind == rm::IndexKind::PrimaryKey && target_ != DumpTarget::Postgres &&
           key.name == table.source->name + "_pkey";
  }

  // Definitions

  // Returns nothing, with a notice, if the target cannot work the expression out.
  std::optional<std::string> translated(const DumpedTable& table,
                                        const rm::ExpressionSource& source) const {
    std::optional<std::string> text = translate(session_, target_, table, source);
    if (!text)
      output_.notice(
          fmt::format("table \"{}\": the dump lacks {}, since it has no translation of {}",
                      table.source->name, source.owner, source.text));
    return text;
  }

  // Returns what follows the name of an index's table. PostgreSQL allows no options in a primary
  // key.
  std::optional<std::string> key_of(const DumpedTable& table, const rm::IndexDef& index) const {
    const std::string owner = fmt::format("the index \"{}\"", index.name);
    const bool has_options =
        target_ != DumpTarget::Postgres || index.kind != rm::IndexKind::PrimaryKey;
    std::vector<std::string> parts;
    for (std::size_t i = 0; i < index.columns.size(); ++i) {
      const bool is_column = index.columns[i] != rm::kNoColumn;
      const std::optional<std::string> value =
          is_column ? quoted_name(table.columns[index.columns[i]].name)
                    : translated(table, {.text = index.options[i].expression, .owner = owner});
      if (!value) return std::nullopt;
      std::string options = has_options ? sql::key_options_text(*table.source, index, i) : "";
      if (target_ == DumpTarget::Postgres && options.starts_with(" collate binary"))
        options.replace(0, std::size(" collate binary") - 1, " collate \"C\"");
      parts.push_back((is_column ? *value : '(' + *value + ')') + options);
    }
    std::string key = fmt::format("({}){}", join(parts),
                                  target_ == DumpTarget::Quire ? sql::policy_text(index) : "");
    if (!index.is_partial()) return key;
    const std::optional<std::string> predicate =
        translated(table, {.text = index.predicate, .owner = owner});
    return predicate ? std::optional(key + " where " + *predicate) : std::nullopt;
  }

  static std::size_t position_of_primary_key(const DumpedTable& table) {
    return static_cast<std::size_t>(table.source->primary_key() - table.source->indexes.data());
  }

  std::string primary_key(const DumpedTable& table) const {
    const std::size_t index = position_of_primary_key(table);
    const std::string key = "primary key " + key_of(table, table.source->indexes[index]).value();
    return is_nameless_key(table, index)
               ? key
               : fmt::format("constraint {} {}", quoted_name(table.index_names[index]), key);
  }

  // Returns the names of a table's foreign keys, and then of its checks. Each must differ from the
  // primary key's.
  std::vector<std::string> constraint_names(const DumpedTable& table) {
    std::vector<std::string> names;
    for (const rm::ForeignKeyDef& key : table.source->foreign_keys) names.push_back(key.name);
    for (const rm::CheckDef& check : table.source->checks) names.push_back(check.name);
    if (target_ == DumpTarget::Quire) return names;
    NameSpace space(dialect_->longest_name());
    if (table.source->primary_key() != nullptr)
      space.take(table.index_names[position_of_primary_key(table)]);
    std::vector<std::string*> changeable;
    for (std::string& name : names) changeable.push_back(&name);
    rename(changeable, NameKind::Constraint, space, table.source->name);
    return names;
  }

  bool has_parent(const rm::ResolvedForeignKey& resolved) const {
    return resolved.parent().table && position_by_id_.contains(resolved.parent().table->id);
  }

  // What follows the word "references".
  std::string parent_of(const rm::ResolvedForeignKey& resolved) const {
    const rm::ForeignKeyDef& key = resolved.definition();
    std::vector<std::string> columns;
    if (!has_parent(resolved)) {
      for (const std::string& column : key.parent_columns) columns.push_back(quoted_name(column));
      return sql::reference_text(quoted_name(key.parent), columns, key);
    }
    const DumpedTable& parent = tables_[position_by_id_.at(resolved.parent().table->id)];
    if (!key.parent_columns.empty()) columns = quoted_columns(parent, resolved.parent().columns);
    return sql::reference_text(quoted_name(parent.name), columns, key);
  }

  // PostgreSQL refuses a key to a missing table, and SQLite then refuses every row of the child.
  std::vector<std::string> foreign_keys(const DumpedTable& table,
                                        std::span<const std::string> names) {
    const std::vector<rm::ResolvedForeignKey> keys =
        rm::ResolvedForeignKey::from(session_.catalog(), table.source);
    std::vector<std::string> clauses;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const rm::ResolvedForeignKey& resolved = keys[i];
      if (!resolved.parent().table && target_ != DumpTarget::Quire) {
        output_.notice(
            fmt::format("there is no table \"{}\", so the dump lacks the foreign key \"{}\"",
                        resolved.definition().parent, resolved.definition().name));
        continue;
      }
      if (resolved.parent().table && !has_parent(resolved))
        output_.notice(
            fmt::format("table \"{}\" refers to \"{}\", which is not in the dump, and must have "
                        "its rows wherever the dump is run",
                        table.source->name, resolved.definition().parent));
      clauses.push_back(
          fmt::format("constraint {} foreign key ({}) references {}", quoted_name(names[i]),
                      join(quoted_columns(table, resolved.child().columns)), parent_of(resolved)));
    }
    return clauses;
  }

  // PostgreSQL is told not to try a check on the rows that are there: Quire has, and one that reads
  // the clock may be false by now.
  std::vector<std::string> constraints(const DumpedTable& table) {
    const std::vector<std::string> names = constraint_names(table);
    std::vector<std::string> clauses = foreign_keys(table, names);
    std::size_t place = table.source->foreign_keys.size();
    for (const rm::CheckDef& check : table.source->checks) {
      const std::string name = quoted_name(names[place++]);
      if (const auto test = translated(
              table, {.text = check.text, .owner = fmt::format("the check \"{}\"", check.name)}))
        clauses.push_back(fmt::format("constraint {} check ({}){}", name, *test,
                                      target_ == DumpTarget::Postgres ? " not valid" : ""));
    }
    return clauses;
  }

  std::string default_clause(const DumpedTable& table, const DumpedColumn& column) {
    const rbf::Column& source = *column.source;
    if (!source.has_default()) return "";
    if (source.default_kind == rbf::Default::Expression) {
      if (target_ == DumpTarget::Quire) return " default " + sql::default_text(source);
      const std::optional<std::string> value =
          translated(table, {.text = source.default_expression,
                             .owner = fmt::format("the default of \"{}\"", source.name),
                             .target = &source});
      return value ? " default (" + *value + ')' : "";
    }
    return " default " + (source.default_kind == rbf::Default::Constant
                              ? dialect_->literal(source.default_constant.get(), table, column)
                              : dialect_->current_time(source));
  }

  GeneratedIds generated_ids(const DumpedTable& table) {
    if (table.source->generated_column() == rm::kNoColumn) return {};
    std::int64_t last_id = 0;
    session_.unless_damaged([&] { last_id = session_.table(table.source)->last_id(); });
    return dialect_->generated_ids(table, std::max<std::int64_t>(last_id, 0), relations_);
  }

  void write_definition(const DumpedTable& table) {
    const GeneratedIds ids = generated_ids(table);
    after_rows_[table.source->id] = ids.after_rows;
    std::vector<std::string> parts;
    for (const DumpedColumn& column : table.columns) {
      const bool is_generated = column.source->default_kind == rbf::Default::NextId;
      parts.push_back(
          fmt::format("{} {}{}{}{}", quoted_name(column.name), column.type,
                      column.source->collation == rbf::Collation::NoCase ? " collate nocase" : "",
                      column.not_null ? " not null" : "",
                      is_generated ? ids.clause : default_clause(table, column)));
    }
    if (table.source->primary_key() != nullptr && !ids.declares_primary_key)
      parts.push_back(primary_key(table));
    if (target_ == DumpTarget::Sqlite)
      std::ranges::move(constraints(table), std::back_inserter(parts));
    const bool is_fixed = table.source->layout == Layout::Fixed && target_ == DumpTarget::Quire;
    output_.write(fmt::format("create table {} ({}){};\n", quoted_name(table.name), join(parts),
                              is_fixed ? " layout fixed" : ""));
  }

  void write_indexes(const DumpedTable& table) {
    for (std::size_t i = 0; i < table.index_names.size(); ++i) {
      const rm::IndexDef& index = table.source->indexes[i];
      if (index.kind == rm::IndexKind::PrimaryKey ||
          (index.kind == rm::IndexKind::ForeignKey && target_ == DumpTarget::Quire))
        continue;
      const std::optional<std::string> key = key_of(table, index);
      if (!key) continue;
      output_.write(fmt::format("create {}index {} on {} {};\n", index.is_unique() ? "unique " : "",
                                quoted_name(table.index_names[i]), quoted_name(table.name), *key));
    }
  }

  // Rows

  void write_insert(const DumpedTable& table, const std::string& values) {
    if (values.empty()) return;
    const std::string statement =
        fmt::format("insert into {} values{};\n", quoted_name(table.name), values);
    if (target_ == DumpTarget::Quire && statement.size() > sql::kMaxStatementBytes) {
      output_.notice(fmt::format(
          "a row of table \"{}\" is longer as SQL than a statement may be, so the dump will not "
          "load as it is; backup makes a copy that opens",
          table.name));
    }
    output_.write(statement);
  }

  // Many rows to a statement load faster.
  void write_rows(const DumpedTable& table) {
    constexpr std::size_t kStatementBytes = 32 * kKiB;
    const std::shared_ptr<rm::Table> source = open_unless_damaged(session_, table);
    if (!source) return;
    std::string values;
    std::vector<Datum> row;
    std::uint64_t rows = 0;
    for (rbf::HeapScan scan = source->scan(); scan.next(); session_.tick("dumping", ++rows)) {
      scan.record().get_all(table.source->schema, row);
      if (values.size() + scan.record().bytes().size() > kStatementBytes)
        write_insert(table, std::exchange(values, ""));
      values += values.empty() ? "\n(" : ",\n(";
      for (std::size_t i = 0; i < row.size(); ++i)
        (values += dialect_->literal(row[i], table, table.columns[i])) +=
            i + 1 < row.size() ? ", " : ")";
    }
    write_insert(table, values);
    output_.write(after_rows_[table.source->id]);
  }

  rm::Session& session_;
  DumpTarget target_;
  bool is_whole_;
  Output& output_;
  std::unique_ptr<SqlDialect> dialect_;
  NameSpace relations_;
  std::vector<DumpedTable> tables_;
  // By a table's id, these give its position in tables_ and the statements that follow its rows.
  std::map<std::int32_t, std::size_t> position_by_id_;
  std::map<std::int32_t, std::string> after_rows_;
};

}  // namespace

void dump(rm::Session& session, DumpTarget target, std::span<const rm::TableDefPtr> tables,
          Output& output) {
  for (const rm::TableDefPtr& table : tables) {
    if (table->is_system())
      fail(ErrorCode::Invalid, "\"{}\" is a system table, which no dump can make again; export it",
           table->name);
  }
  Dumper(session, target, tables, output).run();
}

}  // namespace quire::transfer
