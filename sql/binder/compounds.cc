// Binding union, intersect and except, and the union that makes a table of "with" recursive.
#include "base/names.h"
#include "sql/binder/select_binder.h"
#include "sql/types/collation.h"
#include "sql/types/exactness.h"

namespace quire::sql {
namespace {

using qe::SetOperator;

// Brings each column of the terms to one kind. Returns expressions that have the columns' types.
std::vector<Expr> unify_columns(std::span<QueryBlock> terms, Arguments& arguments) {
  std::vector<Expr> columns(terms[0].items.values.size());
  for (std::size_t i = 0; i < columns.size(); ++i) {
    std::vector<Expr*> values;
    for (QueryBlock& term : terms) values.push_back(&term.items.values[i]);
    columns[i] = {.op = Op::Column,
                  .kind = make_alike(values, arguments),
                  .declared = declared_type_of(*values[0])};
    for (const Expr* value : values) {
      if (declared_type_of(*value) != columns[i].declared)
        columns[i].declared = qe::DeclaredType::widest(columns[i].kind);
    }
    if (columns[i].declared) columns[i].declared->collation = common_collation(values);
  }
  for (QueryBlock& term : terms) term.update_kinds();
  return columns;
}

qe::Positions columns_ignoring_case(std::span<const Expr> columns) {
  qe::Positions positions;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (ignores_case(columns[i])) positions.push_back(i);
  }
  return positions;
}

// A union of unions is one union, unless it would keep the duplicates that an earlier one drops.
bool can_extend(const Compound::Term& last, const Compound::Term& next) {
  return last.op == SetOperator::Union && next.op == SetOperator::Union &&
         (last.keeps_duplicates || !next.keeps_duplicates);
}

std::size_t levels_of(const Compound& compound) {
  std::size_t levels = 1;
  for (std::size_t i = 2; i < compound.terms.size(); ++i)
    levels += can_extend(compound.terms[i - 1], compound.terms[i]) ? 0 : 1;
  return levels;
}

}  // namespace

// If the compound is the select of a table of "with", a term after a "union" may read that table.
// Such a term is called a step.
std::vector<QueryBlock> SelectBinder::bind_terms(const Compound& compound, const Scope* outer,
                                                 WithTable* defined, std::vector<bool>& is_step) {
  std::vector<QueryBlock> blocks;
  is_step.clear();
  for (const Compound::Term& term : compound.terms) {
    const Select& select = names_.selects[term.select];
    const auto refuse = [&](std::string_view why) {
      fail_at(select.position, ErrorCode::Invalid, "{}", why);
    };
    WithTable::Recursion* recursion = defined != nullptr ? &*defined->recursion : nullptr;
    if (recursion != nullptr) recursion->reads = 0;
    const QueryBlock& block = blocks.emplace_back(bind(select, outer));
    if (block.items.values.size() != blocks[0].items.values.size())
      refuse(fmt::format("this select has {}, and the first of its {} has {}",
                         counted(block.items.values.size(), "column"), name_of(term.op, false),
                         blocks[0].items.values.size()));
    is_step.push_back(recursion != nullptr && recursion->reads > 0);
    if (term.op != SetOperator::Union && std::ranges::count(is_step, true) > 0)
      refuse("only union and union all can add to a recursive table");
    if (is_step.back() && block.grouping)
      refuse("the step of a recursive table cannot have aggregates");
    if (recursion != nullptr && recursion->columns.empty()) {
      recursion->columns = block.items.values;
      recursion->outputs = block.items.outputs;
    }
  }
  return blocks;
}

logical::NodePtr SelectBinder::combine(std::span<const Compound::Term> terms,
                                       std::span<QueryBlock> blocks, const qe::Positions& folded) {
  std::vector<logical::NodePtr> inputs{std::move(blocks[0]).to_plan()};
  std::optional<logical::SetOperation> operation;
  for (std::size_t i = 1; i < terms.size(); ++i) {
    if (operation && !can_extend(terms[i - 1], terms[i]))
      inputs = {make(*operation, std::move(inputs))};
    operation = {new_relation(), terms[i].op, terms[i].keeps_duplicates, folded};
    inputs.push_back(std::move(blocks[i]).to_plan());
  }
  return operation ? make(*operation, std::move(inputs)) : inputs[0];
}

// The steps read the table with the kinds of its first term. If they give wider kinds, as "n * 1.5"
// does for an integer, they are bound again with those.
QueryBlock SelectBinder::bind_compound(const Compound& compound, const Scope* outer,
                                       WithTable* defined) {
  constexpr int kMostAttempts = 4;
  const auto deeper = depth_.descend(Depth::kSetOperator * levels_of(compound),
                                     names_.selects[compound.terms[0].select].position);
  if (defined != nullptr) defined->recursion = {.number = new_relation(), .depth = open_.depth()};
  std::vector<bool> is_step;
  std::vector<QueryBlock> blocks;
  std::vector<Expr> columns;
  for (int attempt = 1;; ++attempt) {
    blocks = bind_terms(compound, outer, defined, is_step);
    const auto steps = static_cast<std::size_t>(std::ranges::count(is_step, true));
    last_round_reads_ -= steps;  // Outside this table, only the reads of other tables count.
    columns = unify_columns(blocks, arguments_);
    if (steps == 0 ||
        std::ranges::equal(columns, defined->recursion->columns, {}, &Expr::kind, &Expr::kind))
      break;
    if (attempt == kMostAttempts)
      fail_at(defined->syntax->name.position, ErrorCode::WrongType,
              "a column of \"{}\" gains decimals in every round; round it, or cast it",
              defined->syntax->name.text);
    defined->recursion->columns = columns;
  }

  const std::vector<qe::Output> outputs = blocks[0].items.outputs;
  std::array<std::vector<Compound::Term>, 2> terms;  // The start is first, and then the steps.
  std::array<std::vector<QueryBlock>, 2> parts;
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    terms.at(is_step[i] ? 1 : 0).push_back(compound.terms[i]);
    parts.at(is_step[i] ? 1 : 0).push_back(std::move(blocks[i]));
  }
  const qe::Positions folded = columns_ignoring_case(columns);
  logical::NodePtr node = combine(terms[0], parts[0], folded);
  if (!terms[1].empty()) {
    ++recursions_;
    const bool keeps_duplicates = std::ranges::all_of(terms[1], &Compound::Term::keeps_duplicates);
    node = make(logical::RecursiveUnion{defined->recursion->number, keeps_duplicates, folded},
                {node, combine(terms[1], parts[1], folded)});
  }
  return select_star_from(node, logical::output_relation(*node), columns, outputs);
}

}  // namespace quire::sql
