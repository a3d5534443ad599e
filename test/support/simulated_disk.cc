#include "test/support/simulated_disk.h"

#include <cerrno>

#include "rbf/file/file_header.h"

namespace quire::test {
namespace {

thread_local int calls_under_way = 0;

}  // namespace

// A Mount is the disk as one simulated process sees it, with its own locks and descriptors.
class SimulatedDisk::Mount final : public os::FileSystem {
 public:
  explicit Mount(SimulatedDisk& disk) : disk_(disk) {}

  ~Mount() override { disk_.kill(*this); }

  std::string path() const override { return "db"; }
  Result lock(bool shared) override {
    return call(Call::Other, "", [&](int) {
      const Locks::Kind least_in_the_way = shared ? Locks::Kind::Exclusive : Locks::Kind::Shared;
      Locks::Kind& own = disk_.locks_[this].kind = Locks::Kind::None;
      if (count_others([&](const Locks& other) { return other.kind >= least_in_the_way; }) > 0)
        return -EWOULDBLOCK;
      own = shared ? Locks::Kind::Shared : Locks::Kind::Exclusive;
      return 0;
    });
  }

  void unlock() noexcept override { disk_.kill(*this); }

  Result set_presence_lock(std::uint64_t lock, bool on) override {
    return call(Call::Other, "", [&](int) {
      std::set<std::uint64_t>& presence_locks = disk_.locks_[this].presence_locks;
      presence_locks.erase(lock);
      if (on) presence_locks.insert(lock);
      return 0;
    });
  }

  Result find_presence_lock(std::uint64_t first, std::uint64_t end) override {
    return call(Call::Other, "", [&](int) {
      Result result = -ENOENT;
      count_others([&](const Locks& other) {
        const auto lock = other.presence_locks.lower_bound(first);
        if (lock != other.presence_locks.end() && *lock < end)
          result = std::max(result, static_cast<Result>(*lock));
        return false;
      });
      return result;
    });
  }

  Result count_sharers_without(std::uint64_t lock) override {
    return call(Call::Other, "", [&](int) {
      return count_others([&](const Locks& other) {
        return other.kind == Locks::Kind::Shared && !other.presence_locks.contains(lock);
      });
    });
  }

  Result map(int file, std::size_t size, os::OpenMode /*mode*/,
             std::shared_ptr<void>& memory) override {
    return on_file(Call::Other, file, [&](Inode& inode, int) {
      if (!inode.memory)
        inode.memory = std::make_shared<std::uint64_t[]>(size / sizeof(std::uint64_t));
      memory = inode.memory;
      return 0;
    });
  }

  std::unique_ptr<os::FileSystem> reopen() override { return disk_.mount(); }

  Result list(std::vector<std::string>& names) override {
    return call(Call::Other, "", [&](int) {
      for (const auto& [name, inode] : disk_.names_) names.push_back(name);
      return 0;
    });
  }

  Result status(const std::string& name, os::FileStatus& status) override {
    return call(Call::Other, name, [&](int) {
      if (!exists(name)) return -ENOENT;
      status.inode = disk_.names_[name]->number;
      return 0;
    });
  }

  Result rename(const std::string& from, const std::string& to) override {
    return call(Call::Rename, to, [&](int) {
      if (exists(to)) return -EEXIST;
      return exists(from) ? change_name({.from = from, .to = to, .inode = disk_.names_[from]})
                          : -ENOENT;
    });
  }

  Result remove(const std::string& name) override {
    return call(Call::Rename, name, [&](int) {
      return exists(name) ? change_name({.from = name, .to = "", .inode = disk_.names_[name]})
                          : -ENOENT;
    });
  }

  Result sync_directory() override {
    return call(Call::SyncDirectory, "", [&](int answer) {
      if (answer == kPretend) return 0;
      disk_.durable_names_ = disk_.names_;
      disk_.unsynced_names_.clear();
      return 0;
    });
  }

