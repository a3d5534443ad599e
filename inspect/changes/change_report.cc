#include "inspect/changes/change_report.h"

#include <fmt/core.h>

#include "base/names.h"

namespace quire::inspect {

void PageList::add(PageId page) {
  if (size_ > 0 && page == last_) return;
  if (size_ > 0 && raw(page) == raw(last_) + 1) {
    runs_.back().second = page;
  } else if (runs_.size() <= kMostRuns) {
    runs_.emplace_back(page, page);
  }
  last_ = page;
  ++size_;
}

std::string PageList::text(std::string_view noun, std::string_view plural) const {
  if (runs_.size() > kMostRuns) return counted(size_, noun, plural);
  std::vector<std::string> items;
  for (const auto& [first, last] : runs_) {
    items.push_back(std::to_string(raw(first)));
    if (raw(last) == raw(first) + 1) items.push_back(std::to_string(raw(last)));
    if (raw(last) > raw(first) + 1) items.back() += fmt::format(" to {}", raw(last));
  }
  return fmt::format("{} {}", size_ == 1 ? noun : plural, listed(std::move(items)));
}

void ChangeReport::add(std::string_view kind, std::string sentence) {
  sentence.front() = upper(sentence.front());
  events_.push_back({.name = name_, .kind = kind, .detail = std::move(sentence)});
}

void ChangeReport::add_group(std::string_view kind, const EventGroup& group,
                             std::string_view summary) {
  if (group.count() <= EventGroup::kMostDescribed) {
    for (const std::string& sentence : group.sentences()) add(kind, sentence);
    return;
  }
  add(kind, fmt::format(fmt::runtime(summary), fmt::arg("count", group.count()),
                        fmt::arg("pages", group.pages().text()),
                        fmt::arg("leaves", group.pages().text("leaf", "leaves"))));
}

void ChangeReport::add_pages(std::string_view kind, const PageList& pages,
                             std::string_view sentence) {
  if (pages.size() > 0)
    add(kind, fmt::format(fmt::runtime(sentence), fmt::arg("pages", pages.text())));
}

std::string listed(std::vector<std::string> items) {
  if (items.size() < 2) return join(items);
  return join(std::span(items).first(items.size() - 1)) + " and " + items.back();
}

std::string place_of(Rid rid) {
  return fmt::format("page {}, slot {}", raw(rid.page), raw(rid.slot));
}

}  // namespace quire::inspect
