// Which process may use an open directory after a fork.
//
// The child gets a copy of the cache and the log's position, and both go stale with the parent's
// next write. So the directory stays the parent's. A child inherits it only if the parent ends
// without having written since, as it does in daemon().
#pragma once

#include "base/os/descriptor.h"
#include "base/os/memory.h"
#include "base/os/process.h"

namespace quire::os {

// What a forked child may do with an open directory.
enum class ForkOutcome : std::uint8_t {
  Continue,    // It is now the child's, just as it was.
  Reopen,      // Nobody else uses it, but what the child has in memory is out of date.
  OwnerAlive,  // Its owner is still there.
  Stale,       // Its owner has gone on.
};

class ForkOwnership : Immovable {
 public:
  ForkOwnership();

  bool is_inherited() const { return fork_detector_.is_inherited(); }

  // For the owner, before each write. Those that close the directory are no sign of going on.
  void note_write() {
    if (!shared().is_closing) {
      ++shared().writes;
      ++writes_;
    }
  }
  void note_closing() { shared().is_closing = true; }
  // For any process that is done with the directory.
  void leave() noexcept { token_ = {}; }

  // For a child. Its parent may be just about to exit, so the first patient call waits a little.
  ForkOutcome claim(bool may_wait);
  // For a child whose claim was granted, or that only reads, under a lock of its own.
  void carry_on() { fork_detector_.renew(); }
  // False in a child that has closed the descriptors it inherited, whose numbers may be reused.
  bool has_descriptors() const;

 private:
  // In memory that a fork does not copy.
  struct Shared {
    std::atomic<std::uint64_t> writes;
    std::atomic<bool> is_closing;
  };

  Shared& shared() const { return *memory_.as<Shared>(); }
  bool set_lock(short type) const;

  ForkDetector fork_detector_;
  MappedMemory memory_{sizeof(Shared), MappedMemory::Sharing::WithChildren};
  std::atomic<std::uint64_t> writes_ = 0;  // As far as this process knows.
  // An empty file, locked by the owner. A record lock ends with its process, and is not inherited.
  Descriptor token_;
  std::uint64_t token_inode_ = 0;
  bool has_waited_ = false;
};

}  // namespace quire::os
