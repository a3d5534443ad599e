// Binding whole statements: select, insert, update, delete and "create table ... as".
#include "sql/binder/exactness.h"
#include "sql/binder/select_binder.h"

namespace quire::sql {
namespace {

using logical::NodePtr;

std::size_t add_target(const rm::TableDef& table, const Name& name, qe::Positions& targets) {
  const std::size_t column =
      resolve(name, [&](const std::string& text) { return table.column(text); });
  if (std::ranges::count(targets, column) > 0)
    fail_at(name.position, ErrorCode::Invalid, "the column \"{}\" is given twice", name.text);
  return targets.emplace_back(column);
}

qe::Positions all_columns(const rm::TableDef& table) {
  return qe::first_positions(table.schema.columns.size());
}

class StatementBinder : Immovable {
 public:
  StatementBinder(const Query& query, rm::Session& session, Arguments& arguments)
      : session_(session),
        arguments_(arguments),
        binder_(session, query.subqueries, arguments),
        returning_(query.returning) {}

  BoundQuery finish(NodePtr root) {
    return {.plan = {.root = std::move(root), .subqueries = binder_.take_subqueries()},
            .stored = std::move(stored_)};
  }

  NodePtr operator()(const Select& select) { return binder_.bind(select).to_plan(); }

  NodePtr operator()(const Insert& insert) {
    const rm::TableDefPtr table = find_target(insert.table);
    const auto* list = std::get_if<ValuesClause>(&insert.rows);
    const bool is_all_defaults = list != nullptr && list->width == 0;
    qe::Insertion insertion;
    if (insert.columns.empty() && !is_all_defaults) insertion.columns = all_columns(*table);
    for (const Name& name : insert.columns) add_target(*table, name, insertion.columns);

    NodePtr rows =
        is_all_defaults ? make(logical::Values()) : bind_rows(insert, table, insertion.columns);
    insertion.defaults = defaults_but_for(insertion.columns, *table);
    if (insert.on_conflict) insertion.on_conflict = bind_conflict(*insert.on_conflict, table);
    return change(table, std::move(insertion), std::move(rows));
  }

  NodePtr operator()(const Update& update) {
    const rm::TableDefPtr table = find_target(update.table);
    const RelationId old_rows = binder_.new_relation();
    const Scope scope = Scope::of(old_rows, *table, table->name);
    qe::Assignments assignments = bind_assignments(update.assignments, scope, table);
    return change(table, logical::Change::Update{old_rows, std::move(assignments)},
                  rows_where(old_rows, table, update.where, scope));
  }

  NodePtr operator()(const Delete& erase) {
    const rm::TableDefPtr table = find_target(erase.table);
    const RelationId old_rows = binder_.new_relation();
    return change(
        table, logical::Change::Delete{old_rows},
        rows_where(old_rows, table, erase.where, Scope::of(old_rows, *table, table->name)));
  }

  NodePtr operator()(const CreateTableAs& create) {
    QueryBlock block = binder_.bind(create.select);
    rm::TableSpec spec{.name = create.name};
    for (std::size_t i = 0; i < block.items.values.size(); ++i)
      spec.columns.push_back(block.items.values[i].type().column(block.items.outputs[i].name));
    rm::create_table(session_, spec);
    const rm::TableDefPtr table = session_.catalog().table(create.name);
    return change(table, qe::Insertion{.columns = all_columns(*table)}, std::move(block).to_plan());
  }

 private:
  rm::TableDefPtr find_target(const Name& name) const {
    rm::TableDefPtr table = find_table(session_, name);
    table->require_changeable();
    return table;
  }

  NodePtr bind_rows(const Insert& insert, const rm::TableDefPtr& table,
                    const qe::Positions& columns) {
    const auto require_width = [&](std::size_t width) {
      if (width != columns.size())
        fail_at(insert.table.position, ErrorCode::Invalid,
                "{} values were given for {} columns of table \"{}\"", width, columns.size(),
                insert.table.text);
    };
    if (const auto* written = std::get_if<ValuesClause>(&insert.rows)) {
      require_width(written->width);
      auto list = std::make_shared<qe::RowList>(
          qe::RowList{.width = written->width, .packed = written->packed});
      list->formulas.reserve(written->formulas.size());
      for (const auto& [place, formula] : written->formulas)
        list->formulas.emplace_back(
            place, bind_for_column(formula, {}, table, columns[place % written->width]));
      return make(logical::Values{std::move(list)});
    }
    QueryBlock block = binder_.bind(std::get<Select>(insert.rows));
    logical::Project& items = block.items;
    require_width(items.values.size());
    for (std::size_t i = 0; i < columns.size(); ++i) {
      make_exact_for_column(items.values[i], table->schema.columns[columns[i]]);
      items.outputs[i].kind = items.values[i].kind;
    }
    return std::move(block).to_plan();
  }