  Result open(const std::string& name, os::OpenMode /*mode*/) override {
    return call(Call::Other, name, [&](int) {
      if (!name.empty() && !exists(name)) return -ENOENT;
      return open(name.empty() ? disk_.new_inode("") : disk_.names_[name]);
    });
  }

  Result create(const std::string& name,
                const std::optional<os::Permissions>& /*permissions*/) override {
    return call(Call::Rename, name, [&](int) {
      if (exists(name)) return -EEXIST;
      change_name({.from = "", .to = name, .inode = disk_.new_inode(name)});
      return open(disk_.names_[name]);
    });
  }

  void close(int file) noexcept override {
    const std::scoped_lock lock(disk_.mutex_);
    open_.erase(file);
  }

  Result read(int file, std::uint64_t offset, std::span<const MutableBytes> pieces) override {
    return on_file(Call::Read, file, [&](Inode& inode, int answer) {
      Bytes rest =
          bytes_of(inode.content).subspan(std::min<std::size_t>(offset, inode.content.size()));
      if (answer == kShort)
        rest = rest.first(std::min(rest.size(), ((pieces.size() * pieces[0].size()) + 1) / 2));
      std::size_t done = 0;
      for (const MutableBytes piece : pieces) {
        const std::size_t size = std::min(piece.size(), rest.size() - done);
        copy_bytes(piece.data(), rest.subspan(done, size));
        done += size;
      }
      return done;
    });
  }

  Result write(int file, std::uint64_t offset, std::span<const Bytes> pieces) override {
    return on_file(Call::Write, file, [&](Inode& inode, int answer) {
      Write write{.offset = offset, .bytes = ""};
      for (const Bytes piece : pieces) write.bytes += text_of(piece);
      // The kernel cuts a write short where it runs out of space, which is never inside a sector.
      if (answer == kShort && write.bytes.size() > rbf::kSectorSize)
        write.bytes.resize(write.bytes.size() / 2);
      const std::size_t size = write.bytes.size();
      record(inode, std::move(write));
      return size;
    });
  }

  Result size(int file) override {
    return on_file(Call::Other, file, [](Inode& inode, int) { return inode.content.size(); });
  }

  Result resize(int file, std::uint64_t size) override {
    return on_file(Call::Write, file, [&](Inode& inode, int) {
      record(inode, {.offset = size, .bytes = "", .is_resize = true});
      return 0;
    });
  }

  Result allocate(int file, std::uint64_t /*offset*/, std::uint64_t /*size*/) override {
    return on_file(Call::Allocate, file, [](Inode&, int) { return 0; });
  }

  Result sync(int file) override {
    const Result result = on_file(Call::Sync, file, [&](Inode& inode, int answer) {
      if (answer == kPretend) return 0;
      for (const Write& write : inode.unsynced) apply(write, inode.durable);
      inode.unsynced.clear();
      return 0;
    });
    const std::scoped_lock lock(disk_.mutex_);
    if (result == -EIO) open_.at(file)->unsynced.clear();
    return result;
  }

 private:
  Result count_others(const std::function<bool(const Locks&)>& test) const {
    return std::ranges::count_if(
        disk_.locks_, [&](const auto& other) { return other.first != this && test(other.second); });
  }

  bool exists(const std::string& name) const { return disk_.names_.contains(name); }

  int open(std::shared_ptr<Inode> inode) {
    open_[next_descriptor_] = std::move(inode);
    return next_descriptor_++;
  }

  int change_name(const NameChange& change) {
    apply(change, disk_.names_);
    change.inode->name = change.to;
    disk_.unsynced_names_.push_back(change);
    return 0;
  }

  static void record(Inode& inode, Write write) {
    apply(write, inode.content);
    if (!inode.name.empty()) inode.unsynced.push_back(std::move(write));
  }

  // Runs the hooks, and then the action with the hook's answer, unless that answer is an errno.
  template <class Action>
  Result call(Call kind, const std::string& name, const Action& action) {
    ++calls_under_way;
    if (disk_.before) disk_.before(kind, name);
    const std::scoped_lock lock(disk_.mutex_);
    const int answer = disk_.hook ? disk_.hook(kind, name) : kProceed;
    const Result result = answer > 0 ? -answer : static_cast<Result>(action(answer));
    --calls_under_way;
    return result;
  }

