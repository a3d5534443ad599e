// Binding the sources of a "from", other than joins: tables, subqueries, "values" and series.
#include "base/names.h"
#include "qe/expr/packing.h"
#include "sql/binder/select_binder.h"
#include "sql/types/exactness.h"

namespace quire::sql {
namespace {

// A subquery that only filters, joins and renames is merged into the select around it, whose tests
// and joins then reach the indexes of its tables. This is no rewrite, since it decides types too: a
// literal in its select list still adapts to the column that it meets outside.
//
// Each use of one of its columns is a copy of that expression, so those must be small. After a left
// join they must turn NULL with their tables.
bool can_merge(const QueryBlock& inner, bool is_optional) {
  const std::size_t most_nodes = is_optional ? 1 : 16;
  const auto is_small = [&](const Expr& value) {
    std::size_t nodes = 0;
    walk(value, [&](const Expr& /*node*/) { return ++nodes <= most_nodes; });
    return nodes <= most_nodes && (!is_optional || value.op == Op::Column);
  };
  return !inner.from.inputs.empty() && inner.is_simple() &&
         std::ranges::all_of(inner.items.values, is_small);
}

// Calls visit(index, value) on each literal of the rows that is not NULL. It may change the value.
template <class Visit>
Buffer with_changed_literals(Bytes packed, const Visit& visit) {
  Buffer changed;
  for (std::size_t index = 0; !packed.empty(); ++index) {
    std::array<Datum, 1> value;
    packed = qe::unpack(packed, value);
    Expr literal = Expr::of(value[0]);
    if (!value[0].is_null()) visit(index, literal);
    qe::pack(std::array{literal.constant.get()}, changed);
  }
  return changed;
}

qe::Output values_column(std::size_t position, Kind kind) {
  return {.table = "", .name = fmt::format("column{}", position + 1), .kind = kind};
}

}  // namespace

rm::TableDefPtr find_table(const rm::Session& session, const Name& name) {
  return resolve(name, [&](const std::string& text) { return session.catalog().table(text); });
}

void rename_columns(std::vector<qe::Output>& columns, std::span<const Name> names) {
  if (names.size() > columns.size())
    fail_at(names[columns.size()].position, ErrorCode::Invalid, "{} were given for {}",
            counted(names.size(), "name"), counted(columns.size(), "column"));
  for (std::size_t i = 0; i < names.size(); ++i) columns[i].name = names[i].text;
}

void SelectBinder::count_table(const Source& source) {
  if (tables_++ == kMaxTables)
    fail_at(source.table.position, ErrorCode::Limit, "a select joins at most {} tables",
            kMaxTables);
}

SelectBinder::Sources SelectBinder::bind_table(const Source& source) {
  count_table(source);
  rm::TableDefPtr table = find_table(session_, source.table);
  std::string alias = source.alias.empty() ? table->name : source.alias;
  const RelationId relation = new_relation();
  Scope scope = Scope::of(relation, *table, alias);
  if (names_.view != nullptr) {
    for (Scope::Column& column : scope.columns)
      column.names_sought = &names_.view->reads[table->name];
  }
  Sources sources{.from = {{make(logical::Scan{relation, std::move(table), std::move(alias)})}, {}},
                  .scope = std::move(scope)};
  if (source.column_aliases.empty()) return sources;

  // The new names are given by position, so all the columns count as used.
  QueryBlock renamed;
  renamed.from = std::move(sources.from);
  for (const Scope::Column& column : sources.scope.columns) {
    column.note_sought(column.name);
    renamed.items.values.push_back(column.value());
    renamed.items.outputs.push_back({.table = "", .name = column.name, .kind = column.kind});
  }
  return as_source(std::move(renamed), source, source.alias, false);
}

SelectBinder::Sources SelectBinder::as_source(QueryBlock block, const Source& source,
                                              const std::string& alias, bool is_optional) {
  if (block.items.values.size() > rbf::kMaxFields)
    fail_at(source.table.position, ErrorCode::Limit, "a subquery has at most {} columns",
            rbf::kMaxFields);
  rename_columns(block.items.outputs, source.column_aliases);
  if (!can_merge(block, is_optional)) block = select_star_from(std::move(block));
  return {.from = std::move(block.from), .scope = Scope::of(std::move(block.items), alias)};
}

QueryBlock SelectBinder::bind_series(const Source& source, const Scope* outer) {
  std::vector<Expr> args;
  for (const ParsedExpr& parsed : source.series)
    refuse_aggregates(args.emplace_back(bind_value(parsed, new_scope(outer))));
  if (args.size() == 2) args.push_back(Expr::of(Datum::of_integer(1)));
  for (const Kind kind : {Kind::Duration, Kind::Months}) adapt_to(args[2], kind, arguments_);

  const bool has_interval = is_interval(args[2].kind);
  if (has_interval || is_time(args[0].kind)) {
    const Kind kind = has_interval ? Kind::Timestamp : Kind::Date;
    for (Expr& end : std::span(args).first(2)) {
      adapt_to(end, kind, arguments_);
      require(end, is_time(end.kind), "a date or a timestamp", arguments_.values());
    }
    require(args[2], has_interval || (args[0].kind == Kind::Date && args[2].kind == Kind::Integer),
            "an interval", arguments_.values());
    cast_to(args[0], kind, arguments_);
  } else {
    for (Expr& arg : args) {
      make_exact(arg, arguments_);
      require(arg, is_exact(arg.kind), "an integer or a decimal", arguments_.values());
    }
    make_alike({args.data(), &args[1], &args[2]}, arguments_);
  }
  const RelationId relation = new_relation();
  const std::string name = source.alias.empty() ? "generate_series" : source.alias;
  const std::array like{Expr{.kind = args[0].kind}};
  return select_star_from(make(logical::Series{relation, std::move(args), name}), relation, like,
                          {{.table = "", .name = name}});
}

QueryBlock SelectBinder::bind_values(const ValuesClause& rows, std::size_t position,
                                     const Scope* outer) {
  qe::RowList list{.width = rows.width, .packed = rows.packed};
  for (const auto& [index, formula] : rows.formulas)
    refuse_aggregates(
        list.formulas.emplace_back(index, bind_value(formula, new_scope(outer))).second);
  if (!qe::skip_values(*rows.packed, rows.width).empty())
    return values_block(std::move(list), position);

  // One row is a select with no "from", so that its literals can still adapt, as in a union.
  QueryBlock block;
  block.items.relation = new_relation();
  std::vector<Datum> literals(rows.width);
  qe::unpack(*rows.packed, literals);
  for (const Datum literal : literals) {
    block.items.values.emplace_back(Expr::of(literal)).position = position;
    block.items.outputs.push_back(values_column(block.items.outputs.size(), literal.kind()));
  }
  for (auto& [index, formula] : list.formulas) block.items.values[index] = std::move(formula);
  block.update_kinds();
  return block;
}

// The literals stay packed. One pass widens each column's kind to suit all its values, and a second
// brings each value to it.
QueryBlock SelectBinder::values_block(qe::RowList list, std::size_t position) {
  const std::shared_ptr<const Buffer> written = list.packed;
  std::vector<Expr> columns(list.width);
  const auto unify = [&](std::size_t index, Expr& value) {
    Kind& kind = columns[index % list.width].kind;
    if (value.kind == kind) return;
    Expr others{.op = Op::Column, .kind = kind};
    value.position = std::max(value.position, position);
    kind = make_alike({&others, &value}, arguments_);
  };
  for (int pass = 0; pass < 2; ++pass) {
    for (auto& [index, formula] : list.formulas) unify(index, formula);
    list.packed = std::make_shared<Buffer>(with_changed_literals(*written, unify));
  }

  logical::Values values{.relation = new_relation(),
                         .list = std::make_shared<qe::RowList>(std::move(list))};
  for (const Expr& column : columns)
    values.outputs.push_back(values_column(values.outputs.size(), column.kind));
  return select_star_from(make(values), values.relation, columns, values.outputs);
}

SelectBinder::Sources SelectBinder::bind_source(const Source& source, const Scope* outer,
                                                bool is_optional) {
  if (!source.sides.empty()) return bind_join(source, outer, is_optional);
  const std::size_t tables_before = tables_;
  std::optional<QueryBlock> block;
  if (source.subquery) {
    block = bind_block(names_.selects[*source.subquery], outer);
  } else {
    block =
        source.series.empty() ? bind_named_select(source, is_optional) : bind_series(source, outer);
  }
  // The tables of a subquery that is not merged are joined apart from these.
  if (block && (!can_merge(*block, is_optional) || tables_ == tables_before)) {
    tables_ = tables_before;
    count_table(source);
  }
  const std::string& alias = source.alias.empty() ? source.table.text : source.alias;
  Sources sources =
      block ? as_source(std::move(*block), source, alias, is_optional) : bind_table(source);
  if (!source.series.empty()) {
    Scope::Column as_in_sqlite = sources.scope.columns[0];
    as_in_sqlite.name = "value";
    as_in_sqlite.is_second_name = true;
    sources.scope.columns.push_back(std::move(as_in_sqlite));
  }
  sources.scope.outer = outer;
  sources.scope.depth = open_.depth();
  return sources;
}

}  // namespace quire::sql
