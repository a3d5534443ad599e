// A SimulatedDisk is a directory in memory that can lose power, and can fail any call. Tests run
// the engine on it to check recovery and the handling of errors.
//
// Until a sync, each write may be lost, land out of order, or be torn anywhere, except that a write
// of just one sector is all or nothing. Until the directory is synced, each creation, rename and
// removal may be forgotten. A failed sync does as Linux does: the data stays readable, but no later
// sync will write it.
#pragma once

#include <mutex>
#include <set>

#include "base/os/file_system.h"
#include "test/support/helpers.h"

namespace quire::test {

// The kinds of call that a hook can tell apart. Rename also stands for creating and removing.
enum class Call : std::uint8_t { Other, Read, Write, Allocate, Sync, SyncDirectory, Rename };

class SimulatedDisk {
 public:
  // The hook returns one of these answers, or an errno with which the call then fails.
  static constexpr int kProceed = 0;
  static constexpr int kShort = -1;    // Transfer only half.
  static constexpr int kPretend = -2;  // Report a sync as done, without doing it.

  // The hook runs before every call, under mutex_, with the name of the file if there is one.
  std::function<int(Call, const std::string& name)> hook;

  // This function runs before the hook, while other threads can still use the disk.
  std::function<void(Call, const std::string& name)> before;

  explicit SimulatedDisk(const Files& files = {});

  // Returns the directory as one simulated process sees it. The disk must outlive the result.
  std::unique_ptr<os::FileSystem> mount();
  // Takes away the directory lock and the presence locks of a process, as its death would. That
  // process must make no more calls.
  void kill(const os::FileSystem& mount);
  // Returns the files as a process that died now would leave them.
  Files files() const;
  // Returns one of the states in which a power cut now could leave the files.
  Files after_power_cut(Random& random) const;
  // Returns true if this thread is inside a simulated call, where allocations are not the engine's.
  static bool is_in_call();

 private:
  class Mount;
  struct Write {
    std::uint64_t offset;
    std::string bytes;
    bool is_resize = false;
  };
  struct Inode {
    std::uint64_t number = 0;
    std::string name;
    std::string content;  // What a read sees.
    std::string durable;  // What a power cut is sure to leave.
    std::vector<Write> unsynced;
    std::shared_ptr<void> memory;  // Set by map(). Stores to it do not show in `content`.
  };
  struct Locks {
    enum class Kind : std::uint8_t { None, Shared, Exclusive };
    Kind kind = Kind::None;
    std::set<std::uint64_t> presence_locks;
  };
  using Names = std::map<std::string, std::shared_ptr<Inode>>;
  // `from` is empty for a creation, and `to` for a removal.
  struct NameChange {
    std::string from;
    std::string to;
    std::shared_ptr<Inode> inode;
  };

  static void apply(const NameChange& change, Names& names);
  static void apply(const Write& write, std::string& content);
  static void tear(const Write& write, std::string& content, Random& random);
  std::shared_ptr<Inode> new_inode(const std::string& name);

  mutable std::recursive_mutex mutex_;  // Guards the members below, and every Inode and Mount.
  std::map<const os::FileSystem*, Locks> locks_;
  Names names_;
  Names durable_names_;
  std::vector<NameChange> unsynced_names_;
  std::uint64_t inodes_ = 0;
};

}  // namespace quire::test
