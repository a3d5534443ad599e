#include "qe/change.h"

#include "qe/packing.h"
#include "rbf/file/spill_file.h"

namespace quire::qe {
namespace {

class InsertRows final : public Operator {
 public:
  InsertRows(const Context& context, std::shared_ptr<rm::Table> table,
             std::vector<std::size_t> columns, Buffer packed_values)
      : Operator(context, {}, {}),
        table_(std::move(table)),
        targets_(std::move(columns)),
        packed_values_(std::move(packed_values)),
        rest_(packed_values_),
        given_(targets_.size()),
        row_(table_->schema().columns.size()) {}

 private:
  bool advance() override {
    if (rest_.empty()) return false;
    rest_ = unpack(rest_, given_);
    for (std::size_t i = 0; i < given_.size(); ++i) row_[targets_[i]] = given_[i];
    table_->insert(row_);
    return true;
  }
  std::string describe() const override { return "insert into " + table_->definition().name; }

  std::shared_ptr<rm::Table> table_;
  std::vector<std::size_t> targets_;
  Buffer packed_values_;
  Bytes rest_;
  std::vector<Datum> given_;
  std::vector<Datum> row_;
};

class DeleteRows final : public Operator {
 public:
  DeleteRows(const Context& context, OperatorPtr rows, Scan& scan)
      : Operator(context, {std::move(rows)}, {}), scan_(scan) {}

 private:
  bool advance() override {
    if (!input().next()) return false;
    scan_.table().erase(scan_.rid());
    return true;
  }
  std::string describe() const override { return "delete from " + scan_.table().definition().name; }

  Scan& scan_;
};

class UpdateRows final : public Operator {
 public:
  UpdateRows(const Context& context, OperatorPtr rows, Scan& scan, std::vector<std::size_t> columns,
             std::vector<Expr> formulas)
      : Operator(context, {std::move(rows)}, {}),
        scan_(scan),
        table_(scan.table()),
        targets_(std::move(columns)),
        formulas_(std::move(formulas)),
        values_(formulas_.size()) {
    if (const auto* by_index = dynamic_cast<const IndexScan*>(&scan_)) {
      const std::vector<std::size_t>& keyed = by_index->index().definition().columns;
      moves_rows_ = std::ranges::find_first_of(keyed, targets_) != keyed.end();
    }
  }

 private:
  bool advance() override {
    if (!moves_rows_) {
      if (!input().next()) return false;
      update(scan_.rid(), input().row());
      return true;
    }
    Bytes item;
    if (!(rids_ ? *rids_ : list_rids()).next(item)) return false;
    const Rid rid = load<Rid>(item.data());
    table_.read(rid, record_);
    update(rid, scan_.decode(record_.view));
    return true;
  }

  // A row whose key grows would meet the scan again, and again. So the scan finishes first.
  rbf::SpillFile::Reader& list_rids() {
    rbf::SpillFile& file = file_.emplace(context().session->pager().disk());
    while (input().next()) store<Rid>(file.add(sizeof(Rid)), scan_.rid());
    return rids_.emplace(file, 0, file.flush());
  }

  void update(Rid rid, Datums row) {
    for (std::size_t i = 0; i < values_.size(); ++i) values_[i] = evaluate(formulas_[i], row);
    table_.update(rid, targets_, values_);
  }

  std::string describe() const override { return "update " + table_.definition().name; }

  Scan& scan_;
  rm::Table& table_;
  std::vector<std::size_t> targets_;
  std::vector<Expr> formulas_;
  std::vector<Datum> values_;
  bool moves_rows_ = false;
  std::optional<rbf::SpillFile> file_;
  std::optional<rbf::SpillFile::Reader> rids_;
  rbf::StoredRecord record_;
};

}  // namespace

OperatorPtr insert_rows(const Context& context, std::shared_ptr<rm::Table> table,
                        std::vector<std::size_t> columns, Buffer packed_values) {
  return std::make_shared<InsertRows>(context, std::move(table), std::move(columns),
                                      std::move(packed_values));
}

OperatorPtr update_rows(const Context& context, OperatorPtr rows, Scan& scan,
                        std::vector<std::size_t> columns, std::vector<Expr> formulas) {
  return std::make_shared<UpdateRows>(context, std::move(rows), scan, std::move(columns),
                                      std::move(formulas));
}

OperatorPtr delete_rows(const Context& context, OperatorPtr rows, Scan& scan) {
  return std::make_shared<DeleteRows>(context, std::move(rows), scan);
}

}  // namespace quire::qe
