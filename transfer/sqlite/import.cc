#include "transfer/sqlite/import.h"

#include "base/fail.h"
#include "transfer/foreign_dumps.h"
#include "transfer/sqlite/column_types.h"
#include "transfer/sqlite/rules.h"
#include "transfer/sqlite/script.h"
#include "transfer/sqlite/source.h"

namespace quire::transfer {
namespace sqlite {
namespace {

// Throws if the start of the file shows that it is neither a database nor a script.
bool is_database(const InputFile& file) {
  Buffer start;
  start.resize(file.read(0, start.resize(64 * kKiB)));
  refuse_server_dump(text_of(start));
  if (start.empty()) fail(ErrorCode::Invalid, "the file is empty");
  if (text_of(start).starts_with("\xFF\xFE"))
    fail(ErrorCode::Invalid,
         "it is in UTF-16, as PowerShell's > writes; import the database itself, or convert the "
         "dump with: iconv -f utf-16 -t utf-8");
  return text_of(start).starts_with(std::string_view("SQLite format 3", sizeof("SQLite format 3")));
}

// Returns nothing for a default that is an expression. SQLite takes any other word for a string.
std::optional<Datum> constant_default(const SourceColumn& column, std::string& storage) {
  sql::Lexer lexer(column.default_text);
  const bool has_brackets = lexer.accept("(");
  lexer.accept("+");
  std::optional<Datum> value;
  if (lexer.peek().is_any({"true", "false"})) {
    value = Datum::of_integer(lexer.take().is("true") ? 1 : 0);
  } else if (!has_brackets && lexer.peek().is_name() &&
             !lexer.peek().is_any({"null", "current_date", "current_time", "current_timestamp"})) {
    value = Datum::of_text(storage = lexer.take().unquoted());
  } else {
    value = accept_literal(lexer, storage);
  }
  if (!value || (has_brackets && !lexer.accept(")")) || !lexer.at_end()) return std::nullopt;
  return with_affinity(*value, column.affinity, storage);
}

class Importer {
 public:
  Importer(rm::Session& session, const InputFile& file, std::vector<std::string>& notices)
      : session_(session), file_(file), notices_(notices) {}

  void run(BrokenKeys broken_keys) {
    const std::unique_ptr<Source> source = survey();
    for (SourceTable& table : schema_.tables) choose_columns(table);
    match_foreign_keys();
    rename_reserved_tables();
    for (const SourceTable& table : schema_.tables) {
      if (!table.is_internal) rm::create_table(session_, work_for(table).spec);
    }
    insert_rows(*source);
    report(add_rules(session_, schema_), broken_keys);
  }

 private:
  // This is what is known of one table. The lists have an entry for each column.
  struct TableWork {
    std::vector<TypeSurvey> surveys;
    rm::TableSpec spec;
  };

  TableWork& work_for(const SourceTable& table) {
    while (work_.size() <= table.number) {
      const SourceTable& next = schema_.tables[work_.size()];
      work_.push_back(
          {.surveys = {next.columns.begin(), next.columns.end()}, .spec = {.name = next.name}});
    }
    return work_[table.number];
  }

  std::unique_ptr<Source> surveyed(std::unique_ptr<Source> source) {
    schema_ = {};
    work_.clear();
    last_ids_.clear();
    std::uint64_t rows = 0;
    source->survey(schema_, [&](const SourceTable& table, Datums row) {
      session_.tick("reading", ++rows);
      if (table.name == "sqlite_sequence" && row.size() == 2 && row[1].kind() == Kind::Integer)
        last_ids_[lower(row[0].text())] = row[1].integer();
      std::vector<TypeSurvey>& surveys = work_for(table).surveys;
      for (std::size_t i = 0; i < row.size(); ++i) surveys[i].observe(row[i]);
    });
    return source;
  }

  std::unique_ptr<Source> survey() {
    const Tick tick = [&session = session_] { session.tick("reading", 0); };
    if (is_database(file_)) {
      if (!file_.has_path)
        fail(ErrorCode::Invalid,
             "a database must be given by its file's name; only a dump can come through a pipe");
      return surveyed(open_database(file_.name, tick));
    }
    try {
      return surveyed(open_dump(file_));
    } catch (const NotADump&) {
      return surveyed(run_script(file_, tick));
    }
  }

