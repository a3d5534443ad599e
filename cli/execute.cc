#include "cli/execute.h"

#include "base/names.h"
#include "base/os/path_io.h"
#include "cli/result.h"
#include "course/language/query.h"
#include "course/language/schema.h"
#include "inspect/changes/explain_changes.h"
#include "inspect/costs/analyze_costs.h"
#include "inspect/report.h"
#include "rm/schema/maintenance.h"
#include "sql/binder/binder.h"
#include "sql/execution.h"
#include "sql/sql_text.h"
#include "sql/views.h"
#include "transfer/catalog_json.h"
#include "transfer/csv/write.h"
#include "transfer/json/write.h"
#include "transfer/load.h"

namespace quire::cli {
namespace {

std::string_view name_of(rm::IndexKind kind) {
  constexpr std::array kNames{"index", "unique", "primary key", "foreign key"};
  return kNames.at(raw(kind));
}

// The strongest that the column has by itself, or as part of the primary key.
Datum key_of(const rm::TableDef& table, std::size_t column) {
  std::optional<rm::IndexKind> key;
  for (const rm::IndexDef& index : table.indexes) {
    if (std::ranges::count(index.columns, column) == 0) continue;
    const bool is_key = index.kind == rm::IndexKind::PrimaryKey ||
                        (index.is_unique() && index.columns.size() == 1 && !index.is_partial());
    key = std::max(key, std::optional(is_key ? index.kind : rm::IndexKind::Plain));
  }
  return key ? Datum::of_text(name_of(*key)) : Datum();
}

// A script that repeats a statement compiles it once. A plan knows which catalog it is for, so one
// cache serves every database that the shell opens.
sql::StatementCache& statements() {
  static sql::StatementCache cache;
  return cache;
}

class Executor {
 public:
  Executor(rm::Session& session, std::string_view text, Console& console)
      : session_(session), text_(text), console_(console) {}

  void operator()(sql::Statement& statement) const {
    const auto notice = [&](const std::string& text) { console_.notice(text); };
    std::vector<OwnedDatum> literals;
    sql::Execution execution(session_,
                             statements().get_parameterized(
                                 text_, [&] { return std::move(statement); }, literals),
                             {.explain_changes = inspect::explain_changes,
                              .analyze_costs = inspect::analyze_costs,
                              .notice = notice});
    execution.start_with(literals);
    print(execution);
  }

  // The course's language

  void operator()(const course::Select& select) const {
    sql::Execution execution(session_, course::plan(session_, select.query), select.mode);
    print(execution);
  }
  void operator()(const course::InsertTuple& insert) const {
    course::insert_tuple(session_, insert);
  }
  void operator()(const course::ChangeAttribute& change) const {
    using enum course::ChangeAttribute::Verb;
    const std::string table = definition(change.table)->name;
    resolve(change.column, [&](const std::string& column) {
      if (change.verb == CreateIndex) course::create_index_on(session_, change.table.text, column);
      if (change.verb == DropIndex) course::drop_index_on(session_, table, column);
      if (change.verb == Drop) course::drop_attribute(session_, table, column);
    });
  }

  // Opening a database has done this.
  void operator()(const course::CreateCatalog& /*create*/) const {}

  // Files

