// Tables through the public library, against SQLite.
#include <fmt/core.h>
#include <unistd.h>

#include <filesystem>
#include <future>
#include <map>

#include "bench/harness.h"
#include "bench/stores.h"

namespace quire::bench {
namespace {

// Holds the table, its indexes, and a second copy of each while a transaction changes them all.
constexpr std::size_t kCachePerRow = 512;

struct Side {
  std::string name;
  std::unique_ptr<Store> (*open)(const std::string&, const Setup&);
  Setup setup;

  bool is_quire() const { return open == open_quire; }
};

// What a run starts from.
enum class Start : std::uint8_t { Empty, Loaded, Indexed };

class TableWorkloads {
 public:
  explicit TableWorkloads(const Harness& harness)
      : harness_(harness),
        rows_(harness.settings().rows),
        cache_(std::max<std::size_t>(rows_ * kCachePerRow, 64 << 20)),
        people_(people_with(shuffled_ids(rows_, 1))),
        probes_(shuffled_ids(rows_, 2)) {}

  void run() {
    inserts();
    reads();
    changes();
    commits();
    small_cache();
    threads();
    sizes();
  }

 private:
  using Read = std::function<std::uint64_t(Store&)>;
  using Write = std::function<void(Store&)>;

  Side quire() const { return {"Quire", open_quire, {.cache_size = cache_}}; }
  Side sqlite(bool wal, bool mmap) const {
    return {fmt::format("SQLite, {}{}", wal ? "WAL" : "rollback journal", mmap ? ", mmap" : ""),
            open_sqlite,
            {.cache_size = cache_, .wal = wal, .mmap = mmap}};
  }
  std::vector<Side> writers() const { return {quire(), sqlite(true, false), sqlite(false, false)}; }

  // Built once, loaded in random order, and copied for each run.
  std::string original(const Side& side, Start start) {
    const std::string name =
        fmt::format("{}-{}", side.is_quire() ? "quire" : "sqlite", static_cast<int>(start));
    const auto [known, is_new] = originals_.try_emplace(name);
    if (is_new) {
      const auto store =
          side.open(known->second = harness_.fresh(name), {.cache_size = cache_, .wal = false});
      if (start != Start::Empty) store->insert(people_);
      if (start == Start::Indexed) store->index_names();
    }
    return known->second;
  }

  std::unique_ptr<Store> open_copy(const Side& side, Start start, const std::string& name) {
    std::filesystem::copy(original(side, start), harness_.fresh(name));
    ::sync();
    return side.open(harness_.path(name), side.setup);
  }

  void compare_reads(const std::string& workload, double target, std::size_t operations,
                     const std::vector<Side>& sides, const Read& read) {
    if (!harness_.wants(workload)) return;
    std::vector<Contender> contenders;
    for (const Side& side : sides) {
      const std::shared_ptr<Store> store =
          open_copy(side, Start::Indexed, fmt::format("reader-{}", contenders.size()));
      contenders.push_back(warmed_up(side.name, [=] { return read(*store); }));
    }
    harness_.compare(workload, target, operations, contenders);
  }

  void compare_writes(const std::string& workload, double target, std::size_t operations,
                      const std::vector<Side>& sides, Start start, const Write& write,
                      const Read& verify = &Store::digest_all) {
    std::vector<Contender> contenders;
    for (const Side& side : sides) {
      contenders.push_back({side.name, [&](Stopwatch& watch) {
                              const auto store = open_copy(side, start, "writer");
                              store->find(
                                  std::span(probes_).first(start == Start::Empty ? 0 : rows_ / 4));
                              watch.start();
                              write(*store);
                              watch.stop();
                              return verify(*store);
                            }});
    }
    harness_.compare(workload, target, operations, contenders);
  }

  std::vector<Person> ascending() const {
    std::vector<Person> people = people_;
    std::ranges::sort(people, {}, &Person::id);
    return people;
  }

  void inserts() {
    compare_writes("insert, random order", 2.5, rows_, writers(), Start::Empty,
                   [&](Store& store) { store.insert(people_); });
    const std::vector<Person> people = ascending();
    compare_writes("insert, ascending", 2.5, rows_, writers(), Start::Empty,
                   [&](Store& store) { store.insert(people); });
  }

