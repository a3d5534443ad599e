// MachineLock keeps the processes of two machines apart on a network file system.
//
// NFS sends the locks on a regular file to the server, but keeps those on a directory to one
// machine. So the processes of one machine agree on a random number, through a lock on that byte of
// the directory. Each then locks the byte of that number in a regular file, where readers and
// writers have a range each. A lock on any other byte of those ranges is another machine's.
#pragma once

#include "base/os/file_system.h"

namespace quire::os {

class MachineLock {
 public:
  MachineLock();

  // Does what FileSystem::lock_machine() describes. `directory` must stay open for as long as the
  // lock is held.
  FileSystem::Result acquire(int directory, const std::string& name, bool writes);
  void release() noexcept;

 private:
  FileSystem::Result choose_number(int directory);
  FileSystem::Result find_other_machines(bool writes) const;

  Descriptor file_;
  std::uint64_t number_;  // The number of this machine.
  bool is_held_ = false;
};

}  // namespace quire::os
