// The sort-merge join, in its basic form: sort each side into a temporary table, and then read the
// two in step. Rows match only within a group, which is the rows of one key.
#include "base/names.h"
#include "inspect/costs/matcher.h"
#include "inspect/costs/merge_sort.h"

namespace quire::inspect {
namespace {

// Gives the next rows of a sorted scan, for as long as they have the key.
Rows group_of(Rows& scan, std::string key) {
  for (; scan.peek() != nullptr && scan.peek()->key == key; scan.advance()) co_yield *scan.peek();
}

class MergeJoin final : public Algorithm {
 public:
  MergeJoin(Workspace& space, const Join& join)
      : space_(space),
        join_(join),
        left_sort_(space, join.left),
        right_sort_(space, join.right),
        matcher_(space, join.shape) {}

  Results run() override {
    TemporaryTable sorted_left(space_.new_file(), join_.left.source().row_size);
    TemporaryTable sorted_right(space_.new_file(), join_.right.source().row_size);
    sorted_left.fill(left_sort_.sorted());
    sorted_right.fill(right_sort_.sorted());

    Rows left = sorted_left.scan();
    Rows right = sorted_right.scan();
    const qe::JoinType type = join_.shape.condition.type;
    const bool needs_match = type == qe::JoinType::Inner || type == qe::JoinType::Semi;
    while (left.peek() != nullptr && (right.peek() != nullptr || !needs_match)) {
      // The rows that cannot match have an empty key, and so come first.
      const Row first = *left.peek();
      for (; right.peek() != nullptr && (right.peek()->key < first.key || !right.peek()->can_match);
           right.advance())
        space_.tick();
      for (const Datums row : join_groups(group_of(left, first.key), group_of(right, first.key)))
        co_yield row;
    }
    if (left.peek() != nullptr || right.peek() != nullptr)
      space_.sheet.add_reason(
          "one side ended first, so the merge did not read the rest of the other");
  }

  // A sort reads and writes its side in each pass, and the merge reads both once more.
  void write_formula() override {
    CostSheet& sheet = space_.sheet;
    const auto add_sort = [&](const MergeSort& sort, const Operand& side) {
      const std::string symbol = "passes_" + side.table_symbol();
      sheet.add_term(fmt::format("2 * {} * {}", side.size_symbol(), symbol),
                     2 * side.pages() * sort.describe(symbol));
    };
    add_sort(left_sort_, join_.left);
    add_sort(right_sort_, join_.right);
    join_.left.add_reading(sheet);
    join_.right.add_reading(sheet);
  }

 private:
  // The right group is held in memory. One that is too large is stored, and scanned once for each
  // block of the left group.
  Results join_groups(Rows left, Rows right) {
    const RowSize size = join_.right.source().row_size;
    BlockReader blocks(std::move(right), size, space_.pages - 2);
    Block held = blocks.next_block();
    if (blocks.is_done()) {
      for (const Datums row : matcher_.join(Matcher::Side::Right, std::move(held), std::move(left)))
        co_yield row;
      co_return;
    }
    space_.sheet.add_reason(fmt::format(
        "one key has more rows of {} than fit in B - 2 pages, so those were stored and read again",
        join_.right.source().name));
    TemporaryTable stored(space_.new_file(), size);
    stored.fill(blocks.rest_from(std::move(held)));
    const std::function<Rows()> scan_right = [&] { return stored.scan(); };
    for (const Datums row :
         matcher_.join_by_blocks(std::move(left), join_.left.source().row_size, scan_right))
      co_yield row;
  }

  Workspace& space_;
  Join join_;
  MergeSort left_sort_;
  MergeSort right_sort_;
  Matcher matcher_;
};

}  // namespace

std::unique_ptr<Algorithm> sort_merge_join(Workspace& space, const Join& join) {
  return std::make_unique<MergeJoin>(space, join);
}

}  // namespace quire::inspect
