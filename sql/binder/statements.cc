// Binding whole statements: select, insert, update, delete and "create table ... as".
#include "base/names.h"
#include "qe/scan/scan.h"
#include "sql/binder/select_binder.h"
#include "sql/bound_index.h"
#include "sql/parser/parser.h"
#include "sql/types/collation.h"
#include "sql/types/exactness.h"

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

// An interval is no type of a column, so it leaves a statement as text.
void as_result(logical::Project& items, Arguments& arguments) {
  for (std::size_t i = 0; i < items.values.size(); ++i) {
    if (!is_interval(items.values[i].kind)) continue;
    cast_to(items.values[i], Kind::Text, arguments);
    items.outputs[i].kind = Kind::Text;
  }
}

std::vector<rbf::Column> columns_for(const logical::Project& items) {
  std::vector<rbf::Column> columns;
  for (std::size_t i = 0; i < items.values.size(); ++i)
    columns.push_back(items.values[i].type().column(items.outputs[i].name));
  return columns;
}

// Adds the columns of another scope, which can then be named only with their table.
void add_qualified(Scope& scope, Scope other) {
  for (Scope::Column& column : other.columns) {
    column.needs_table = true;
    scope.columns.push_back(std::move(column));
  }
}

class StatementBinder : Immovable {
 public:
  StatementBinder(const Query& query, rm::Session& session, Arguments& arguments)
      : session_(session),
        arguments_(arguments),
        binder_(session, {.selects = query.subqueries}, arguments),
        with_(binder_, query.with, nullptr),
        returning_(query.returning) {}

  BoundQuery finish(NodePtr root) {
    binder_.plan().root = std::move(root);
    return {.plan = std::move(binder_.plan()), .stored = std::move(stored_)};
  }

  NodePtr operator()(const Select& select) {
    QueryBlock block = binder_.bind(select);
    as_result(block.items, arguments_);
    return std::move(block).to_plan();
  }

  NodePtr operator()(const Insert& insert) {
    const rm::TableDefPtr table = find_target(insert.table);
    const auto* list = std::get_if<ValuesClause>(&insert.rows);
    const bool is_all_defaults = list != nullptr && list->width == 0;
    qe::Insertion insertion{.columns = {}, .resolution = insert.resolution};
    if (insert.columns.empty() && !is_all_defaults) insertion.columns = all_columns(*table);
    for (const Name& name : insert.columns) add_target(*table, name, insertion.columns);

    NodePtr rows =
        is_all_defaults ? make(logical::Values()) : bind_rows(insert, table, insertion.columns);
    add_defaults(*table, insertion);
    if (insert.on_conflict) insertion.on_conflict = bind_conflict(*insert.on_conflict, table);
    return change(table, std::move(insertion), std::move(rows));
  }

  // With "from", a row may have several matches. It is updated once, from the first.
  NodePtr operator()(const Update& update) {
    Target target = bind_target(update.target);
    if (update.from) target.rows = binder_.bind_beside(std::move(target.rows), *update.from);
    qe::Assignments assignments =
        bind_assignments(update.assignments, target.rows.scope, target.table);
    NodePtr rows = rows_where(target, update.where);
    if (update.from) rows = make(logical::Distinct{{target.rid}}, {rows});
    if (update.from || std::ranges::any_of(assignments.formulas, logical::is_correlated))
      rows = with_new_values(std::move(rows), target.rid, assignments.formulas);
    return change(target.table, logical::Change::Update{target.rid.column, std::move(assignments)},
                  std::move(rows));
  }

  NodePtr operator()(const Delete& erase) {
    Target target = bind_target(erase.target);
    return change(target.table, logical::Change::Delete{target.rid.column},
                  rows_where(target, erase.where));
  }

  NodePtr operator()(const CreateTableAs& create) {
    QueryBlock block = binder_.bind(create.select);
    for (const Expr& value : block.items.values) {
      if (is_interval(value.kind))
        fail_at(value.position, ErrorCode::WrongType,
                "no column can hold an interval; cast {} to text, or extract a number from it",
                describe(value, arguments_.values()));
    }
    const rm::TableSpec spec{.name = create.name, .columns = columns_for(block.items)};
    rm::create_table(session_, spec);
    const rm::TableDefPtr table = session_.catalog().table(create.name);
    return change(table, qe::Insertion{.columns = all_columns(*table)}, std::move(block).to_plan());
  }

