#include "rbf/heap/free_space.h"

#include "rbf/record/page_type.h"

namespace quire::rbf {
namespace {

using Entry = std::uint16_t;

// Returns how many pages one entry of this level stands for.
std::uint64_t span_of(int level) { return std::uint64_t{1} << (8 * level); }

std::size_t entry_offset(int level, std::uint64_t page) {
  const std::size_t index = (page / span_of(level)) % FreeSpace::kFanOut;
  return FreeSpace::kHeaderSize +
         (((static_cast<std::size_t>(level) * FreeSpace::kFanOut) + index) * sizeof(Entry));
}

std::uint64_t directory_for(int level, PageId page) {
  return raw(page) - (raw(page) % span_of(level + 1));
}

}  // namespace

std::size_t FreeSpace::listed_room(Bytes directory, PageId page) {
  return load<Entry>(&directory[entry_offset(0, raw(page))]);
}

PageGuard FreeSpace::read_directory(std::uint64_t page) {
  PageGuard directory = file_->read(static_cast<PageId>(page));
  if (type_of(directory.bytes()) != PageType::Directory)
    file_->damaged(directory.id(), "it should be a free-space directory page");
  return directory;
}

std::optional<FreeSpace::Candidate> FreeSpace::find(std::size_t room) {
  int top = 0;
  while (span_of(top + 1) < file_->page_count()) ++top;
  std::size_t most_skipped = 0;
  const std::optional<PageId> page = search(top, 0, room, most_skipped);
  if (!page) return std::nullopt;
  return Candidate{.page = *page, .most_room_before = most_skipped};
}

// Searches one level's entries for the pages from `first` on, and lowers each that proves too high.
// `most_skipped` is raised to the most room among the pages that were passed over.
std::optional<PageId> FreeSpace::search(int level, std::uint64_t first, std::size_t room,
                                        std::size_t& most_skipped) {
  PageGuard directory = read_directory(first);
  const std::uint64_t end = std::min(first + span_of(level + 1), file_->page_count());
  std::size_t offset = entry_offset(level, first);
  std::size_t most = most_skipped;
  for (std::uint64_t page = first; page < end; page += span_of(level), offset += sizeof(Entry)) {
    std::size_t room_bound = load<Entry>(&directory.bytes()[offset]);
    if (room_bound >= room) {
      room_bound = 0;
      const std::optional<PageId> found =
          level == 0 ? static_cast<PageId>(page) : search(level - 1, page, room, room_bound);
      if (found) {
        most_skipped = std::max(most, room_bound);
        return found;
      }
      store<Entry>(&file_->write(directory)[offset], static_cast<Entry>(room_bound));
    }
    most = std::max(most, room_bound);
  }
  most_skipped = most;
  return std::nullopt;
}

std::size_t FreeSpace::room_bound(PageId page) {
  std::size_t room = kWholePage;
  for (int level = 0; level < kLevels; ++level) {
    const PageGuard directory = read_directory(directory_for(level, page));
    room = std::min<std::size_t>(room,
                                 load<Entry>(&directory.bytes()[entry_offset(level, raw(page))]));
  }
  return room;
}

std::uint64_t FreeSpace::next_in_use(std::uint64_t page) {
  static constexpr auto kAllEmpty = [] {
    std::array<Entry, kFanOut> entries{};
    entries.fill(kWholePage);
    return entries;
  }();
  while (page < file_->page_count()) {
    const std::uint64_t first = page - (page % kFanOut);
    page = std::max(page, first + 1);
    const PageGuard directory = read_directory(first);
    const Bytes rest =
        directory.bytes().subspan(entry_offset(0, page), (first + kFanOut - page) * sizeof(Entry));
    page += common_prefix(rest, std::as_bytes(std::span(kAllEmpty))) / sizeof(Entry);
    if (page < first + kFanOut) break;
  }
  return std::min(page, file_->page_count());
}

void FreeSpace::set(PageId page, std::size_t room) {
  PageGuard directory;
  for (int level = 0; level < kLevels; ++level) {
    if (!directory || raw(directory.id()) != directory_for(level, page))
      directory = read_directory(directory_for(level, page));
    const std::size_t offset = entry_offset(level, raw(page));
    const std::size_t room_bound = load<Entry>(&directory.bytes()[offset]);
    if (level > 0 && room_bound >= room) return;
    store<Entry>(&file_->write(directory)[offset], static_cast<Entry>(room));
    if (room_bound >= room) return;
  }
}

void FreeSpace::append_directory() {
  PageGuard page;
  format_page(file_->append(page), PageType::Directory);
}

MutableBytes FreeSpace::append(PageGuard& page) {
  if (file_->page_count() % kFanOut == 0) append_directory();
  return file_->append(page);
}

}  // namespace quire::rbf
