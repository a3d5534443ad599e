// The operator that reads all of its input before it gives a row.
#pragma once

#include "qe/expr/packing.h"
#include "qe/operator.h"
#include "rbf/file/external_sort.h"

namespace quire::qe {

struct SortKey {
  Expr value;
  Ordering ordering;
};

// What spares a sort most of its work.
struct Top {
  std::uint64_t rows = UINT64_MAX;  // No more than these will be asked for.
  std::size_t sorted_keys = 0;      // The input is in the order of this many keys already.
};

// Stable. So with no keys it only holds the rows, while their tables are changed.
class Sort final : public Operator {
 public:
  Sort(const Context& context, const OperatorPtr& from, std::vector<SortKey> keys, Top top = {});

  // Otherwise the first next() does that.
  void read_input();

 private:
  struct Candidate {
    Buffer key;
    Buffer row;
  };

  bool advance() override;
  void reset() override { sorter_.reset(); }
  std::string describe() const override;
  std::size_t make_key(std::uint64_t arrival);
  bool select_top(rbf::ExternalSort& sorter, std::uint64_t& arrival);

  std::vector<SortKey> keys_;
  Top top_;
  std::optional<rbf::ExternalSort> sorter_;
  Buffer key_;
  std::vector<Datum> row_;
};

}  // namespace quire::qe
