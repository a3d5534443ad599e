// What the processes that have a database open tell each other, in a small file that all of them
// map.
//
//   | title | signature | version | two heads | the turn | seat 0 | seat 1 | ... |
//
// The file is never synced, and means nothing once its last user has gone: the first to come makes
// a new one. Any process may die between any two stores, so no lock lives here, and whether a
// seat's owner is alive is for the kernel to say (membership.h).
#pragma once

#include <array>

#include "rbf/log/log.h"

namespace quire::rbf {

// One open database. Only its owner writes to it, but for `is_asleep`.
struct ProcessSlot {
  std::atomic<std::uint64_t>
      owner_id;  // Says which seat this is, and is not given to a later owner.
  std::atomic<std::uint64_t> process;  // Random, and the same in all seats of one process.
  std::atomic<std::uint64_t> pin;      // The commit of its oldest snapshot.
  std::atomic<std::uint64_t> oldest_commit_check;
  std::atomic<std::int64_t> waiting_since;  // For the turn, on the steady clock; or 0.
  std::atomic<std::int64_t> last_awake;
  std::atomic<std::uint32_t> is_asleep;
  std::uint32_t unused;
  // This is the thread that last used the slot's write transaction, or 0. Only the slot's own
  // process reads it.
  std::atomic<std::uint64_t> thread;
};

struct SharedHeaderLayout {
  static constexpr std::size_t kSlots = 1000;
  static constexpr std::size_t kHeadWords = sizeof(LogHead) / sizeof(std::uint64_t);

  std::array<char, 8> title;  // So that nothing takes the file for its own to replace.
  std::uint64_t signature;
  // The checksum of the head that counts, with its index in the lowest bit.
  std::atomic<std::uint64_t> sequence;
  std::array<std::array<std::atomic<std::uint64_t>, kHeadWords>, 2> heads;
  std::array<std::byte, 56> gap;

  std::atomic<std::uint64_t> write_lock_owner;         // The member that has it, or 0.
  std::atomic<std::uint64_t> write_lock_acquisitions;  // How many have been taken.
  // Set for the length of a turn. If the next writer finds it set, the last did not finish.
  std::atomic<std::uint32_t> needs_recovery;
  std::atomic<std::uint32_t> sync_failure;
  std::atomic<std::uint32_t> slots_used;  // No later one was ever taken.
  std::array<std::byte, 36> rest_of_cache_line;

  std::array<ProcessSlot, kSlots> slots;
};

// Thread-safe, and only one thread of one process publishes at a time.
class SharedHeader {
 public:
  static constexpr const char* kName = "quire.shared";
  static constexpr std::array<char, 8> kTitle{'Q', 'u', 'i', 'r', 'e', 'S', 'h', 0};
  static constexpr std::uint64_t kNoSnapshot = UINT64_MAX;

  // In memory that nobody else sees.
  SharedHeader();
  // The identity is the file's own, and salts all checks of what it holds.
  SharedHeader(std::shared_ptr<void> memory, std::uint64_t identity, std::string path)
      : memory_(std::move(memory)), identity_(identity), path_(std::move(path)) {}

  SharedHeaderLayout* operator->() const { return static_cast<SharedHeaderLayout*>(memory_.get()); }
  std::uint64_t identity() const { return identity_; }
  std::uint64_t signature() const;

  // Changes whenever the head does.
  std::uint64_t sequence() const { return (*this)->sequence; }
  // Gives the head's version too. Throws if the board is damaged.
  LogHead head(std::uint64_t& sequence) const;
  std::uint64_t publish(const LogHead& head) const noexcept;
  [[noreturn]] void damaged() const;

  void set_oldest_commit(ProcessSlot& slot, std::uint64_t commit) const noexcept {
    slot.oldest_commit_check.store(commit ^ identity_, std::memory_order_relaxed);
    slot.pin = commit;
  }
  // One that is damaged, or just changing, holds everything back.
  std::uint64_t pin(const ProcessSlot& slot) const {
    const std::uint64_t commit = slot.pin;
    return (commit ^ identity_) == slot.oldest_commit_check ? commit : 0;
  }

 private:
  std::uint64_t sequence_of(const LogHead& head, std::uint64_t index) const;

  std::shared_ptr<void> memory_;
  std::uint64_t identity_ = 0;
  std::string path_;
};

}  // namespace quire::rbf