  void operator()(const Load& load) const {
    std::string path = load.file;
    if (load.is_course_form) {
      definition(load.table);
      const std::string beside = "../data/" + path;
      if (path.find('/') == std::string::npos && !os::path_exists(path) && os::path_exists(beside))
        path = beside;
    }
    transfer::load_file(session_, load.table.text, input(path), load.options, console_);
  }
  void operator()(const Export& command) const {
    const std::shared_ptr<rm::Table> table = session_.table(definition(command.table)->name);
    transfer::OutputFile file(command.file, console_);
    const transfer::FileFormat format = command.format.value_or(transfer::format_for(command.file));
    if (format == transfer::FileFormat::Csv) {
      transfer::export_csv(*table, file, command.for_spreadsheet, console_);
    } else {
      transfer::export_json(*table, file, format == transfer::FileFormat::JsonLines);
    }
  }
  void operator()(const Dump& command) const {
    std::vector<rm::TableDefPtr> tables;
    for (const Name& name : command.tables) tables.push_back(definition(name));
    transfer::dump(session_, command.target, tables, console_);
  }
  void operator()(const ExportCatalog& command) const {
    transfer::OutputFile file(command.file, console_);
    transfer::export_catalog(session_.catalog(), file);
  }
  void operator()(const ImportCatalog& command) const {
    transfer::import_catalog(session_, input(command.file));
  }
  void operator()(const ImportSqlite& command) const {
    transfer::import_sqlite(session_, input(command.file), command.broken_keys, console_);
  }
  void operator()(const Backup& backup) const { rm::back_up(session_, backup.directory); }

  // Listings

  void operator()(const ShowTables& /*show*/) const {
    Result result(console_, {"name", "columns", "layout", "file"});
    for (const rm::TableDefPtr& table : session_.catalog().user_tables()) {
      result.add_row(table->name, table->schema.columns.size(), rbf::name_of(table->layout),
                     table->file_name);
    }
    for (const rm::ViewDefPtr& view : session_.catalog().views())
      result.add_row(view->name, view->columns.size(), "view", Datum());
    result.finish();
  }
  void operator()(const ShowViews& /*show*/) const {
    Result result(console_, {"name", "columns", "select"});
    for (const rm::ViewDefPtr& view : session_.catalog().views())
      result.add_row(view->name, join(view->columns), view->text);
    result.finish();
  }
  void operator()(const ShowIndexes& /*show*/) const {
    Result result(console_, {"name", "table", "columns", "kind", "file"});
    for (const rm::TableDefPtr& table : session_.catalog().user_tables()) {
      for (const rm::IndexDef& index : table->indexes)
        result.add_row(index.name, table->name, sql::describe_key(*table, index),
                       name_of(index.kind), index.file_name);
    }
    result.finish();
  }
  void operator()(const Describe& describe) const {
    const rm::ViewDefPtr view = session_.catalog().find_view(describe.table.text);
    const rm::TableDefPtr table = view ? as_table(*view) : definition(describe.table);
    const bool has_rules = !table->catalog_rows.rules.empty();
    Result result =
        has_rules ? Result(console_, {"name", "type", "not_null", "key", "default", "references"})
                  : Result(console_, {"name", "type", "not_null", "key"});
    const auto text_if_any = [](const std::string& text) {
      return text.empty() ? Datum() : Datum::of_text(text);
    };
    for (std::size_t i = 0; i < table->schema.columns.size(); ++i) {
      const rbf::Column& column = table->schema.columns[i];
      if (has_rules) {
        result.add_row(column.name, sql::describe_type(column), column.not_null, key_of(*table, i),
                       text_if_any(sql::describe_default(column)),
                       text_if_any(sql::describe_references(*table, column)));
      } else {
        result.add_row(column.name, sql::describe_type(column), column.not_null, key_of(*table, i));
      }
    }
    result.finish();
    if (table->checks.empty()) return;
    Result checks(console_, {"check", "test"});
    for (const rm::CheckDef& check : table->checks) checks.add_row(check.name, check.text);
    checks.finish();
  }

  // Upkeep and inspection

