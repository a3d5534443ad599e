#include "inspect/steps.h"

#include "base/printable.h"
#include "base/scope_exit.h"
#include "base/text.h"
#include "base/utf8.h"
#include "inspect/pictures.h"
#include "sql/parser/lexer.h"

namespace quire::inspect {
namespace {

constexpr std::string_view kStepsStyle =
#include "steps.css.inc"
    ;
constexpr std::string_view kStepsScript =
#include "steps.js.inc"
    ;

// The page shows this many bytes of a statement, of its comment, and of what it prints.
constexpr std::size_t kMostTextShown = 2000;

std::vector<std::string_view> split_lines(std::string_view text) {
  std::vector<std::string_view> lines;
  while (!text.empty()) {
    lines.push_back(text.substr(0, text.find_first_of("\r\n")));
    text.remove_prefix(lines.back().size());
    skip(text, "\r");
    skip(text, "\n");
  }
  return lines;
}

// Shortens the text and makes it printable, but keeps its line breaks.
std::string shown_text(std::string_view text) {
  std::size_t end = std::min(text.size(), kMostTextShown);
  while (end > 0 && end < text.size() && is_continuation(text[end])) --end;
  std::string shown;
  for (const std::string_view line : split_lines(text.substr(0, end))) {
    std::string spaced(line);
    std::ranges::replace(spaced, '\t', ' ');
    shown += (shown.empty() ? "" : "\n") + printable(spaced);
  }
  return end < text.size() ? shown + "..." : shown;
}

// Returns the "--" lines just above a statement, but none above `first`. Lines count from 1.
std::string comment_above(std::span<const std::string_view> lines, std::size_t first,
                          std::size_t line) {
  std::size_t start = line;
  while (start > first && lines[start - 2].starts_with("--")) --start;
  std::string comment;
  for (; start < line; ++start) {
    std::string_view words = lines[start - 1].substr(2);
    skip(words, " ");
    (comment += words) += '\n';
  }
  return shown_text(comment);
}

// PageReads has the pages that a statement reads, in order. It counts all, and keeps the first.
struct PageReads {
  static constexpr std::size_t kMostKept = 60;

  void add(rbf::FileId file, PageId page) {
    if (++count <= kMostKept) first.emplace_back(file, page);
  }
  std::vector<PageId> pages_of(rbf::FileId file) const {
    std::vector<PageId> pages;
    for (const auto& [each, page] : first) {
      if (each == file) pages.push_back(page);
    }
    return pages;
  }

  std::uint64_t count = 0;
  std::vector<std::pair<rbf::FileId, PageId>> first;
};

// A step that changes nothing shows what it read instead.
void add_reads(Json& step, rm::Session& session, const PageReads& reads, Pictures& pictures) {
  step["readCount"] = reads.count;
  for (const auto& [file, page] : reads.first) step["reads"].push_back({raw(file), raw(page)});
  const auto draw = [&](const rm::TableDef& table, const rm::IndexDef* index) {
    const rbf::FileId id = index != nullptr ? index->file : table.file;
    const std::vector<PageId> pages = reads.pages_of(id);
    if (pages.empty()) return;
    const rbf::FileAccess& file = session.transaction().open(id, nullptr);
    rbf::FileVersions unchanged(file, file.version(), file.version(), {});
    step["files"].push_back(pictures.of(
        {.versions = unchanged, .table = table, .index = index, .is_new = false}, pages));
  };
  for (const rm::TableDefPtr& table : session.catalog().tables()) {
    draw(*table, nullptr);
    for (const rm::IndexDef& index : table->indexes) draw(*table, &index);
  }
}

Json run_step(rm::Session& session, const Step& statement, Pictures& pictures) {
  std::string output;
  const auto keep_some = [&](std::string_view text) {
    if (output.size() <= kMostTextShown) output += text.substr(0, kMostTextShown + 1);
  };
  ChangeTracker tracker(session);
  PageReads reads;
  {
    const rbf::PageObserver observer = [&](const rbf::CachedFile& file, PageId page, bool changes) {
      if (!changes) reads.add(file.id(), page);
    };
    const Setting observing(session.transaction().page_observer(), &observer);
    statement.run(keep_some);
  }

  Json step{{"text", shown_text(statement.text)},
            {"output", shown_text(output)},
            {"events", Json::array()},
            {"files", Json::array()},
            {"dropped", Json::array()}};
  for (const Event& event : tracker.events())
    step["events"].push_back({printable(event.name), event.kind, printable(event.detail)});
  tracker.for_each_file(
      [&](const ChangedFile& file) { step["files"].push_back(pictures.of(file)); });
  tracker.for_each_dropped(
      [&](rbf::FileId file, const auto& /*owner*/) { step["dropped"].push_back(raw(file)); });
  if (step["files"].empty() && step["dropped"].empty() && reads.count > 0)
    add_reads(step, session, reads, pictures);
  tracker.keep();
  return step;
}

}  // namespace

std::string steps_page(rm::Session& session, const Script& script) {
  const std::vector<std::string_view> lines = split_lines(script.text);
  Pictures pictures;
  Json steps = Json::array();
  {
    const rbf::SavepointDiff whole_script(session.transaction());
    std::size_t first_free_line = 1;
    for (const Step& statement : script.steps) {
      try {
        steps.push_back(run_step(session, statement, pictures));
      } catch (const Error& error) {
        // The error loses its position, which is not one in the `inspect steps` command itself.
        fail(error.code(), "{}, {}: {}", script.name, statement.place_of(error), error.what());
      }
      steps.back()["comment"] = comment_above(lines, first_free_line, statement.line);
      first_free_line = statement.line + sql::place_in(statement.text, statement.text.size()).line;
    }
  }
  return html_of(session,
                 {.title = "Quire, step by step", .style = kStepsStyle, .script = kStepsScript},
                 {{"script", printable(script.name.substr(script.name.rfind('/') + 1))},
                  {"steps", std::move(steps)},
                  {"pages", pictures.take_pages()},
                  {"mostPages", Pictures::kMostPages},
                  {"mostNodes", Pictures::kMostNodes},
                  {"smallTree", Pictures::kSmallTree}});
}

}  // namespace quire::inspect
