#include "base/os/fork_ownership.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <cerrno>

#include "base/fail.h"
#include "base/os/back_end.h"

namespace quire::os {
namespace {

constexpr int kParentExitWaitMs = 2000;

std::uint64_t inode_of(const Descriptor& file) {
  struct stat status{};
  return ::fstat(file.number(), &status) == 0 ? status.st_ino : 0;
}

}  // namespace

ForkOwnership::ForkOwnership() : owner_lock_(back_end::open_empty_file) {
  if (!owner_lock_ || !set_owner_lock(true)) throw SystemError(errno, "open a database");
  owner_lock_inode_ = inode_of(owner_lock_);
}

bool ForkOwnership::set_owner_lock(bool on) const {
  struct flock whole_file{};
  whole_file.l_type = on ? F_WRLCK : F_UNLCK;
  return ::fcntl(owner_lock_.number(), F_SETLK, &whole_file) == 0;
}

bool ForkOwnership::has_descriptors() const {
  return owner_lock_ && inode_of(owner_lock_) == owner_lock_inode_;
}

ForkOutcome ForkOwnership::claim(bool may_wait) {
  if (!has_descriptors()) return ForkOutcome::Stale;
  const auto is_stale = [&] { return shared().writes != known_writes_; };
  int wait_ms = may_wait && !std::exchange(has_waited_, true) ? kParentExitWaitMs : 0;
  while (!is_stale() && !set_owner_lock(true)) {
    // A close always comes to an end, however long its checkpoint takes, so it has no time limit.
    const bool waits_for_close = may_wait && shared().is_closing;
    if (!waits_for_close && wait_ms-- == 0) return ForkOutcome::OwnerAlive;
    sleep_for(std::chrono::milliseconds(1));
  }
  if (is_stale() || shared().is_closing) {
    set_owner_lock(false);
    return is_stale() ? ForkOutcome::Stale : ForkOutcome::Reopen;
  }
  note_write();  // This makes the copies in all other children stale.
  has_waited_ = false;
  return ForkOutcome::Continue;
}

}  // namespace quire::os
