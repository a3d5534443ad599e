// A BatchSelector turns a batch and a selection vector into a batch of just those rows, so that the
// batches between operators never have gaps. Text is not copied.
#pragma once

#include "qe/batch.h"

namespace quire::qe {

class BatchSelector {
 public:
  // The result has the columns at those positions of the input.
  explicit BatchSelector(std::vector<std::size_t> kept)
      : kept_(std::move(kept)),
        buffers_(kept_.size()),
        result_{std::vector<Vector>(kept_.size())} {}

  // The result lasts until the next call, and no longer than the input.
  const Batch& select(const Batch& input, Selection rows) {
    result_.size = rows.size();
    for (std::size_t i = 0; i < kept_.size(); ++i) {
      const Vector& column = input.columns[kept_[i]];
      result_.columns[i] = has_no_gaps(rows) ? column : buffers_[i].gather(column, rows);
    }
    return result_;
  }

 private:
  std::vector<std::size_t> kept_;
  std::vector<VectorBuffer> buffers_;
  Batch result_;
};

}  // namespace quire::qe
