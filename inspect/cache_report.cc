#include "inspect/cache_report.h"

#include "base/names.h"
#include "base/scope_exit.h"
#include "base/utf8.h"
#include "inspect/data_files.h"
#include "rbf/transaction/savepoint_diff.h"

namespace quire::inspect {
namespace {

using Page = PoolModel::Page;
using PageName = std::function<std::string(Page)>;

// Puts the cells of each row into columns.
std::vector<std::string> aligned(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  for (const std::vector<std::string>& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], count_characters(row[i]));
  }
  std::vector<std::string> lines;
  for (const std::vector<std::string>& row : rows) {
    std::string& line = lines.emplace_back();
    for (std::size_t i = 0; i < row.size(); ++i)
      line.append(row[i]).append(widths[i] - count_characters(row[i]) + 2, ' ');
    line.resize(line.find_last_not_of(' ') + 1);
  }
  return lines;
}

// A Playback sends requests through the model. It counts them all, and keeps the first few.
class Playback {
 public:
  explicit Playback(ModelOptions options)
      : options_(options), pool_(options.frames, options.policy) {}

  void request(Page page) {
    const PoolModel::Outcome outcome = pool_.request(page);
    ++(outcome.is_hit ? hits_ : misses_);
    evictions_ += outcome.evicted ? 1 : 0;
    write_backs_ += outcome.evicted && outcome.evicted->is_dirty ? 1 : 0;
    last_page_ = page;
    if (hits_ + misses_ <= kMostSteps)
      steps_.push_back(
          {.page = page, .outcome = outcome, .frames = pool_.frames(), .hand = pool_.hand()});
  }

  // A change to the page that was just requested needs no request of its own.
  void change(Page page) {
    if (last_page_ != page) request(page);
    pool_.set_dirty(page);
  }

  std::vector<std::string> lines(const PageName& name) const {
    std::vector<std::string> lines;
    if (hits_ + misses_ > kMostSteps) {
      lines.push_back(fmt::format("the {} requests are not shown, since they are more than {}",
                                  hits_ + misses_, kMostSteps));
    } else if (!steps_.empty()) {
      std::vector<std::vector<std::string>> rows{{"step", "page", "result"}};
      for (const Step& step : steps_) rows.push_back(cells_of(step, rows.size(), name));
      for (std::size_t frame = 1; shows_frames() && frame <= options_.frames; ++frame)
        rows[0].push_back(fmt::format("frame {}", frame));
      lines = aligned(rows);
      if (shows_frames() && options_.policy == Replacement::Clock)
        lines.emplace_back("* is a reference bit that is set, and > is the hand");
    }
    if (write_backs_ > 0)
      lines.push_back(counted(write_backs_, "evicted page was", "evicted pages were") +
                      " dirty, and had to be written back");
    lines.push_back(fmt::format("{}, {}, {}", counted(hits_, "hit"),
                                counted(misses_, "miss", "misses"),
                                counted(evictions_, "eviction")));
    return lines;
  }

 private:
  static constexpr std::size_t kMostSteps = 50;
  static constexpr std::size_t kMostFramesShown = 12;

  struct Step {
    Page page;
    PoolModel::Outcome outcome;
    std::vector<PoolModel::Frame> frames;
    std::size_t hand;
  };

  bool shows_frames() const { return options_.frames <= kMostFramesShown; }

  std::vector<std::string> cells_of(const Step& step, std::size_t number,
                                    const PageName& name) const {
    std::string result = step.outcome.is_hit ? "hit" : "miss";
    if (const std::optional<PoolModel::Frame>& evicted = step.outcome.evicted)
      result +=
          fmt::format(", evicts {}{}", name(evicted->page), evicted->is_dirty ? " (dirty)" : "");
    std::vector<std::string> cells{std::to_string(number), name(step.page), result};
    const bool is_clock = options_.policy == Replacement::Clock;
    for (std::size_t i = 0; shows_frames() && i < options_.frames; ++i) {
      const bool is_used = i < step.frames.size();
      cells.push_back(fmt::format("{}{}{}",
                                  !is_clock        ? ""
                                  : i == step.hand ? ">"
                                                   : " ",
                                  is_used ? name(step.frames[i].page) : "-",
                                  is_clock && is_used && step.frames[i].is_referenced ? "*" : ""));
    }
    return cells;
  }

  ModelOptions options_;
  PoolModel pool_;
  std::optional<Page> last_page_;
  std::vector<Step> steps_;
  std::uint64_t hits_ = 0;
  std::uint64_t misses_ = 0;
  std::uint64_t evictions_ = 0;
  std::uint64_t write_backs_ = 0;
};

}  // namespace

std::vector<std::string> explain_cache(ModelOptions options, std::span<const std::string> pages) {
  Playback playback(options);
  std::map<std::string_view, Page> first_places;
  for (std::size_t i = 0; i < pages.size(); ++i)
    playback.request(first_places.try_emplace(pages[i], i).first->second);
  return playback.lines([&](Page page) { return pages[page]; });
}

std::vector<std::string> explain_cache(ModelOptions options, rm::Session& session,
                                       const std::function<void()>& statement) {
  Playback playback(options);
  std::map<rbf::FileId, std::string> file_names;
  const rbf::PageObserver observer = [&](const rbf::CachedFile& file, PageId id, bool changes) {
    file_names.try_emplace(file.id(), file.name());
    const Page page = raw(rbf::key_of(file.id(), id));
    if (changes) {
      playback.change(page);
    } else {
      playback.request(page);
    }
  };
  std::optional<rbf::SavepointDiff> undo;
  if (!session.transaction().is_snapshot()) undo.emplace(session.transaction());
  {
    const Setting observing(session.transaction().page_observer(), &observer);
    statement();
  }
  const OwnerNames owners(session.catalog());
  return playback.lines([&](Page page) {
    const auto key = static_cast<rbf::PageKey>(page);
    return fmt::format("{}:{}", owners.of(file_names.at(rbf::file_of(key))),
                       raw(rbf::page_of(key)));
  });
}

}  // namespace quire::inspect
