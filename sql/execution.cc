#include "sql/execution.h"

#include "base/names.h"
#include "base/scope_exit.h"
#include "qe/values.h"
#include "sql/definitions.h"
#include "sql/explain.h"
#include "sql/parser/lexer.h"
#include "sql/stored_expression.h"

namespace quire::sql {
namespace {

// A plan does not keep a parameter that is longer than this.
constexpr std::size_t kSmallValue = 4 * kKiB;

bool is_large(const OwnedDatum& value) { return value.get().bytes().size() > kSmallValue; }

qe::OperatorPtr plan_rows(const std::vector<std::string>& lines) {
  return qe::text_rows({"plan"}, lines);
}

// Points at the first parameter that has no value, or else at the end, where one more should be.
[[noreturn]] void refuse_count(const PreparedStatement& statement, std::size_t given) {
  const std::vector<Name>& wanted = statement.syntax().parameters;
  Lexer lexer(statement.text());
  while (!lexer.at_end()) lexer.take();
  fail_at(given < wanted.size() ? wanted[given].position : lexer.peek().position,
          ErrorCode::Invalid, "the statement has {}, and {} given",
          counted(wanted.size(), "parameter"), counted(given, "was", "were"));
}

// The table would refuse a parameter of the wrong type too, but could not say which it was.
void check_stored(const StoredParameter& stored, const qe::Run& run) {
  try {
    rbf::conform(value_in_run(stored.value, run.parameters()),
                 stored.table->schema.columns[stored.column], run.session().options().text_rules);
  } catch (const Error& error) {
    if (error.code() == ErrorCode::WrongType)
      fail_at(stored.value.position, error.code(), "table \"{}\": {}", stored.table->name,
              error.what());
  }
}

}  // namespace

// An OpenPlan is a compiled query with its run state, which is the last stage of the compiler.
struct Execution::OpenPlan : Immovable {
  OpenPlan(rm::Session& session, qe::RunOptions options, CompiledPtr query = nullptr)
      : compiled(std::move(query)), run(session, options), evaluator(run) {}

  // Sets the parameters, and returns false if the plan does not suit them, or the tables as they
  // are.
  bool suits(Datums parameters) {
    if (compiled->catalog_version != run.session().catalog().version() ||
        compiled->functions_version != qe::version_of(run.newest_function()))
      return false;
    for (const std::shared_ptr<rm::Table>& table : run.tables()) {
      if (!table->is_current()) return false;
      table->revalidate();
    }
    if (!compiled->parameters.assign(parameters, run, evaluator)) return false;
    if (!assumptions) assumptions.emplace(run, compiled->plan.assumptions);
    const bool holds = assumptions->holds();
    if (!holds) run.reset();
    return holds;
  }

  void open_cursors() {
    for (const qe::SubqueryPlan& subquery : compiled->plan.subqueries) subquery.open(run);
    rows.emplace(run, compiled->plan.root->open(run));
  }

