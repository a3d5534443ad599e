// Binding the name of a view, or of a table of "with".
#include "base/names.h"
#include "sql/binder/select_binder.h"
#include "sql/parser/parser.h"

namespace quire::sql {
namespace {

[[noreturn]] void refuse_reading(const Source& source, std::string_view why) {
  fail_at(source.table.position, ErrorCode::Invalid, "\"{}\" reads itself {}", source.table.text,
          why);
}

}  // namespace

SelectBinder::OpenWith::OpenWith(SelectBinder& binder, const WithClause& clause, const Scope* outer)
    : tables_{.tables = {},
              .is_recursive = clause.is_recursive,
              .around = binder.names_,
              .outer = outer,
              .depth = binder.open_.depth()},
      names_(binder.names_, binder.names_) {
  if (clause.tables.empty()) return;
  std::set<std::string> taken;
  for (const WithClause::Table& table : clause.tables) {
    if (!taken.insert(lower(table.name.text)).second)
      fail_at(table.name.position, ErrorCode::Invalid, "this with defines \"{}\" twice",
              table.name.text);
    tables_.tables.push_back({.syntax = &table});
  }
  binder.names_.with = &tables_;
  binder.names_.defined = clause.tables.size();
}

QueryBlock SelectBinder::read_view(const rm::ViewDef& view, const Source& source) {
  if (names_.view != nullptr) names_.view->reads[view.name];
  const auto query = std::make_unique<const Query>(parse_view(view.text, source.table.position));
  const auto deeper = depth_.descend(Depth::kName, source.table.position);
  const Setting names(names_, {.selects = query->subqueries, .view_name = view.name});
  QueryBlock block = bind_block(std::get<Select>(query->body), nullptr);
  if (block.items.outputs.size() != view.columns.size())
    fail(ErrorCode::Damaged, "the text of view \"{}\" does not give its {}", view.name,
         counted(view.columns.size(), "column"));
  for (std::size_t i = 0; i < view.columns.size(); ++i)
    block.items.outputs[i].name = view.columns[i];
  return block;
}

StoredRows SelectBinder::store(QueryBlock block, std::string name, bool is_recursive) {
  const auto number = static_cast<std::uint32_t>(plan_.subqueries.size());
  StoredRows rows{.scan = {0, number, std::move(name), block.items.outputs, is_recursive},
                  .columns = block.items.values};
  plan_.subqueries.push_back(
      {.number = number, .use = qe::SubqueryUse::CommonTable, .root = std::move(block).to_plan()});
  return rows;
}

QueryBlock SelectBinder::read_stored(const StoredRows& rows) {
  logical::CommonTableScan scan = rows.scan;
  scan.relation = new_relation();
  return select_star_from(make(scan), scan.relation, rows.columns, scan.outputs);
}

// A step must work on each row of the last round alone, or its result would depend on the rounds.
QueryBlock SelectBinder::read_last_round(WithTable& table, const Source& source, bool is_optional) {
  if (!table.recursion || table.recursion->columns.empty())
    refuse_reading(
        source, "before it has any rows; write SELECT union all SELECT, and read it in the second");
  WithTable::Recursion& recursion = *table.recursion;
  if (recursion.depth != open_.depth()) refuse_reading(source, "in a subquery; join it instead");
  if (is_optional) refuse_reading(source, "on the side of an outer join that may be missing");
  if (++recursion.reads > 1) refuse_reading(source, "twice in one select");
  ++last_round_reads_;
  logical::WorkingTable scan{new_relation(), recursion.number, table.syntax->name.text,
                             recursion.outputs};
  rename_columns(scan.outputs, table.syntax->columns);
  return select_star_from(make(scan), scan.relation, recursion.columns, scan.outputs);
}

// A table is stored if it would otherwise be worked out several times, or give other rows each
// time. That cannot be done if its rows depend on a row of an enclosing query, or on a round of
// one.
QueryBlock SelectBinder::read_with_table(WithTables& with, std::size_t index, const Source& source,
                                         bool is_optional) {
  WithTable& table = with.tables[index];
  if (table.is_being_bound) return read_last_round(table, source, is_optional);
  const auto deeper = depth_.descend(Depth::kName + table.stored_depth, source.table.position);
  if (table.stored) return read_stored(*table.stored);

  const auto outward_reads = [&] {
    return open_.references_outside(open_.depth()) + last_round_reads_;
  };
  const std::size_t outward_before = outward_reads();
  const std::size_t volatile_before = volatile_calls_;
  const std::size_t recursions_before = recursions_;
  QueryBlock block;
  const std::size_t own_depth = depth_.measure([&] {
    const Setting is_being_bound(table.is_being_bound, true);
    const Setting names(
        names_, {with.around.selects, &with, index, with.around.view, with.around.view_name});
    block = bind_block(with.around.selects[table.syntax->select], with.outer, &table);
  });
  table.recursion.reset();
  rename_columns(block.items.outputs, table.syntax->columns);

  const bool is_recursive = recursions_ > recursions_before;
  const bool wants_storing = table.syntax->wants_storing || volatile_calls_ > volatile_before ||
                             (is_recursive && open_.depth() > with.depth);
  if (!wants_storing || outward_reads() > outward_before) return block;
  table.stored = store(std::move(block), table.syntax->name.text, is_recursive);
  table.stored_depth = own_depth;
  return read_stored(*table.stored);
}

// Without the word "recursive", PostgreSQL lets a table of "with" see only those before it, and
// SQLite lets it see all. Here the others are seen if nothing else has their name.
std::optional<QueryBlock> SelectBinder::bind_named_select(const Source& source, bool is_optional) {
  const std::string& name = source.table.text;
  std::optional<std::pair<WithTables*, std::size_t>> later;
  for (const TableNames* names = &names_; names->with != nullptr; names = &names->with->around) {
    WithTables& with = *names->with;
    const auto table = std::ranges::find_if(with.tables, [&](const WithTable& each) {
      return same_name(each.syntax->name.text, name);
    });
    if (table == with.tables.end()) continue;
    const auto index = static_cast<std::size_t>(table - with.tables.begin());
    if (index < names->defined || with.is_recursive)
      return read_with_table(with, index, source, is_optional);
    if (!later) later = {&with, index};
  }
  // A view cannot read itself, so its own name leaves no doubt.
  if (later && same_name(name, names_.view_name))
    return read_with_table(*later->first, later->second, source, is_optional);
  if (const rm::ViewDefPtr view = session_.catalog().find_view(name))
    return read_view(*view, source);
  if (!later || session_.catalog().find(name)) return std::nullopt;
  // A view that gets this far depends on there being no table of that name.
  if (names_.view != nullptr) names_.view->reads[name];
  return read_with_table(*later->first, later->second, source, is_optional);
}

}  // namespace quire::sql
