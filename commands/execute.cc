#include "commands/execute.h"

#include "api/sql/query.h"
#include "base/names.h"
#include "base/os/path_io.h"
#include "base/printable.h"
#include "course/language/query.h"
#include "course/language/schema.h"
#include "inspect/changes/explain_changes.h"
#include "inspect/costs/analyze_costs.h"
#include "inspect/report.h"
#include "rm/schema/maintenance.h"
#include "sql/binder/binder.h"
#include "sql/sql_text.h"
#include "sql/views.h"
#include "transfer/catalog_json.h"
#include "transfer/csv/write.h"
#include "transfer/json/write.h"
#include "transfer/load.h"

namespace quire::commands {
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

class Executor {
 public:
  Executor(const detail::ParsedCommand& command, Results& results)
      : command_(command),
        results_(results),
        transaction_(results.transaction()),
        session_(transaction_.session()) {}

  void run() const {
    const Syntax& syntax = command_.syntax;
    if (syntax.cache) {
      list_trace(inspect::explain_cache(*syntax.cache, session_, [&] { run_silently(); }));
    } else if (syntax.explains_changes) {
      add_rows_of(inspect::explain_changes(session_, [&] { run_silently(); }));
    } else {
      std::visit(*this, syntax.work);
    }
  }

  void operator()(const sql::Statement& /*moved*/) const {
    auto open = std::make_unique<detail::OpenStatement>(transaction_, command_.prepared);
    open->literals = command_.literals;
    open->start({}, kCaller);
    const sql::Statement& statement = command_.prepared->syntax();
    if (std::holds_alternative<sql::Query>(statement.body) && statement.writes() &&
        command_.outline.kind != Outline::Kind::Explain)
      results_.count_changed_rows(open->execution.rows_changed());
    if (open->execution.has_rows()) results_.add(give_rows(transaction_, std::move(open), kCaller));
  }

  // The course's language