  CompiledPtr compiled;
  qe::Run run;
  qe::Evaluator evaluator;  // It works out the derived parameters.
  std::unique_ptr<CostAnalysis> costs;
  std::optional<AssumptionCheck> assumptions;
  std::optional<qe::RowReader> rows;
  std::optional<qe::Run::ReadAhead> read_ahead;
};

Execution::Execution(rm::Session& session, PreparedPtr statement, Hooks hooks)
    : session_(session), statement_(std::move(statement)), hooks_(hooks) {
  session.use_compiler(expression_compiler());
}

Execution::Execution(rm::Session& session, qe::OperatorPtr plan, Mode mode) : session_(session) {
  open_fixed_plan(std::move(plan), mode);
  finish_start(mode, false, nullptr);
}

Execution::~Execution() = default;

void Execution::open_fixed_plan(qe::OperatorPtr plan, Mode mode) {
  current_ = std::make_unique<OpenPlan>(
      session_, qe::RunOptions{.is_row_at_a_time = true},
      std::make_shared<CompiledQuery>(CompiledQuery{.plan = {.root = std::move(plan)}}));
  if (mode.analyzes) current_->run.start_counting();
  current_->open_cursors();
  rows_ = &*current_->rows;
  is_reusable_ = false;
}

void Execution::start(Datums parameters, Caller caller) {
  const Statement& syntax = statement_->syntax();
  if (parameters.size() != syntax.parameters.size()) refuse_count(*statement_, parameters.size());
  rows_ = nullptr;
  rows_changed_ = 0;
  reads_at_start_ = session_.transaction().reads();
  if (!syntax.explains_changes) {
    run_statement(parameters, caller);
    return;
  }
  if (hooks_.explain_changes == nullptr)
    fail(ErrorCode::Misuse, "explain changes is not offered here");
  const auto change = [&] {
    run_statement(parameters, caller);
    current_.reset();
  };
  open_fixed_plan(hooks_.explain_changes(session_, change), {});
  rows_changed_ = 0;
}

void Execution::start_with(std::span<const OwnedDatum> parameters, Caller caller) {
  std::vector<Datum> values(parameters.size());
  std::ranges::transform(parameters, values.begin(), &OwnedDatum::get);
  start(values, caller);
}

std::vector<qe::Output> Execution::describe(Datums parameters) {
  const auto* query = std::get_if<Query>(&statement_->syntax().body);
  if (query == nullptr || std::holds_alternative<CreateTableAs>(query->body)) return {};
  if (query->mode.explains) return plan_rows({})->columns();
  qe::Run run(session_, {.host = hooks_.host});
  return compile(*query, parameters, run).plan.root->columns();
}

void Execution::run_statement(Datums parameters, Caller caller) {
  const auto* query = std::get_if<Query>(&statement_->syntax().body);
  if (query == nullptr) {
    run_without_plan(statement_->syntax(), session_);
    return;
  }
  const auto* create = std::get_if<CreateTableAs>(&query->body);
  if (create != nullptr && create->if_not_exists && session_.catalog().has_name(create->name))
    return;

  const Mode mode = query->mode;
  const auto stages = mode.is_verbose ? std::make_unique<CompilerStages>() : nullptr;
  is_reusable_ = !mode.explains && create == nullptr &&
                 std::ranges::count(parameters, Kind::List, &Datum::kind) == 0;
  {
    // The pages that the planner looks at are not among the statement's own.
    const Setting unobserved(session_.transaction().page_observer(), nullptr);
    if (!is_reusable_ || !find_kept_plan(parameters))
      compile_plan(*query, parameters, stages.get());
  }
  if (mode.analyzes) current_->run.start_counting();
  if (!current_->rows) current_->open_cursors();
  rows_ = &*current_->rows;

  const bool changes = !std::holds_alternative<Select>(query->body);
  if (caller == Caller::OnlyReads || changes || mode.explains)
    current_->read_ahead.emplace(current_->run);
  for (const StoredParameter& stored : current_->compiled->stored)
    check_stored(stored, current_->run);
  finish_start(mode, changes, stages.get());
  if (changes && mode.runs()) note_copies(*query);
}

// A table whose rows went into another one may be about to be replaced (rm/rules/commit_checks.h).
void Execution::note_copies(const Query& query) {
  const auto* insert = std::get_if<Insert>(&query.body);
  if (insert == nullptr || !std::holds_alternative<Select>(insert->rows) || query.mode.explains)
    return;
  for (const std::shared_ptr<rm::Table>& table : tables()) {
    if (!same_name(table->definition().name, insert->table.text))
      session_.commit_checks().note_copy_of(table->definition());
  }
}

// It tries the plans that are open already, with the latest first, and then the statement's others.
bool Execution::find_kept_plan(Datums parameters) {
  if (current_ && current_->suits(parameters)) return true;
  const auto found =
      std::ranges::find_if(others_, [&](const auto& open) { return open->suits(parameters); });
  std::unique_ptr<OpenPlan> before = std::move(current_);
  if (found != others_.end()) {
    current_ = std::move(*found);
    others_.erase(found);
  }
  if (before) others_.insert(others_.begin(), std::move(before));
  if (current_) return true;

  const std::uint64_t version = session_.catalog().version();
  std::erase_if(others_,
                [&](const auto& open) { return open->compiled->catalog_version != version; });
  if (others_.size() >= PreparedStatement::kMostPlans) others_.pop_back();

  for (CompiledPtr& plan : statement_->plans()) {
    if (std::ranges::any_of(others_, [&](const auto& open) { return open->compiled == plan; }))
      continue;
    current_ =
        std::make_unique<OpenPlan>(session_, qe::RunOptions{.host = hooks_.host}, std::move(plan));
    if (current_->suits(parameters)) return true;
  }
  return false;
}

void Execution::compile_plan(const Query& query, Datums parameters, CompilerStages* stages) {
  current_.reset();
  const std::optional<PageBudget>& budget = query.mode.budget;
  if (budget && hooks_.analyze_costs == nullptr)
    fail(ErrorCode::Misuse, "the costs of explain analyze are not offered here");
  auto open = std::make_unique<OpenPlan>(
      session_, qe::RunOptions{.is_row_at_a_time = budget && budget->join == JoinMethod::Index,
                               .host = hooks_.host});
  if (budget) open->costs = hooks_.analyze_costs(open->run, *budget);
  open->compiled = std::make_shared<CompiledQuery>(
      compile(query, parameters, open->run, stages, open->costs.get()));
  current_ = std::move(open);
  ++times_compiled_;
  const auto is_tied_to_large_value = [](const ParameterRules::Rule& rule) {
    return rule.only_value && is_large(*rule.only_value);
  };
  if (is_reusable_ &&
      std::ranges::none_of(current_->compiled->parameters.rules, is_tied_to_large_value))
    statement_->keep(current_->compiled);
}

// Makes the statement's changes, and replaces its rows with an explanation if that is asked for.
void Execution::finish_start(Mode mode, bool changes, const CompilerStages* stages) {
  qe::Run& run = current_->run;
  const PhysicalPlan& plan = current_->compiled->plan;
  qe::Cursor& root = rows_->cursor();
  const bool gives_rows = !changes || !plan.root->columns().empty();
  if (changes && mode.runs()) {
    // A subquery sees the tables as they were before. One with lookups reads none that changes.
    for (const qe::SubqueryPlan& subquery : plan.subqueries) {
      if (!subquery.lookups) run.subquery<qe::SubqueryState>(subquery.number).load();
    }
    // The rows of "returning" are held, so asking for the first makes all the changes.
    if (gives_rows && root.next(1) != nullptr) root.put_back(1);
  }
  if (mode.analyzes || (!gives_rows && mode.runs())) {
    while (root.next(qe::kBatchRows) != nullptr) continue;
  }
  rows_changed_ = run.rows_changed();
  if (!gives_rows) rows_ = nullptr;
  if (mode.explains)
    open_fixed_plan(plan_rows(explain(plan, run, stages, current_->costs.get())), {});
}

const CompiledPtr& Execution::plan() const { return current_->compiled; }

const std::vector<qe::Output>& Execution::columns() const {
  return current_->compiled->plan.root->columns();
}

std::span<const std::shared_ptr<rm::Table>> Execution::tables() const {
  return current_->run.tables();
}

// After a long run, the cursors may hold large buffers, and opening them again costs little in
// comparison. The plan itself stays with the statement.
void Execution::stop() {
  constexpr std::uint64_t kFewReads = 200;
  rows_ = nullptr;
  if (!current_) return;
  if (!is_reusable_ || std::ranges::any_of(current_->run.parameters(), is_large) ||
      session_.transaction().reads() - reads_at_start_ > kFewReads) {
    current_.reset();
    return;
  }
  current_->read_ahead.reset();
  current_->rows->close();
  current_->run.reset();
}

}  // namespace quire::sql
