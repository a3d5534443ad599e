#include "rbf/file/external_sort.h"
#include "test/support/catch.h"
#include "test/support/store.h"

using namespace quire;
using namespace quire::test;

TEST_CASE("the sort is stable, in memory, in one merge and in several") {
  const std::size_t budget = GENERATE(4 * kKiB, 256 * kKiB, 16 * kMiB);
  const std::size_t shared_prefix = GENERATE(0, 7, 100);
  Store store(rbf::kRawFormat);
  Random random(budget + shared_prefix);
  std::multimap<std::string, std::string> expected;  // Equal keys stay in the order they came.
  rbf::ExternalSort sorter(store.pager().disk(), budget);
  for (int i = 0; i < 8000; ++i) {
    std::string key = std::string(shared_prefix, 'p') +
                      random.letters(random.one_in(3) ? random.below(20) : random.below(2));
    key.append(random.one_in(1000) ? 5000 : random.below(3), '\0');
    expected.emplace(key, std::to_string(i));
    sorter.add(bytes_of(key), bytes_of(std::to_string(i)));
  }
  std::vector<decltype(expected)::value_type> sorted;
  while (sorter.next()) sorted.emplace_back(text_of(sorter.key()), text_of(sorter.payload()));
  CHECK(std::ranges::equal(sorted, expected));
  CHECK(store.disk().files().size() == 3);
}

TEST_CASE("sorting nothing gives nothing") {
  Store store(rbf::kRawFormat);
  CHECK(!rbf::ExternalSort(store.pager().disk(), kMiB).next());
}
