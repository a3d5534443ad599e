#include "rm/index_build.h"

#include "rm/session.h"

namespace quire::rm {
namespace {

// A DuplicateCheck is shown the entries of a unique index in order, as the tree will hold them.
class DuplicateCheck {
 public:
  explicit DuplicateCheck(Index& index) : index_(index) {}

  void add(Bytes key, Rid rid) {
    if (rows_.empty() || !equal_bytes(key_, key)) {
      key_.assign(key);
      rows_.clear();
    } else if (!ix::is_long(key)) {
      throw index_.duplicate_error(key);
    } else {
      compare_whole_keys(rid);
    }
    rows_.push_back(rid);
  }

 private:
  // Two long keys may differ although their starts and their hashes agree.
  void compare_whole_keys(Rid rid) {
    Buffer own;
    Buffer other;
    index_.read_key(rid, own);
    for (const Rid earlier : rows_) {
      index_.read_key(earlier, other);
      if (equal_bytes(own, other)) throw index_.duplicate_error(own);
    }
  }

  Index& index_;
  Buffer key_;
  std::vector<Rid> rows_;  // These are the rows so far that have key_.
};

// A sorted entry's payload is its RID, and then its KeyStatus.
using Payload = std::array<std::byte, sizeof(Rid) + 1>;

// A scan gives RIDs in order and the sort is stable, so sorting by key alone sorts the entries.
void sort_entries(Table& table, Index& index, rbf::ExternalSort& sorter) {
  const std::vector<rbf::Column>& columns = table.schema().columns;
  std::vector<Datum> row(columns.size());
  Buffer key;
  Payload payload{};
  std::uint64_t rows = 0;
  for (rbf::HeapScan scan = table.scan(); scan.next();
       table.session().tick("sorting keys", ++rows)) {
    for (const std::size_t column : index.columns_read())
      row[column] = scan.record().get(columns[column]);
    const KeyStatus status = index.make_key(row, key);
    if (status == KeyStatus::Absent) continue;
    if (ix::is_long(key)) {
      index.tree().file().require_format(rbf::kFormat3);
      ix::shorten(key);
    }
    store<Rid>(payload.data(), scan.rid());
    store<KeyStatus>(&payload.back(), status);
    sorter.add(key, payload);
  }
}

template <class Builder>
void write_tree(Index& index, rbf::ExternalSort& sorter, Builder builder) {
  DuplicateCheck duplicates(index);
  for (std::uint64_t rows = 0; sorter.next(); index.session().tick("building the index", ++rows)) {
    const auto rid = load<Rid>(sorter.payload().data());
    if (load<KeyStatus>(&sorter.payload().back()) == KeyStatus::Unique)
      duplicates.add(sorter.key(), rid);
    builder.add(sorter.key(), rid);
  }
  builder.finish();
}

}  // namespace

void build_index(Table& table, Index& index, const ix::Shape* shape) {
  constexpr std::size_t kSortMemory = 32 * kMiB;
  rbf::ExternalSort sorter(table.session().pager().disk(), kSortMemory);
  sort_entries(table, index, sorter);
  if (shape != nullptr) {
    write_tree(index, sorter, ix::ShapeBuilder(index.tree(), *shape, index.parts()));
  } else {
    write_tree(index, sorter, ix::TreeBuilder(index.tree()));
  }
}

}  // namespace quire::rm
