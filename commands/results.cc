#include "commands/results.h"

#include "api/sql/query.h"
#include "qe/expr/packing.h"

namespace quire::commands {
namespace {

class ListedRows final : public detail::RowsState {
 public:
  ListedRows(detail::TransactionState& owner, detail::HeadingPtr heading, Buffer packed)
      : RowsState(owner),
        heading_(std::move(heading)),
        packed_(std::move(packed)),
        row_(heading_->tables.size()) {}

  bool next(detail::RowState& into) override {
    if (rest_.empty()) return false;
    rest_ = qe::unpack(rest_, row_);
    into.set_values(heading_, row_);
    return true;
  }
  const rm::TableDef& definition() const override { return heading_->definition; }
  const detail::Heading* heading() const override { return heading_.get(); }

 private:
  detail::HeadingPtr heading_;
  Buffer packed_;
  Bytes rest_ = packed_;
  std::vector<Datum> row_;
};

}  // namespace

void Results::write(std::string_view text) {
  if (writer_) {
    transaction_.call_back([&] { writer_(text); });
  } else {
    result_.text += text;
  }
}

Listing::Listing(Results& results, std::initializer_list<const char*> names) : results_(results) {
  for (const char* name : names) columns_.push_back({.table = "", .name = name});
}

void Listing::add(Datums row) {
  for (std::size_t i = 0; i < row.size(); ++i) {
    if (!row[i].is_null()) columns_[i].kind = row[i].kind();
  }
  qe::pack(row, packed_rows_);
}

void Listing::finish() {
  results_.add(detail::Access::make<Rows>(new ListedRows(
      results_.transaction(), detail::heading_of(columns_), std::move(packed_rows_))));
}

}  // namespace quire::commands
