#include "qe/change.h"

#include "qe/expr/packing.h"

namespace quire::qe {
namespace {

class ListedRows final : public Operator {
 public:
  ListedRows(const Context& context, RowList list)
      : Operator(context, {}, std::vector<Output>(list.width)),
        list_(std::move(list)),
        rest_(list_.packed),
        row_(list_.width) {}

 private:
  bool advance() override {
    if (rest_.empty()) return false;
    rest_ = unpack(rest_, row_);
    const auto& formulas = list_.formulas;
    for (; next_formula_ < formulas.size() && formulas[next_formula_].first < place_ + row_.size();
         ++next_formula_)
      row_[formulas[next_formula_].first - place_] = evaluate(formulas[next_formula_].second, {});
    place_ += row_.size();
    return yield(row_);
  }
  void reset() override {
    rest_ = list_.packed;
    place_ = next_formula_ = 0;
  }
  std::string describe() const override { return "values"; }

  RowList list_;
  Bytes rest_;
  std::size_t place_ = 0;
  std::size_t next_formula_ = 0;
  std::vector<Datum> row_;
};

// Returns nothing if the column gives back the digits that it was given.
std::optional<std::string> describe_rounding(Datum given, const rbf::Column& column) {
  if (!is_float(column.kind()) || !is_number(given.kind()) || given.kind() == column.kind() ||
      given.kind() == Kind::Real)
    return std::nullopt;
  const Datum stored = rbf::adapt(given, column.kind());
  const std::optional<Scaled> before = digits_of(given);
  const std::optional<Scaled> after = digits_of(stored);
  if (!before || !after || is_same_number(*before, *after)) return std::nullopt;
  return fmt::format("column \"{}\" is {}, so {} was rounded to {}; {}", column.name,
                     rbf::type_of(column), to_text(given), to_text(stored),
                     column.kind() == Kind::Real ? "a double keeps 15 digits, and a decimal 18"
                                                 : "a decimal or a bigint keeps 18 digits");
}

// Change has what the insert, update and delete operators share.
class Change : public Operator {
 public:
  Change(const Context& context, OperatorPtr rows, std::shared_ptr<rm::Table> table,
         Returning returning, bool is_upsert = false)
      : Operator(context, {std::move(rows)},
                 returning == Returning::Rows ? ScanTarget::whole(table).outputs()
                                              : std::vector<Output>()),
        table_(std::move(table)),
        checks_(is_upsert) {}

  void list_tables(std::vector<rm::Table*>& tables) const override {
    tables.push_back(table_.get());
    Operator::list_tables(tables);
  }

 protected:
  // Changes one more row. Returns false if there is none.
  virtual bool change_next() = 0;

  rm::Table& table() const { return *table_; }
  rm::EndOfStatementChecks* checks() { return &checks_; }
  Datums evaluate_all(const Assignments& assignments, Datums row) {
    if (values_.size() != assignments.formulas.size()) values_.resize(assignments.formulas.size());
    for (std::size_t i = 0; i < values_.size(); ++i)
      values_[i] = evaluate(assignments.formulas[i], row);
    return values_;
  }
  // Tells the user of the first value that a column has rounded. The table must have taken the
  // values.
  void notice_rounding(std::span<const std::size_t> columns, Datums values) {
    if (!context().notice) return;
    for (std::size_t i = 0; i < columns.size() && !has_noticed_; ++i) {
      const std::optional<std::string> words =
          describe_rounding(values[i], table_->schema().columns[columns[i]]);
      has_noticed_ = words.has_value();
      if (words) context().notice(*words);
    }
  }
  Rid update_row(Rid rid, const Assignments& assignments, Datums row) {
    const Datums values = evaluate_all(assignments, row);
    table_->update(rid, assignments.columns, values, checks());
    notice_rounding(assignments.columns, values);
    return rid;
  }
  bool yield_stored(Rid rid) {
    if (columns().empty()) return true;
    table_->read(rid, stored_);
    stored_.detach();
    stored_.view.get_all(table_->schema(), row_);
    return yield(row_);
  }

 private:
  bool advance() final {
    if (change_next()) return true;
    checks_.run();
    return false;
  }

  std::shared_ptr<rm::Table> table_;
  rm::EndOfStatementChecks checks_;
  bool has_noticed_ = false;
  std::vector<Datum> values_;
  rbf::StoredRecord stored_;
  std::vector<Datum> row_;
};

class InsertRows final : public Change {
 public:
  InsertRows(const Context& context, OperatorPtr rows, std::shared_ptr<rm::Table> table,
             Insertion insertion, Returning returning)
      : Change(context, std::move(rows), std::move(table), returning,
               insertion.on_conflict.has_value()),
        insertion_(std::move(insertion)),
        new_row_(this->table().schema().columns.size()) {}

