#include "base/os/descriptor.h"

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <mutex>
#include <set>

namespace quire::os {
namespace {

void close_keeping_errno(int descriptor) {
  if (descriptor < 0) return;
  const int error = errno;
  ::close(descriptor);
  errno = error;
}

// Held across every fork, so that a child never gets a descriptor that is open and not yet listed.
std::mutex private_mutex;
std::set<PrivateDescriptor*>* private_descriptors = nullptr;

}  // namespace

// Moving the file afterwards would leave a moment in which another thread's printf can hit it. So
// the free numbers are first filled with descriptors that, like closed ones, refuse all writes.
int open_above_streams(const std::function<int()>& open) {
  std::array<int, 3> plugs{-1, -1, -1};
  for (int& plug : plugs) {
    plug = ::open("/", O_PATH | O_CLOEXEC);
    if (plug > STDERR_FILENO) ::close(std::exchange(plug, -1));
    if (plug < 0) break;
  }
  int opened = open();
  // Another thread may just have taken its own plug out.
  if (opened >= 0 && opened <= STDERR_FILENO)
    close_keeping_errno(std::exchange(opened, ::fcntl(opened, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)));
  for (const int plug : plugs) close_keeping_errno(plug);
  return opened;
}

Descriptor::~Descriptor() { close_keeping_errno(number_); }

int PrivateDescriptor::open_once(const std::function<int()>& open) {
  if (descriptor_) return number();
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  ::pthread_once(&once, [] {
    ::pthread_atfork([] { private_mutex.lock(); }, [] { private_mutex.unlock(); }, close_all);
  });
  const std::scoped_lock lock(private_mutex);
  if (private_descriptors == nullptr) private_descriptors = new std::set<PrivateDescriptor*>;
  private_descriptors->insert(this);
  is_listed_ = true;
  descriptor_ = Descriptor(open);
  return number();
}

PrivateDescriptor::~PrivateDescriptor() {
  if (!is_listed_) return;
  const std::scoped_lock lock(private_mutex);
  private_descriptors->erase(this);
  descriptor_ = {};
}

void PrivateDescriptor::close_all() {
  if (private_descriptors != nullptr) {
    for (PrivateDescriptor* one : *private_descriptors) one->descriptor_ = {};
  }
  private_mutex.unlock();
}

}  // namespace quire::os
