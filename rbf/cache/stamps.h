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

using Stamp = std::uint64_t;
inline constexpr Stamp kForever = UINT64_MAX;

struct Lifetime {
  Stamp born = 0;
  Stamp died = kForever;

  bool contains(Stamp stamp) const { return born <= stamp && stamp < died; }
  bool current() const { return died == kForever; }
};

// What a higher layer wants committed and rolled back together with the pages: its catalog.
using Attachment = std::shared_ptr<const void>;

// A place where one reader, time after time, shows the stamp it holds. No other reader writes to
// that cache line, so readers that have lanes do not slow each other down.
struct alignas(kCacheLine) Lane {
  static constexpr Stamp kIdle = kForever;
  static constexpr Stamp kNoStampYet = kForever - 1;

  std::atomic<Stamp> stamp = kIdle;
};

// Thread-safe.
class Stamps {
 public:
  Stamp latest() const { return latest_; }
  Stamp visible() const { return visible_; }
  // For the writer alone.
  Stamp next() noexcept { return ++last_given_; }

  // Holds the visible commit's stamp, and gives what was attached to that commit.
  Stamp hold_visible(Attachment& attachment);
  void hold(Stamp stamp);
  void release(Stamp stamp) noexcept;

  // Null if none is free.
  Lane* take_lane() noexcept;
  void give_lane(Lane& lane) noexcept;
  bool is_any_lane_busy() const;
  // Holds the visible stamp in the lane, and says whether that commit has this attachment.
  bool hold_visible_in(Lane& lane, const Attachment& attachment) const noexcept {
    // Post, then look again. A commit does the reverse, so one sees the other.
    for (Stamp seen = visible_; lane.stamp.load(std::memory_order_relaxed) != seen; seen = visible_)
      lane.stamp = seen;
    return visible_address_ == attachment.get();
  }

  // The latest commit's.
  Attachment attachment() const;
  bool has_attachment(const Attachment& attachment) const {
    return latest_address_ == attachment.get();
  }
  // These make a commit the latest, visible, and both.
  void advance(Stamp stamp, const Attachment& attachment) noexcept;
  void reveal(Stamp stamp, const Attachment& attachment) noexcept;
  void publish(Stamp stamp, const Attachment& attachment) noexcept;
  // For a transaction that began at `stamp` with no attachment, and has made one from the pages.
  void offer(Stamp stamp, const Attachment& attachment) noexcept;

  bool needs(Lifetime lifetime) const;
  // About how many different stamps are held.
  std::size_t count() const { return count_.load(std::memory_order_relaxed); }

 private:
  void set_latest(Stamp stamp, const Attachment& attachment) noexcept;
  void set_visible(Stamp stamp, const Attachment& attachment) noexcept;
  void recount() noexcept;
  template <class Test>
  bool any_lane(const Test& test) const;

  std::atomic<Stamp> visible_ = 0;
  std::atomic<const void*> visible_address_ = nullptr;
  std::array<Lane, 64> lanes_;

  mutable std::mutex mutex_;  // Guards all changes but those to a lane's stamp.
  std::atomic<Stamp> latest_ = 0;
  std::atomic<const void*> latest_address_ = nullptr;
  std::atomic<std::size_t> count_ = 0;
  std::uint64_t taken_lanes_ = 0;  // A bit for each.
  Stamp detached_at_ = 0;
  Stamp last_given_ = 0;
  Attachment attachment_;
  Attachment visible_attachment_;
  std::map<Stamp, std::size_t> held_;  // And by how many.
};

}  // namespace quire::rbf
