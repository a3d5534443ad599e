// How far back the snapshots of each process reach.
//
// A snapshot reads from the data files whatever its pool lacks. So no commit may go to those files,
// and no dropped file may go away, while another process has a snapshot of an earlier commit.
//
// A reader pins first and looks at the log's head afterwards. A writer publishes first and looks at
// the pins afterwards. So either the writer sees the pin, or the reader catches up with the writer.
#pragma once

#include <map>
#include <mutex>

#include "rbf/sharing/process_registry.h"

namespace quire::rbf {

// Thread-safe.
class Watermark : Immovable {
 public:
  explicit Watermark(ProcessRegistry& registry) : registry_(registry) {}

  void pin(std::uint64_t commit);
  void unpin(std::uint64_t commit) noexcept;
  // For a forked child that has taken a seat of its own.
  void post_again();

  // Whether another process has pinned an earlier commit.
  bool is_before(std::uint64_t commit);
  bool has_other_processes() { return registry_.has_other_processes(); }

 private:
  using Counts = std::map<std::uint64_t, std::size_t>;

  void post(std::uint64_t commit);

  ProcessRegistry& registry_;
  std::atomic<std::size_t> last_in_the_way_ = 0;  // A seat.

  std::mutex mutex_;  // Guards what follows.
  Counts counts_;
  Counts::node_type spare_;  // So that one snapshot after another allocates nothing.
  std::uint64_t posted_ = SharedHeader::kNoSnapshot;
};

}  // namespace quire::rbf
