#include "base/os/descriptor.h"

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <mutex>
#include <set>

#include "base/os/back_end.h"

namespace quire::os {
namespace {

void close_keeping_errno(int descriptor) {
  if (descriptor < 0) return;
  const int error = errno;
  ::close(descriptor);
  errno = error;
}

// This mutex guards the list below. It is held across every fork, so that a child never gets a
// descriptor that is open and not yet listed.
std::mutex private_mutex;
std::set<PrivateDescriptor*>* private_descriptors = nullptr;

}  // namespace

// Renumbering the descriptor after the open would leave a moment in which another thread's printf
// can hit the file. So any of 0, 1 and 2 that are free are first filled with placeholders.
int open_above_streams(const std::function<int()>& open) {
  std::array<int, 3> placeholders{-1, -1, -1};
  for (int& placeholder : placeholders) {
    placeholder = back_end::open_placeholder();
    if (placeholder > STDERR_FILENO) ::close(std::exchange(placeholder, -1));
    if (placeholder < 0) break;
  }
  int opened = open();
  // A low number is still possible, if another thread has just closed a placeholder of its own.
  if (opened >= 0 && opened <= STDERR_FILENO)
    close_keeping_errno(std::exchange(opened, ::fcntl(opened, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)));
  for (const int placeholder : placeholders) close_keeping_errno(placeholder);
  return opened;
}

Descriptor::~Descriptor() { close_keeping_errno(number_); }

int PrivateDescriptor::open_once(const std::function<int()>& open) {
  if (descriptor_) return number();
  static pthread_once_t once = PTHREAD_ONCE_INIT;
  ::pthread_once(&once, [] {
    ::pthread_atfork([] { private_mutex.lock(); }, [] { private_mutex.unlock(); },
                     close_all_in_child);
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

void PrivateDescriptor::close_all_in_child() {
  if (private_descriptors != nullptr) {
    for (PrivateDescriptor* one : *private_descriptors) one->descriptor_ = {};
  }
  private_mutex.unlock();
}

}  // namespace quire::os