  NodePtr rows_where(RelationId relation, const rm::TableDefPtr& table,
                     const std::optional<ParsedExpr>& where, const Scope& scope) {
    logical::Tests tests;
    binder_.bind_clause(where, scope, tests);
    return filtered(make(logical::Scan{relation, table, table->name}), std::move(tests));
  }

  Expr default_of(const rbf::Column& column) const {
    const bool is_clock = column.default_kind == rbf::Default::CurrentDate ||
                          column.default_kind == rbf::Default::CurrentTimestamp;
    return is_clock ? arguments_.clock(column.default_kind)
                    : Expr::of(column.default_constant.get());
  }

  qe::Assignments defaults_but_for(const qe::Positions& given, const rm::TableDef& table) const {
    qe::Assignments defaults;
    for (const std::size_t column : all_columns(table)) {
      if (!table.schema.columns[column].has_default() || std::ranges::count(given, column) > 0)
        continue;
      defaults.columns.push_back(column);
      defaults.formulas.push_back(default_of(table.schema.columns[column]));
    }
    return defaults;
  }

  Expr bind_for_column(const ParsedExpr& parsed, const Scope& scope, const rm::TableDefPtr& table,
                       std::size_t position) {
    const rbf::Column& column = table->schema.columns[position];
    if (parsed.is_word("default") && scope.find(parsed) == nullptr) return default_of(column);
    Expr formula = binder_.bind_value(parsed, scope);
    refuse_aggregates(formula);
    make_exact_for_column(formula, column);
    if (is_constant_or_parameter(formula) && has_parameter(parsed))
      stored_.push_back({.value = formula, .table = table, .column = position});
    return formula;
  }

  static bool has_parameter(const ParsedExpr& parsed) {
    return parsed.op == Op::Parameter || std::ranges::any_of(parsed.args, has_parameter);
  }

  qe::Assignments bind_assignments(const SetList& list, const Scope& scope,
                                   const rm::TableDefPtr& table) {
    qe::Assignments assignments;
    for (const auto& [name, formula] : list) {
      const std::size_t column = add_target(*table, name, assignments.columns);
      assignments.formulas.push_back(bind_for_column(formula, scope, table, column));
    }
    return assignments;
  }

  qe::OnConflict bind_conflict(const OnConflict& written, const rm::TableDefPtr& table) {
    qe::OnConflict action;
    std::vector<std::string> key;
    for (const Name& name : written.key) key.push_back(name.text);
    if (!key.empty())
      action.key = resolve(written.key[0], [&](const std::string& /*first*/) {
        return &table->unique_index_named_by(key);
      });
    Scope scope = Scope::of(0, *table, table->name);
    for (Scope::Column& column : Scope::of(0, *table, "excluded").columns) {
      column.needs_table = true;
      column.id = scope.columns.size();
      scope.columns.push_back(std::move(column));
    }
    action.update = bind_assignments(written.assignments, scope, table);
    logical::Tests tests;
    binder_.bind_clause(written.where, scope, tests);
    action.test = Expr::all_of(std::move(tests));
    return action;
  }

  // Returns the change, under a projection if it has "returning".
  NodePtr change(const rm::TableDefPtr& table, decltype(logical::Change::action) action,
                 NodePtr rows) {
    const RelationId changed = binder_.new_relation();
    NodePtr node = make(logical::Change{changed, table, std::move(action)}, {std::move(rows)});
    if (returning_.empty()) return node;
    Scope::Aliases unused;
    logical::Project items =
        binder_.bind_items(returning_, Scope::of(changed, *table, table->name), unused);
    std::ranges::for_each(items.values, refuse_aggregates);
    items.relation = binder_.new_relation();
    return logical::make(std::move(items), {std::move(node)});
  }

  rm::Session& session_;
  Arguments& arguments_;
  SelectBinder binder_;
  std::span<const Item> returning_;
  std::vector<StoredParameter> stored_;
};

}  // namespace

BoundQuery bind(const Query& query, rm::Session& session, Arguments& arguments) {
  StatementBinder binder(query, session, arguments);
  return binder.finish(std::visit(binder, query.body));
}

}  // namespace quire::sql
