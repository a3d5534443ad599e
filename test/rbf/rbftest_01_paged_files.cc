#include "base/checksum.h"
#include "rbf/heap/heap_file.h"
#include "test/support/catch.h"
#include "test/support/store.h"

using namespace quire;
using namespace quire::rbf;
using namespace quire::test;

namespace {

void append_pages(FileAccess& file, int count) {
  for (int i = 0; i < count; ++i) {
    PageGuard page;
    std::ranges::fill(file.append(page), static_cast<std::byte>(file.page_count()));
  }
}

void rewrite_header(std::string& file, const std::function<void(std::byte*)>& change) {
  const MutableBytes sector = std::as_writable_bytes(std::span(file)).first(kSectorSize);
  change(sector.data());
  store<std::uint64_t>(&sector[kSectorSize - 8], checksum(sector.first(kSectorSize - 8)));
}

}  // namespace

TEST_CASE("a raw page is all the caller's, at every page size") {
  const std::size_t page_size = GENERATE(4096, 8192, 16384, 32768);
  Store store(kRawFormat, page_size);
  PageGuard page;
  const std::string content = Random(1).letters(page_size);
  copy_bytes(store.file().append(page).data(), bytes_of(content));
  page.reset();
  store.tx().commit();
  const Files files = store.close();
  CHECK(files.at("file").size() == 2 * page_size);
  CHECK(files.at("file").substr(page_size) == content);
  store.start(files);
  CHECK(text_of(store.file().read(PageId{0}).bytes()) == content);
}

TEST_CASE("other page sizes are refused") {
  const std::size_t page_size = GENERATE(0, 2048, 5000, 65536);
  CHECK_FAILS(Invalid, "page size", Store(kRawFormat, page_size));
}

TEST_CASE("counters count each access once, cached or not, and persist") {
  Store store(kRawFormat);
  append_pages(store.file(), 3);
  store.file().read(PageId{0});
  {
    PageGuard page = store.file().read(PageId{0});
    store.file().write(page);
  }
  store.tx().commit();
  store.reopen();
  CHECK(store.file().page_count() == 3);
  CHECK(store.file().counters() == Counters{.reads = 2, .writes = 1, .appends = 3});
}

TEST_CASE("a page past the end is an error") {
  Store store(kRawFormat);
  append_pages(store.file(), 1);
  CHECK_FAILS(Damaged, "db/file, page 1", store.file().read(PageId{1}));
}

TEST_CASE("a file exists from its commit until its drop's") {
  Store store(kRawFormat);
  CHECK_FAILS(Exists, "db/file", store.tx().create("file", kRawFormat));
  for (const char* name : {"", ".", "..", "../out", "a/b"})
    CHECK_FAILS(Invalid, "cannot name a file", store.tx().create(name, kRawFormat));

  store.tx().create("second", kRawFormat);
  CHECK(!store.disk().files().contains("second"));
  store.tx().rollback();
  CHECK(store.disk().files().size() == 3);

  store.tx().drop(store.file().file().id());
  CHECK(store.disk().files().contains("file"));
  store.tx().commit();
  CHECK(store.disk().files().size() == 2);
}

TEST_CASE("a page's checksum covers which page it is") {
  Store store(HeapFile::kFormat);
  HeapFile::format(store.file());
  for (int i = 0; i < 2; ++i) HeapFile(store.file()).insert(bytes_of(std::string(3000, 'x')));
  store.tx().commit();
  Files files = store.close();
  files["file"].replace(3 * kDefaultPageSize, kDefaultPageSize,
                        files["file"].substr(2 * kDefaultPageSize, kDefaultPageSize));
  store.start(files);
  CHECK(store.file().read(PageId{1}));
  CHECK_FAILS(Damaged, "db/file, page 2: the checksum", store.file().read(PageId{2}));
}

TEST_CASE("a foreign, truncated or newer file is refused and left as it is") {
  Store store(kRawFormat);
  append_pages(store.file(), 2);
  store.tx().commit();
  const Files good = store.close();
  const auto refusal = [&](ErrorCode code, const std::string& words,
                           const std::function<void(std::string&)>& spoil) {
    Files files = good;
    spoil(files["file"]);
    store.start(files);
    CHECK(complaint(code, words, [&] { store.file(); }) == "");
    CHECK((store.close() == files));
  };
  refusal(ErrorCode::Damaged, "not a Quire file",
          [](std::string& file) { file = "a letter to the editor"; });
  refusal(ErrorCode::Damaged, "page 1: the file is truncated",
          [](std::string& file) { file.pop_back(); });
  refusal(ErrorCode::Damaged, "another database",
          [](std::string& file) { file = Store(kRawFormat).close().at("file"); });
  refusal(ErrorCode::NewerFormat, "format version 2", [](std::string& file) {
    rewrite_header(file, [](std::byte* header) { quire::store<std::uint32_t>(header + 8, 2); });
  });
}

TEST_CASE("a file holds 2^32 pages and no more") {
  Store store(kRawFormat);
  store.reopen();
  // Nobody has the 16 TiB, so the file is only told that it is that long.
  rbf::Transaction& tx = store.tx();
  const auto file = store.pager().files().open(store.pager().files().find("file"), &kRawFormat);
  FileHeader header = file->header();
  header.length = kMaxPages - 1;
  file->load(header);
  PageGuard page;
  store.file().append(page)[0] = std::byte{7};
  CHECK(raw(page.id()) == UINT32_MAX);
  CHECK(store.file().read(PageId{UINT32_MAX}).bytes()[0] == std::byte{7});
  CHECK_FAILS(Limit, "at most 4294967296 pages", store.file().append(page));
  tx.rollback();
}

TEST_CASE("a big scan does not flush the hot pages") {
  Store store(kRawFormat);
  append_pages(store.file(), 300);
  store.tx().commit();
  store.reopen();
  const auto read_hot_pages = [&] {
    for (std::uint32_t page = 0; page < 16; ++page) store.file().read(PageId{page});
  };
  read_hot_pages();
  for (std::uint32_t page = 16; page < 300; ++page) store.file().read(PageId{page}, Access::Once);
  const std::uint64_t misses = store.file().file().misses();
  CHECK(misses == 300);
  read_hot_pages();
  CHECK(store.file().file().misses() == misses);
}

TEST_CASE("pinning more pages than the pool has is an error, until a page is unpinned") {
  Store store(kRawFormat);
  append_pages(store.file(), 40);
  std::vector<PageGuard> pinned;
  for (std::uint32_t page = 0; page < BufferPool::kMinFrames; ++page)
    pinned.push_back(store.file().read(PageId{page}));
  CHECK_FAILS(OutOfMemory, "raise the cache size", store.file().read(PageId{39}));
  pinned.pop_back();
  CHECK(store.file().read(PageId{39}));
}