  // A primary key counts as a unique one too.
  static bool is_in_key(const SourceTable& table, const std::string& column, rm::IndexKind kind) {
    const auto is_column = [&](const std::string& name) { return same_name(name, column); };
    return std::ranges::any_of(table.indexes, [&](const rm::IndexSpec& index) {
      return index.kind >= kind && std::ranges::any_of(index.columns, is_column);
    });
  }

  // Such a key comes as a unique index, which a foreign key must name by its columns.
  bool has_null_in_primary_key(const SourceTable& table) {
    return std::ranges::any_of(work_for(table).spec.columns, [&](const rbf::Column& column) {
      return !column.not_null && is_in_key(table, column.name, rm::IndexKind::PrimaryKey);
    });
  }

  // A constant default is one of the values that the type must hold.
  void choose_columns(SourceTable& table) {
    if (table.is_internal) return;
    TableWork& work = work_for(table);
    for (std::size_t i = 0; i < table.columns.size(); ++i) {
      SourceColumn& source = table.columns[i];
      TypeSurvey& survey = work.surveys[i];
      std::string storage;
      const std::optional<Datum> constant =
          i == table.rowid_column ? Datum() : constant_default(source, storage);
      if (constant) source.default_text.clear();
      if (constant && !constant->is_null()) survey.observe_default(*constant);
      std::string notice;
      rbf::Column& column = work.spec.columns.emplace_back(
          survey.choose(is_in_key(table, source.name, rm::IndexKind::Unique), notice));
      if (!notice.empty())
        notices_.push_back(
            fmt::format("table \"{}\", column \"{}\": {}", table.name, source.name, notice));
      column.name = source.name;
      column.not_null =
          source.not_null ||
          (is_in_key(table, source.name, rm::IndexKind::PrimaryKey) && !survey.has_null());
      if (column.kind() == Kind::Text) column.collation = source.collation;
      if (constant) column.default_constant = converted(*constant, column, storage);
      if (i == table.rowid_column) column.default_kind = rbf::Default::NextId;
    }
    work.spec.last_id = std::max<std::int64_t>(0, last_ids_[lower(table.name)]);
  }

  // A foreign key needs one type at both ends, so a child's column takes its parent's if that holds
  // its values. The child may be a parent too, so this goes on in rounds.
  void match_foreign_keys() {
    bool has_changed = true;
    for (std::size_t round = 0; has_changed && round < schema_.tables.size(); ++round) {
      has_changed = false;
      for (const SourceTable& table : schema_.tables) {
        for (const rm::ForeignKeyDef& key : table.foreign_keys)
          has_changed = take_parents_types(table, key) || has_changed;
      }
    }
  }

  // Returns true if any column has changed its type.
  bool take_parents_types(const SourceTable& table, const rm::ForeignKeyDef& key) {
    const SourceTable* parent = schema_.find(key.parent);
    if (table.is_internal || parent == nullptr || parent->is_internal ||
        (key.parent_columns.empty() && parent->indexes.empty()))
      return false;
    const std::vector<std::string>& names =
        key.parent_columns.empty() ? parent->indexes[0].columns : key.parent_columns;
    bool has_changed = false;
    for (std::size_t i = 0; i < std::min(names.size(), key.columns.size()); ++i) {
      const std::size_t own = table.find(key.columns[i]);
      const std::size_t other = parent->find(names[i]);
      if (own == rm::kNoColumn || other == rm::kNoColumn || own == table.rowid_column) continue;
      const rbf::Column& wanted = work_for(*parent).spec.columns[other];
      rbf::Column& column = work_for(table).spec.columns[own];
      if (column.kind() == wanted.kind() || !work_for(table).surveys[own].fits(wanted.kind()))
        continue;
      take_type(table, column, wanted);
      has_changed = true;
    }
    return has_changed;
  }

