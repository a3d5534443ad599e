// Several pagers on one simulated disk, each a thread that stands for a process. One runs at a
// time, and at any call to the disk a seeded die may stop it, kill it, or cut the power.
// QUIRE_TRIALS sets how many seeds to try.
#include <fmt/core.h>

#include <cerrno>
#include <condition_variable>
#include <list>
#include <thread>

#include "api/state.h"
#include "base/checksum.h"
#include "test/support/catch.h"
#include "test/support/workload.h"

using namespace quire;
using namespace quire::test;

namespace {

constexpr std::size_t kCommits = 40;

// Every commit that was ever begun. Each writes its own number into the database.
class History {
 public:
  History() { attempts_.emplace_back(); }

  std::size_t acknowledged() const { return line_.size() - 1; }

  void commit_something(Transaction& tx, Random& random) {
    const std::size_t parent = number_in(tx);
    require_in_line(parent, acknowledged());
    Attempt next{
        .parent = parent, .depth = attempts_[parent].depth + 1, .model = attempts_[parent].model};
    if (parent == 0) tx.execute("create table m (id int primary key, key text, body text)");
    if (!random.one_in(4)) Workload(random.next()).change(tx, next.model);
    if (random.one_in(8)) return;
    const std::size_t number = attempts_.size();
    next.model.tables["m"].rows[0] = std::to_string(number);
    attempts_.push_back(next);
    tx.execute("delete from m");
    tx.execute("insert into m values (0, '', ?)", {std::to_string(number)});
    attempts_[number].may_show = true;
    tx.commit();
    require_in_line(number, 0);
    line_.resize(std::max(line_.size(), next.depth + 1));
    for (std::size_t at = number; at != 0; at = attempts_[at].parent)
      line_[attempts_[at].depth] = at;
  }

  // It must show one commit, whole, that is not before the `least`th.
  void verify(const Snapshot& snapshot, std::size_t least) const {
    const std::size_t number = number_in(snapshot);
    require_in_line(number, least);
    require(contents_of(snapshot) == attempts_[number].model.contents(), "a snapshot is torn");
  }

 private:
  struct Attempt {
    std::size_t parent = 0;
    std::size_t depth = 0;
    Workload::Model model;
    bool may_show = false;
  };

  static std::size_t number_in(const Snapshot& snapshot) {
    if (snapshot.table_names().empty()) return 0;
    return std::stoul(snapshot.table("m").scan().begin()->get<std::string>(2));
  }

  void require_in_line(std::size_t number, std::size_t least) const {
    require(number == 0 || attempts_.at(number).may_show, "an uncommitted change shows");
    require(attempts_[number].depth >= least, "an acknowledged commit does not show");
    while (attempts_[number].depth > acknowledged()) number = attempts_[number].parent;
    require(line_[attempts_[number].depth] == number, "history has forked");
  }

  std::deque<Attempt> attempts_;
  std::vector<std::size_t> line_{0};  // The acknowledged commits, and those they built on.
};

class SavepointDiff {
 public:
  explicit SavepointDiff(std::uint64_t seed)
      : random_(seed), sync_(seed % 3 == 0 ? Sync::Normal : Sync::Full) {
    current = this;
    open_simulated(disk_);
    disk_.before = [this](Call call, const std::string& name) { interfere(call, name); };
    disk_.hook = [](Call /*call*/, const std::string& name) {
      if (self == nullptr) return 0;
      if (self->is_dead) return EIO;
      return name == rbf::SharedHeader::kName && std::exchange(self->may_not_write, false) ? EACCES
                                                                                           : 0;
    };
    const bool shares = seed % 4 != 0;
    for (const Kind kind : {shares ? Kind::Sharing : Kind::Sole,
                            shares ? Kind::Sharing : Kind::Reader, Kind::Reader, Kind::Reader})
      spawn(kind);
  }

