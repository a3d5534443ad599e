// Logical time, and which moments of it someone can still see.
//
// Each transaction and each savepoint writes under a new stamp. A version of a page lives from the
// stamp that wrote it to the stamp that replaced it, and must be kept while a stamp in that span
// is held: by a reader, by a savepoint, or by being a commit that the next reader may get.
//
// The writer builds on the latest commit. Readers get the visible one, which lags behind it while
// commits wait for a sync.
#pragma once

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>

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

// Thread-safe.
class Stamps {
 public:
  Stamp latest() const { return latest_; }

  // For the writer alone.
  Stamp next() noexcept { return ++last_given_; }

  // Holds the visible commit's stamp, and gives what was attached to that commit.
  Stamp hold_visible(Attachment& attachment) {
    const std::scoped_lock lock(mutex_);
    ++held_[visible_];
    attachment = visible_attachment_;
    return visible_;
  }

  void hold(Stamp stamp) {
    const std::scoped_lock lock(mutex_);
    ++held_[stamp];
  }

  void release(Stamp stamp) noexcept {
    const std::scoped_lock lock(mutex_);
    const auto held = held_.find(stamp);
    // The next reader will want the visible commit's entry again, so that one stays.
    if (--held->second == 0 && stamp != visible_) held_.erase(held);
  }

  Attachment attachment() const {
    const std::scoped_lock lock(mutex_);
    return attachment_;
  }

  // These make a commit the latest, visible, and both.
  void advance(Stamp stamp, const Attachment& attachment) noexcept {
    const std::scoped_lock lock(mutex_);
    set_latest(stamp, attachment);
  }
  void reveal(Stamp stamp, const Attachment& attachment) noexcept {
    const std::scoped_lock lock(mutex_);
    set_visible(stamp, attachment);
  }
  void publish(Stamp stamp, const Attachment& attachment) noexcept {
    const std::scoped_lock lock(mutex_);
    set_latest(stamp, attachment);
    set_visible(stamp, attachment);
  }

  // For a transaction that began at `stamp` with no attachment, and has made one from the pages.
  void offer(Stamp stamp, const Attachment& attachment) noexcept {
    const std::scoped_lock lock(mutex_);
    if (!attachment_ && stamp >= detached_at_) attachment_ = visible_attachment_ = attachment;
  }

  bool needs(Lifetime lifetime) const {
    if (lifetime.current()) return true;
    const std::scoped_lock lock(mutex_);
    const auto first = held_.lower_bound(lifetime.born);
    return std::max(lifetime.born, visible_) < std::min(lifetime.died, latest_ + 1) ||
           (first != held_.end() && first->first < lifetime.died);
  }

  // How many different stamps are held.
  std::size_t count() const {
    const std::scoped_lock lock(mutex_);
    return held_.size();
  }

 private:
  void set_latest(Stamp stamp, const Attachment& attachment) noexcept {
    if (!attachment) detached_at_ = stamp;
    latest_ = stamp;
    attachment_ = attachment;
  }

  void set_visible(Stamp stamp, const Attachment& attachment) noexcept {
    if (const auto old = held_.find(visible_); old != held_.end() && old->second == 0)
      held_.erase(old);
    visible_ = stamp;
    visible_attachment_ = attachment;
  }

  mutable std::mutex mutex_;
  std::atomic<Stamp> latest_ = 0;
  Stamp visible_ = 0;
  Stamp detached_at_ = 0;
  Stamp last_given_ = 0;
  Attachment attachment_;
  Attachment visible_attachment_;
  std::map<Stamp, std::size_t> held_;  // And by how many.
};

}  // namespace quire::rbf
