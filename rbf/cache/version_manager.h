// Logical time, and which moments of it someone can still see.
//
// Each transaction and each savepoint writes under a new stamp. A version of a page lives from the
// stamp that wrote it to the stamp that replaced it, and must be kept while a stamp in that span
// is held: by a reader, by a savepoint, or by being a commit that the next reader may get.
//
// The writer builds on the latest commit. Readers get the visible one, which lags behind it while
// commits wait for a sync.
//
// Say a page was written under the stamps 3, 8 and 12, and a reader holds 5. The version of 3..8 is
// that reader's, and the one from 12 on is the newest. Nobody can see 8..12, so it is dropped.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>

#include "base/bytes.h"

namespace quire::rbf {

using VersionNumber = std::uint64_t;
inline constexpr VersionNumber kForever = UINT64_MAX;

struct Lifetime {
  VersionNumber begin = 0;
  VersionNumber end = kForever;

  bool contains(VersionNumber version) const { return begin <= version && version < end; }
  bool current() const { return end == kForever; }
};

// What a higher layer wants committed and rolled back together with the pages: its catalog.
using CommitPayload = std::shared_ptr<const void>;

// A place where one reader, time after time, shows the stamp it holds. No other reader writes to
// that cache line, so readers that have lanes do not slow each other down.
struct alignas(kCacheLine) ReaderSlot {
  static constexpr VersionNumber kIdle = kForever;
  static constexpr VersionNumber kNoVersionYet = kForever - 1;

  std::atomic<VersionNumber> version = kIdle;
};

// Thread-safe.
class VersionManager {
 public:
  VersionNumber latest() const { return latest_; }
  VersionNumber visible() const { return visible_; }
  // For the writer alone.
  VersionNumber next() noexcept { return ++last_given_; }

  // Holds the visible commit's stamp, and gives what was attached to that commit.
  VersionNumber hold_visible(CommitPayload& payload);
  void hold(VersionNumber version);
  void release(VersionNumber version) noexcept;

  // Null if none is free.
  ReaderSlot* acquire_slot() noexcept;
  void release_slot(ReaderSlot& slot) noexcept;
  bool is_any_slot_in_use() const;
  // Holds the visible stamp in the lane, and says whether that commit has this attachment.
  bool hold_visible_in(ReaderSlot& slot, const CommitPayload& payload) const noexcept {
    // Post, then look again. A commit does the reverse, so one sees the other.
    for (VersionNumber seen = visible_; slot.version.load(std::memory_order_relaxed) != seen;
         seen = visible_)
      slot.version = seen;
    return visible_address_ == payload.get();
  }

  // The latest commit's.
  CommitPayload payload() const;
  bool has_payload(const CommitPayload& payload) const { return latest_address_ == payload.get(); }
  // These make a commit the latest, visible, and both.
  void advance(VersionNumber version, const CommitPayload& payload) noexcept;
  void reveal(VersionNumber version, const CommitPayload& payload) noexcept;
  void publish(VersionNumber version, const CommitPayload& payload) noexcept;
  // For a transaction that began at `stamp` with no attachment, and has made one from the pages.
  void offer(VersionNumber version, const CommitPayload& payload) noexcept;

  bool needs(Lifetime lifetime) const;
  // About how many different stamps are held.
  std::size_t count() const { return count_.load(std::memory_order_relaxed); }

 private:
  void set_latest(VersionNumber version, const CommitPayload& payload) noexcept;
  void set_visible(VersionNumber version, const CommitPayload& payload) noexcept;
  void recount() noexcept;
  template <class Test>
  bool any_slot(const Test& test) const;

  std::atomic<VersionNumber> visible_ = 0;
  std::atomic<const void*> visible_address_ = nullptr;
  std::array<ReaderSlot, 64> slots_;

  mutable std::mutex mutex_;  // Guards all changes but those to a lane's stamp.
  std::atomic<VersionNumber> latest_ = 0;
  std::atomic<const void*> latest_address_ = nullptr;
  std::atomic<std::size_t> count_ = 0;
  std::uint64_t taken_slots_ = 0;  // A bit for each.
  VersionNumber payload_lost_at_ = 0;
  VersionNumber last_given_ = 0;
  CommitPayload payload_;
  CommitPayload visible_payload_;
  std::map<VersionNumber, std::size_t> held_;  // And by how many.
};

}  // namespace quire::rbf
