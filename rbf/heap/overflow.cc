#include "rbf/heap/overflow.h"

#include "base/cancellation.h"

namespace quire::rbf {

// Only the pages that are not directory pages count as steps: 255 of every 256.
std::uint64_t OverflowPage::after(PageId page, std::uint64_t steps) {
  constexpr std::uint64_t kEach = FreeSpace::kFanOut;
  const std::uint64_t number = raw(page) - (raw(page) / kEach) - 1 + steps;
  return number + (number / (kEach - 1)) + 1;
}

OverflowChain::OverflowChain(FileAccess& file, Cell cell, PageId from)
    : file_(&file),
      pointer_(load<OverflowPointer>(cell.bytes.data())),
      head_size_(cell.bytes.size() - kPointerSize),
      first_{.page = pointer_.first, .from = from},
      at_(first_) {
  if (size() <= head_size_ || size() > kMaxRecordBytes)
    file.damaged(from, "an overflow record has an impossible size");
}

PageGuard OverflowChain::read_and_step(std::size_t pages_wanted) {
  check_cancellation();
  PageGuard page;
  if (raw(at_.page) < file_->page_count()) {
    file_->read_ahead(at_.page, std::min<std::uint64_t>(pages_wanted, at_.run + 1));
    page = file_->read(at_.page, Access::Once);
  }
  if (!page || type_of(page.bytes()) != PageType::Overflow)
    file_->damaged(at_.from, "an overflow chain is broken");
  const PageId next = OverflowPage::Next::get(page.bytes().data());
  const std::uint64_t run = std::max<std::uint64_t>(at_.run, OverflowPage::run(page.bytes()));
  if (run > 0 && raw(next) != OverflowPage::after(at_.page, 1))
    file_->damaged(at_.page, "an overflow chain leaves its run of pages");
  at_ = {.index = at_.index + 1,
         .page = next,
         .from = at_.page,
         .run = run - std::min<std::uint64_t>(run, 1)};
  return page;
}

void OverflowChain::for_each_page(std::size_t begin, std::size_t end, const Visit& visit) {
  begin = std::max(begin, head_size_);
  if (begin >= end) return;
  const std::size_t capacity = OverflowPage::capacity(file_->page_size());
  const std::size_t first = (begin - head_size_) / capacity;
  const std::size_t last = (end - 1 - head_size_) / capacity;
  if (first < at_.index) at_ = first_;
  while (at_.index < first) {
    const std::uint64_t steps = std::min<std::uint64_t>(at_.run, first - at_.index);
    if (steps == 0) {
      read_and_step(1);
      continue;
    }
    at_.page = static_cast<PageId>(
        std::min<std::uint64_t>(OverflowPage::after(at_.page, steps), UINT32_MAX));
    at_.index += steps;
    at_.run -= steps;
  }
  while (at_.index <= last) {
    const std::size_t start = head_size_ + (at_.index * capacity);
    const std::size_t from = std::max(begin, start);
    PageGuard page = read_and_step(last + 1 - at_.index);
    visit(page, OverflowPage::kHeaderSize + from - start, from,
          std::min(end, start + capacity) - from);
  }
}

void LargeRecord::open(FileAccess& file, Cell cell, PageId from) {
  chain_ = OverflowChain(file, cell, from);
  bytes_.assign(cell.bytes.subspan(kPointerSize));
  has_page_.clear();
}

Bytes LargeRecord::fetch(std::size_t begin, std::size_t end) {
  const std::size_t head = chain_.head_size();
  const std::size_t capacity = OverflowPage::capacity(file().page_size());
  if (has_page_.empty()) {
    bytes_.resize(chain_.size());
    has_page_.resize((chain_.size() / capacity) + 1);
  }
  end = std::min(end, bytes_.size());
  if (end <= std::max(begin, head)) return bytes_;
  std::size_t first = (std::max(begin, head) - head) / capacity;
  std::size_t past = ((end - 1 - head) / capacity) + 1;
  while (first < past && has_page_[first]) ++first;
  while (first < past && has_page_[past - 1]) --past;
  chain_.for_each_page(
      head + (first * capacity), std::min(bytes_.size(), head + (past * capacity)),
      [&](PageGuard& page, std::size_t in_page, std::size_t in_record, std::size_t size) {
        copy_bytes(bytes_.data() + in_record, page.bytes().subspan(in_page, size));
        has_page_[first++] = true;
      });
  return bytes_;
}

}  // namespace quire::rbf
