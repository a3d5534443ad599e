// An application's requests, each a snapshot or a transaction of its own, with random keys.
#include <future>

#include "bench/application.h"

namespace quire::bench {
namespace {

using Ids = Application::Ids;

std::uint64_t find_each(Application& application, Ids ids) {
  std::uint64_t sum = 0;
  for (const std::int64_t id : ids) sum += application.find(id);
  return sum;
}

class RequestWorkloads {
 public:
  explicit RequestWorkloads(const Harness& harness)
      : harness_(harness),
        rows_(harness.settings().rows),
        ids_(visit_ids(rows_, 1)),
        some_(std::span(ids_).first(rows_ / 4)),
        files_(shuffled_ids(rows_ / 400, 1)),
        data_(kLargeFile) {
    for (std::size_t i = 0; i < data_.size(); ++i) data_[i] = static_cast<std::byte>(scramble(i));
  }

  void run() {
    const Setup ample{.cache_size = ample_cache(rows_), .sync = Sync::Normal};
    in_cache(ample);
    large_rows(ample);
    out_of_cache({.cache_size = rows_ * kBytesPerRow / 5, .sync = Sync::Normal});
  }

 private:
  static constexpr std::size_t kBytesPerRow = 210;  // With the indexes.
  static constexpr std::size_t kFile = 100'000;
  static constexpr std::size_t kLargeFile = 500'000;
  using Rivals = std::vector<Rival>;
  using Work = std::function<std::uint64_t(Application&)>;
  using Step = std::function<void(Application&)>;

  void in_cache(const Setup& setup) {
    const Rivals rivals = Rival::all(setup);
    reads("request: lookup", 2.5, rows_, rivals, lookups());
    against_lmdb(rivals[0]);
    in_two_threads(setup);
    writes("request: 95% lookups, 5% updates", 4, rows_, rivals, mixed());
    writes("request: one-row update", 6, some_.size(), rivals, updates(1));
    writes("request: one-row insert", 6, some_.size(), rivals, inserts());
    slowest_commit(rivals);
    reads("request: filtered scan", 6, 3 * rows_, rivals, scans());
    writes("request: write a 100 KB blob", 2, files_.size(), rivals, add_files(kFile, files_));
    reads("request: read a 100 KB blob", 1, files_.size(), rivals, read_files(),
          add_files(kFile, files_));
  }

  void large_rows(const Setup& setup) {
    const Rivals rivals = Rival::all(setup);
    const Ids few = std::span(files_).first(std::max<std::size_t>(files_.size() / 5, 1));
    constexpr int kTimes = 20;
    reads(
        "500 KB rows: count(*)", kNoTarget, kTimes * few.size(), rivals,
        [](Application& application) {
          std::uint64_t sum = 0;
          for (int i = 0; i < kTimes; ++i) sum += application.ask("select count(*) from files");
          return sum;
        },
        add_files(kLargeFile, few));
    writes(
        "500 KB rows: set hits = hits + 1", 1, few.size(), rivals,
        [few](Application& application) {
          for (const std::int64_t id : few)
            application.change("update files set hits = hits + 1 where id = ?", id);
        },
        add_files(kLargeFile, few));
  }

  void out_of_cache(const Setup& setup) {
    Rivals rivals = Rival::all(setup);
    const Rival mapped = rivals.back();
    rivals.pop_back();
    reads("small cache: lookup", 1.3, rows_, rivals, lookups());
    reads("small cache: lookup, long snapshot", 1.3, rows_, rivals,
          [&](Application& application) { return application.find_all(ids_); });
    reads("small cache: lookup, peer mapped", kNoTarget, rows_, {rivals.front(), mapped},
          lookups());
    reads("small cache: filtered scan", 3, 3 * rows_, rivals, scans());
    const std::vector<std::int64_t> accounts = shuffled_ids(rows_ / Visit::kPerAccount, 1);
    reads("small cache: rows by a secondary key", 1.5, rows_, rivals,
          [&](Application& application) {
            std::uint64_t sum = 0;
            for (const std::int64_t account : accounts)
              sum += application.find_by_account(static_cast<int>(account));
            return sum;
          });
    writes("small cache: one-row update", 2, some_.size(), rivals, updates(1));
    writes("small cache: ten-row update", 2, some_.size() / 10, rivals, updates(10));
    writes("small cache: one-row insert", 2.5, some_.size(), rivals, inserts());
    writes("small cache: 95% lookups, 5% updates", 1.5, rows_, rivals, mixed());
    reads("small cache: read a 100 KB blob", 1.5, files_.size(), rivals, read_files(),
          add_files(kFile, files_));
  }

  // What is asked