  void operator()(const Check& /*check*/) const {
    const std::vector<std::string> faults = rm::check(session_);
    for (const std::string& fault : faults) console_.write(printable(fault) + '\n');
    if (faults.empty()) console_.write("ok\n");
    console_.flush();
    if (!faults.empty())
      fail(ErrorCode::Damaged, "check found {}; quire --salvage can still read the rest",
           counted(faults.size(), "fault"));
  }
  void operator()(const Vacuum& vacuum) const {
    for (const rm::TableDefPtr& table : one_or_all(vacuum.table)) rm::vacuum(session_, table->name);
  }
  void operator()(const Stats& stats) const {
    print_stats(session_, stats.table ? definition(*stats.table) : nullptr, console_);
  }
  void operator()(const InspectPage& command) const {
    const rm::TableDefPtr table = definition(command.table);
    print_page({session_, session_.table(table)->heap().file(), table}, command.page, console_);
  }
  void operator()(const InspectIndex& command) const {
    print_tree(session_, inspect::file_of(session_, find(command.index)), command.form, console_);
  }
  void operator()(const InspectFile& command) const { print_file(session_, command, console_); }
  void operator()(const InspectCache& /*command*/) const { print_frames(session_, console_); }
  void operator()(const InspectLog& /*command*/) const { print_log(session_, console_); }
  void operator()(const InspectRecovery& /*command*/) const { print_recovery(session_, console_); }
  void operator()(const ExplainRequests& explain) const {
    print_trace(inspect::explain_cache(explain.options, explain.pages));
  }
  void operator()(const InspectReport& command) const {
    transfer::OutputFile file(command.file, console_);
    file.write(inspect::report_page(session_));
    file.finish();
  }
  void operator()(const InspectSteps& command) const {
    if (command.file != "-" &&
        (command.file == command.script || lower(command.file).ends_with(".sql")))
      fail(ErrorCode::Invalid,
           "the page would overwrite a script, {}; name the page first, and then the script",
           command.file);
    const transfer::InputFile script = input(command.script);
    transfer::OutputFile file(command.file, console_);
    file.write(run_steps(session_, script));
    file.finish();
  }
  void operator()(Explain& explain) const {
    if (explain.cache) {
      const auto ignore = [](std::string_view /*text*/) {};
      Console silent(ignore, ignore, Format::Csv);
      print_trace(inspect::explain_cache(*explain.cache, session_,
                                         [&] { execute(explain.work, text_, session_, silent); }));
      return;
    }
    const auto change = [&] { execute(explain.work, text_, session_, console_); };
    sql::Execution execution(session_, inspect::explain_changes(session_, change));
    print(execution);
  }

 private:
  void print(sql::Execution& execution) const {
    if (!execution.has_rows()) return;
    Result result(console_, execution.columns());
    while (execution.next()) result.add(execution.row());
    result.finish();
  }

  void print_trace(std::span<const std::string> lines) const {
    Result result(console_, {"trace"});
    for (const std::string& line : lines) result.add_row(line);
    result.finish();
  }

  rm::TableDefPtr as_table(const rm::ViewDef& view) const {
    auto table = std::make_shared<rm::TableDef>();
    table->schema.columns = sql::columns_of(view, session_);
    return table;
  }

  rm::TableDefPtr definition(const Name& table) const { return sql::find_table(session_, table); }

  std::vector<rm::TableDefPtr> one_or_all(const std::optional<Name>& table) const {
    return table ? std::vector{definition(*table)} : session_.catalog().user_tables();
  }

  rm::Catalog::IndexRef find(const IndexName& index) const {
    const rm::TableDefPtr table = index.table ? definition(*index.table) : nullptr;
    return resolve(index.name, [&](const std::string& name) {
      return table ? rm::Catalog::IndexRef{.table = table, .index = &table->index_of_column(name)}
                   : session_.catalog().index(name);
    });
  }

  transfer::InputFile input(const std::string& path) const {
    return transfer::open_input(path, session_.pager().disk(),
                                [&] { session_.tick("reading", 0); });
  }

  rm::Session& session_;
  std::string_view text_;
  Console& console_;
};

}  // namespace

void execute(Work& work, std::string_view text, rm::Session& session, Console& console) {
  std::visit(Executor(session, text, console), work);
}

void execute(Explain& explain, std::string_view text, rm::Session& session, Console& console) {
  Executor(session, text, console)(explain);
}

}  // namespace quire::cli
