// The block nested-loop join: hold a block of the left rows, scan the right side, and repeat.
#include "base/names.h"
#include "inspect/costs/matcher.h"

namespace quire::inspect {
namespace {

class BlockJoin final : public Algorithm {
 public:
  BlockJoin(Workspace& space, const Join& join)
      : space_(space), left_(join.left), right_(join.right), matcher_(space, join.shape) {}

  // A right side that is no table is stored first, so that it is worked out only once.
  Results run() override {
    TemporaryTable stored(space_.new_file(), right_.source().row_size);
    if (!right_.is_table()) stored.fill(right_.scan());
    const std::function<Rows()> scan_right = [&] {
      ++blocks_;
      return right_.is_table() ? right_.scan() : stored.scan();
    };
    for (const Datums row :
         matcher_.join_by_blocks(left_.scan(), left_.source().row_size, scan_right))
      co_yield row;
  }

  void write_formula() override {
    CostSheet& sheet = space_.sheet;
    const std::uint64_t right_pages = right_.is_table() ? right_.table_pages() : right_.pages();
    left_.add_reading(sheet);
    if (!right_.is_table()) {
      sheet.add_step(right_.source().name + " is written to a temporary table first");
      sheet.add_term(right_.size_symbol(), right_pages);
    }
    sheet.add_step(fmt::format("{} is held in {} of up to {}, and {} is scanned for each",
                               left_.source().name, counted(blocks_, "block"),
                               counted(space_.pages - 2, "page"), right_.source().name));
    sheet.add_term(
        fmt::format("ceil({} / (B - 2)) * {}", left_.size_symbol(), right_.table_symbol()),
        divide_up(left_.pages(), space_.pages - 2) * right_pages);
  }

 private:
  Workspace& space_;
  Operand& left_;
  Operand& right_;
  Matcher matcher_;
  std::uint64_t blocks_ = 0;
};

}  // namespace

std::unique_ptr<Algorithm> block_nested_loop_join(Workspace& space, const Join& join) {
  return std::make_unique<BlockJoin>(space, join);
}

}  // namespace quire::inspect
