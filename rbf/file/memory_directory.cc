#include "rbf/file/memory_directory.h"

#include <map>
#include <mutex>

#include "base/fail.h"

namespace quire::rbf {
namespace {

// A MemoryFile is an array of blocks, so growing it moves no bytes, and a gap takes no room.
class MemoryFile {
 public:
  std::uint64_t size() const { return size_; }

  void resize(std::uint64_t size) {
    blocks_.resize((size + kBlockSize - 1) / kBlockSize);
    if (size < size_ && size % kBlockSize != 0 && blocks_.back())
      std::ranges::fill(std::span(*blocks_.back()).subspan(size % kBlockSize), std::byte{0});
    size_ = size;
  }

  // read() and write() stop at the end of a block, and return the number of bytes transferred.
  std::size_t read(std::uint64_t offset, MutableBytes into) const {
    if (offset >= size_) return 0;
    into = into.first(
        std::min<std::uint64_t>({into.size(), size_ - offset, kBlockSize - (offset % kBlockSize)}));
    if (const std::unique_ptr<Block>& block = blocks_[offset / kBlockSize]) {
      copy_bytes(into.data(), Bytes(*block).subspan(offset % kBlockSize, into.size()));
    } else {
      std::ranges::fill(into, std::byte{0});
    }
    return into.size();
  }
  std::size_t write(std::uint64_t offset, Bytes bytes) {
    if (bytes.empty()) return 0;
    bytes = bytes.first(std::min(bytes.size(), kBlockSize - (offset % kBlockSize)));
    if (offset + bytes.size() > size_) resize(offset + bytes.size());
    std::unique_ptr<Block>& block = blocks_[offset / kBlockSize];
    if (!block) block = std::make_unique<Block>();
    copy_bytes(block->data() + (offset % kBlockSize), bytes);
    return bytes.size();
  }

 private:
  static constexpr std::size_t kBlockSize = 4 * kKiB;
  using Block = std::array<std::byte, kBlockSize>;

  std::vector<std::unique_ptr<Block>> blocks_;
  std::uint64_t size_ = 0;
};

class MemoryDirectory final : public os::FileSystem {
 public:
  std::string path() const override { return "(memory)"; }

  // No other opener can reach this directory, so it needs no locks.
  Result lock(bool /*shared*/) override { return 0; }
  void unlock() noexcept override {}
  std::unique_ptr<os::FileSystem> reopen() override {
    fail(ErrorCode::Misuse, "a database in memory stays with the process that opened it");
  }

  // Nothing outlasts the process, so there is nothing to sync.
  Result sync_directory() override { return 0; }
  Result sync(int /*file*/) override { return 0; }

  Result list(std::vector<std::string>& names) override {
    const std::scoped_lock lock(mutex_);
    for (const auto& [name, file] : named_) names.push_back(name);
    return 0;
  }
  Result status(const std::string& name, os::FileStatus& status) override {
    const std::scoped_lock lock(mutex_);
    const auto found = named_.find(name);
    if (found == named_.end()) return -ENOENT;
    status = {.inode = reinterpret_cast<std::uintptr_t>(found->second.get())};
    return 0;
  }
  Result rename(const std::string& from, const std::string& to) override {
    const std::scoped_lock lock(mutex_);
    if (!named_.contains(from)) return -ENOENT;
    if (!named_.emplace(to, named_[from]).second) return -EEXIST;
    named_.erase(from);
    return 0;
  }
  Result remove(const std::string& name) override {
    const std::scoped_lock lock(mutex_);
    return named_.erase(name) > 0 ? 0 : -ENOENT;
  }

  Result open(const std::string& name, os::OpenMode mode) override {
    const std::scoped_lock lock(mutex_);
    if (mode == os::OpenMode::Unnamed || mode == os::OpenMode::UnnamedInTmpdir)
      return new_descriptor(std::make_shared<MemoryFile>());
    return named_.contains(name) ? new_descriptor(named_[name]) : -ENOENT;
  }
  Result create(const std::string& name,
                const std::optional<os::Permissions>& /*permissions*/) override {
    const std::scoped_lock lock(mutex_);
    const auto [entry, is_new] = named_.emplace(name, std::make_shared<MemoryFile>());
    return is_new ? new_descriptor(entry->second) : -EEXIST;
  }
  void close(int file) noexcept override {
    const std::scoped_lock lock(mutex_);
    open_[static_cast<std::size_t>(file)].reset();
  }

  Result read(int file, std::uint64_t offset, std::span<const MutableBytes> pieces) override {
    return transfer(&MemoryFile::read, file, offset, pieces);
  }
  Result write(int file, std::uint64_t offset, std::span<const Bytes> pieces) override {
    return transfer(&MemoryFile::write, file, offset, pieces);
  }
  Result size(int file) override {
    const std::scoped_lock lock(mutex_);
    return static_cast<Result>(opened(file).size());
  }
  Result resize(int file, std::uint64_t size) override {
    const std::scoped_lock lock(mutex_);
    opened(file).resize(size);
    return 0;
  }

 private:
  MemoryFile& opened(int file) const { return *open_[static_cast<std::size_t>(file)]; }

  Result new_descriptor(std::shared_ptr<MemoryFile> file) {
    auto free = std::ranges::find_if(open_, std::logical_not());
    if (free == open_.end()) free = open_.emplace(free);
    *free = std::move(file);
    return free - open_.begin();
  }

  template <class Step, class Piece>
  Result transfer(Step step, int file, std::uint64_t offset, std::span<const Piece> pieces) {
    const std::scoped_lock lock(mutex_);
    std::uint64_t at = offset;
    for (Piece piece : pieces) {
      for (std::size_t count = 0; (count = (opened(file).*step)(at, piece)) > 0; at += count)
        piece = piece.subspan(count);
    }
    return static_cast<Result>(at - offset);
  }

  std::mutex mutex_;  // Guards the members below, and the content of the files.
  std::map<std::string, std::shared_ptr<MemoryFile>> named_;
  std::vector<std::shared_ptr<MemoryFile>> open_;  // A descriptor is an index into this.
};

}  // namespace

std::unique_ptr<os::FileSystem> new_memory_directory() {
  return std::make_unique<MemoryDirectory>();
}

}  // namespace quire::rbf
