#include "test/support/child.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <grp.h>
#include <poll.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <stdexcept>
#include <utility>

#include "test/support/helpers.h"

namespace quire::test {
namespace {

constexpr unsigned kTimeoutSeconds = 120;
constexpr int kReturned = 99;

}  // namespace

Channel::Channel() { ::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends_.data()); }

Channel::~Channel() {
  for (const int end : ends_) ::close(end);
}

// With its final zero, so that no message is empty.
void Channel::send(const std::string& message) const {
  ::send(ends_[1], message.c_str(), message.size() + 1, 0);
}

std::string Channel::receive() const {
  pollfd waiting{.fd = ends_[0], .events = POLLIN, .revents = 0};
  if (::poll(&waiting, 1, kTimeoutSeconds * 1000) <= 0) return "silence";
  std::array<char, 4096> message{};
  ::recv(ends_[0], message.data(), message.size() - 1, 0);
  return message.data();
}

Child::Child(const std::function<std::string()>& body) : pid_((std::fflush(nullptr), ::fork())) {
  if (pid_ != 0) return;
  for (const int caught_by_catch : {SIGABRT, SIGSEGV, SIGTERM})
    std::signal(caught_by_catch, SIG_DFL);
  ::alarm(kTimeoutSeconds);
  try {
    channel_.send(body());
  } catch (const std::exception& error) {
    channel_.send(error.what());
  }
  ::_exit(kReturned);
}

Child::~Child() {
  if (pid_ <= 0) return;
  ::kill(pid_, SIGKILL);
  result();
}

void Child::signal(int number) const { send_signal(pid_, number); }

std::string Child::result() {
  int status = 0;
  ::waitpid(std::exchange(pid_, -1), &status, 0);
  if (WIFSIGNALED(status)) return fmt::format("signal {}", WTERMSIG(status));
  return WEXITSTATUS(status) == kReturned ? channel_.receive()
                                          : fmt::format("exit {}", WEXITSTATUS(status));
}

void send_signal(pid_t process, int number) {
  if (process <= 0) throw std::logic_error("the child never started, or has already ended");
  ::kill(process, number);
}

void give_up_root() {
  constexpr uid_t kNobody = 65534;
  if (::geteuid() == 0 &&
      (::setgroups(0, nullptr) != 0 || ::setgid(kNobody) != 0 || ::setuid(kNobody) != 0))
    throw std::runtime_error("cannot give up root");
}

bool mount_small_disk(const std::string& folder, std::size_t bytes) {
  const std::string user = fmt::format("0 {} 1", ::geteuid());
  const std::string group = fmt::format("0 {} 1", ::getegid());
  if (::unshare(CLONE_NEWNS) != 0) {
    if (::unshare(CLONE_NEWUSER | CLONE_NEWNS) != 0) return false;
    write_file("/proc/self/setgroups", "deny");
    write_file("/proc/self/uid_map", user);
    write_file("/proc/self/gid_map", group);
  }
  return ::mount("none", "/", nullptr, MS_REC | MS_PRIVATE, nullptr) == 0 &&
         ::mount("tmpfs", folder.c_str(), "tmpfs", 0, fmt::format("size={}", bytes).c_str()) == 0;
}

}  // namespace quire::test
