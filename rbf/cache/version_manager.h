// The version manager is the clock of multiversion concurrency control (MVCC). It hands out version
// numbers, and knows which of them someone can still read.
//
// Each write transaction, and each savepoint, writes under a new version number. A version of a
// page lives from the number that wrote it to the number that replaced it. It must be kept while a
// number in that span is held: by a snapshot, by a savepoint, or by a commit that the next reader
// may get.
//
// Say a page was written under the numbers 3, 8 and 12, and a snapshot holds 5. The version 3..8 is
// that snapshot's, and the one from 12 on is current. Nobody can see 8..12, so it is dropped.
//
// Why there are two clocks. The log numbers commits, and those numbers are stored and mean the same
// in every process. Version numbers belong to one process, because they must also order what the
// log never hears of (savepoints and rollbacks), and because a replay makes one version of many
// commits.
//
// Why readers are registered in three ways.
//
//   - The map `held_` takes any number of holders, under a mutex. It serves savepoints, checkpoints
//     and a transaction's first snapshot.
//   - A reader slot takes one holder and needs no lock. It serves a snapshot that is reused for
//     request after request, where that mutex would cost more than the request's work.
//   - The watermark (rbf/sharing/watermark.h) is for other processes. They have their own buffer
//     pools, so all they need is the oldest commit, and on the log's clock.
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

// The lifetime of a page's version includes `begin`, and excludes `end`.
struct Lifetime {
  VersionNumber begin = 0;
  VersionNumber end = kForever;

  bool contains(VersionNumber version) const { return begin <= version && version < end; }
  bool current() const { return end == kForever; }
};

// A payload is what the layer above wants committed and rolled back with the pages: its catalog.
using CommitPayload = std::shared_ptr<const void>;

// A reader slot shows the version that one reader holds. No other reader writes to its cache line,
// so readers that have slots do not slow each other down.
struct alignas(kCacheLine) ReaderSlot {
  static constexpr VersionNumber kIdle = kForever;
  static constexpr VersionNumber kNoVersionYet = kForever - 1;  // The reader is replaying the log.

  std::atomic<VersionNumber> version = kIdle;
};

// Thread-safe.
class VersionManager {
 public:
  // The writer builds on the latest commit. Readers get the visible one, which lags behind the
  // latest while commits wait for a sync.
  VersionNumber latest() const { return latest_; }
  VersionNumber visible() const { return visible_; }
  // Returns a new version number. Only the writer, or replay, may call this.
  VersionNumber next() noexcept { return ++last_given_; }

  // Holds and returns the visible commit's version, and sets `payload` to that commit's.
  VersionNumber hold_visible(CommitPayload& payload);
  void hold(VersionNumber version);
  void release(VersionNumber version) noexcept;

  // Returns null if no slot is free.
  ReaderSlot* acquire_slot() noexcept;
  void release_slot(ReaderSlot& slot) noexcept;
  bool is_any_slot_in_use() const;
  // Holds the visible commit's version in the slot. Returns true if that commit has this payload.
  bool hold_visible_in(ReaderSlot& slot, const CommitPayload& payload) const noexcept {
    // The reader stores the version and then reads it again. A commit makes its version visible and
    // then reads the slots. So one of the two always sees the other.
    for (VersionNumber seen = visible_; slot.version.load(std::memory_order_relaxed) != seen;
         seen = visible_)
      slot.version = seen;
    return visible_address_ == payload.get();
  }

  // These two concern the payload of the latest commit.
  CommitPayload payload() const;
  bool has_payload(const CommitPayload& payload) const { return latest_address_ == payload.get(); }
  // A commit first becomes the latest and then visible. publish() does both at once.
  void make_latest(VersionNumber version, const CommitPayload& payload) noexcept;
  void make_visible(VersionNumber version, const CommitPayload& payload) noexcept;
  void publish(VersionNumber version, const CommitPayload& payload) noexcept;
  // A commit has no payload if another process made it and changed the catalog. The first
  // transaction to see it reads the catalog as of `version`, and offers that here for the others.
  // The offer is ignored if there is a payload by then, or if the catalog has changed again.
  void offer(VersionNumber version, const CommitPayload& payload) noexcept;

  // Returns true if anyone can still read a page's version that has this lifetime.
  bool needs(Lifetime lifetime) const;
  // Returns about how many different versions are held.
  std::size_t count() const { return count_.load(std::memory_order_relaxed); }

 private:
  void set_latest(VersionNumber version, const CommitPayload& payload) noexcept;
  void set_visible(VersionNumber version, const CommitPayload& payload) noexcept;
  void recount() noexcept;
  template <class Test>
  bool any_slot(const Test& test) const;

  std::atomic<VersionNumber> visible_ = 0;
  // The two addresses are those of the payloads below, so that they can be compared without the
  // mutex.
  std::atomic<const void*> visible_address_ = nullptr;
  std::array<ReaderSlot, 64> slots_;

  // The mutex guards every change, except to a slot's version, which its reader sets, and to
  // last_given_, which next() sets. The atomic members may be read without it.
  mutable std::mutex mutex_;
  std::atomic<VersionNumber> latest_ = 0;
  std::atomic<const void*> latest_address_ = nullptr;
  std::atomic<std::size_t> count_ = 0;
  std::uint64_t taken_slots_ = 0;      // This has one bit for each slot.
  VersionNumber payload_lost_at_ = 0;  // This is the last commit that had no payload; see offer().
  VersionNumber last_given_ = 0;
  CommitPayload payload_;
  CommitPayload visible_payload_;
  std::map<VersionNumber, std::size_t> held_;  // This counts the holders of each version.
};

}  // namespace quire::rbf
