#include "sqlite/cursor.h"

#include <algorithm>

namespace quire::sqlite {

Cursor::Cursor(VirtualTable& table)
    : sqlite3_vtab_cursor(),
      Reader(table.directory(), table.view()),
      owner_(table),
      definition_(table.definition(*snapshot_)),
      table_(snapshot_->table(table.source())) {
  owner_.written_rows().note_cursor_opened();
}

// SQLite keeps a statement's plan while other processes change the indexes.
void Cursor::open_index(const Plan& plan) {
  index_.reset();
  for (const Definition::Key& key : definition_->indexes) {
    if (!plan.key.empty() && key.numbers == plan.key && (!plan.finds_one || key.is_unique))
      index_ = table_.index(key.name);
  }
  if (plan.promises_one_row && !index_)
    throw Failure(
        SQLITE_ERROR,
        format(R"(table "%s" has lost its primary key since it was attached; attach it again)",
               owner_.source().c_str()));
  plan_ = &plan;
}

void Cursor::start(const Plan& plan, std::span<sqlite3_value* const> values) {
  search(plan, values);
  skip_rows_of_own_statement();
  refuse_row_that_sqlite_would_drop();
}

void Cursor::next() {
  step();
  skip_rows_of_own_statement();
  refuse_row_that_sqlite_would_drop();
}

Cell Cursor::column(int number) {
  if (row_ == nullptr) return {};
  if (number < definition_->first_hidden) return cell_of(*row_, number, text_);
  return read_as_text(*row_, definition_->position(number), text_);
}

void Cursor::skip_rows_of_own_statement() {
  const WrittenRows& written = owner_.written_rows();
  if (written.has_replaced())
    throw Failure(SQLITE_ERROR,
                  format(R"(the statement replaces rows of table "%s" while it reads them under )"
                         "another name; use one name for both",
                         owner_.source().c_str()));
  while (row_ != nullptr && written.contains(row_->rid())) step();
}

void Cursor::refuse_row_that_sqlite_would_drop() {
  if (row_ == nullptr || !search_ || has_no_row_value_) return;
  for (const NumberForText& test : search_->numbers_for_text) {
    const Cell cell = cell_of(*row_, test.column(), text_);
    if (!test.is_respelt_in(cell.bytes)) continue;
    has_no_row_value_ = !may_run_row_value_in(owner_.db());
    if (has_no_row_value_) return;
    const char* name = definition_->column(test.column()).name.c_str();
    throw Failure(SQLITE_ERROR,
                  format(R"(SQLite compares the text column "%s" wrongly with numbers in a row )"
                         R"(value before "in"; write +%s there, or use "exists")",
                         name, name));
  }
}

void Cursor::search(const Plan& plan, std::span<sqlite3_value* const> values) {
  if (plan_ != &plan) open_index(plan);
  search_.reset();
  row_ = nullptr;
  at_.reset();
  listed_.clear();
  item_ = 0;
  if (index_ && plan.finds_one && values.size() == 1 &&
      sqlite3_value_type(values[0]) == SQLITE_INTEGER &&
      is_integer(definition_->column(plan.key[0]).type.type)) {
    hold(index_->find(sqlite3_value_int64(values[0])));  // The commonest search, by a short way.
    return;
  }
  const Search& search = search_.emplace(*definition_, plan, values, !index_);
  if (search.finds_nothing) return;
  const bool is_as_planned = index_ && search.prefix.size() == plan.fixed;
  // Quire refuses to compare a value with a column of another type. In SQLite the two just differ.
  ignoring(ErrorCode::WrongType, [&] {
    if (is_as_planned && plan.finds_one) {
      hold(index_->find(search.low()));
    } else {
      Rows rows = index_ ? index_->range(search.low(), search.high(), search.options)
                         : table_.scan(search.tests);
      settle(at_.emplace(rows.begin()));
    }
  });
  if (!is_as_planned && !plan.order.empty()) sort(plan);
}

// Goes on to the list's next value for as long as there are no rows.
void Cursor::settle(Rows::Iterator& at) {
  while (at == Rows::end() && index_ && search_ && search_->list_at &&
         ++item_ < search_->list.size())
    at = index_->range(search_->low(item_), search_->high(item_), search_->options).begin();
  row_ = at == Rows::end() ? nullptr : &*at;
}

void Cursor::hold(std::optional<Row> row) {
  held_ = std::move(row);
  row_ = held_ ? &*held_ : nullptr;
}

void Cursor::step() {
  if (at_) {
    settle(++*at_);
    return;
  }
  for (row_ = nullptr; row_ == nullptr && !listed_.empty(); listed_.pop_back())
    hold(table_.get(listed_.back()));
}

// For when the order that was promised cannot come from the index after all.
void Cursor::sort(const Plan& plan) {
  std::vector<Row> rows;
  for (; !is_done(); step()) rows.push_back(*row_);
  std::string other_text;
  std::ranges::sort(rows, [&](const Row& a, const Row& b) {
    for (const int column : plan.order) {
      const Cell first = cell_of(a, column, text_);
      const Cell second = cell_of(b, column, other_text);
      if (is_less(first, second) || is_less(second, first))
        return is_less(first, second) == plan.is_reversed;
    }
    return false;
  });
  at_.reset();
  for (const Row& row : rows) listed_.push_back(row.rid());
  step();
}

// Lists the present row, and all that are still to come.
void Cursor::leave() {
  std::vector<Rid> rest;
  for (; !is_done(); step()) rest.push_back(row_->rid());
  at_.reset();
  listed_.assign(rest.rbegin(), rest.rend());
}

void Cursor::enter(std::shared_ptr<const Snapshot> snapshot) {
  snapshot_ = std::move(snapshot);
  definition_ = owner_.definition(*snapshot_);
  table_ = snapshot_->table(owner_.source());
  plan_ = nullptr;
  if (listed_.empty()) return;
  hold(table_.get(listed_.back()));
  listed_.pop_back();
}

}  // namespace quire::sqlite