  // Returns the first thing that went wrong, if any.
  std::string run() {
    switch_to(&processes_.front());
    attempt_or_note([&] {
      const Database db = open_simulated(disk_);
      verify_whole(db, history_.acknowledged());
      for (const auto& [name, content] : disk_.files())
        require(!name.ends_with(".tmp"), name + " was left");
    });
    for (Process& process : processes_) {
      if (!process.has_ended) switch_to(&process);
      process.thread.join();
    }
    return problem_;
  }

  std::uint64_t trace() const { return trace_; }
  std::size_t kills() const { return kills_; }
  std::size_t cuts() const { return cuts_; }

  // For the engine.
  static inline SavepointDiff* current = nullptr;
  std::uint64_t draw() { return random_.next(); }
  std::chrono::microseconds now() const { return clock_; }
  void sleep() {
    clock_ += std::chrono::milliseconds(1);
    if (self != nullptr && !self->is_dead && !is_cutting_) yield();
  }

 private:
  enum class Kind : std::uint8_t { Reader, Sole, Sharing };
  struct Process {
    Kind kind;
    std::thread thread;
    std::condition_variable wake;
    const os::FileSystem* mount = nullptr;
    bool may_not_write = false;
    bool is_dead = false;
    bool has_ended = false;
  };
  struct View {
    Snapshot snapshot;
    std::size_t least;
  };

  static inline thread_local Process* self = nullptr;

  // Scheduling. No process stands for the test's own thread.

  void spawn(Kind kind) {
    Process& process = processes_.emplace_back();
    process.kind = kind;
    process.thread = std::thread([this, &process] {
      self = &process;
      await_own_write_lock();
      while (!is_over() && !process.is_dead) attempt_or_note([&] { live(); });
      process.has_ended = true;
      hand_to(process.is_dead ? nullptr : pick());
    });
  }

  bool is_over() const { return history_.acknowledged() >= kCommits || !problem_.empty(); }

  Process* pick() {
    std::vector<Process*> live;
    for (Process& process : processes_) {
      if (!process.is_dead && !process.has_ended) live.push_back(&process);
    }
    return live.empty() ? nullptr : *random_.pick(live);
  }

  void hand_to(Process* next) {
    const std::scoped_lock lock(mutex_);
    running_ = next;
    (next != nullptr ? next->wake : wake_test_).notify_one();
  }
  void await_own_write_lock() {
    std::unique_lock lock(mutex_);
    (self != nullptr ? self->wake : wake_test_).wait(lock, [&] { return running_ == self; });
  }
  void switch_to(Process* next) {
    hand_to(next);
    await_own_write_lock();
  }
  void yield() {
    calls_left_ = random_.below(random_.one_in(4) ? 400 : 30);
    switch_to(pick());
  }

  // One that is killed stands still until the trial is over, and then all its calls fail.
  void interfere(Call call, const std::string& name) {
    if (self == nullptr || self->is_dead || is_cutting_) return;
    clock_ += std::chrono::microseconds(20);
    trace_ = checksum(bytes_of(name), trace_ + raw(call));
    const bool is_change = call != Call::Other && call != Call::Read && !name.empty();
    if (is_change && random_.one_in(12)) cut_power();
    if (random_.one_in(is_change ? 100 : 4000) && !is_over()) {
      ++kills_;
      self->is_dead = true;
      disk_.kill(*self->mount);
      spawn(self->kind);
      yield();
    } else if (is_change && random_.one_in(10)) {
      for (std::size_t n = random_.below(30); n > 0; --n) yield();
    } else if (calls_left_-- == 0) {
      yield();
    }
  }

  void cut_power() {
    ++cuts_;
    is_cutting_ = true;
    attempt_or_note([&] {
      SimulatedDisk later(disk_.after_power_cut(random_));
      verify_whole(open_simulated(later), sync_ == Sync::Full ? history_.acknowledged() : 0);
    });
    is_cutting_ = false;
  }

  void verify_whole(const Database& db, std::size_t least) const {
    for (const std::string& fault : db.check()) require(false, fault);
    history_.verify(db.read(), least);
  }

