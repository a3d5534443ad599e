#include "rbf/sharing/shared_header.h"

#include "base/checksum.h"
#include "base/fail.h"
#include "base/os/memory.h"

namespace quire::rbf {
namespace {

using StateWords = std::array<std::uint64_t, SharedHeaderLayout::kStateWords>;
constexpr std::size_t kFileSize = sizeof(SharedHeaderLayout);

static_assert(sizeof(ProcessSlot) == kCacheLine &&
              offsetof(SharedHeaderLayout, slots) % kCacheLine == 0);

// The course's programs may give a data file any name, the header's included.
bool is_name_of_data_file(os::FileSystem& system) {
  std::array<std::byte, kSignature.size()> start{};
  os::ScopedFile(system, SharedHeader::kName, os::OpenMode::Read).read_start(start);
  return text_of(start) == kSignature;
}

// Returns true if the file is a header that earlier processes left. After a crash it may be empty
// or begin with zeros, since it is never synced.
bool is_leftover_header(os::FileSystem& system) {
  os::FileStatus status;
  if (os::uninterrupted([&] { return system.status(SharedHeader::kName, status); }) < 0 ||
      !status.is_regular)
    return false;
  const os::ScopedFile file(system, SharedHeader::kName, os::OpenMode::Read);
  if (file.error() != 0) return false;
  std::array<char, SharedHeader::kTitle.size()> title{};
  file.read_start(std::as_writable_bytes(std::span(title)));
  const os::FileSystem::Result size = os::uninterrupted([&] { return system.size(file.file()); });
  return size >= 0 && std::cmp_less_equal(size, kFileSize) &&
         (title == SharedHeader::kTitle || title == decltype(title){});
}

// Writing the zeros takes the disk space now. A store to a hole in a mapped file would kill the
// process if the disk were full.
os::FileSystem::Result fill_with_zeros(os::FileSystem& system, int file) {
  const std::array<std::byte, 4 * kKiB> zeros{};
  for (std::size_t done = 0; done < kFileSize;) {
    std::vector<Bytes> pieces;
    for (std::size_t at = done; at < kFileSize; at += zeros.size())
      pieces.push_back(Bytes(zeros).first(std::min(zeros.size(), kFileSize - at)));
    const os::FileSystem::Result count =
        os::uninterrupted([&] { return system.write(file, done, pieces); });
    if (count < 0) return count;
    done += static_cast<std::size_t>(count);
  }
  return 0;
}

}  // namespace

SharedHeader::SharedHeader() {
  const auto memory = std::make_shared<os::MappedMemory>(kFileSize);
  memory_ = std::shared_ptr<void>(memory, memory->data());
}

std::optional<SharedHeader> SharedHeader::create(
    Disk& disk, std::uint64_t identity, const std::optional<os::Permissions>& permissions) {
  os::FileSystem& system = disk.system();
  // A lack of space or of permission gives false. Any other failure throws.
  const auto succeeded = [&](os::FileSystem::Result result, std::string_view verb) {
    const auto error = static_cast<int>(-result);
    if (result < 0 && !is_lack_of_space(error) && !is_lack_of_permission(error))
      disk.fail_io(verb, kName, result);
    return result >= 0;
  };
  const auto remove = [&] { return os::uninterrupted([&] { return system.remove(kName); }); };

  if (is_name_of_data_file(system)) return std::nullopt;
  const os::FileSystem::Result removed = remove();
  // In a sticky directory another user's header cannot be removed, so it is used again.
  const bool reuses = removed == -EPERM && is_leftover_header(system);
  if (removed == -EISDIR || (removed != -ENOENT && !reuses && !succeeded(removed, "remove")))
    return std::nullopt;
  const os::ScopedFile file(system, [&] {
    return reuses ? system.open(kName, os::OpenMode::Write) : system.create(kName, permissions);
  });
  if (!succeeded(-file.error(), "create")) return std::nullopt;

  std::shared_ptr<void> memory;
  os::FileSystem::Result result = fill_with_zeros(system, file.file());
  if (result >= 0)
    result = os::uninterrupted(
        [&] { return system.map(file.file(), kFileSize, os::OpenMode::Write, memory); });
  if (result < 0) remove();
  if (os::is_unsupported(result) || !succeeded(result, "write")) return std::nullopt;
  SharedHeader header(std::move(memory), identity, disk.path_of(kName));
  header->title = kTitle;
  header->signature = header.signature();
  return header;
}

SharedHeader SharedHeader::open(Disk& disk, std::uint64_t identity, os::OpenMode mode) {
  os::FileSystem& system = disk.system();
  const os::ScopedFile file(system, kName, mode);
  if (file.error() != 0 && file.error() != ENOENT) disk.fail_io("open", kName, -file.error());
  std::shared_ptr<void> memory;
  if (file.error() == 0) {
    os::FileSystem::Result result = os::uninterrupted([&] { return system.size(file.file()); });
    if (result == kFileSize)
      result = os::uninterrupted([&] { return system.map(file.file(), kFileSize, mode, memory); });
    if (result < 0) disk.fail_io("map", kName, result);
  }
  SharedHeader header(memory, identity, disk.path_of(kName));
  if (!memory || header->signature != header.signature()) header.damaged();
  return header;
}

// A release that lays the header out differently must change this text.
std::uint64_t SharedHeader::signature() const {
  return checksum(bytes_of("Quire board 1"), identity_);
}

std::uint64_t SharedHeader::sequence_of(const LogState& state, std::uint64_t index) const {
  return (checksum(std::as_bytes(std::span(&state, 1)), identity_) & ~std::uint64_t{1}) | index;
}

// The state is read as under a sequence lock. A copy that fails its checksum was being overwritten
// if the sequence has changed meanwhile, and is damaged otherwise.
LogState SharedHeader::state(std::uint64_t& sequence) const {
  do {
    sequence = this->sequence();
    StateWords words{};
    for (std::size_t i = 0; i < words.size(); ++i)
      words[i] = (*this)->states[sequence & 1][i].load(std::memory_order_acquire);
    const auto state = std::bit_cast<LogState>(words);
    if (sequence_of(state, sequence & 1) == sequence) return state;
  } while (sequence != this->sequence());
  damaged();
}

// The new state goes into the copy that is not current, so a writer that dies half way does no
// harm.
void SharedHeader::publish(const LogState& state) const noexcept {
  const std::uint64_t index = ~sequence() & 1;
  const auto words = std::bit_cast<StateWords>(state);
  for (std::size_t i = 0; i < words.size(); ++i)
    (*this)->states[index][i].store(words[i], std::memory_order_release);
  (*this)->sequence = sequence_of(state, index);
}

void SharedHeader::damaged() const {
  fail(ErrorCode::Damaged,
       "{} was altered or removed while in use. It holds no data: close the database in every "
       "process, and open it again",
       path_);
}

}  // namespace quire::rbf