  void take_type(const SourceTable& table, rbf::Column& column, const rbf::Column& parent) {
    column.type = parent.type;
    column.length = parent.length;
    column.scale = parent.scale;
    column.collation = rbf::Collation::Binary;
    std::string storage;
    column.default_constant = OwnedDatum(converted(column.default_constant.get(), column, storage));
    notices_.push_back(
        fmt::format("table \"{}\", column \"{}\": it is {}, as the key that it refers to is",
                    table.name, column.name, rbf::type_of(column)));
  }

  // The schema goes on finding such a table by its old name, as its rows need.
  void rename_reserved_tables() {
    for (SourceTable& table : schema_.tables) {
      const rm::TableDefPtr taken = session_.catalog().find(table.name);
      if (!taken || !taken->is_system()) continue;
      std::string& name = work_for(table).spec.name;
      while (schema_.find(name) != nullptr) name += '_';
      notices_.push_back(
          fmt::format("\"{}\" is the name of a system table, so that table is called \"{}\"",
                      table.name, name));
    }
  }

  void insert_rows(Source& source) {
    const SourceTable* last = nullptr;
    std::shared_ptr<rm::Table> target;
    std::optional<rbf::HeapFile::InOrder> in_order;
    std::vector<Datum> values;
    std::vector<std::string> storage(rbf::kMaxColumns);
    source.read_again(schema_, [&](const SourceTable& table, Datums row) {
      if (table.is_internal) return;
      if (std::exchange(last, &table) != &table) {
        in_order.reset();
        target = session_.table(work_for(table).spec.name);
        in_order.emplace(target->heap());
      }
      values.resize(row.size());
      for (std::size_t i = 0; i < row.size(); ++i)
        values[i] = converted(row[i], target->schema().columns[i], storage[i]);
      target->insert(values);
      session_.tick("importing", ++rows_);
    });
    // From here on the tables go by their names in Quire.
    for (SourceTable& table : schema_.tables) {
      for (rm::ForeignKeyDef& key : table.foreign_keys) {
        const SourceTable* parent = schema_.find(key.parent);
        if (parent == nullptr) continue;
        key.parent = work_for(*parent).spec.name;
        if (key.parent_columns.empty() && has_null_in_primary_key(*parent))
          key.parent_columns = parent->indexes[0].columns;
      }
      table.name = work_for(table).spec.name;
    }
  }

  void report(const RulesReport& rules, BrokenKeys broken_keys) {
    notices_.insert(notices_.end(), rules.notices.begin(), rules.notices.end());
    if (!rules.broken_keys.empty() && broken_keys == BrokenKeys::Refuse) {
      notices_.insert(notices_.end(), rules.broken_keys.begin(), rules.broken_keys.end());
      fail(ErrorCode::Constraint,
           "rows break {}, as SQLite allows; mend them, or say: import sqlite {} without broken "
           "keys",
           counted(rules.broken_keys.size(), "foreign key"), enquote(file_.name, '\''));
    }
    for (const std::string& what : schema_.left_out) notices_.push_back("left out: " + what);
    for (const std::string& what : rules.left_out) notices_.push_back("left out: " + what);
    for (const std::string& what : rules.broken_keys)
      notices_.push_back("left out: a foreign key, since " + what);
    const auto tables = static_cast<std::size_t>(
        std::ranges::count(schema_.tables, false, &SourceTable::is_internal));
    notices_.push_back(
        fmt::format("imported {} and {}", counted(tables, "table"), counted(rows_, "row")));
  }

  rm::Session& session_;
  const InputFile& file_;
  std::vector<std::string>& notices_;
  Schema schema_;
  std::deque<TableWork> work_;
  std::map<std::string, std::int64_t> last_ids_;  // These come from sqlite_sequence, by table.
  std::uint64_t rows_ = 0;
};

}  // namespace
}  // namespace sqlite

void import_sqlite(rm::Session& session, const InputFile& file, BrokenKeys broken_keys,
                   Output& output) {
  std::vector<std::string> notices;
  const auto announce = [&] {
    for (const std::string& notice : notices) output.notice(file.name + ": " + notice);
  };
  try {
    sqlite::Importer(session, file, notices).run(broken_keys);
    announce();
  } catch (const Error& error) {
    announce();
    throw reworded(error, fmt::format("{}: {}; nothing was imported", file.name, error.what()));
  }
}

}  // namespace quire::transfer