 private:
  // A Target is the table of an update or a delete, and its rows.
  struct Target {
    rm::TableDefPtr table;
    SelectBinder::Sources rows;
    Expr rid;
  };

  Target bind_target(const Source& source) {
    const rm::TableDefPtr table = find_target(source.table);
    const std::string& alias = source.alias.empty() ? table->name : source.alias;
    target_alias_ = source.alias;
    const RelationId relation = binder_.new_relation();
    return {.table = table,
            .rows = {.from = {{make(logical::Scan{relation, table, alias})}, {}},
                     .scope = Scope::of(relation, *table, alias)},
            .rid = Expr::of(column_id(relation, qe::kRidColumn),
                            {.table = alias, .name = "rid", .kind = Kind::Integer})};
  }

  // Returns a projection of the RID and the new values, and binds both to its columns. The values
  // can then all be worked out before any row is changed.
  NodePtr with_new_values(NodePtr rows, Expr& rid, std::vector<Expr>& formulas) {
    logical::Project project{.relation = binder_.new_relation(), .values = {}, .outputs = {}};
    rid = logical::add_column(project, rid);
    for (Expr& formula : formulas) formula = logical::add_column(project, formula);
    return make(std::move(project), {std::move(rows)});
  }

  rm::TableDefPtr find_target(const Name& name) {
    position_ = name.position;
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
      return make(logical::Values{.list = std::move(list),
                                  .outputs = std::vector<qe::Output>(written->width)});
    }
    QueryBlock block = binder_.bind(std::get<Select>(insert.rows));
    require_width(block.items.values.size());
    for (std::size_t i = 0; i < columns.size(); ++i)
      make_exact_for_column(block.items.values[i], table->schema.columns[columns[i]]);
    block.update_kinds();
    return std::move(block).to_plan();
  }

  NodePtr rows_where(Target& target, const std::optional<ParsedExpr>& where) {
    binder_.bind_clause(where, target.rows.scope, target.rows.from.tests);
    return std::move(target.rows.from).to_plan();
  }

  Expr default_of(const rbf::Column& column) {
    if (column.default_kind == rbf::Default::Expression)
      return binder_.bind_assigned(parse_stored_expression(column.default_expression, position_),
                                   {}, column);
    const bool is_clock = column.default_kind == rbf::Default::CurrentDate ||
                          column.default_kind == rbf::Default::CurrentTimestamp;
    return is_clock ? arguments_.clock(column.default_kind)
                    : Expr::of(column.default_constant.get());
  }

  void add_defaults(const rm::TableDef& table, qe::Insertion& insertion) {
    for (const std::size_t column : all_columns(table)) {
      if (!table.schema.columns[column].has_default() ||
          std::ranges::count(insertion.columns, column) > 0)
        continue;
      Expr value = default_of(table.schema.columns[column]);
      if (is_constant_or_parameter(value)) {
        insertion.defaults.columns.push_back(column);
        insertion.defaults.formulas.push_back(std::move(value));
      } else {
        insertion.random_defaults.push_back(column);
      }
    }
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
    for (const auto& [names, value] : list) {
      // A subquery that stands for a row is bound once, and gives a value for each column.
      const bool is_row_subquery = value.op == Op::Subquery && names.size() > 1;
      std::vector<Expr> row =
          is_row_subquery ? binder_.bind_row(value, scope) : std::vector<Expr>();
      const std::span written = value.op == Op::Row ? std::span(value.args) : std::span(&value, 1);
      if (const std::size_t count = is_row_subquery ? row.size() : written.size();
          count != names.size())
        fail_at(value.position, ErrorCode::Invalid, "{} given for {}",
                counted(count, "value was", "values were"), counted(names.size(), "column"));
      for (std::size_t i = 0; i < names.size(); ++i) {
        const std::size_t column = add_target(*table, names[i], assignments.columns);
        if (is_row_subquery) {
          refuse_aggregates(row[i]);
          make_exact_for_column(row[i], table->schema.columns[column]);
        }
        assignments.formulas.push_back(is_row_subquery
                                           ? std::move(row[i])
                                           : bind_for_column(written[i], scope, table, column));
      }
    }
    return assignments;
  }

  // Returns the unique index that "on conflict (KEYS) where TEST" means.
  const rm::IndexDef& find_conflict_key(const OnConflict& written, const rm::TableDef& table) {
    const auto is_name = [](const ParsedExpr& key) { return key.op == Op::Column && !key.collate; };
    const Scope scope = Scope::of(0, table, table.name);
    std::vector<Expr> keys;
    for (const ParsedExpr& key : written.key) keys.push_back(binder_.bind_value(key, scope));
    if (!written.key_where && std::ranges::all_of(written.key, is_name)) {
      std::vector<std::string> names;
      for (const ParsedExpr& key : written.key) names.push_back(key.name);
      return *resolve(Name{names[0], written.key[0].position}, [&](const std::string& /*first*/) {
        return &table.unique_index_named_by(names);
      });
    }
    const std::array<Expr, 1> where{
        written.key_where ? binder_.bind_value(*written.key_where, scope) : Expr()};
    for (const rm::IndexDef& index : table.indexes) {
      if (!index.is_unique() || index.columns.size() != keys.size()) continue;
      const BoundIndex bound(session_, arguments_, 0, table, index);
      const auto is_written = [&](std::size_t i) {
        return std::ranges::any_of(keys, [&](const Expr& key) {
          return key.collate ? bound.is_key(comparison_key(key), i) : bound.is_value(key, i);
        });
      };
      if (std::ranges::all_of(qe::first_positions(keys.size()), is_written) &&
          bound.has_rows_passing(std::array{where.data()}))
        return index;
    }
    fail_at(written.key[0].position, ErrorCode::NotFound,
            "table \"{}\" has no unique index on ({}){}", table.name,
            describe(keys, arguments_.values()),
            written.key_where ? " that has all the rows of this where" : "");
  }

  qe::OnConflict bind_conflict(const OnConflict& written, const rm::TableDefPtr& table) {
    qe::OnConflict action;
    if (!written.key.empty()) action.key = &find_conflict_key(written, *table);
    Scope scope = Scope::of(0, *table, table->name);
    add_qualified(scope, Scope::of(0, *table, "excluded"));
    // The refused row follows the old one, and each column is bound to its position.
    for (std::size_t i = 0; i < scope.columns.size(); ++i) scope.columns[i].id = i;
    const std::size_t subqueries_before = binder_.plan().subqueries.size();
    action.update = bind_assignments(written.assignments, scope, table);
    logical::Tests tests;
    binder_.bind_clause(written.where, scope, tests);
    action.test = Expr::all_of(std::move(tests));
    for (logical::Subquery& subquery :
         std::span(binder_.plan().subqueries).subspan(subqueries_before))
      subquery.runs_between_changes = true;
    return action;
  }

  // Returns the change, under a projection if it has "returning".
  NodePtr change(const rm::TableDefPtr& table, decltype(logical::Change::action) action,
                 NodePtr rows) {
    const RelationId changed = binder_.new_relation();
    NodePtr node = make(logical::Change{changed, table, std::move(action)}, {std::move(rows)});
    if (returning_.empty()) return node;
    // SQLite knows the table here by its name, and PostgreSQL by its alias.
    Scope scope = Scope::of(changed, *table, table->name);
    if (!target_alias_.empty() && !same_name(target_alias_, table->name))
      add_qualified(scope, Scope::of(changed, *table, target_alias_));
    Scope::Aliases unused;
    logical::Project items = binder_.bind_items(returning_, scope, unused);
    std::ranges::for_each(items.values, refuse_aggregates);
    as_result(items, arguments_);
    items.relation = binder_.new_relation();
    return logical::make(std::move(items), {std::move(node)});
  }

  rm::Session& session_;
  Arguments& arguments_;
  SelectBinder binder_;
  SelectBinder::OpenWith with_;
  std::span<const Item> returning_;
  std::string target_alias_;
  std::size_t position_ = 0;  // An error in a default points here, at the name of the table.
  std::vector<StoredParameter> stored_;
};

}  // namespace

BoundView bind_view(std::string_view name, const Query& select, rm::Session& session) {
  qe::Run run(session);
  Arguments arguments(run, {}, true);
  BoundView view;
  // The view is bound as deep as it will be when it is read.
  SelectBinder binder(session, {.selects = select.subqueries, .view = &view, .view_name = name},
                      arguments, Depth::kSelect + Depth::kName);
  view.columns = columns_for(binder.bind(std::get<Select>(select.body)).items);
  return view;
}

BoundQuery bind(const Query& query, rm::Session& session, Arguments& arguments) {
  StatementBinder binder(query, session, arguments);
  return binder.finish(std::visit(binder, query.body));
}

}  // namespace quire::sql
