#include "sql/stored_expression.h"

#include "sql/binder/select_binder.h"
#include "sql/parser/parser.h"

namespace quire::sql {
namespace {

// The only parameters that this makes are the clock, and what is worked out from it.
Expr bind_stored(qe::Run& run, const ParsedExpr& parsed, const Scope& scope,
                 const rbf::Column* target, ParameterRules& parameters) {
  Arguments arguments(run, {}, true);
  SelectBinder binder(run.session(), {.selects = {}}, arguments);
  Expr bound = target != nullptr ? binder.bind_assigned(parsed, scope, *target)
                                 : binder.bind_value(parsed, scope);
  refuse_aggregates(bound);
  parameters = arguments.take_rules();
  return bound;
}

void put_formulas_back(Expr& expr, const ParameterRules& parameters) {
  if (expr.op == Op::Parameter) expr = parameters.rules[expr.parameter].formula.value();
  for (Expr& arg : expr.args) put_formulas_back(arg, parameters);
}

// A StoredExpression is worked out as a batch of one row, which has just the columns that it reads.
class StoredExpression final : public rm::RowExpression {
 public:
  StoredExpression(rm::Session& session, const rm::TableDef& table,
                   const rm::ExpressionSource& source)
      : owner_(source.owner), run_(session), evaluator_(run_) {
    if (source.reads_row) scope_ = Scope::of(0, table, table.name);
    if (source.target != nullptr) target_ = *source.target;
    naming_owner([&] {
      parsed_ = parse_stored_expression(source.text);
      bind();
    });
    row_.emplace(columns.size());
    values_.resize(columns.size());
  }

  Datum evaluate(Datums row) override {
    Datum result;
    naming_owner([&] {
      if (reads_clock) read_clock();
      for (std::size_t i = 0; i < columns.size(); ++i) values_[i] = row[columns[i]];
      row_->clear();
      row_->append(values_);
      evaluator_.start(row_->batch());
      result = evaluator_.evaluate(bound_, qe::first_rows(1), result_)[0];
    });
    return result;
  }

 private:
  // A position in a stored text would be taken for one in the user's statement, so it is dropped.
  template <class Action>
  void naming_owner(const Action& action) const {
    try {
      action();
    } catch (const Error& error) {
      if (!error.position()) throw;
      fail(error.code(), "{}: {}", owner_, error.what());
    }
  }

  void bind() {
    bound_ = bind_stored(run_, parsed_, scope_, target_ ? &*target_ : nullptr, parameters_);
    kind = bound_.kind;
    reads_clock = !parameters_.rules.empty();
    is_random = is_volatile(bound_);
    std::vector<std::size_t> read;
    qe::for_each_column(bound_, [&](std::size_t& column) {
      const auto known = std::ranges::find(read, position_of(column));
      const auto place = static_cast<std::size_t>(known - read.begin());
      if (known == read.end()) read.push_back(position_of(column));
      column = place;
    });
    if (!row_) columns = std::move(read);
  }

  void read_clock() {
    run_.reset();
    if (!parameters_.assign({}, run_, evaluator_)) bind();
  }

  std::string owner_;
  Scope scope_;
  std::optional<rbf::Column> target_;
  ParsedExpr parsed_;
  Expr bound_;
  ParameterRules parameters_;

  qe::Run run_;
  qe::Evaluator evaluator_;
  std::vector<Datum> values_;
  std::optional<qe::BatchBuffer> row_;
  qe::VectorBuffer result_;
};

class Compiler final : public rm::ExpressionCompiler {
 public:
  rm::RowExpressionPtr compile(rm::Session& session, const rm::TableDef& table,
                               const rm::ExpressionSource& source) const override {
    return std::make_unique<StoredExpression>(session, table, source);
  }

  std::string renamed(std::string_view text, std::string_view column,
                      std::string_view name) const override {
    return with_columns_respelt(text, [&](const ParsedExpr& reference) {
      return reference.is_word(column) ? name_text(name) : "";
    });
  }
};

}  // namespace

const rm::ExpressionCompiler& expression_compiler() {
  static const Compiler kCompiler;
  return kCompiler;
}

std::optional<Expr> bind_to_translate(rm::Session& session, const rm::TableDef& table,
                                      const rm::ExpressionSource& source) {
  qe::Run run(session);
  ParameterRules parameters;
  Expr bound = bind_stored(run, parse_stored_expression(source.text),
                           Scope::of(0, table, table.name), source.target, parameters);
  if (std::ranges::any_of(parameters.rules,
                          [](const auto& rule) { return rule.only_value.has_value(); }))
    return std::nullopt;
  put_formulas_back(bound, parameters);
  qe::for_each_column(bound, [](ColumnId& column) { column = position_of(column); });
  return bound;
}

}  // namespace quire::sql
