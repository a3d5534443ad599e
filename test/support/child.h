// Part of a test, run in a forked process.
#pragma once

#include <sys/types.h>

#include <array>
#include <functional>
#include <string>

namespace quire::test {

// Text from one process to another, across a fork.
class Channel {
 public:
  Channel();
  Channel(const Channel&) = delete;
  Channel& operator=(const Channel&) = delete;
  ~Channel();

  void send(const std::string& message) const;
  // Gives "silence" if nothing comes for a long time.
  std::string receive() const;

 private:
  std::array<int, 2> ends_{};
};

class Child {
 public:
  // Runs `body`, and then ends with no destructors, unless `body` calls exit() itself.
  explicit Child(const std::function<std::string()>& body);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  // What `body` returned or threw; or, if it did neither, "exit N" or "signal N".
  std::string result();
  void signal(int number) const;

 private:
  Channel channel_;
  pid_t pid_;
};

inline std::string in_child(const std::function<std::string()>& body) {
  return Child(body).result();
}

// Throws for an id that is no single process: to kill(), -1 means every process.
void send_signal(pid_t process, int number);

// For a child. Root becomes an ordinary user, to whom permissions apply.
void give_up_root();
// For a child. Puts a new file system of that size over the folder, for this process and its
// children alone. False if the system does not allow it.
bool mount_small_disk(const std::string& folder, std::size_t bytes);

}  // namespace quire::test
