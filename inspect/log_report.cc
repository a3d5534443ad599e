#include "inspect/log_report.h"

#include "base/names.h"
#include "inspect/changes/change_report.h"
#include "inspect/data_files.h"
#include "rbf/log/log_entry.h"

namespace quire::inspect {
namespace {

constexpr const char* kLog = rbf::Log::kName;

// Returns a text such as "bytes 0 to 7 and 24 to 31".
std::string changed_bytes(const rbf::PageEntry& entry) {
  constexpr std::size_t kMostListed = 4;
  std::vector<std::string> ranges;
  std::size_t total = 0;
  entry.for_each_range([&](std::size_t offset, Bytes bytes) {
    ranges.push_back(fmt::format("{} to {}", offset, offset + bytes.size() - 1));
    total += bytes.size();
  });
  if (ranges.empty() || ranges.size() > kMostListed)
    return fmt::format("{} in {}", counted(total, "byte"), counted(ranges.size(), "place"));
  return "bytes " + listed(std::move(ranges));
}

Event event_of(const rbf::FileEntry& entry, std::string name) {
  if (entry.dropped)
    return {std::move(name), "drop", fmt::format("The file {} is dropped.", entry.name)};
  return {std::move(name), entry.created ? "create" : "file",
          fmt::format("The file {} {} {}.", entry.name,
                      entry.created ? "is made, with" : "is changed, and has",
                      counted(entry.page_count, "page"))};
}

Event event_of(const rbf::PageEntry& entry, std::string name) {
  return {std::move(name), "page",
          fmt::format("Page {} {} {}.", raw(entry.page),
                      entry.fresh ? "is new. It starts as zeros, and gets" : "gets new values for",
                      changed_bytes(entry))};
}

std::string commits_text(std::uint64_t first, std::uint64_t last) {
  return first == last
             ? fmt::format("commit {}", first)
             : fmt::format("commits {} {} {}", first, last == first + 1 ? "and" : "to", last);
}

void describe_redo(const rbf::RecoverySummary& summary, const OwnerNames& owners,
                   std::vector<Event>& events) {
  ChangeReport log(kLog, events);
  if (summary.end.commit == summary.start.commit) {
    log.add("redo", "nothing was redone: the log has no commit since the last checkpoint.");
    return;
  }
  log.add("redo", fmt::format("{} had not reached the data files, so {} of the log were redone.",
                              commits_text(summary.start.commit + 1, summary.end.commit),
                              counted(summary.end.offset - summary.start.offset, "byte")));
  for (const rbf::RecoverySummary::File& file : summary.files) {
    ChangeReport report(owners.of(file.name), events);
    PageList pages;
    for (const PageId page : file.pages) pages.add(page);
    if (file.created) report.add("redo", fmt::format("the file {} was made.", file.name));
    report.add_pages("redo", pages, "the logged bytes were written again into {pages}.");
    if (file.dropped) report.add("redo", fmt::format("the file {} was dropped.", file.name));
  }
}

// A large transaction writes new pages past the committed end of a file, before it commits.
void describe_uncommitted_pages(rm::Session& session, std::vector<Event>& events) {
  for (const rm::TableDefPtr& table : session.catalog().tables()) {
    for (const DataFile& each : files_of(session, table)) {
      rbf::CachedFile& file = each.pages().file();
      const std::uint64_t on_disk = file.disk_file().size() / file.page_size();
      if (on_disk <= each.pages().page_count() + 1) continue;
      ChangeReport(each.name(), events)
          .add("discard",
               fmt::format("the file has {} past its committed end, which nothing will read.",
                           counted(on_disk - each.pages().page_count() - 1, "page")));
    }
  }
}

void describe_discards(const rbf::RecoverySummary& summary, rm::Session& session,
                       std::vector<Event>& events) {
  const std::size_t before = events.size();
  ChangeReport log(kLog, events);
  if (summary.tail.records > 0)
    log.add("discard",
            fmt::format("a commit had written {}, but not its last, so it was thrown away.",
                        counted(summary.tail.records, "record")));
  if (summary.tail.is_torn)
    log.add("discard", "the last record was written only in part, so its commit was thrown away.");
  if (summary.leftover_files > 0)
    log.add("discard", fmt::format("{} that no commit had made or kept, and a writer removes.",
                                   counted(summary.leftover_files, "temporary file was found",
                                           "temporary files were found")));
  describe_uncommitted_pages(session, events);
  log.add("discard",
          fmt::format("{}Any open transaction was lost with the process's memory.",
                      events.size() == before ? "Nothing on disk had to be thrown away. " : ""));
}

}  // namespace

void describe_log(rm::Session& session, const std::function<void(const LogLine&)>& visit) {
  rbf::Pager& pager = session.pager();
  const rbf::LogState state = pager.published_log_state();
  visit({state.start.offset,
         state.start.commit,
         {kLog, "checkpoint",
          fmt::format("The data files have all commits up to this one{}.",
                      state.start == state.end ? ", so the log is empty" : "")}});

  const OwnerNames owners(session.catalog());
  rbf::DiskFile file(pager.disk(), kLog);
  Buffer block;
  std::string name;
  for (rbf::LogReader reader(file, block, state.salt, state.start, state.end.offset);
       reader.position().commit < state.end.commit;) {
    session.tick("inspecting", 0);
    const rbf::LogPosition at = reader.position();
    const std::optional<rbf::LogRecord> record = reader.next();
    if (!record)
      fail(ErrorCode::InUse,
           "the rest of the log is gone, as it is after another process's checkpoint");
    for (ByteReader rest(record->body); !rest.done();) {
      const auto entry = rbf::read_entry(rest, pager.page_size());
      if (const auto* of_file = std::get_if<rbf::FileEntry>(&entry)) {
        name = owners.of(std::string(of_file->name));
        visit({at.offset, at.commit + 1, event_of(*of_file, name)});
      } else if (const auto* of_page = std::get_if<rbf::PageEntry>(&entry)) {
        visit({at.offset, at.commit + 1, event_of(*of_page, name)});
      } else {
        fail(ErrorCode::Damaged, "{}: a record makes no sense", pager.disk().path_of(kLog));
      }
    }
    const std::string size = counted(reader.position().offset - at.offset, "byte");
    visit({at.offset,
           at.commit + 1,
           {kLog, record->ends_commit ? "commit" : "more",
            fmt::format(
                "The record has {}, and {}.", size,
                record->ends_commit ? "ends its commit" : "its commit goes on in the next")}});
  }
}

std::vector<Event> describe_recovery(rm::Session& session) {
  std::vector<Event> events;
  ChangeReport log(kLog, events);
  const std::optional<rbf::RecoverySummary>& summary = session.pager().recovery();
  if (!summary) {
    log.add("analysis",
            "there was nothing to recover: the database had been closed, or another "
            "process had it open.");
    return events;
  }
  log.add(
      "analysis",
      "the last writer did not close the database, so the log was read from its last checkpoint.");
  describe_redo(*summary, OwnerNames(session.catalog()), events);
  describe_discards(*summary, session, events);
  log.add("undo",
          "none is needed. A transaction changes copies of pages, and no copy overwrites a "
          "page on disk until it is committed (no steal).");
  log.add("checkpoint",
          session.pager().options().read_only
              ? "this process has only read, so it recovered in memory alone. The next "
                "writer recovers again, and checkpoints."
              : "this process writes, so it has also written what it redid to the data files.");
  return events;
}

}  // namespace quire::inspect
