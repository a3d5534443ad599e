// What a statement did to one file, in sentences. A few events of a kind are told one by one, and
// more are summed up, so a story has the same size whatever the statement's.
#pragma once

#include <functional>

#include "inspect/changes/change_tracker.h"

namespace quire::rm {

// The numbers of some pages, or only their count if they are scattered.
class PageList {
 public:
  // A page that is added twice in a row counts once.
  void add(PageId page);
  std::uint64_t size() const { return size_; }
  PageId first() const { return runs_.front().first; }
  // "page 4", "pages 1, 2 and 6 to 9", "640 pages".
  std::string text(std::string_view noun = "page", std::string_view plural = "pages") const;

 private:
  static constexpr std::size_t kMostRuns = 4;

  std::vector<std::pair<PageId, PageId>> runs_;  // One too many if they are scattered.
  PageId last_{};
  std::uint64_t size_ = 0;
};

// The events of one kind.
class Tally {
 public:
  static constexpr std::uint64_t kMostTold = 5;

  // `tell` is called, and calls say(), only while the events are few.
  template <class Tell>
  void add(PageId page, const Tell& tell) {
    pages_.add(page);
    if (++count_ <= kMostTold) tell();
  }
  void say(std::string sentence) { sentences_.push_back(std::move(sentence)); }

  std::uint64_t count() const { return count_; }
  const PageList& pages() const { return pages_; }
  const std::vector<std::string>& sentences() const { return sentences_; }

 private:
  std::uint64_t count_ = 0;
  PageList pages_;
  std::vector<std::string> sentences_;
};

class ChangeReport {
 public:
  ChangeReport(std::string name, std::vector<Event>& events)
      : name_(std::move(name)), events_(events) {}

  // The sentence gets its capital here.
  void say(std::string_view kind, std::string sentence);
  // These two fill in "{pages}", and the first "{count}" and "{leaves}". They say nothing of
  // nothing.
  void tell(std::string_view kind, const Tally& tally, std::string_view summary);
  void tell(std::string_view kind, const PageList& pages, std::string_view sentence);

 private:
  std::string name_;
  std::vector<Event>& events_;
};

// "a", "a and b", "a, b and c".
std::string listed(std::vector<std::string> items);
// "page 1, slot 3".
std::string place_of(Rid rid);

void tell_of_heap(const ChangedFile& file, const Session& session, ChangeReport& report);
void tell_of_tree(const ChangedFile& file, const Session& session, ChangeReport& report);

}  // namespace quire::rm
