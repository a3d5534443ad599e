#pragma once

#include "sqlite/search.h"

namespace quire::sqlite {

// The rows of one search after another, all in one snapshot.
class Cursor final : public sqlite3_vtab_cursor, public Reader {
 public:
  explicit Cursor(VirtualTable& table);
  Cursor(const Cursor&) = delete;
  Cursor& operator=(const Cursor&) = delete;
  ~Cursor() override { owner_.written_rows().note_cursor_closed(); }

  void start(const Plan& plan, std::span<sqlite3_value* const> values);
  void next();
  bool is_done() const { return row_ == nullptr; }
  Cell column(int number);
  std::int64_t rowid() const { return row_ == nullptr ? 0 : definition_->rowid_of(*row_); }

 private:
  void leave() override;
  void enter(std::shared_ptr<const Snapshot> snapshot) override;
  Cell cell_of(const Row& row, int number, std::string& storage) const {
    return read(row, definition_->position(number), definition_->column(number), storage);
  }
  void open_index(const Plan& plan);
  void search(const Plan& plan, std::span<sqlite3_value* const> values);
  void step();
  void skip_rows_of_own_statement();
  void refuse_row_that_sqlite_would_drop();
  void settle(Rows::Iterator& at);
  void hold(std::optional<Row> row);
  void sort(const Plan& plan);

  VirtualTable& owner_;
  std::shared_ptr<const Definition> definition_;
  TableView table_;
  const Plan* plan_ = nullptr;
  std::optional<Index> index_;  // That plan's, unless it has been dropped.

  const Row* row_ = nullptr;  // In one of the next two.
  std::optional<Rows::Iterator> at_;
  std::optional<Row> held_;
  std::vector<Rid> listed_;  // Those that follow the one that is held. The next is last.

  std::optional<Search> search_;
  std::size_t item_ = 0;  // Of its list.
  std::string text_;
  bool has_no_row_value_ = false;  // The statement was found to have no row value before an "in".
};

}  // namespace quire::sqlite
