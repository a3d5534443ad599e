// Fails each call of a workload in turn, and then each allocation.
#include <fmt/core.h>

#include <cerrno>
#include <cstdlib>

#include "test/support/catch.h"
#include "test/support/workload.h"

using namespace quire;
using namespace quire::test;

namespace {

// The engine's allocations fail when this counts down to zero.
thread_local std::int64_t allocations_until_failure = -1;

constexpr int kSteps = 9;
constexpr std::uint64_t kSeed = 2;

struct Fault {
  const char* name;
  std::function<bool(Call)> strikes;
  int answer;
  bool lasts;  // As a full disk does.
};

void require_whole(SimulatedDisk& disk, const Workload& workload, std::size_t earliest) {
  const Database db = open_simulated(disk);
  for (const std::string& fault : db.check()) require(false, fault);
  require(workload.allows(contents_of(db), earliest), "a commit was lost");
}

class FaultTrial {
 public:
  FaultTrial(const Fault& fault, std::uint64_t seed, Sync sync)
      : fault_(fault), workload_(seed), sync_(sync) {}

  // Returns whether the workload got as far as that call.
  bool run(std::int64_t target) {
    disk_.hook = [&, calls = std::int64_t{0}](Call call, const std::string&) mutable {
      if (!fault_.strikes(call) || (calls++ != target && !(struck_ && fault_.lasts)))
        return SimulatedDisk::kProceed;
      struck_ = true;
      sync_failed_ = sync_failed_ ||
                     (fault_.answer == EIO && (call == Call::Sync || call == Call::SyncDirectory));
      return fault_.answer;
    };
    tolerate([&] { live(); });
    disk_.hook = nullptr;
    // First as the next process finds it, then as a power cut after that leaves it.
    require_whole(disk_, workload_, workload_.acknowledged());
    Random random(static_cast<std::uint64_t>(target));
    SimulatedDisk later(disk_.after_power_cut(random));
    require_whole(later, workload_, workload_.acknowledged());
    return struck_;
  }

 private:
  template <class Action>
  bool tolerate(const Action& action) {
    try {
      action();
      return true;
    } catch (const Error& error) {
      const bool is_clear = error.code() == ErrorCode::Io && contains(error.what(), "db");
      require(is_clear && fault_.answer > 0 && fault_.answer != EINTR, error.what());
      return false;
    }
  }

  void live() {
    Database db = open_simulated(disk_, tiny_options(sync_));
    for (int step = 0; step < kSteps; ++step) {
      const std::size_t before = workload_.acknowledged();
      if (tolerate([&] { workload_.step(db); })) {
        require(!sync_failed_ || workload_.acknowledged() == before,
                "a commit succeeded after a failed sync");
      } else {
        tolerate([&] {
          require(contents_of(db) == workload_.states()[before], "the failed transaction shows");
        });
      }
    }
    db.close();
    require(!sync_failed_, "closing succeeded after a failed sync");
  }

  const Fault& fault_;
  SimulatedDisk disk_;
  Workload workload_;
  Sync sync_;
  bool struck_ = false;
  bool sync_failed_ = false;
};

}  // namespace

// NOLINTBEGIN(*-no-malloc)
void* operator new(std::size_t size) {
  const bool counts = Workload::is_in_engine() && !SimulatedDisk::is_in_call();
  void* memory = counts && allocations_until_failure-- == 0
                     ? nullptr
                     : std::malloc(std::max<std::size_t>(size, 1));
  if (memory == nullptr) throw std::bad_alloc();
  return memory;
}
void* operator new[](std::size_t size) { return operator new(size); }
void* operator new(std::size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return std::malloc(size);
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }
void operator delete[](void* memory) noexcept { std::free(memory); }
void operator delete[](void* memory, std::size_t /*size*/) noexcept { std::free(memory); }
// NOLINTEND(*-no-malloc)

TEST_CASE("a fault at any call gives a clear error or none, and costs no commit") {
  const auto any = [](Call) { return true; };
  const auto is_write = [](Call call) { return call == Call::Write || call == Call::Allocate; };
  const Fault fault = GENERATE_COPY(values<Fault>({
      {"an I/O error", any, EIO, false},
      {"an interruption", any, EINTR, false},
      {"a full disk", is_write, ENOSPC, true},
      {"short transfers", [](Call call) { return call == Call::Read || call == Call::Write; },
       SimulatedDisk::kShort, false},
  }));
  const Sync sync = GENERATE(Sync::Full, Sync::Normal);
  if (sync == Sync::Normal && fault.answer != EIO) return;
  std::int64_t call = 0;
  for (bool more = true; more; ++call) {
    CAPTURE(fault.name, call);
    REQUIRE_NOTHROW(more = FaultTrial(fault, kSeed, sync).run(call));
  }
  CHECK(call > 100);
  notice(fmt::format("{} at each of {} calls", fault.name, call - 1));
}

TEST_CASE("running out of memory at any allocation is an error, and costs no commit") {
  std::int64_t allocation = 0;
  for (bool more = true; more; ++allocation) {
    CAPTURE(allocation);
    SimulatedDisk disk;
    Workload workload(kSeed);
    {
      Database db = open_simulated(disk);
      allocations_until_failure = allocation;
      for (int step = 0; step < kSteps; ++step) {
        const std::string outcome =
            complaint(ErrorCode::OutOfMemory, "out of memory", [&] { workload.step(db); });
        REQUIRE((outcome.empty() || outcome == "did not fail"));
      }
      more = std::exchange(allocations_until_failure, -1) < 0;
      REQUIRE(contents_of(db) == workload.states()[workload.acknowledged()]);
    }
    REQUIRE_NOTHROW(require_whole(disk, workload, workload.acknowledged()));
  }
  CHECK(allocation > 100);
  notice(fmt::format("no memory at each of {} allocations", allocation - 1));
}
