// Choosing how to read a table: by each index that fits, or by a scan.
#include <algorithm>
#include <bit>

#include "sqlite/search.h"
#include "sqlite/types/decimals.h"
#include "sqlite/types/texts.h"
#include "sqlite/types/times.h"

namespace quire::sqlite {
namespace {

// SQLite takes a row of one of its own scans to cost 3.
constexpr double kStartCost = 15;
constexpr double kDescentCost = 5;
constexpr double kRowCost = 2;
constexpr double kRejectedRowCost = 0.3;
constexpr double kFetchCost = 8;
// Of the rows, where nothing can be measured.
constexpr double kBoundKeeps = 0.25;
constexpr double kEqualityKeeps = 0.05;
constexpr double kUsualList = 10;

struct Choice {
  Plan plan = {};
  std::vector<int> constraints = {};  // For each test, its place in the request.
  bool has_in = false;
  double rows = 0;
  double cost = 0;
};

class Planner {
 public:
  Planner(sqlite3_index_info& request, const Definition& definition, TableView table, bool is_utf8)
      : request_(request),
        definition_(definition),
        table_(std::move(table)),
        is_utf8_(is_utf8),
        rows_(std::max(1.0, static_cast<double>(table_.estimate()))) {}

  Choice best() const {
    Choice best = scan();
    for (const Definition::Key& index : definition_.indexes) {
      if (index.numbers.empty()) continue;
      Choice other = by_index(index);
      const double fewest = std::min(best.rows, other.rows);
      if (total_cost(other, fewest) < total_cost(best, fewest)) best = std::move(other);
      best.rows = fewest;
    }
    return best;
  }

 private:
  double total_cost(const Choice& choice, double rows) const {
    const bool sorts = request_.nOrderBy > 0 && choice.plan.order.empty();
    return choice.cost +
           (sorts ? kRowCost * rows *
                        static_cast<double>(std::bit_width(static_cast<std::uint64_t>(rows)))
                  : 0);
  }

  int number_of(int column) const {
    if (column >= 0) return column < definition_.first_hidden ? column : kNoColumn;
    return definition_.id ? definition_.id->numbers[0] : kNoColumn;
  }
  bool is_ordered(int column) const {
    return column != kNoColumn && !is_wide_decimal(definition_.column(column).type) &&
           !ignores_case(definition_.column(column).type) &&
           (is_utf8_ || !is_text(definition_.column(column).type.type));
  }

  // Adds the test if Quire can do it, and says whether it did.
  bool add(Choice& choice, int place) const {
    const auto& constraint = request_.aConstraint[place];
    const int column = number_of(constraint.iColumn);
    // Past 32 of them, SQLite cannot say whether one is an "in".
    if (constraint.usable == 0 || column == kNoColumn || place >= 32) return false;
    const ColumnType type = definition_.column(column).type;
    const char* collation = sqlite3_vtab_collation(&request_, place);
    const bool by_instant =
        is_time(type.type) && sqlite3_stricmp(collation, kInstantCollation) == 0;
    // SQLite rounds what it compares with a wide decimal, so a search by that could miss the row.
    if (is_wide_decimal(type) || (!is_equality(constraint.op) && !is_ordered(column)) ||
        (!by_instant &&
         sqlite3_stricmp(collation, ignores_case(type) ? kCaselessCollation : "binary") != 0))
      return false;
    if (choice.plan.index.empty() && may_be_in_row_value(place)) return false;
    // SQLite would test the rows of one value with the wrong affinity, if the column is text.
    const bool is_in = sqlite3_vtab_in(&request_, place, -1) != 0;
    const bool is_list = is_in && is_text(type.type);
    if ((is_in && (choice.plan.index.empty() || ignores_case(type))) ||
        (is_list && std::ranges::any_of(choice.plan.tests, &Plan::Test::is_list)))
      return false;
    choice.has_in = choice.has_in || is_in;
    choice.plan.tests.push_back({.column = column,
                                 .op = constraint.op,
                                 .is_list = is_list,
                                 .is_literal = literal(place) != nullptr,
                                 .by_instant = by_instant});
    choice.constraints.push_back(place);
    return true;
  }

  // The parts of a row value come side by side, as equalities with no literal. A scan gains little
  // by them, and leaves them to SQLite. See row_values.h.
  bool may_be_in_row_value(int place) const {
    const auto may_be_part = [&](int i) {
      return i >= 0 && i < request_.nConstraint &&
             request_.aConstraint[i].op == SQLITE_INDEX_CONSTRAINT_EQ && literal(i) == nullptr;
    };
    return may_be_part(place) && (may_be_part(place - 1) || may_be_part(place + 1));
  }

  bool add_first(Choice& choice, int column, bool (*is_wanted)(int op)) const {
    for (int i = 0; i < request_.nConstraint; ++i) {
      if (number_of(request_.aConstraint[i].iColumn) == column &&
          is_wanted(request_.aConstraint[i].op) && add(choice, i))
        return true;
    }
    return false;
  }

  sqlite3_value* literal(int place) const {
    sqlite3_value* value = nullptr;
    sqlite3_vtab_rhs_value(&request_, place, &value);
    return value;
  }

  Choice scan() const {
    Choice choice{.rows = rows_};
    for (int i = 0; i < request_.nConstraint; ++i) {
      const int op = request_.aConstraint[i].op;
      if ((is_equality(op) || is_low_bound(op) || is_high_bound(op)) && add(choice, i))
        choice.rows *= is_equality(op) ? kEqualityKeeps : kBoundKeeps;
    }
    choice.cost = kStartCost + (kRejectedRowCost * rows_) + (kRowCost * choice.rows);
    return choice;
  }

