// Pins, which keep a frame of the buffer pool from being evicted while someone uses its page.
//
// The textbook keeps a pin count in each frame. That would make every reader write to the cache
// line of a tree's root. Here each transaction instead lists the frames that it uses in hazard
// pointers of its own, and the rare thread that evicts reads those of all transactions.
#pragma once

#include <array>
#include <atomic>
#include <forward_list>
#include <mutex>

#include "base/bytes.h"
#include "quire/types.h"

namespace quire::rbf {

// Frames are numbered from 1, so that zeroed memory means "no frame".
enum class FrameId : std::uint32_t { None = 0 };

// A hazard pointer holds one pin. Other threads read only `frame`.
struct HazardPointer {
  std::atomic<FrameId> frame = FrameId::None;
  bool outlives_transaction = false;
  HazardPointer* next_free = nullptr;
};

// The registry lists the hazard pointers of all open transactions, in blocks. Thread-safe.
class PinRegistry : Immovable {
 public:
  struct Block {
    std::array<HazardPointer, 8> hazards;
    Block* previous = nullptr;
    Block* next = nullptr;
  };

  void add(Block& block) noexcept;
  void remove(Block& block) noexcept;
  // Returns the number of blocks, which decides what for_each_pinned() costs.
  std::size_t size() const { return size_.load(std::memory_order_relaxed); }

  template <class Visit>
  void for_each_pinned(const Visit& visit) {
    const std::scoped_lock lock(mutex_);
    for (const Block* block = first_; block != nullptr; block = block->next) {
      for (const HazardPointer& hazard : block->hazards) {
        if (const FrameId frame = hazard.frame; frame != FrameId::None) visit(frame);
      }
    }
  }

 private:
  std::mutex mutex_;  // Guards the list of blocks, and changes to size_.
  Block* first_ = nullptr;
  std::atomic<std::size_t> size_ = 0;
};

// The hazard pointers of one transaction, which only its thread changes.
class Pins : Immovable {
 public:
  explicit Pins(PinRegistry& registry) : registry_(registry) {}
  ~Pins() { unregister_blocks(); }

  // Unpins all pages but those that are to outlive the transaction. Guards may still be destroyed,
  // but none may be made until resume(), which costs nothing if the hazard pointers stay
  // registered.
  void end(bool stay_registered) noexcept;
  void resume() noexcept {
    if (!is_registered_ && has_grown_) register_blocks();
  }
  // Returns true if the hazard pointers fill at most two blocks.
  bool are_few() const { return more_.empty() || std::next(more_.begin()) == more_.end(); }

  HazardPointer& take() {
    if (free_ == nullptr) [[unlikely]]
      grow();
    ++taken_;
    return *std::exchange(free_, free_->next_free);
  }
  void release(HazardPointer& hazard) noexcept {
    hazard.frame.store(FrameId::None, std::memory_order_release);
    --taken_;
    hazard.outlives_transaction = false;
    hazard.next_free = std::exchange(free_, &hazard);
  }

 private:
  void grow();
  void register_blocks() noexcept;
  void unregister_blocks() noexcept;

  PinRegistry& registry_;
  bool has_grown_ = false;
  bool is_registered_ = false;
  PinRegistry::Block first_;
  std::forward_list<PinRegistry::Block> more_;
  HazardPointer* free_ = nullptr;
  std::size_t taken_ = 0;
};

// A guard pins one version of one page, so its bytes stay in memory while the guard lives. It must
// not outlive its transaction's Pins.
class PageGuard {
 public:
  PageGuard() = default;
  PageGuard(PageGuard&& other) noexcept { *this = std::move(other); }
  PageGuard& operator=(PageGuard&& other) noexcept {
    std::swap(pins_, other.pins_);
    std::swap(hazard_, other.hazard_);
    std::swap(data_, other.data_);
    std::swap(size_, other.size_);
    std::swap(id_, other.id_);
    return *this;
  }
  PageGuard(const PageGuard&) = delete;
  PageGuard& operator=(const PageGuard&) = delete;
  ~PageGuard() { reset(); }

  explicit operator bool() const { return data_ != nullptr; }
  PageId id() const { return id_; }
  Bytes bytes() const { return {data_, size_}; }

  // Keeps the page pinned even after the transaction has ended.
  void keep_after_transaction() {
    if (hazard_ != nullptr) hazard_->outlives_transaction = true;
  }

  void reset() noexcept {
    if (hazard_ != nullptr) pins_->release(*std::exchange(hazard_, nullptr));
    data_ = nullptr;
    size_ = 0;
  }

 private:
  friend class BufferPool;
  PageGuard(Pins& pins, PageId id) : pins_(&pins), hazard_(&pins.take()), id_(id) {}
  FrameId frame() const { return hazard_->frame.load(std::memory_order_relaxed); }

  Pins* pins_ = nullptr;
  HazardPointer* hazard_ = nullptr;
  std::byte* data_ = nullptr;
  std::uint32_t size_ = 0;
  PageId id_{};
};

}  // namespace quire::rbf
