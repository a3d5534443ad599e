// The commands `stats` and `inspect`, which list what inspect/ finds.
#include <cmath>

#include "commands/execute.h"
#include "inspect/anatomy.h"
#include "inspect/log_report.h"
#include "inspect/tree_graph.h"
#include "ix/print.h"

namespace quire::commands {
namespace {

Datum number_if(bool applies, std::uint64_t value) {
  return applies ? Datum::of_integer(static_cast<std::int64_t>(value)) : Datum();
}

Datum percent_if(bool applies, double share) {
  return applies ? Datum::of_double(std::floor((1000 * share) + 0.5) / 10) : Datum();
}

void add_stats(Listing& listing, rm::Session& session, const inspect::DataFile& data) {
  rbf::FileAccess& file = data.pages();
  file.flush_counters();
  const rbf::Counters counters = file.counters();
  const std::uint64_t hits = file.file().hits();
  const std::uint64_t misses = file.file().misses();
  const inspect::PageSummary all = inspect::summarize(session, file, 0, file.page_count());
  const bool is_readable = data.is_heap() || data.is_tree();
  listing.add_row(
      data.name(), data.kind(), number_if(is_readable, all.entries), all.pages,
      percent_if(is_readable, all.fill(file.page_size())), number_if(data.is_heap(), all.forwarded),
      number_if(data.is_heap(), all.overflow_pages), number_if(data.is_tree(), all.height),
      counters.reads, counters.writes, counters.appends, hits, misses);
}

void list_pages(rm::Session& session, const inspect::DataFile& file, Results& results) {
  Listing listing(results, {"page", "type", "rows", "forwarded", "fill_percent"});
  for (std::uint64_t id = 0; id < file.pages().page_count(); ++id) {
    const inspect::PageSummary page = inspect::summarize(session, file.pages(), id, id + 1);
    listing.add_row(id, file.is_heap() ? inspect::name_of(page.type) : "raw",
                    number_if(file.is_heap(), page.entries),
                    number_if(file.is_heap(), page.forwarded),
                    percent_if(file.is_heap(), page.fill(file.pages().page_size())));
  }
  listing.finish();
}

}  // namespace

void list_stats(rm::Session& session, const rm::TableDefPtr& table, Results& results) {
  Listing listing(results,
                  {"name", "kind", "rows", "pages", "fill_percent", "forwarded", "overflow_pages",
                   "height", "reads", "writes", "appends", "cache_hits", "cache_misses"});
  std::uint64_t pages = 0;
  const auto add = [&](const inspect::DataFile& file) {
    add_stats(listing, session, file);
    pages += file.pages().page_count();
  };
  for (const rm::TableDefPtr& each : table ? std::vector{table} : session.catalog().user_tables())
    std::ranges::for_each(inspect::files_of(session, each), add);
  if (!table)
    inspect::for_each_course_file(session, add, [&](const Error& error) {
      results.notice(fmt::format("skipped {}", error.what()));
    });
  listing.finish();
  const std::size_t frames = session.pager().pool().frame_count();
  if (pages <= frames) return;
  results.notice(fmt::format(
      "these are {} pages, and the cache holds {}; to hold them all it needs {} MiB (--cache-size)",
      pages, frames, ((pages * session.pager().page_size()) + kMiB - 1) / kMiB));
}

void list_page(const inspect::DataFile& file, std::uint64_t page, Results& results) {
  const std::uint64_t count = file.pages().page_count();
  if (page >= count)
    fail(ErrorCode::NotFound, "{} \"{}\" has no page {}; {}", file.kind(), file.name(), page,
         count == 0 ? "it has no pages" : fmt::format("its pages are 0 to {}", count - 1));
  Listing listing(results, {"part", "slot", "offset", "size", "detail"});
  const auto id = static_cast<PageId>(page);
  for (const inspect::Part& part :
       file.is_heap()   ? inspect::dissect(file.pages(), file.schema(), id)
       : file.is_tree() ? inspect::dissect_node(file.pages(), file.key_parts(), id)
                        : inspect::dissect_raw(file.pages(), id)) {
    listing.add_row(part.kind, part.slot ? Datum::of_integer(raw(*part.slot)) : Datum(),
                    part.offset, part.size, part.detail);
  }
  listing.finish();
}

void write_tree(rm::Session& session, const inspect::DataFile& file, TreeForm form,
                Results& results) {
  const ix::BTree tree(file.pages());
  const auto write = [&](std::string_view text) {
    session.tick("inspecting", 0);
    results.write(text);
  };
  if (form == TreeForm::Dot) inspect::write_tree_graph(session, tree, file.key_parts(), write);
  if (form == TreeForm::Json) ix::print_json(tree, file.key_parts(), write);
  if (form == TreeForm::Shape) ix::print_shape(tree, file.key_parts(), write);
}

void show_file(rm::Session& session, const InspectFile& command, Results& results) {
  const inspect::DataFile file = inspect::file_named(session, command.file);
  if (!file.is_tree() && command.form != TreeForm::Json)
    fail(ErrorCode::Invalid,
         "dot and shape are for a tree that Quire's IndexManager made, and \"{}\" is a {}",
         command.file, file.kind());
  if (command.page) {
    list_page(file, *command.page, results);
  } else if (file.is_tree()) {
    write_tree(session, file, command.form, results);
  } else {
    list_pages(session, file, results);
  }
  if (!file.has_guessed_types() || (!command.page && !file.is_tree())) return;
  results.notice("the file does not record its types, so they are guessed from the bytes");
}

void list_frames(rm::Session& session, Results& results) {
  const inspect::OwnerNames owners(session.catalog());
  const rbf::VersionNumber committed = session.pager().versions().latest();
  Listing listing(results,
                  {"frame", "name", "file", "page", "pins", "dirty", "referenced", "version"});
  for (const rbf::BufferPool::FrameState& frame : session.pager().pool().frames_in_use()) {
    listing.add_row(raw(frame.frame), owners.of(frame.file), frame.file, raw(frame.page),
                    frame.pins, frame.dirty, frame.referenced,
                    frame.lifetime.begin > committed     ? "uncommitted"
                    : frame.lifetime.contains(committed) ? "committed"
                                                         : "replaced");
  }
  listing.finish();
}

void list_log(rm::Session& session, Results& results) {
  Listing listing(results, {"lsn", "commit", "name", "entry", "detail"});
  inspect::describe_log(session, [&](const inspect::LogLine& line) {
    listing.add_row(line.offset, line.commit, line.event.name, line.event.kind, line.event.detail);
  });
  listing.finish();
}

void list_recovery(rm::Session& session, Results& results) {
  Listing listing(results, {"name", "step", "detail"});
  for (const inspect::Event& event : inspect::describe_recovery(session))
    listing.add_row(event.name, event.kind, event.detail);
  listing.finish();
}

}  // namespace quire::commands
