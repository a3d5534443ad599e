// The watermark is the oldest commit that a snapshot in another process still reads.
//
// A snapshot reads from the data files whatever its buffer pool lacks. So a checkpoint must not
// write a later commit to those files, and a dropped file must not be removed, while another
// process has a snapshot of an earlier commit. Each process therefore publishes the commit of its
// own oldest snapshot, and a writer looks at them all.
//
// No lock is shared. A reader publishes its commit first, and looks at the log's state afterwards.
// A writer publishes the state first, and looks at the readers afterwards. So either the writer
// sees the reader, or the reader catches up with the writer.
//
// version_manager.h explains why readers within one process are tracked separately.
#pragma once

#include <map>
#include <mutex>

#include "rbf/sharing/process_registry.h"

namespace quire::rbf {

// Thread-safe.
class Watermark : Immovable {
 public:
  explicit Watermark(ProcessRegistry& registry) : registry_(registry) {}

  // A snapshot of this process holds its commit for as long as it reads.
  void hold(std::uint64_t commit);
  void release(std::uint64_t commit) noexcept;
  // A forked child calls this once it has a slot of its own, to publish the snapshots it inherited.
  void publish_again();

  // Returns true if another process has a snapshot of an earlier commit than this one.
  bool has_snapshot_before(std::uint64_t commit);

 private:
  using Counts = std::map<std::uint64_t, std::size_t>;

  void publish(std::uint64_t commit);

  ProcessRegistry& registry_;
  std::atomic<std::size_t> last_found_slot_ = 0;

  std::mutex mutex_;         // Guards the members below.
  Counts counts_;            // This has the number of snapshots for each commit.
  Counts::node_type spare_;  // The node is reused, so that a snapshot allocates nothing.
  std::uint64_t published_ = SharedHeader::kNoSnapshot;
};

}  // namespace quire::rbf
