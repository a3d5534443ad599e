#include "base/os/fork_ownership.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>

#include "base/fail.h"

namespace quire::os {
namespace {

constexpr int kPatienceMs = 2000;

std::uint64_t inode_of(const Descriptor& file) {
  struct stat status{};
  return ::fstat(file.number(), &status) == 0 ? status.st_ino : 0;
}

}  // namespace

ForkOwnership::ForkOwnership() : token_([] { return ::memfd_create("quire", MFD_CLOEXEC); }) {
  if (!token_ || !set_lock(F_WRLCK)) throw SystemError(errno, "open a database");
  token_inode_ = inode_of(token_);
}

bool ForkOwnership::set_lock(short type) const {
  struct flock whole_file{};
  whole_file.l_type = type;
  return ::fcntl(token_.number(), F_SETLK, &whole_file) == 0;
}

bool ForkOwnership::has_descriptors() const { return token_ && inode_of(token_) == token_inode_; }

ForkOutcome ForkOwnership::claim(bool may_wait) {
  if (!has_descriptors()) return ForkOutcome::Stale;
  int patience_ms = may_wait && !std::exchange(has_waited_, true) ? kPatienceMs : 0;
  while (shared().writes == writes_ && !set_lock(F_WRLCK)) {
    // A close comes to an end, however long its checkpoint takes.
    if (!(may_wait && shared().is_closing) && patience_ms-- == 0) return ForkOutcome::OwnerAlive;
    ::usleep(1000);
  }
  if (shared().writes != writes_ || shared().is_closing) {
    set_lock(F_UNLCK);
    return shared().writes != writes_ ? ForkOutcome::Stale : ForkOutcome::Reopen;
  }
  note_write();  // So no other child inherits it too.
  has_waited_ = false;
  return ForkOutcome::Continue;
}

}  // namespace quire::os
