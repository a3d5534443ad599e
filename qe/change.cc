#include "qe/change.h"

#include "qe/scan/record_decoder.h"

namespace quire::qe {
namespace {

// Returns nothing if the column gives back the digits that it was given.
std::optional<std::string> describe_rounding(Datum given, const rbf::Column& column) {
  if (!rbf::is_rounded(given, column)) return std::nullopt;
  const Datum stored = rbf::adapt(given, column.kind());
  return fmt::format("column \"{}\" is {}, so {} was rounded to {}; {}", column.name,
                     rbf::type_of(column), to_text(given), to_text(stored),
                     column.kind() == Kind::Real ? "a double keeps 15 digits, and a decimal 18"
                                                 : "a decimal or a bigint keeps 18 digits");
}

// A ChangeCursor has what the cursors of insert, update and delete share. It reads its input in
// batches, and changes the table one row at a time.
class ChangeCursor : public Cursor {
 protected:
  ChangeCursor(Run& run, CursorPtr rows, const ScanTarget& returned, bool is_upsert = false)
      : Cursor(run, returned.table->schema.columns.size(), {std::move(rows)}),
        table_(run.open(returned.table)),
        checks_(is_upsert),
        decoder_(returned),
        out_(returned.columns.size()) {}

  // Works out any expressions for the batch.
  virtual void prepare(const Batch& /*batch*/) {}
  virtual void change(const Batch& batch, std::size_t row) = 0;

  rm::Table& table() const { return table_; }
  rm::EndOfStatementChecks* checks() { return &checks_; }

  // Tells the user of the first value that a column has rounded. The table must have taken the
  // values.
  void notice_rounding(const Positions& columns, Datums values) {
    const rm::Session& session = run().session();
    for (std::size_t i = 0; session.wants_notices() && i < columns.size() && !has_noticed_; ++i) {
      const std::optional<std::string> words =
          describe_rounding(values[i], table_.schema().columns[columns[i]]);
      has_noticed_ = words.has_value();
      if (words) session.notice(*words);
    }
  }

  // Gives the columns the values that `new_values` has in that row.
  void update(Rid rid, const Positions& columns, const Batch& new_values, std::size_t row) {
    values_.resize(columns.size());
    new_values.get_row(row, values_);
    table_.update(rid, columns, values_, checks());
    notice_rounding(columns, values_);
    report(rid);
  }

  // Counts the row as changed, and adds it to the result as it is stored now.
  void report(Rid rid) {
    run().count_changed_row();
    if (out_.batch().columns.empty()) {
      out_.add_rows(1);
      return;
    }
    table_.read(rid, stored_);
    decoder_.decode(stored_.view, rid, out_);
    stored_.release();
  }

 private:
  const Batch* produce(std::size_t wanted) final {
    out_.clear();
    while (out_.size() == 0) {
      const Batch* batch = input().next(wanted, [&](const Batch& rows) { prepare(rows); });
      if (batch == nullptr) {
        checks_.run();
        return nullptr;
      }
      std::size_t row = 0;
      for (; row < batch->size && !out_.has_much_text(); check_cancellation())
        change(*batch, row++);
      input().put_back(batch->size - row);
    }
    return &out_.batch();
  }

  void reset() final { has_noticed_ = false; }

  rm::Table& table_;
  rm::EndOfStatementChecks checks_;
  bool has_noticed_ = false;
  std::vector<Datum> values_;
  rbf::StoredRecord stored_;
  RecordDecoder decoder_;
  BatchBuffer out_;
};

class InsertCursor final : public ChangeCursor {
 public:
  InsertCursor(Run& run, CursorPtr rows, const ScanTarget& returned, const Insertion& insertion)
      : ChangeCursor(run, std::move(rows), returned, insertion.on_conflict.has_value()),
        insertion_(insertion),
        given_(insertion.columns.size()),
        new_row_(table().schema().columns.size()) {
    if (insertion.on_conflict)
      upsert_.emplace(run, 2 * new_row_.size(), insertion.on_conflict->update.formulas);
  }

 private:
  // An Upsert has what `do update` needs, for one row at a time.
  struct Upsert {
    Upsert(Run& run, std::size_t width, std::span<const Expr> formulas)
        : both_rows(width), test(run), new_values(run, formulas) {}

    rbf::StoredRecord conflicting;
    std::vector<Datum> values;
    BatchBuffer both_rows;
    Evaluator test;
    Projection new_values;
  };

  void prepare(const Batch& /*batch*/) override {
    const auto& [columns, formulas] = insertion_.defaults;
    for (std::size_t i = 0; i < columns.size(); ++i)
      new_row_[columns[i]] = value_in_run(formulas[i], run().parameters());
  }

  void change(const Batch& batch, std::size_t row) override {
    batch.get_row(row, given_);
    for (std::size_t i = 0; i < given_.size(); ++i) new_row_[insertion_.columns[i]] = given_[i];
    for (const std::size_t column : insertion_.random_defaults)
      new_row_[column] = table().default_of(column);
    const Resolution resolution = insertion_.resolution;
    if (resolution == Resolution::Replace) replace_nulls();
    if (resolution == Resolution::Ignore && !table().admits(new_row_)) return;
    if (insertion_.on_conflict && resolve_conflict(*insertion_.on_conflict, *upsert_)) return;
    if (resolution == Resolution::Ignore &&
        table().find_conflict(table().conformed(new_row_), nullptr))
      return;
    const Rid rid = resolution == Resolution::Replace ? table().replace(new_row_, *checks())
                                                      : table().insert(new_row_, checks());
    notice_rounding(insertion_.columns, given_);
    report(rid);
  }

