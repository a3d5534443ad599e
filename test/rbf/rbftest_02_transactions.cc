#include <list>

#include "test/support/catch.h"
#include "test/support/store.h"

using namespace quire;
using namespace quire::rbf;
using namespace quire::test;

namespace {

// Each page holds one number, at a place that depends on the number.
using Pages = std::vector<std::uint32_t>;

void put(MutableBytes page, std::uint32_t number) {
  std::ranges::fill(page, std::byte{0});
  store<std::uint32_t>(page.data(), number);
  store<std::uint32_t>(&page[4 + (number % 4000)], number);
}

Pages read_all(FileAccess& file) {
  Pages pages;
  for (std::uint32_t id = 0; id < file.page_count(); ++id) {
    const PageGuard page = file.read(PageId{id});
    const auto number = load<std::uint32_t>(page.bytes().data());
    pages.push_back(load<std::uint32_t>(&page.bytes()[4 + (number % 4000)]) == number ? number : 0);
  }
  return pages;
}

void change_pages(FileAccess& file, Pages& model, Random& random) {
  for (int n = random.one_in(10) ? 60 : random.between(1, 4); n > 0; --n) {
    const auto number = static_cast<std::uint32_t>(random.next()) | 1U;
    PageGuard page;
    if (model.empty() || (model.size() < 150 && random.one_in(3))) {
      put(file.append(page), number);
      model.push_back(number);
    } else {
      page = file.read(static_cast<PageId>(random.below(model.size())));
      put(file.write(page), number);
      model[raw(page.id())] = number;
    }
  }
}

void change_under_savepoints(Store& store, Pages& model, Random& random, int depth) {
  for (int n = random.between(1, 3); n > 0; --n) {
    if (depth == 3 || random.one_in(2)) {
      change_pages(store.file(), model, random);
      continue;
    }
    const Pages before = model;
    Savepoint savepoint(store.tx());
    change_under_savepoints(store, model, random, depth + 1);
    if (random.one_in(2)) {
      savepoint.release();
    } else {
      model = before;
    }
  }
}

struct Reader {
  Reader(Pager& pager, Pages pages)
      : tx(pager, rbf::Transaction::Mode::Read), sees(std::move(pages)) {}
  rbf::Transaction tx;
  Pages sees;
};

}  // namespace

TEST_CASE("commits, rollbacks, savepoints and snapshots agree with a model, in a tiny pool") {
  Random random(GENERATE(1, 2, 3, 4, 5, 6));
  Store store(kRawFormat);
  std::list<Reader> readers;
  Pages committed;
  for (int round = 0; round < 150; ++round) {
    Pages model = committed;
    change_under_savepoints(store, model, random, 0);
    if (readers.size() < 4 && random.one_in(4)) readers.emplace_back(store.pager(), committed);
    if (random.one_in(3)) REQUIRE(read_all(store.file()) == model);
    if (random.one_in(4)) {
      store.tx().rollback();
    } else {
      store.tx().commit();
      committed = model;
    }
    if (!readers.empty() && random.one_in(2)) {
      const auto reader = random.pick(readers);
      REQUIRE(read_all(store.file(reader->tx)) == reader->sees);
      if (random.one_in(3)) readers.erase(reader);
    }
    if (random.one_in(25)) {
      readers.clear();
      random.one_in(2) ? store.crash() : store.reopen();
      REQUIRE(read_all(store.file()) == committed);
    }
  }
}

TEST_CASE("a small commit is one write and one sync") {
  Store store(kRawFormat);
  Random random(1);
  Pages model;
  change_pages(store.file(), model, random);
  store.tx().commit();
  std::vector<std::pair<Call, std::string>> calls;
  store.disk().hook = [&](Call call, const std::string& name) {
    calls.emplace_back(call, name);
    return 0;
  };
  {
    PageGuard page = store.file().read(PageId{0});
    put(store.file().write(page), 5);
  }
  store.tx().commit();
  store.disk().hook = nullptr;
  CHECK(calls == decltype(calls){{Call::Write, "quire.log"}, {Call::Sync, "quire.log"}});
}

TEST_CASE("a bulk load does not go through the log") {
  Store store(kRawFormat);
  const std::string content = Random(1).letters(kDefaultPageSize);
  for (int i = 0; i < 500; ++i) {
    PageGuard page;
    copy_bytes(store.file().append(page).data(), bytes_of(content));
  }
  store.tx().commit();
  CHECK(!contains(store.disk().files().at("quire.log"), content.substr(0, 64)));
  store.crash();
  CHECK(text_of(store.file().read(PageId{499}).bytes()) == content);
}

TEST_CASE("a snapshot goes on reading a file that was dropped") {
  Store store(kRawFormat);
  Random random(1);
  Pages model;
  while (model.size() < 100) change_pages(store.file(), model, random);
  store.tx().commit();
  {
    Reader reader(store.pager(), model);
    store.tx().drop(store.file().file().id());
    store.tx().create("file", kRawFormat);
    store.tx().commit();
    store.tx().checkpoint();
    CHECK(read_all(store.file(reader.tx)) == model);
    PageGuard page;
    CHECK_FAILS(ReadOnly, "snapshot", store.file(reader.tx).append(page));
  }
  CHECK(store.close().size() == 2);
}

TEST_CASE("a crowd of snapshots each keep their own pages, and leave nothing behind") {
  Random random(GENERATE(1, 2));
  Store store(kRawFormat);
  std::list<Reader> readers;
  Pages model;
  for (int round = 0; round < 400; ++round) {
    change_pages(store.file(), model, random);
    store.tx().commit();
    readers.emplace_back(store.pager(), model);
    const auto reader = random.pick(readers);
    REQUIRE(read_all(store.file(reader->tx)) == reader->sees);
    if (random.one_in(2)) readers.erase(reader);
  }
  for (Reader& reader : readers) reader.tx.end();
  // What each later commit and eviction has to look through.
  CHECK(store.pager().pool().pin_registry().size() <= 2);
  CHECK(store.pager().versions().count() <= 1);
}