  template <class Action>
  Result on_file(Call kind, int file, const Action& action) {
    std::unique_lock lock(disk_.mutex_);
    Inode& inode = *open_.at(file);
    ++calls_under_way;  // The copy allocates, and that is not the engine's doing.
    const std::string name = inode.name;
    --calls_under_way;
    lock.unlock();
    return call(kind, name, [&](int answer) { return action(inode, answer); });
  }

  SimulatedDisk& disk_;
  std::map<int, std::shared_ptr<Inode>> open_;
  int next_descriptor_ = 0;
};

SimulatedDisk::SimulatedDisk(const Files& files) {
  for (const auto& [name, content] : files) {
    const std::shared_ptr<Inode> inode = names_[name] = new_inode(name);
    inode->content = inode->durable = content;
  }
  durable_names_ = names_;
}

std::shared_ptr<SimulatedDisk::Inode> SimulatedDisk::new_inode(const std::string& name) {
  auto inode = std::make_shared<Inode>();
  inode->number = ++inodes_;
  inode->name = name;
  return inode;
}

std::unique_ptr<os::FileSystem> SimulatedDisk::mount() { return std::make_unique<Mount>(*this); }

void SimulatedDisk::kill(const os::FileSystem& mount) {
  const std::scoped_lock lock(mutex_);
  locks_.erase(&mount);
}

bool SimulatedDisk::is_in_call() { return calls_under_way > 0; }

void SimulatedDisk::apply(const NameChange& change, Names& names) {
  const auto old = names.find(change.from);
  if (old != names.end() && old->second == change.inode) names.erase(old);
  if (!change.to.empty()) names[change.to] = change.inode;
}

void SimulatedDisk::apply(const Write& write, std::string& content) {
  const std::size_t end = write.offset + write.bytes.size();
  if (write.is_resize || end > content.size()) content.resize(end);
  content.replace(write.offset, write.bytes.size(), write.bytes);
}

// Applies only some random stretches of the write.
void SimulatedDisk::tear(const Write& write, std::string& content, Random& random) {
  // The file may have grown without its new bytes, which are then whatever the disk held.
  const std::size_t end = write.offset + write.bytes.size();
  if (end > content.size() && random.one_in(2)) {
    content.resize(std::max<std::size_t>(content.size(), write.offset));
    content.resize(end, '\xA5');
  }
  for (std::size_t at = 0; at < write.bytes.size();) {
    const std::size_t size = 1 + random.below(4 * rbf::kSectorSize);
    if (random.one_in(2))
      apply({.offset = write.offset + at, .bytes = write.bytes.substr(at, size)}, content);
    at += size;
  }
}

Files SimulatedDisk::files() const {
  const std::scoped_lock lock(mutex_);
  Files files;
  for (const auto& [name, inode] : names_) files[name] = inode->content;
  return files;
}

Files SimulatedDisk::after_power_cut(Random& random) const {
  const std::scoped_lock lock(mutex_);
  // Each file, and the directory, draws how much it keeps: nothing, everything, or some.
  constexpr std::array<std::size_t, 5> kPercentKept{0, 100, 50, 90, 98};
  std::size_t kept = *random.pick(kPercentKept);
  Names names = durable_names_;
  for (const NameChange& change : unsynced_names_) {
    if (random.below(100) < kept) apply(change, names);
  }
  Files files;
  for (const auto& [name, inode] : names) {
    std::string& content = files[name] = inode->durable;
    kept = *random.pick(kPercentKept);
    for (const Write& write : inode->unsynced) {
      const bool is_one_sector =
          write.offset % rbf::kSectorSize == 0 && write.bytes.size() == rbf::kSectorSize;
      if (random.below(100) < kept) {
        apply(write, content);
      } else if (kept > 0 && !is_one_sector && random.one_in(2)) {
        tear(write, content, random);
      }
    }
  }
  return files;
}

}  // namespace quire::test
