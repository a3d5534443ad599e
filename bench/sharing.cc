// Several processes or threads on one database, against SQLite in WAL mode with normal locking.
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cstdio>
#include <future>
#include <thread>

#include "base/os/memory.h"
#include "bench/application.h"

namespace quire::bench {
namespace {

// A second process, which opens the database for itself and then waits for the start.
class Partner {
 public:
  using Work = std::function<void(Application&, const std::atomic<bool>& should_stop)>;

  Partner(const std::function<std::unique_ptr<Application>()>& open, const Work& work)
      : pid_(::fork()) {
    if (pid_ < 0) throw std::runtime_error("cannot fork");
    if (pid_ > 0) {
      await(flags_.is_ready);
      return;
    }
    try {
      const std::unique_ptr<Application> application = open();
      flags_.is_ready = true;
      await(flags_.has_started);
      work(*application, flags_.should_stop);
      flags_.is_done = true;
      await(flags_.may_close);
    } catch (const std::exception& error) {
      std::fprintf(stderr, "%s\n", error.what());
      flags_.has_failed = true;
    }
    ::_exit(0);
  }
  Partner(const Partner&) = delete;
  Partner& operator=(const Partner&) = delete;
  ~Partner() {
    flags_.has_started = flags_.should_stop = flags_.may_close = true;
    ::waitpid(pid_, nullptr, 0);
  }

  void start() { flags_.has_started = true; }
  void finish() {
    flags_.should_stop = true;
    await(flags_.is_done);
  }

 private:
  struct Flags {
    std::atomic<bool> is_ready, has_started, should_stop, is_done, may_close, has_failed;
  };

  void await(const std::atomic<bool>& flag) const {
    while (!flag) {
      if (flags_.has_failed) throw std::runtime_error("the second process failed");
      std::this_thread::sleep_for(std::chrono::microseconds(100));
    }
  }

  os::MappedMemory memory_{sizeof(Flags), os::MappedMemory::Sharing::WithChildren};
  Flags& flags_ = *memory_.as<Flags>();
  pid_t pid_;
};

class SharingWorkloads {
 public:
  explicit SharingWorkloads(const Harness& harness)
      : harness_(harness),
        rows_(harness.settings().rows),
        ids_(visit_ids(rows_, 1)),
        others_(visit_ids(rows_, 2)) {}

  void run() {
    compare("a reader process beside a writer", 3, rows_, Sync::Normal,
            &SharingWorkloads::read_beside_writer);
    compare("two writer processes", 2, 2 * (rows_ / 10), Sync::Normal,
            &SharingWorkloads::write_in_two);
    compare("eight threads of synced commits", 8, kThreads * (rows_ / 200), Sync::Full,
            &SharingWorkloads::commit_in_threads);
  }

 private:
  static constexpr std::size_t kThreads = 8;
  using Workload = std::uint64_t (SharingWorkloads::*)(const Rival&, const std::string&,
                                                       Stopwatch&) const;

  void compare(const std::string& name, double target, std::size_t operations, Sync sync,
               Workload workload) const {
    std::vector<Contender> contenders;
    for (const Rival& rival : Rival::all({.cache_size = ample_cache(rows_), .sync = sync})) {
      contenders.push_back({rival.name, [=, this](Stopwatch& watch) {
                              return (this->*workload)(rival, rival.copy_table(harness_, "shared"),
                                                       watch);
                            }});
    }
    harness_.compare(name, target, operations, contenders);
  }

  // With its cache filled.
  std::unique_ptr<Application> open(const Rival& rival, const std::string& directory,
                                    Company company) const {
    Setup setup = rival.setup;
    setup.company = company;
    std::unique_ptr<Application> application = rival.open(directory, setup);
    for (const std::int64_t id : ids_) application->find(id);
    return application;
  }

  // The writer commits as fast as it can, for as long as the reader takes.
  std::uint64_t read_beside_writer(const Rival& rival, const std::string& directory,
                                   Stopwatch& watch) const {
    Partner writer([&] { return open(rival, directory, Company::Readers); },
                   [&](Application& application, const std::atomic<bool>& should_stop) {
                     for (std::size_t i = 0; !should_stop; ++i)
                       application.count_hits({&others_[i % rows_], 1});
                   });
    const auto reader = open(rival, directory, Company::TheWriter);
    std::uint64_t sum = 0;
    writer.start();
    watch.start();
    for (const std::int64_t id : ids_) sum += reader->find(id);
    watch.stop();
    writer.finish();
    return sum;
  }

  std::uint64_t write_in_two(const Rival& rival, const std::string& directory,
                             Stopwatch& watch) const {
    Partner second([&] { return open(rival, directory, Company::Writers); },
                   [&](Application& application, const std::atomic<bool>& /*should_stop*/) {
                     update_in_batches(application, std::span(others_).first(rows_ / 10));
                   });
    const auto first = open(rival, directory, Company::Writers);
    watch.start();
    second.start();
    update_in_batches(*first, std::span(ids_).first(rows_ / 10));
    second.finish();
    watch.stop();
    return first->total_hits(INT32_MAX);
  }

  std::uint64_t commit_in_threads(const Rival& rival, const std::string& directory,
                                  Stopwatch& watch) const {
    const auto application = open(rival, directory, Company::Threads);
    std::vector<std::unique_ptr<Application>> handles(kThreads);
    for (auto& handle : handles) handle = application->for_another_thread();
    std::vector<std::future<void>> threads;
    const std::size_t each = rows_ / 200;
    watch.start();
    for (std::size_t n = 0; n < kThreads; ++n) {
      threads.push_back(std::async(std::launch::async, [&, n] {
        update_in_batches(*handles[n], std::span(ids_).subspan(n * each, each));
      }));
    }
    for (auto& thread : threads) thread.get();
    watch.stop();
    return application->total_hits(INT32_MAX);
  }

  const Harness& harness_;
  std::size_t rows_;
  std::vector<std::int64_t> ids_;
  std::vector<std::int64_t> others_;
};

}  // namespace

void run_sharing_workloads(const Harness& harness) { SharingWorkloads(harness).run(); }

}  // namespace quire::bench
