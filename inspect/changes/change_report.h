// Puts into sentences what a statement did to one file. A few events of a kind are described one by
// one, and more are summed up, so a report stays short however many rows the statement changed.
#pragma once

#include "inspect/changes/change_tracker.h"

namespace quire::inspect {

// Keeps the numbers of some pages, or only their count if they are too scattered to list.
class PageList {
 public:
  // A page that is added twice in a row counts once.
  void add(PageId page);
  std::uint64_t size() const { return size_; }
  PageId first() const { return runs_.front().first; }
  // Returns a phrase such as "page 4", "pages 1, 2 and 6 to 9" or "640 pages".
  std::string text(std::string_view noun = "page", std::string_view plural = "pages") const;

 private:
  static constexpr std::size_t kMostRuns = 4;

  // Each pair is the first and the last of some consecutive pages. If there are more than
  // kMostRuns, the pages are scattered and no further run is kept.
  std::vector<std::pair<PageId, PageId>> runs_;
  PageId last_{};
  std::uint64_t size_ = 0;
};

// Counts the events of one kind, such as a file's inserts, and keeps sentences about the first few.
class EventGroup {
 public:
  static constexpr std::uint64_t kMostDescribed = 5;

  // Counts an event in that page. `describe` is called only for the first kMostDescribed events,
  // and should call add_sentence().
  template <class Describe>
  void add(PageId page, const Describe& describe) {
    pages_.add(page);
    if (++count_ <= kMostDescribed) describe();
  }
  void add_sentence(std::string sentence) { sentences_.push_back(std::move(sentence)); }

  std::uint64_t count() const { return count_; }
  const PageList& pages() const { return pages_; }
  const std::vector<std::string>& sentences() const { return sentences_; }

 private:
  std::uint64_t count_ = 0;
  PageList pages_;
  std::vector<std::string> sentences_;
};

// Appends the events of one table or index to a list.
class ChangeReport {
 public:
  ChangeReport(std::string name, std::vector<Event>& events)
      : name_(std::move(name)), events_(events) {}

  // Adds one event, and capitalises its sentence.
  void add(std::string_view kind, std::string sentence);
  // Adds the group's sentences if its events are few. Otherwise adds `summary`, with "{count}",
  // "{pages}" and "{leaves}" filled in.
  void add_group(std::string_view kind, const EventGroup& group, std::string_view summary);
  // Adds `sentence` with "{pages}" filled in, unless there are no pages.
  void add_pages(std::string_view kind, const PageList& pages, std::string_view sentence);

 private:
  std::string name_;
  std::vector<Event>& events_;
};

// Returns a phrase such as "a", "a and b" or "a, b and c".
std::string listed(std::vector<std::string> items);
// Returns a phrase such as "page 1, slot 3".
std::string place_of(Rid rid);

// Each compares the two versions of its kind of file, and reports progress to the session.
void report_heap_changes(const ChangedFile& file, const rm::Session& session, ChangeReport& report);
void report_tree_changes(const ChangedFile& file, const rm::Session& session, ChangeReport& report);

}  // namespace quire::inspect
