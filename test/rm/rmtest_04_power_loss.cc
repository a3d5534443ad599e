// Cuts the power at every call that changes the disk, and again during the recovery from that.
// QUIRE_CUTS sets how many cuts to make.
#include <fmt/core.h>

#include <atomic>
#include <future>
#include <thread>

#include "test/support/catch.h"
#include "test/support/workload.h"

using namespace quire;
using namespace quire::test;

namespace {

using SyncFilter = std::function<bool(Call, const std::string&)>;

// A call that only looks leaves the disk as the call before it did.
bool changes_disk(Call call, const std::string& name) {
  return call == Call::SyncDirectory ||
         (call != Call::Other && call != Call::Read && call != Call::Allocate && !name.empty());
}

class PowerCutTrial {
 public:
  PowerCutTrial(std::uint64_t seed, Sync sync)
      : seed_(seed), random_(seed), workload_(seed), sync_(sync) {}

  // Returns the first thing that went wrong, if any.
  std::string run(const SyncFilter& is_skipped = nullptr) {
    SimulatedDisk disk;
    disk.hook = [&](Call call, const std::string& name) {
      if (changes_disk(call, name)) cut(disk, 0);
      return is_skipped && is_skipped(call, name) ? SimulatedDisk::kPretend
                                                  : SimulatedDisk::kProceed;
    };
    for (int life = 0; life < 2 && problem_.empty(); ++life) {
      Database db = open_simulated(disk, tiny_options(sync_));
      for (int step = 0; step < 15; ++step) {
        // A snapshot makes old versions and dropped files linger.
        const std::optional<Snapshot> reader =
            random_.one_in(4) ? std::optional(db.read()) : std::nullopt;
        workload_.step(db);
        if (sync_ == Sync::Full) durable_ = workload_.acknowledged();
        cut(disk, 0);
      }
      db.close();
      durable_ = workload_.acknowledged();
    }
    return problem_;
  }

  std::size_t cuts() const { return cuts_; }

 private:
  void cut(const SimulatedDisk& running, int depth) {
    if (!problem_.empty()) return;
    ++cuts_;
    SimulatedDisk disk(running.after_power_cut(random_));
    const bool cut_recovery = depth < 2 && random_.one_in(depth == 0 ? 40 : 200);
    if (cut_recovery) {
      disk.hook = [&](Call call, const std::string& name) {
        if (changes_disk(call, name)) cut(disk, depth + 1);
        return SimulatedDisk::kProceed;
      };
    }
    try {
      verify(disk);
    } catch (const std::exception& error) {
      if (problem_.empty())
        problem_ = fmt::format("seed {}, cut {}: {}", seed_, cuts_, error.what());
    }
  }

  void verify(SimulatedDisk& disk) {
    // A reader recovers in memory alone, and must see what the writer then recovers.
    std::optional<std::string> seen_read_only;
    if (durable_ > 0 && random_.one_in(10)) {
      rbf::PagerOptions options = tiny_options();
      options.read_only = true;
      seen_read_only = contents_of(open_simulated(disk, options));
    }
    const Database db = open_simulated(disk);
    // The check also compares each table's count of records, where that is known, with its cells.
    for (const std::string& fault : db.check()) throw std::runtime_error(fault);
    const std::string contents = contents_of(db);
    if (!workload_.allows(contents, durable_))
      throw std::runtime_error("not at an allowed commit: " + contents);
    if (seen_read_only.value_or(contents) != contents)
      throw std::runtime_error("a read-only open saw another commit");

    std::size_t files = 2;  // The log and the shared-memory header.
    const Snapshot snapshot = db.read();
    for (const char* catalog : {"Tables", "Indexes"})
      files += static_cast<std::size_t>(std::ranges::distance(snapshot.table(catalog).scan()));
    std::vector<std::string> names;
    disk.mount()->list(names);
    if (names.size() != files) throw std::runtime_error("a stray file was left");
  }

  std::uint64_t seed_;
  Random random_;
  Workload workload_;
  Sync sync_;
  std::size_t durable_ = 0;  // No cut may go back past this state.
  std::size_t cuts_ = 0;
  std::string problem_;
};

}  // namespace

TEST_CASE("after any power cut the database is whole, and at a commit no earlier than promised") {
  const auto goal = static_cast<std::size_t>(setting("QUIRE_CUTS", 10'000));
  std::atomic<std::size_t> cuts = 0;
  std::atomic<std::uint64_t> seeds = 0;
  std::vector<std::future<std::string>> workers;
  for (unsigned i = 0; i < std::max(1U, std::thread::hardware_concurrency()); ++i) {
    workers.push_back(std::async(std::launch::async, [&] {
      std::string problem;
      while (cuts < goal && problem.empty()) {
        const std::uint64_t seed = ++seeds;
        PowerCutTrial trial(seed, seed % 2 == 0 ? Sync::Full : Sync::Normal);
        problem = trial.run();
        cuts += trial.cuts();
      }
      return problem;
    }));
  }
  for (auto& worker : workers) CHECK(worker.get() == "");
  notice(fmt::format("{} power cuts over {} workloads", cuts.load(), seeds.load()));
}

TEST_CASE("the trials of power loss fail if any one kind of sync is left out") {
  const auto [what, filter] = GENERATE(table<std::string, SyncFilter>({
      {"the log",
       [](Call call, const std::string& name) {
         return call == Call::Sync && name == "quire.log";
       }},
      {"tables",
       [](Call call, const std::string& name) {
         return call == Call::Sync && name.ends_with(".tbl");
       }},
      {"indexes",
       [](Call call, const std::string& name) {
         return call == Call::Sync && name.ends_with(".idx");
       }},
      {"new files",
       [](Call call, const std::string& name) {
         return call == Call::Sync && name.ends_with(".tmp");
       }},
      {"the directory", [](Call call, const std::string&) { return call == Call::SyncDirectory; }},
  }));
  CAPTURE(what);
  CHECK(PowerCutTrial(2, Sync::Full).run(filter) != "");
}