  void replace_nulls() {
    for (const std::size_t column : insertion_.columns) {
      if (new_row_[column].is_null() && table().schema().columns[column].not_null)
        new_row_[column] = table().default_of(column);
    }
  }

  // Returns false if the new row conflicts with none. One that fails a check is also left to the
  // insert, which refuses it.
  bool resolve_conflict(const OnConflict& action, Upsert& upsert) {
    if (!table().definition().checks.empty() && !table().admits(new_row_)) return false;
    const Datums refused = table().conformed(new_row_);
    const std::optional<Rid> rid = table().find_conflict(refused, action.key);
    if (!rid || action.update.columns.empty()) return rid.has_value();
    table().read(*rid, upsert.conflicting);
    upsert.conflicting.view.get_all(table().schema(), upsert.values);
    upsert.values.insert(upsert.values.end(), refused.begin(), refused.end());
    upsert.both_rows.clear();
    upsert.both_rows.append(upsert.values);
    upsert.conflicting.release();

    const Batch& both = upsert.both_rows.batch();
    upsert.test.start(both);
    if (RowNumber room = 0; upsert.test.select(action.test, first_rows(1), &room).empty())
      return true;
    update(*rid, action.update.columns, upsert.new_values.evaluate(both), 0);
    // The statement may change the same key again, and its children must have followed by then.
    checks()->run_cascades();
    return true;
  }

  const Insertion& insertion_;
  std::vector<Datum> given_;
  std::vector<Datum> new_row_;
  std::optional<Upsert> upsert_;
};

class UpdateCursor final : public ChangeCursor {
 public:
  UpdateCursor(Run& run, CursorPtr rows, const ScanTarget& returned, std::size_t rid_position,
               const Assignments& assignments)
      : ChangeCursor(run, std::move(rows), returned),
        rid_position_(rid_position),
        columns_(assignments.columns),
        new_values_(run, assignments.formulas) {}

 private:
  void prepare(const Batch& batch) override { new_values_.evaluate(batch); }
  void change(const Batch& batch, std::size_t row) override {
    update(rid_from(batch.columns[rid_position_][row]), columns_, new_values_.result(), row);
  }

  std::size_t rid_position_;
  const Positions& columns_;
  Projection new_values_;
};

class DeleteCursor final : public ChangeCursor {
 public:
  DeleteCursor(Run& run, CursorPtr rows, const ScanTarget& returned, std::size_t rid_position)
      : ChangeCursor(run, std::move(rows), returned), rid_position_(rid_position) {}

 private:
  void change(const Batch& batch, std::size_t row) override {
    const Rid rid = rid_from(batch.columns[rid_position_][row]);
    report(rid);
    table().erase(rid, checks());
  }

  std::size_t rid_position_;
};

// The three operators differ only in their words, and in the cursor that they make.
class Change final : public Operator {
 public:
  using MakeCursor = std::function<CursorPtr(Run&, CursorPtr rows, const ScanTarget& returned)>;

  Change(OperatorPtr rows, ScanTarget returned, std::string description, MakeCursor make)
      : Operator({std::move(rows)}, returned.outputs()),
        returned_(std::move(returned)),
        description_(std::move(description)),
        make_(std::move(make)) {}

  std::string describe(Parameters /*parameters*/) const override { return description_; }

 private:
  CursorPtr make_cursor(Run& run) const override { return make_(run, open_input(run), returned_); }

  ScanTarget returned_;
  std::string description_;
  MakeCursor make_;
};

OperatorPtr change(OperatorPtr rows, const ChangeTarget& target, std::string description,
                   Change::MakeCursor make) {
  ScanTarget returned{
      .table = target.table, .alias = target.table->name, .columns = target.returned};
  return std::make_shared<Change>(std::move(rows), std::move(returned), std::move(description),
                                  std::move(make));
}

}  // namespace

OperatorPtr insert_rows(OperatorPtr rows, const ChangeTarget& target, Insertion insertion) {
  constexpr std::array kVerbs{"insert into ", "insert or ignore into ", "replace into "};
  std::string description = kVerbs.at(raw(insertion.resolution)) + target.table->name;
  if (const std::optional<OnConflict>& action = insertion.on_conflict)
    description +=
        action->update.columns.empty() ? ", or nothing on a conflict" : ", or update on a conflict";
  return change(
      std::move(rows), target, std::move(description),
      [how = std::move(insertion)](Run& run, CursorPtr input, const ScanTarget& returned) {
        return std::make_shared<InsertCursor>(run, std::move(input), returned, how);
      });
}

OperatorPtr update_rows(OperatorPtr rows, std::size_t rid_position, const ChangeTarget& target,
                        Assignments assignments) {
  return change(std::move(rows), target, "update " + target.table->name,
                [rid_position, how = std::move(assignments)](Run& run, CursorPtr input,
                                                             const ScanTarget& returned) {
                  return std::make_shared<UpdateCursor>(run, std::move(input), returned,
                                                        rid_position, how);
                });
}

OperatorPtr delete_rows(OperatorPtr rows, std::size_t rid_position, const ChangeTarget& target) {
  return change(std::move(rows), target, "delete from " + target.table->name,
                [rid_position](Run& run, CursorPtr input, const ScanTarget& returned) {
                  return std::make_shared<DeleteCursor>(run, std::move(input), returned,
                                                        rid_position);
                });
}

}  // namespace quire::qe