  void operator()(const course::Select& select) const {
    add_rows_of(course::plan(session_, select.query), select.mode);
  }
  void operator()(const course::InsertTuple& insert) const {
    course::insert_tuple(session_, insert);
    results_.count_changed_rows(1);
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
  void operator()(const course::DropCatalog& /*drop*/) const { rm::drop_user_tables(session_); }

  // Files

  void operator()(const Load& load) const {
    std::string path = load.file;
    if (load.is_course_form) {
      definition(load.table);
      const std::string beside = "../data/" + path;
      if (path.find('/') == std::string::npos && !os::path_exists(path) && os::path_exists(beside))
        path = beside;
    }
    results_.count_changed_rows(
        transfer::load_file(session_, load.table.text, input(path), load.options, results_));
  }
  void operator()(const Export& command) const {
    const std::shared_ptr<rm::Table> table = session_.table(definition(command.table)->name);
    transfer::OutputFile file(command.file, results_);
    const transfer::FileFormat format = command.format.value_or(transfer::format_for(command.file));
    if (format == transfer::FileFormat::Csv) {
      transfer::export_csv(*table, file, command.for_spreadsheet, results_);
    } else {
      transfer::export_json(*table, file, format == transfer::FileFormat::JsonLines);
    }
  }
  void operator()(const Dump& command) const {
    std::vector<rm::TableDefPtr> tables;
    for (const Name& name : command.tables) tables.push_back(definition(name));
    transfer::dump(session_, command.target, tables, results_);
  }
  void operator()(const ExportCatalog& command) const {
    transfer::OutputFile file(command.file, results_);
    transfer::export_catalog(session_.catalog(), file);
  }
  void operator()(const ImportCatalog& command) const {
    transfer::import_catalog(session_, input(command.file));
  }
  void operator()(const ImportSqlite& command) const {
    transfer::import_sqlite(session_, input(command.file), command.broken_keys, results_);
  }
  void operator()(const Backup& backup) const { rm::back_up(session_, backup.directory); }

  // Listings

  void operator()(const ShowTables& /*show*/) const {
    Listing listing(results_, {"name", "columns", "layout", "file"});
    for (const rm::TableDefPtr& table : session_.catalog().user_tables()) {
      listing.add_row(table->name, table->schema.columns.size(), rbf::name_of(table->layout),
                      table->file_name);
    }
    for (const rm::ViewDefPtr& view : session_.catalog().views())
      listing.add_row(view->name, view->columns.size(), "view", Datum());
    listing.finish();
  }
  void operator()(const ShowViews& /*show*/) const {
    Listing listing(results_, {"name", "columns", "select"});
    for (const rm::ViewDefPtr& view : session_.catalog().views())
      listing.add_row(view->name, join(view->columns), view->text);
    listing.finish();
  }
  void operator()(const ShowIndexes& /*show*/) const {
    Listing listing(results_, {"name", "table", "columns", "kind", "file"});
    for (const rm::TableDefPtr& table : session_.catalog().user_tables()) {
      for (const rm::IndexDef& index : table->indexes)
        listing.add_row(index.name, table->name, sql::describe_key(*table, index),
                        name_of(index.kind), index.file_name);
    }
    listing.finish();
  }
  void operator()(const Describe& describe) const {
    const rm::ViewDefPtr view = session_.catalog().find_view(describe.table.text);
    const rm::TableDefPtr table = view ? as_table(*view) : definition(describe.table);
    const bool has_rules = !table->catalog_rows.rules.empty();
    Listing listing =
        has_rules ? Listing(results_, {"name", "type", "not_null", "key", "default", "references"})
                  : Listing(results_, {"name", "type", "not_null", "key"});
    const auto text_if_any = [](const std::string& text) {
      return text.empty() ? Datum() : Datum::of_text(text);
    };
    for (std::size_t i = 0; i < table->schema.columns.size(); ++i) {
      const rbf::Column& column = table->schema.columns[i];
      if (has_rules) {
        listing.add_row(column.name, sql::describe_type(column), column.not_null, key_of(*table, i),
                        text_if_any(sql::describe_default(column)),
                        text_if_any(sql::describe_references(*table, column)));
      } else {
        listing.add_row(column.name, sql::describe_type(column), column.not_null,
                        key_of(*table, i));
      }
    }
    listing.finish();
    if (table->checks.empty()) return;
    Listing checks(results_, {"check", "test"});
    for (const rm::CheckDef& check : table->checks) checks.add_row(check.name, check.text);
    checks.finish();
  }

  // Upkeep and inspection

  void operator()(const Check& /*check*/) const {
    const std::vector<std::string> faults = rm::check(session_);
    for (const std::string& fault : faults) results_.write(printable(fault) + '\n');
    if (faults.empty()) results_.write("ok\n");
    if (!faults.empty())
      fail(ErrorCode::Damaged, "check found {}; quire --salvage can still read the rest",
           counted(faults.size(), "fault"));
  }
  void operator()(const Vacuum& vacuum) const {
    for (const rm::TableDefPtr& table : one_or_all(vacuum.table)) rm::vacuum(session_, table->name);
  }
  void operator()(const Stats& stats) const {
    list_stats(session_, stats.table ? definition(*stats.table) : nullptr, results_);
  }
  void operator()(const InspectPage& command) const {
    const rm::TableDefPtr table = definition(command.table);
    list_page({session_, session_.table(table)->heap().file(), table}, command.page, results_);
  }
  void operator()(const InspectIndex& command) const {
    write_tree(session_, inspect::file_of(session_, find(command.index)), command.form, results_);
  }
  void operator()(const InspectFile& command) const { show_file(session_, command, results_); }
  void operator()(const InspectCache& /*command*/) const { list_frames(session_, results_); }
  void operator()(const InspectLog& /*command*/) const { list_log(session_, results_); }
  void operator()(const InspectRecovery& /*command*/) const { list_recovery(session_, results_); }
  void operator()(const ExplainRequests& explain) const {
    list_trace(inspect::explain_cache(explain.options, explain.pages));
  }
  void operator()(const InspectReport& command) const {
    transfer::OutputFile file(command.file, results_);
    file.write(inspect::report_page(session_));
    file.finish();
  }
  void operator()(const InspectSteps& /*command*/) const {
    fail(ErrorCode::Invalid, "inspect steps draws what the shell prints, and so works only there");
  }

 private:
  static constexpr auto kCaller = sql::Execution::Caller::OnlyReads;

  // Does all of the work, and keeps nothing of its results.
  void run_silently() const {
    const Results::Writer ignore = [](std::string_view /*text*/) {};
    Results silent(transaction_, ignore);
    std::visit(Executor(command_, silent), command_.syntax.work);
    for (Rows& rows : silent.take().tables) std::ranges::for_each(rows, [](const Row& /*row*/) {});
  }

  void add_rows_of(qe::OperatorPtr plan, sql::Mode mode = {}) const {
    results_.add(give_rows(
        transaction_,
        std::make_unique<detail::OpenStatement>(transaction_, std::move(plan), mode, command_.text),
        kCaller));
  }

  void list_trace(std::span<const std::string> lines) const {
    Listing listing(results_, {"trace"});
    for (const std::string& line : lines) listing.add_row(line);
    listing.finish();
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

  const detail::ParsedCommand& command_;
  Results& results_;
  detail::TransactionState& transaction_;
  rm::Session& session_;
};

}  // namespace

// A statement of SQL has a savepoint of its own.
void execute(const detail::ParsedCommand& command, Results& results) {
  const Executor executor(command, results);
  check_cancellation();
  if (command.needs_transaction && !command.prepared) {
    results.transaction().session().atomically([&] { executor.run(); });
  } else {
    executor.run();
  }
}

}  // namespace quire::commands