  void attempt_or_note(const std::function<void()>& action) {
    try {
      action();
    } catch (const std::exception& error) {
      if (problem_.empty() && (self == nullptr || !self->is_dead))
        problem_ = fmt::format("{}{}", is_cutting_ ? "after a power cut: " : "", error.what());
    }
  }

  // What a process does

  void live() {
    rbf::PagerOptions options = tiny_options(sync_);
    options.read_only = self->kind == Kind::Reader;
    options.shared = self->kind == Kind::Sharing;
    self->may_not_write = options.read_only && random_.one_in(4);
    std::unique_ptr<os::FileSystem> mount = disk_.mount();
    self->mount = mount.get();
    Database db = detail::Access::make_database(rm::open_database(std::move(mount), options));
    self->may_not_write = false;
    std::list<View> views;
    while (!is_over() && !self->is_dead && !random_.one_in(40)) step(db, views);
    views.clear();
    db.close();
  }

  void step(Database& db, std::list<View>& views) {
    const std::size_t choice = random_.below(self->kind == Kind::Reader ? 12 : 30);
    if (choice < 3) {
      const std::size_t least = history_.acknowledged();
      views.push_back({.snapshot = db.read(), .least = least});
    } else if (choice < 8 && !views.empty()) {
      history_.verify(views.front().snapshot, views.front().least);
      views.pop_front();
    } else if (choice < 11) {
      for (std::size_t n = random_.below(60); n > 0 && !self->is_dead; --n) yield();
    } else if (choice == 11) {
      verify_whole(db, history_.acknowledged());
    } else if (choice == 12) {
      db.checkpoint();
    } else if (std::optional<Transaction> tx = db.try_write(std::chrono::milliseconds(20))) {
      history_.commit_something(*tx, random_);
    }
  }

  Random random_;
  Sync sync_;
  SimulatedDisk disk_;
  History history_;
  std::chrono::microseconds clock_{1'000'000};
  std::size_t calls_left_ = 0;
  bool is_cutting_ = false;
  std::string problem_;
  std::uint64_t trace_ = 0;
  std::size_t kills_ = 0;
  std::size_t cuts_ = 0;

  std::mutex mutex_;
  std::condition_variable wake_test_;
  Process* running_ = nullptr;
  std::list<Process> processes_;
};

}  // namespace

// The linker puts these in the place of the real ones.
std::uint64_t seeded_identity() asm("__wrap__ZN5quire15random_identityEv");
std::int64_t simulated_now() asm("__wrap__ZNSt6chrono3_V212steady_clock3nowEv");
void simulated_sleep_on() asm("__wrap__ZN5quire2os8sleep_onERSt6atomicIjEjl");
int simulated_nanosleep() asm("__wrap_nanosleep");

std::uint64_t seeded_identity() { return SavepointDiff::current->draw(); }
std::int64_t simulated_now() {
  return std::chrono::nanoseconds(SavepointDiff::current->now()).count();
}
void simulated_sleep_on() { SavepointDiff::current->sleep(); }
int simulated_nanosleep() {
  SavepointDiff::current->sleep();
  return 0;
}

TEST_CASE(
    "however processes interleave and die, each snapshot is of one recent commit, and none is "
    "lost") {
  const auto trials = static_cast<std::uint64_t>(setting("QUIRE_TRIALS", 24));
  std::size_t kills = 0;
  std::size_t cuts = 0;
  for (std::uint64_t seed = 1; seed <= trials; ++seed) {
    CAPTURE(seed);
    SavepointDiff trial(seed);
    REQUIRE(trial.run() == "");
    kills += trial.kills();
    cuts += trial.cuts();
  }
  CHECK(kills > trials);
  notice(fmt::format("{} interleavings, with {} kills and {} power cuts", trials, kills, cuts));
}

TEST_CASE("a seed gives the same calls each time") {
  const auto trace = [] {
    SavepointDiff trial(1);
    trial.run();
    return trial.trace();
  };
  trace();  // The engine draws one number once for all.
  CHECK(trace() == trace());
}
