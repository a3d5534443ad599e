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

class Change : public Operator {
 public:
  Change(const Context& context, OperatorPtr rows, std::shared_ptr<rm::Table> table, Gives gives)
      : Operator(context, {std::move(rows)},
                 gives == Gives::Rows ? ScanTarget::whole(table).outputs() : std::vector<Output>()),
        table_(std::move(table)) {}

  void list_tables(std::vector<rm::Table*>& tables) const override {
    tables.push_back(table_.get());
    Operator::list_tables(tables);
  }

 protected:
  rm::Table& table() const { return *table_; }
  bool yield_stored(Rid rid) {
    if (columns().empty()) return true;
    table_->read(rid, stored_);
    stored_.detach();
    stored_.view.get_all(table_->schema(), row_);
    return yield(row_);
  }

 private:
  std::shared_ptr<rm::Table> table_;
  rbf::StoredRecord stored_;
  std::vector<Datum> row_;
};

class InsertRows final : public Change {
 public:
  InsertRows(const Context& context, OperatorPtr rows, std::shared_ptr<rm::Table> table,
             std::vector<std::size_t> columns, Gives gives)
      : Change(context, std::move(rows), std::move(table), gives),
        targets_(std::move(columns)),
        values_(this->table().schema().columns.size()) {}

 private:
  bool advance() override {
    if (!input().next()) return false;
    for (std::size_t i = 0; i < targets_.size(); ++i) values_[targets_[i]] = input().row()[i];
    return yield_stored(table().insert(values_));
  }
  std::string describe() const override { return "insert into " + table().definition().name; }

  std::vector<std::size_t> targets_;
  std::vector<Datum> values_;
};

class DeleteRows final : public Change {
 public:
  DeleteRows(const Context& context, OperatorPtr rows, Scan& scan, Gives gives)
      : Change(context, std::move(rows), scan.shared_table(), gives), scan_(scan) {}

 private:
  bool advance() override {
    if (!input().next()) return false;
    yield_stored(scan_.rid());
    table().erase(scan_.rid());
    return true;
  }
  std::string describe() const override { return "delete from " + table().definition().name; }

  Scan& scan_;
};

class UpdateRows final : public Change {
 public:
  UpdateRows(const Context& context, OperatorPtr rows, Scan& scan, std::vector<std::size_t> columns,
             std::vector<Expr> formulas, Gives gives)
      : Change(context, std::move(rows), scan.shared_table(), gives),
        scan_(scan),
        targets_(std::move(columns)),
        formulas_(std::move(formulas)),
        values_(formulas_.size()) {
    if (const rm::Index* index = scan_.index_in_use()) {
      const std::vector<std::size_t>& keyed = index->definition().columns;
      moves_rows_ = std::ranges::find_first_of(keyed, targets_) != keyed.end();
    }
  }

 private:
  bool advance() override {
    if (!moves_rows_) return input().next() && update(scan_.rid(), input().row());
    rbf::ExternalSort& rids = rids_ ? *rids_ : list_rids();
    if (!rids.next()) return false;
    const Rid rid = load<Rid>(rids.payload().data());
    table().read(rid, record_);
    return update(rid, scan_.decode(record_.view));
  }

  // A row whose key grows would meet the scan again, and again. So the scan finishes first.
  rbf::ExternalSort& list_rids() {
    rbf::ExternalSort& rids = rids_.emplace(context().disk(), context().memory_budget / 16);
    while (input().next()) {
      const Rid rid = scan_.rid();
      rids.add({}, std::as_bytes(std::span(&rid, 1)));
    }
    return rids;
  }

  bool update(Rid rid, Datums row) {
    for (std::size_t i = 0; i < values_.size(); ++i) values_[i] = evaluate(formulas_[i], row);
    table().update(rid, targets_, values_);
    return yield_stored(rid);
  }

  void reset() override {
    rids_.reset();
    record_.release();
  }
  std::string describe() const override { return "update " + table().definition().name; }

  Scan& scan_;
  std::vector<std::size_t> targets_;
  std::vector<Expr> formulas_;
  std::vector<Datum> values_;
  bool moves_rows_ = false;
  std::optional<rbf::ExternalSort> rids_;
  rbf::StoredRecord record_;
};

}  // namespace

OperatorPtr listed_rows(const Context& context, RowList list) {
  return std::make_shared<ListedRows>(context, std::move(list));
}

OperatorPtr insert_rows(const Context& context, OperatorPtr rows, std::shared_ptr<rm::Table> table,
                        std::vector<std::size_t> columns, Gives gives) {
  return std::make_shared<InsertRows>(context, std::move(rows), std::move(table),
                                      std::move(columns), gives);
}

OperatorPtr update_rows(const Context& context, OperatorPtr rows, Scan& scan,
                        std::vector<std::size_t> columns, std::vector<Expr> formulas, Gives gives) {
  return std::make_shared<UpdateRows>(context, std::move(rows), scan, std::move(columns),
                                      std::move(formulas), gives);
}

OperatorPtr delete_rows(const Context& context, OperatorPtr rows, Scan& scan, Gives gives) {
  return std::make_shared<DeleteRows>(context, std::move(rows), scan, gives);
}

}  // namespace quire::qe
