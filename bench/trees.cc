// The B+ tree alone, against LMDB. Both map a key to eight bytes, and sync their commit.

#include <bit>

#include "bench/data.h"
#include "bench/harness.h"
#include "bench/lmdb.h"
#include "ix/cursor.h"
#include "rbf/transaction/transaction.h"

namespace quire::bench {
namespace {

// Integer keys are spread over all 64 bits, so that they share no prefix.
using Numbers = std::vector<std::uint64_t>;
using Names = std::vector<std::string_view>;

Numbers numbers_of(const std::vector<Person>& people) {
  Numbers numbers;
  for (const Person& person : people)
    numbers.push_back(scramble(static_cast<std::uint64_t>(person.id)));
  return numbers;
}

Names names_of(const std::vector<Person>& people) {
  Names names;
  for (const Person& person : people) names.push_back(person.name());
  return names;
}

// As a heap file of these rows would assign them.
Rid rid_of(std::size_t n) {
  return {.page = static_cast<PageId>(n / 36), .slot = static_cast<SlotId>(n % 36)};
}

class QuireTree {
 public:
  QuireTree(const std::string& directory, std::size_t rows)
      : pager_(os::open_directory(directory, true), options(rows)) {}

  template <class Keys>
  void insert(const Keys& keys) {
    rbf::Transaction tx(pager_, rbf::Transaction::Mode::Write);
    ix::BTree tree(tx.create("tree", ix::BTree::kFormat));
    for (std::size_t i = 0; i < keys.size(); ++i) tree.insert(encode(keys[i]), rid_of(i));
    tx.commit();
    tx.checkpoint();
  }

  template <class Keys>
  std::uint64_t find(const Keys& keys) {
    rbf::Transaction tx(pager_, rbf::Transaction::Mode::Read);
    const ix::BTree tree = open(tx);
    std::uint64_t sum = 0;
    for (const auto key : keys) sum += std::bit_cast<std::uint64_t>(tree.find(encode(key)).value());
    return sum;
  }

  std::uint64_t scan() {
    rbf::Transaction tx(pager_, rbf::Transaction::Mode::Read);
    std::uint64_t sum = 0;
    for (ix::Cursor cursor(open(tx), {}); cursor.next();) {
      sum = (3 * sum) + big_endian(load<std::uint64_t>(cursor.key().data())) +
            std::bit_cast<std::uint64_t>(cursor.rid());
    }
    return sum;
  }

 private:
  static rbf::PagerOptions options(std::size_t rows) {
    rbf::PagerOptions options;
    options.cache_size = std::max(options.cache_size, rows * 64);
    return options;
  }
  ix::BTree open(rbf::Transaction& tx) {
    return ix::BTree(tx.open(pager_.files().find("tree"), &ix::BTree::kFormat));
  }
  static Bytes encode(std::string_view key) { return bytes_of(key); }
  Bytes encode(std::uint64_t key) {
    store<std::uint64_t>(key_.data(), big_endian(key));
    return key_;
  }

  rbf::Pager pager_;
  std::array<std::byte, 8> key_{};
};

using lmdb::check;
using lmdb::Txn;

class LmdbTree {
 public:
  LmdbTree(const std::string& directory, std::size_t rows, unsigned flags)
      : env_(directory, std::bit_ceil((rows * 128) + kMiB), flags | MDB_NOLOCK) {}

  template <class Keys>
  void insert(const Keys& keys) {
    Txn tx = env_.begin(0);
    check(mdb_dbi_open(tx.get(), nullptr, std::is_same_v<Keys, Numbers> ? MDB_INTEGERKEY : 0,
                       &tree_));
    for (std::size_t i = 0; i < keys.size(); ++i) {
      auto key = keys[i];
      Rid rid = rid_of(i);
      MDB_val key_bytes = encode(key);
      MDB_val value{sizeof rid, &rid};
      const int status = mdb_put(tx.get(), tree_, &key_bytes, &value, MDB_NOOVERWRITE);
      if (status != MDB_KEYEXIST) check(status);
    }
    check(mdb_txn_commit(tx.release()));
  }

  template <class Keys>
  std::uint64_t find(const Keys& keys) {
    const Txn tx = env_.begin(MDB_RDONLY);
    std::uint64_t sum = 0;
    for (auto key : keys) {
      MDB_val key_bytes = encode(key);
      MDB_val value{};
      check(mdb_get(tx.get(), tree_, &key_bytes, &value));
      sum += number_in(value);
    }
    return sum;
  }

  std::uint64_t scan() {
    const Txn tx = env_.begin(MDB_RDONLY);
    MDB_cursor* cursor = nullptr;
    check(mdb_cursor_open(tx.get(), tree_, &cursor));
    std::uint64_t sum = 0;
    MDB_val key{};
    MDB_val value{};
    while (mdb_cursor_get(cursor, &key, &value, MDB_NEXT) == 0)
      sum = (3 * sum) + number_in(key) + number_in(value);
    mdb_cursor_close(cursor);
    return sum;
  }

 private:
  static MDB_val encode(std::uint64_t& key) { return {sizeof key, &key}; }
  static MDB_val encode(std::string_view key) {
    return {key.size(), const_cast<char*>(key.data())};
  }
  static std::uint64_t number_in(const MDB_val& value) {
    return load<std::uint64_t>(static_cast<const std::byte*>(value.mv_data));
  }
  lmdb::Environment env_;
  MDB_dbi tree_ = 0;
};

template <class Keys, class Read>
void compare_reads(const Harness& harness, const std::string& workload, double target,
                   const Keys& keys, const Read& read) {
  if (!harness.wants(workload)) return;
  QuireTree ours(harness.fresh("tree"), keys.size());
  LmdbTree theirs(harness.fresh("lmdb"), keys.size(), 0);
  const auto contender = [&](const char* name, auto& tree) {
    tree.insert(keys);
    return warmed_up(name, [&] { return read(tree); });
  };
  harness.compare(workload, target, keys.size(),
                  {contender("Quire", ours), contender("LMDB", theirs)});
}

}  // namespace

void run_tree_workloads(const Harness& harness) {
  const std::size_t rows = harness.settings().rows;
  const std::vector<Person> people = people_with(shuffled_ids(rows, 1));
  const std::vector<Person> probes = people_with(shuffled_ids(rows, 2));
  const Numbers numbers = numbers_of(people);
  const Numbers number_probes = numbers_of(probes);
  const Names names = names_of(people);
  const Names name_probes = names_of(probes);

  compare_reads(harness, "tree: int lookup", 1.5, numbers,
                [&](auto& tree) { return tree.find(number_probes); });
  compare_reads(harness, "tree: text lookup", 1.3, names,
                [&](auto& tree) { return tree.find(name_probes); });
  compare_reads(harness, "tree: full scan", 1.3, numbers, [](auto& tree) { return tree.scan(); });
  const auto insert = [&](auto&& tree, Stopwatch& watch) {
    watch.start();
    tree.insert(numbers);
    watch.stop();
    return tree.scan();
  };
  harness.compare(
      "tree: random insert", 1.3, rows,
      {{"Quire",
        [&](Stopwatch& watch) { return insert(QuireTree(harness.fresh("tree"), rows), watch); }},
       {"LMDB",
        [&](Stopwatch& watch) { return insert(LmdbTree(harness.fresh("lmdb"), rows, 0), watch); }},
       {"LMDB, writable map", [&](Stopwatch& watch) {
          return insert(LmdbTree(harness.fresh("lmdb"), rows, MDB_WRITEMAP), watch);
        }}});
}

}  // namespace quire::bench