  void reads() {
    const std::vector<Side> sides{quire(), sqlite(true, false), sqlite(true, true)};
    const std::vector<Person> named = people_with(probes_);
    const Store::Ids starts = std::span(probes_).first(rows_ / 50);
    compare_reads("row by primary key", 2.5, rows_, sides,
                  [&](Store& store) { return store.find(probes_); });
    compare_reads("row by text index", 2.5, rows_, sides,
                  [&](Store& store) { return store.find_names(named); });
    compare_reads("100 rows by key range", 1, starts.size(), sides,
                  [&](Store& store) { return store.ranges(starts, 100); });
    compare_reads("filtered scan with a sum", 4, 3 * rows_, sides, [](Store& store) {
      return store.sum_scores(10) + store.sum_scores(30) + store.sum_scores(50);
    });
  }

  void changes() {
    const Store::Ids half = std::span(probes_).first(rows_ / 2);
    compare_writes(
        "build a text index", 2.5, rows_, writers(), Start::Loaded, &Store::index_names,
        [&](Store& store) { return store.find_names(std::span(people_).first(rows_ / 10)); });
    compare_writes("update by key", 2, rows_, writers(), Start::Loaded,
                   [&](Store& store) { store.update(probes_); });
    compare_writes("delete by key", 2, half.size(), writers(), Start::Loaded,
                   [&](Store& store) { store.erase(half); });
  }

  void commits() {
    for (const Sync sync : {Sync::Full, Sync::Normal}) {
      std::vector<Side> sides{quire(), sqlite(true, false)};
      for (Side& side : sides) side.setup.sync = sync;
      const Store::People people =
          std::span(people_).first(sync == Sync::Full ? rows_ / 100 : rows_ / 10);
      compare_writes(
          sync == Sync::Full ? "one-row commit, sync full" : "one-row commit, sync normal",
          sync == Sync::Full ? 1.3 : 3, people.size(), sides, Start::Empty,
          [&](Store& store) { store.insert_one_by_one(people); });
    }
  }

  void small_cache() {
    constexpr std::size_t kTenthOfARow = 11;
    std::vector<Side> sides = writers();
    for (Side& side : sides) side.setup.cache_size = rows_ * kTenthOfARow;
    compare_reads("lookups, data 10 times the cache", 1.2, rows_, sides,
                  [&](Store& store) { return store.find(probes_); });
    compare_writes("inserts, data 10 times the cache", 1.2, rows_, sides, Start::Empty,
                   [&](Store& store) { store.insert(people_); });
  }

  void threads() {
    const std::string workload = "lookups, two reader threads";
    if (!harness_.wants(workload)) return;
    const auto store = open_copy(quire(), Start::Loaded, "reader-0");
    const std::vector<std::int64_t> others = shuffled_ids(rows_, 3);
    store->find(probes_);
    const auto lookups = [&](std::launch policy) {
      return [&, policy](Stopwatch& watch) {
        watch.start();
        auto second = std::async(policy, [&] { return store->find(others); });
        const std::uint64_t first = store->find(probes_);
        const std::uint64_t checksum = first + second.get();
        watch.stop();
        return checksum;
      };
    };
    harness_.compare(workload, 1.7, 2 * rows_,
                     {{"Quire", lookups(std::launch::async)},
                      {"Quire, one thread", lookups(std::launch::deferred)}});
  }

  void sizes() {
    const auto report = [](const std::string& workload,
                           const std::function<double(bool is_quire)>& megabytes) {
      const double ours = megabytes(true);
      const double theirs = megabytes(false);
      print_row(workload, fmt::format("{:.1f} MB", ours), fmt::format("{:.1f} MB", theirs),
                fmt::format("{:.2f}", ours / theirs), "≤ 1.25", ours <= 1.25 * theirs, "SQLite");
    };
    if (!harness_.wants("file size")) return;
    const auto side = [&](bool is_quire) { return is_quire ? quire() : sqlite(false, false); };
    const auto megabytes = [](const std::string& path) {
      return static_cast<double>(size_of_directory(path)) / 1e6;
    };
    report("file size, random order",
           [&](bool is_quire) { return megabytes(original(side(is_quire), Start::Loaded)); });
    report("file size, with the text index",
           [&](bool is_quire) { return megabytes(original(side(is_quire), Start::Indexed)); });
    report("file size, ascending", [&](bool is_quire) {
      open_copy(side(is_quire), Start::Empty, "writer")->insert(ascending());
      return megabytes(harness_.path("writer"));
    });
  }

  const Harness& harness_;
  std::size_t rows_;
  std::size_t cache_;
  std::vector<Person> people_;
  std::vector<std::int64_t> probes_;
  std::map<std::string, std::string> originals_;
};

}  // namespace

void run_table_workloads(const Harness& harness) { TableWorkloads(harness).run(); }

}  // namespace quire::bench