  Choice by_index(const Definition::Key& index) const {
    Choice choice{.plan = {.index = index.name, .key = index.numbers}};
    Plan& plan = choice.plan;
    while (plan.fixed < plan.key.size() && add_first(choice, plan.key[plan.fixed], is_equality))
      ++plan.fixed;
    if (plan.fixed < plan.key.size()) {
      add_first(choice, plan.key[plan.fixed], is_low_bound);
      add_first(choice, plan.key[plan.fixed], is_high_bound);
    }
    if (!choice.has_in) take_order(plan);
    const bool is_unique = index.is_unique && plan.fixed == plan.key.size() &&
                           std::ranges::all_of(plan.tests, [](Plan::Test test) {
                             return test.op == SQLITE_INDEX_CONSTRAINT_EQ;
                           });
    plan.finds_one = is_unique && std::ranges::none_of(plan.tests, &Plan::Test::is_list);
    // A number may equal several texts. Any key but the primary may be dropped before the plan
    // runs.
    plan.promises_one_row = is_unique && index.constraint == PrimaryKey && !choice.has_in &&
                            std::ranges::none_of(plan.key, [&](int column) {
                              return is_text(definition_.column(column).type.type);
                            });
    choice.rows = is_unique ? 1 : measure(choice, index);
    if (choice.has_in) choice.rows = std::min(rows_, kUsualList * choice.rows);
    choice.cost = kDescentCost + (kFetchCost * choice.rows);
    return choice;
  }

  // The columns that are fixed need no order.
  void take_order(Plan& plan) const {
    std::vector<int> order;
    std::size_t next = plan.fixed;
    for (const auto& term :
         std::span(request_.aOrderBy, static_cast<std::size_t>(request_.nOrderBy))) {
      const int column = number_of(term.iColumn);
      if (!is_ordered(column) || term.desc != request_.aOrderBy[0].desc) return;
      const bool is_fixed = std::ranges::count(std::span(plan.key).first(plan.fixed), column) > 0;
      if (!is_fixed && (next == plan.key.size() || plan.key[next] != column)) return;
      if (!is_fixed) ++next;
      order.push_back(column);
    }
    plan.order = std::move(order);
    plan.is_reversed = !plan.order.empty() && request_.aOrderBy[0].desc != 0;
  }

  // A key that is not known yet is taken to be as common as the first row's.
  double count(Search& search, const Plan& plan, const Definition::Key& key) const {
    Rows rows = table_.scan();
    std::deque<std::string> texts;
    while (search.prefix.size() < plan.fixed) {
      if (rows.begin() == Rows::end()) return 0;
      const std::size_t position = key.positions[search.prefix.size()];
      const Column& column = definition_.columns[position];
      search.prefix.push_back(stored_value(*rows.begin(), position, column, texts.emplace_back()));
    }
    return static_cast<double>(table_.index(key.name).estimate(search.low(), search.high()));
  }

  // Damage is left for the query to meet, if it needs that page.
  double measure(const Choice& choice, const Definition::Key& key) const {
    std::vector<sqlite3_value*> values;
    for (const int place : choice.constraints) values.push_back(literal(place));
    if (values.empty()) return rows_;
    Search search(definition_, choice.plan, values, false);
    double rows = 0;
    ignoring(ErrorCode::WrongType, [&] {
      ignoring(ErrorCode::Damaged,
               [&] { rows = search.finds_nothing ? 0 : count(search, choice.plan, key); });
    });
    const std::size_t measured =
        choice.plan.fixed + (search.low_bound ? 1 : 0) + (search.high_bound ? 1 : 0);
    for (std::size_t i = measured; i < values.size(); ++i) rows *= kBoundKeeps;
    return std::max(1.0, rows);
  }

  sqlite3_index_info& request_;
  const Definition& definition_;
  TableView table_;
  bool is_utf8_;
  double rows_;
};

}  // namespace

void VirtualTable::choose_plan(sqlite3_index_info& request) {
  const std::shared_ptr<const Snapshot> snapshot = directory().view();
  if (!is_temporary()) connection_.create_stand_in(path_);
  const Definition& now = *definition(*snapshot);
  const Choice choice = Planner(request, now, snapshot->table(source_), is_utf8_).best();
  for (std::size_t i = 0; i < choice.constraints.size(); ++i) {
    request.aConstraintUsage[choice.constraints[i]].argvIndex = static_cast<int>(i) + 1;
    if (choice.plan.tests[i].is_list) sqlite3_vtab_in(&request, choice.constraints[i], 1);
  }
  // Quire's test of an integer is SQLite's, and the first of a plan is never left out.
  const Plan::Test* first = choice.plan.tests.empty() ? nullptr : choice.plan.tests.data();
  if (first != nullptr && first->op == SQLITE_INDEX_CONSTRAINT_EQ &&
      is_integer(now.column(first->column).type.type))
    request.aConstraintUsage[choice.constraints[0]].omit = 1;
  request.idxNum = static_cast<int>(std::ranges::find(plans_, choice.plan) - plans_.begin());
  if (std::cmp_equal(request.idxNum, plans_.size())) plans_.push_back(choice.plan);
  request.idxStr =
      sqlite3_mprintf("%s", choice.plan.index.empty() ? "scan" : choice.plan.index.c_str());
  request.needToFreeIdxStr = 1;
  request.orderByConsumed = choice.plan.order.empty() ? 0 : 1;
  request.idxFlags = choice.plan.promises_one_row ? SQLITE_INDEX_SCAN_UNIQUE : 0;
  request.estimatedRows = static_cast<sqlite3_int64>(std::max(1.0, choice.rows));
  request.estimatedCost = choice.cost;
}

}  // namespace quire::sqlite
