#include "inspect/changes/change_report.h"

#include <fmt/core.h>

#include "base/names.h"

namespace quire::rm {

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

void ChangeReport::say(std::string_view kind, std::string sentence) {
  sentence.front() = upper(sentence.front());
  events_.push_back({.name = name_, .kind = kind, .detail = std::move(sentence)});
}

void ChangeReport::tell(std::string_view kind, const Tally& tally, std::string_view summary) {
  if (tally.count() <= Tally::kMostTold) {
    for (const std::string& sentence : tally.sentences()) say(kind, sentence);
    return;
  }
  say(kind, fmt::format(fmt::runtime(summary), fmt::arg("count", tally.count()),
                        fmt::arg("pages", tally.pages().text()),
                        fmt::arg("leaves", tally.pages().text("leaf", "leaves"))));
}

void ChangeReport::tell(std::string_view kind, const PageList& pages, std::string_view sentence) {
  if (pages.size() > 0)
    say(kind, fmt::format(fmt::runtime(sentence), fmt::arg("pages", pages.text())));
}

std::string listed(std::vector<std::string> items) {
  if (items.size() < 2) return join(items);
  return join(std::span(items).first(items.size() - 1)) + " and " + items.back();
}

std::string place_of(Rid rid) {
  return fmt::format("page {}, slot {}", raw(rid.page), raw(rid.slot));
}

}  // namespace quire::rm
