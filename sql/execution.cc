#include "sql/execution.h"

#include "base/names.h"
#include "qe/explanation.h"
#include "sql/binder/binder.h"
#include "sql/parser/lexer.h"

namespace quire::sql {
namespace {

// Points at the first "?" that has no value, or else at the end, where one more should be.
[[noreturn]] void refuse_count(std::string_view text, std::size_t wanted, std::size_t given) {
  Lexer lexer(text);
  while (!lexer.at_end() && !(lexer.peek().is("?") && lexer.parameters() == given)) {
    if (!lexer.accept_parameter()) lexer.take();
  }
  fail_at(lexer.peek().position, ErrorCode::Invalid, "the statement has {}, and {} given",
          counted(wanted, "parameter"), counted(given, "was", "were"));
}

// Runs the statements that need no plan.
struct Unplanned {
  void operator()(const CreateTable& create) const {
    if (!create.if_not_exists || !session.catalog().find(create.spec.name))
      rm::create_table(session, create.spec);
  }
  void operator()(const DropTable& drop) const {
    if (!drop.if_exists || session.catalog().find(drop.table.text))
      rm::drop_table(session, find_table(session, drop.table)->name);
  }
  void operator()(AddToTable& add) const {
    add.spec.name = find_table(session, add.table)->name;
    rm::add_to_table(session, add.spec);
  }
  void operator()(const DropColumn& drop) const {
    const rm::TableDefPtr table = find_table(session, drop.table);
    resolve(drop.column, [&](const std::string& name) { return table->column(name); });
    rm::drop_column(session, table->name, drop.column.text);
  }
  void operator()(const DropConstraint& drop) const {
    const rm::TableDefPtr table = find_table(session, drop.table);
    resolve(drop.constraint,
            [&](const std::string& name) { rm::drop_constraint(session, table->name, name); });
  }
  void operator()(const Rename& rename) const {
    if (rename.what == Rename::What::Index) {
      resolve(rename.owner,
              [&](const std::string& name) { rm::rename_index(session, name, rename.name); });
      return;
    }
    const rm::TableDefPtr table = find_table(session, rename.owner);
    if (rename.what == Rename::What::Table) {
      rm::rename_table(session, table->name, rename.name);
    } else {
      resolve(rename.column, [&](const std::string& name) {
        rm::rename_column(session, table->name, name, rename.name);
      });
    }
  }
  void operator()(const CreateIndex& create) const {
    if (!create.if_not_exists || session.catalog().find_index(create.spec.name).index == nullptr)
      rm::create_index(session, create.table, create.spec);
  }
  void operator()(const DropIndex& drop) const {
    if (drop.if_exists && session.catalog().find_index(drop.index.text).index == nullptr) return;
    resolve(drop.index, [&](const std::string& name) { return session.catalog().index(name); });
    rm::drop_index(session, drop.index.text);
  }
  void operator()(const SavepointCommand& command) const { command.run(session.transaction()); }
  void operator()(const Query& /*query*/) const {}

  rm::Session& session;
};

// The table would refuse a parameter of the wrong type too, but could not say which it was.
void check_stored(const Plan::Stored& stored) {
  const rm::Table& table = *stored.table;
  try {
    rbf::conform(evaluate(stored.value, {}), table.schema().columns[stored.column],
                 table.session().options().text_rules);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::WrongType)
      fail_at(stored.value.position, error.code(), "table \"{}\": {}", table.definition().name,
              error.what());
  }
}

}  // namespace

Execution::Execution(rm::Session& session, Statement statement, std::string_view text,
                     Datums parameters, ChangeExplainer explainer,
                     std::function<void(const std::string&)> notice)
    : context_{.session = &session, .notice = std::move(notice)},
      arguments_{.values = {parameters.begin(), parameters.end()}} {
  if (parameters.size() != statement.parameters)
    refuse_count(text, statement.parameters, parameters.size());
  if (std::exchange(statement.explains_changes, false)) {
    if (explainer == nullptr) fail(ErrorCode::Misuse, "explain changes is not offered here");
    explanation_ = explainer(
        context_, [&] { const Execution run(session, std::move(statement), text, parameters); });
    rows_ = explanation_.get();
    return;
  }
  auto* query = std::get_if<Query>(&statement.body);
  if (query == nullptr) {
    std::visit(Unplanned{session}, statement.body);
    return;
  }
  const Mode mode = query->mode;
  plan_ = plan_query(context_, std::move(*query), arguments_);
  plan_.rows->list_tables(tables_);
  for (const Plan::Subquery& subquery : plan_.subqueries) subquery.rows->list_tables(tables_);
  start(mode);
}

Execution::Execution(rm::Session& session, Mode mode, const Planner& planner)
    : context_{.session = &session}, plan_{.rows = planner(context_)} {
  start(mode);
}

void Execution::start(Mode mode) {
  context_.count_reads = mode == Mode::Analyze;
  reads_at_start_ = context_.session->transaction().reads();
  std::ranges::for_each(plan_.stored, check_stored);
  rows_ = plan_.changes == nullptr || plan_.returned != nullptr ? plan_.rows.get() : nullptr;
  if (plan_.changes != nullptr && mode != Mode::Explain) {
    // A subquery sees the tables as they were before the statement.
    for (const Plan::Subquery& subquery : plan_.subqueries) subquery.values->load();
    const std::uint64_t before = plan_.changes->rows_given();
    if (plan_.returned != nullptr) plan_.returned->read_input();
    while (plan_.returned == nullptr && plan_.changes->next()) continue;
    rows_changed_ = plan_.changes->rows_given() - before;
  }
  while (mode == Mode::Analyze && rows_ != nullptr && rows_->next()) continue;
  if (mode != Mode::Run) explain();
}

void Execution::explain() {
  std::vector<std::string> lines;
  plan_.rows->explain(lines);
  for (const Plan::Subquery& subquery : plan_.subqueries) {
    lines.push_back(fmt::format("subquery {}", subquery.number + 1));
    subquery.rows->explain(lines, 1);
  }
  explanation_ = qe::text_rows(context_, {"plan"}, std::move(lines));
  rows_ = explanation_.get();
  tables_.clear();
}

// After a long run, planning again costs little in comparison, and the tables may have grown.
bool Execution::put_aside() {
  constexpr std::uint64_t kFewReads = 200;
  constexpr std::size_t kSmallValue = 4 * kKiB;
  const auto is_large = [](const OwnedDatum& value) {
    return value.get().bytes().size() > kSmallValue;
  };
  if (!plan_.rows || explanation_ || arguments_.have_shaped_plan ||
      std::ranges::any_of(arguments_.values, is_large) ||
      context_.session->transaction().reads() - reads_at_start_ > kFewReads)
    return false;
  plan_.rows->rewind();
  for (const Plan::Subquery& subquery : plan_.subqueries) subquery.values->forget();
  return true;
}

bool Execution::run_again(Datums parameters) {
  const auto has_same_kind = [](Datum value, const OwnedDatum& before) {
    return value.kind() == before.get().kind();
  };
  if (!std::ranges::equal(parameters, arguments_.values, has_same_kind) ||
      !std::ranges::all_of(tables_, &rm::Table::is_current))
    return false;
  for (rm::Table* table : tables_) table->revalidate();
  std::ranges::copy(parameters, arguments_.values.begin());
  if (!arguments_.now.get().is_null()) arguments_.read_clock();
  start(Mode::Run);
  return true;
}

}  // namespace quire::sql