  Work lookups() const {
    return [this](Application& application) { return find_each(application, ids_); };
  }
  static Work scans() {
    return [](Application& application) {
      return application.total_hits(10) + application.total_hits(30) + application.total_hits(50);
    };
  }
  Work read_files() const {
    return [this](Application& application) {
      std::uint64_t sum = 0;
      for (const std::int64_t id : shuffled_ids(files_.size(), 2)) sum += application.read_file(id);
      return sum;
    };
  }
  Step mixed() const {
    return [this](Application& application) {
      for (std::size_t i = 0; i < rows_; ++i)
        i % 20 == 0 ? application.count_hits({&ids_[i], 1}) : void(application.find(ids_[i]));
    };
  }
  Step updates(std::size_t batch) const {
    return
        [this, batch](Application& application) { update_in_batches(application, some_, batch); };
  }
  Step inserts() const {
    auto visits = std::make_shared<std::vector<Visit>>();
    for (std::size_t n = 0; n < some_.size(); ++n) visits->emplace_back(rows_ + n, rows_);
    return [visits](Application& application) {
      for (const Visit& visit : *visits) application.add({&visit, 1});
    };
  }
  Step add_files(std::size_t size, Ids ids) const {
    return [=, this](Application& application) {
      for (const std::int64_t id : ids) application.add_file(id, Blob(data_).first(size));
    };
  }

  // How it is timed

  std::shared_ptr<Application> open(const Rival& rival, const std::string& folder,
                                    const Step& prepare = {}) const {
    const std::string directory = rival.copy_table(harness_, folder);
    if (prepare) prepare(*rival.open(directory, rival.setup));
    std::shared_ptr<Application> application = rival.open(directory, rival.setup);
    // While its WAL is empty, SQLite asks for the file's size in every transaction.
    application->count_hits(some_.first(1));
    for (std::size_t account = 0; account < rows_ / Visit::kPerAccount; account += 8)
      application->find_by_account(static_cast<int>(account));
    application->find_all(ids_);
    return application;
  }

  void reads(const std::string& name, double target, std::size_t operations, const Rivals& rivals,
             const Work& work, const Step& prepare = {}) const {
    if (!harness_.wants(name)) return;
    std::vector<Contender> contenders;
    for (const Rival& rival : rivals) {
      const auto application = open(rival, "reader-" + std::to_string(contenders.size()), prepare);
      contenders.push_back(warmed_up(rival.name, [=] { return work(*application); }));
    }
    harness_.compare(name, target, operations, contenders);
  }

  void compare_writers(const std::string& name, double target, std::size_t operations,
                       const Rivals& rivals,
                       const std::function<void(Application&, Stopwatch&)>& work,
                       const Step& prepare = {}) const {
    std::vector<Contender> contenders;
    for (const Rival& rival : rivals) {
      contenders.push_back({rival.name, [&](Stopwatch& watch) {
                              const auto application = open(rival, "writer", prepare);
                              work(*application, watch);
                              return application->total_hits(INT32_MAX) +
                                     application->ask("select count(*) from files where hits = 0");
                            }});
    }
    harness_.compare(name, target, operations, contenders);
  }

  // With the checkpoints that come by themselves.
  void writes(const std::string& name, double target, std::size_t operations, const Rivals& rivals,
              const Step& step, const Step& prepare = {}) const {
    compare_writers(
        name, target, operations, rivals,
        [&](Application& application, Stopwatch& watch) {
          watch.start();
          step(application);
          watch.stop();
        },
        prepare);
  }

  void slowest_commit(const Rivals& rivals) const {
    const std::size_t commits = std::min<std::size_t>(250'000, rows_ * 5 / 4);
    compare_writers("request: slowest of " + std::to_string(commits) + " commits", 10, 1, rivals,
                    [&](Application& application, Stopwatch& slowest) {
                      for (std::size_t i = 0; i < commits; ++i) {
                        Stopwatch watch;
                        watch.start();
                        application.count_hits({&ids_[i % rows_], 1});
                        watch.stop();
                        if (watch.seconds() > slowest.seconds()) slowest = watch;
                      }
                    });
  }

  void against_lmdb(const Rival& quire) const {
    const std::string name = "request: lookup, against LMDB";
    if (!harness_.wants(name)) return;
    const auto application = open(quire, "reader-0");
    const auto find = open_lmdb_visits(harness_.fresh("reader-1"), rows_);
    const auto find_in_lmdb = [&] {
      std::uint64_t sum = 0;
      for (const std::int64_t id : ids_) sum += find(id);
      return sum;
    };
    harness_.compare(name, 1.1, rows_,
                     {warmed_up(quire.name, [&] { return find_each(*application, ids_); }),
                      warmed_up("LMDB", find_in_lmdb)});
  }

  void in_two_threads(Setup setup) const {
    const std::string name = "request: lookup, two threads";
    if (!harness_.wants(name)) return;
    setup.company = Company::Threads;
    const std::vector<std::int64_t> others = visit_ids(rows_, 2);
    std::vector<Contender> contenders;
    for (const Rival& rival : Rival::all(setup)) {
      const auto first = open(rival, "reader-" + std::to_string(contenders.size()));
      const std::shared_ptr<Application> second = first->for_another_thread();
      contenders.push_back(warmed_up(rival.name, [=, this, &others] {
        auto beside = std::async(std::launch::async, [&] { return find_each(*second, others); });
        const std::uint64_t sum = find_each(*first, ids_);
        return sum + beside.get();
      }));
    }
    harness_.compare(name, 4, 2 * rows_, contenders);
  }

  const Harness& harness_;
  std::size_t rows_;
  std::vector<std::int64_t> ids_;
  Ids some_;
  std::vector<std::int64_t> files_;
  std::vector<std::byte> data_;
};

}  // namespace

void run_request_workloads(const Harness& harness) { RequestWorkloads(harness).run(); }

}  // namespace quire::bench