 private:
  bool change_next() override {
    while (input().next()) {
      place(insertion_.columns, input().row());
      if (!insertion_.defaults.columns.empty())
        place(insertion_.defaults.columns, evaluate_all(insertion_.defaults, {}));
      const std::optional<Rid> rid =
          insertion_.on_conflict ? upsert(*insertion_.on_conflict) : insert();
      if (rid) return yield_stored(*rid);
    }
    return false;
  }

  void place(std::span<const std::size_t> columns, Datums values) {
    for (std::size_t i = 0; i < columns.size(); ++i) new_row_[columns[i]] = values[i];
  }

  Rid insert() {
    const Rid rid = table().insert(new_row_, checks());
    notice_rounding(insertion_.columns, input().row());
    return rid;
  }

  std::optional<Rid> upsert(const OnConflict& action) {
    const Datums refused = table().conformed(new_row_);
    const std::optional<Rid> rid = table().find_conflict(refused, action.key);
    if (!rid) return insert();
    if (action.update.columns.empty()) return std::nullopt;
    table().read(*rid, conflicting_);
    conflicting_.detach();
    conflicting_.view.get_all(table().schema(), both_rows_);
    both_rows_.insert(both_rows_.end(), refused.begin(), refused.end());
    if (!holds(action.test, both_rows_)) return std::nullopt;
    return update_row(*rid, action.update, both_rows_);
  }

  void reset() override { conflicting_.release(); }
  std::string describe() const override {
    const std::optional<OnConflict>& action = insertion_.on_conflict;
    const std::string text = "insert into " + table().definition().name;
    return !action ? text
                   : text + (action->update.columns.empty() ? ", or nothing on a conflict"
                                                            : ", or update on a conflict");
  }

  Insertion insertion_;
  std::vector<Datum> new_row_;
  rbf::StoredRecord conflicting_;
  std::vector<Datum> both_rows_;
};

class DeleteRows final : public Change {
 public:
  DeleteRows(const Context& context, OperatorPtr rows, Scan& scan, Returning returning)
      : Change(context, std::move(rows), scan.shared_table(), returning), scan_(scan) {}

 private:
  bool change_next() override {
    if (!input().next()) return false;
    yield_stored(scan_.rid());
    table().erase(scan_.rid(), checks());
    return true;
  }
  std::string describe() const override { return "delete from " + table().definition().name; }

  Scan& scan_;
};

class UpdateRows final : public Change {
 public:
  UpdateRows(const Context& context, OperatorPtr rows, Scan& scan, Assignments assignments,
             Returning returning)
      : Change(context, std::move(rows), scan.shared_table(), returning),
        scan_(scan),
        assignments_(std::move(assignments)) {
    if (const rm::Index* index = scan_.index_in_use()) {
      const std::vector<std::size_t>& keyed = index->definition().columns;
      moves_rows_ = std::ranges::find_first_of(keyed, assignments_.columns) != keyed.end();
    }
  }

 private:
  bool change_next() override {
    if (!moves_rows_) return input().next() && update(scan_.rid(), input().row());
    rbf::ExternalSort& rids = rids_ ? *rids_ : list_rids();
    if (!rids.next()) return false;
    const Rid rid = load<Rid>(rids.payload().data());
    table().read(rid, record_);
    return update(rid, scan_.decode(record_.view));
  }

  // This avoids the Halloween problem: a row whose key grows would meet the index scan again, and
  // again. So the scan finishes, and lists its RIDs, before any row is changed.
  rbf::ExternalSort& list_rids() {
    rbf::ExternalSort& rids = rids_.emplace(context().disk(), context().memory_budget / 16);
    while (input().next()) {
      const Rid rid = scan_.rid();
      rids.add({}, std::as_bytes(std::span(&rid, 1)));
    }
    return rids;
  }

  bool update(Rid rid, Datums row) { return yield_stored(update_row(rid, assignments_, row)); }

  void reset() override {
    rids_.reset();
    record_.release();
  }
  std::string describe() const override { return "update " + table().definition().name; }

  Scan& scan_;
  Assignments assignments_;
  bool moves_rows_ = false;
  std::optional<rbf::ExternalSort> rids_;
  rbf::StoredRecord record_;
};

}  // namespace

OperatorPtr listed_rows(const Context& context, RowList list) {
  return std::make_shared<ListedRows>(context, std::move(list));
}

OperatorPtr insert_rows(const Context& context, OperatorPtr rows, std::shared_ptr<rm::Table> table,
                        Insertion insertion, Returning returning) {
  return std::make_shared<InsertRows>(context, std::move(rows), std::move(table),
                                      std::move(insertion), returning);
}

OperatorPtr update_rows(const Context& context, OperatorPtr rows, Scan& scan,
                        Assignments assignments, Returning returning) {
  return std::make_shared<UpdateRows>(context, std::move(rows), scan, std::move(assignments),
                                      returning);
}

OperatorPtr delete_rows(const Context& context, OperatorPtr rows, Scan& scan, Returning returning) {
  return std::make_shared<DeleteRows>(context, std::move(rows), scan, returning);
}

}  // namespace quire::qe
