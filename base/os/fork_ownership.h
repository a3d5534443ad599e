// ForkOwnership decides which process may go on writing an open database after a fork().
//
// A fork gives the child a copy of the buffer pool and of the position in the log. Both copies go
// stale with the parent's next write, and a child that wrote from them would corrupt the database.
// So the database has one owner, at first the process that opened it. A child can take over only if
// the owner ends without having written since the fork, which is what happens in daemon().
//
// The child learns two things:
//   - whether the owner has written since the fork, from a count of writes in shared memory, which
//     it compares with its own copy of that count;
//   - whether the owner is alive, from a lock that the system releases when the owner ends.
#pragma once

#include "base/os/descriptor.h"
#include "base/os/memory.h"
#include "base/os/process.h"

namespace quire::os {

// What a forked child may do with a database that it has inherited.
enum class ForkOutcome : std::uint8_t {
  Continue,    // The child is now the owner, and what it has in memory is up to date.
  Reopen,      // Nobody else uses the database, but the child must open it afresh.
  OwnerAlive,  // The owner is still running, so the child may only ask again later.
  Stale,       // The owner has written since the fork, or the child has closed the descriptors.
};

class ForkOwnership : Immovable {
 public:
  // Makes the calling process the owner.
  ForkOwnership();

  // Returns true in a forked child, until resume_in_child().
  bool is_inherited() const { return fork_detector_.is_inherited(); }

  // The owner calls this before each write. The writes that close the database are not counted, so
  // that a child is told to reopen it.
  void note_write() {
    if (!shared().is_closing) {
      ++shared().writes;
      ++known_writes_;
    }
  }
  // The owner calls this when it begins to close the database.
  void note_closing() { shared().is_closing = true; }
  // Any process calls this when it is done with the database. An owner thereby ends its ownership.
  void leave() noexcept { owner_lock_ = {}; }

  // Tries to make this child the owner. The parent may be just about to exit, so the first call
  // with `may_wait` waits up to two seconds for that. Any such call waits for a close to finish.
  ForkOutcome claim(bool may_wait);
  // Makes is_inherited() false. The child must have become the owner, or must only read, under a
  // directory lock of its own.
  void resume_in_child() { fork_detector_.renew(); }
  // Returns false in a child that has closed the descriptors that it inherited. Their numbers may
  // by now stand for other files.
  bool has_descriptors() const;

 private:
  // The owner and all its children see the same Shared, because a fork does not copy its memory.
  struct Shared {
    std::atomic<std::uint64_t> writes;
    std::atomic<bool> is_closing;
  };

  Shared& shared() const { return *memory_.as<Shared>(); }
  bool set_owner_lock(bool on) const;

  ForkDetector fork_detector_;
  MappedMemory memory_{sizeof(Shared), MappedMemory::Sharing::WithChildren};
  std::atomic<std::uint64_t> known_writes_ = 0;  // This process's copy of Shared::writes.
  // The owner holds a record lock on this empty file. Such a lock ends with its process, and a
  // child does not inherit it.
  Descriptor owner_lock_;
  std::uint64_t owner_lock_inode_ = 0;
  bool has_waited_ = false;  // True once claim() has had its one wait for the parent's exit.
};

}  // namespace quire::os
