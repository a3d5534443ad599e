// The shell's side of `stats` and `inspect`: it prints what inspect/ finds, and runs the statements
// of `inspect steps`.
#include <cmath>

#include "cli/execute.h"
#include "cli/language/script_decoder.h"
#include "cli/result.h"
#include "inspect/anatomy.h"
#include "inspect/log_report.h"
#include "inspect/steps.h"
#include "inspect/tree_graph.h"
#include "ix/print.h"

namespace quire::cli {
namespace {

constexpr std::size_t kMostSteps = 100;
constexpr std::size_t kMostScriptBytes = kMiB;

Datum number_if(bool applies, std::uint64_t value) {
  return applies ? Datum::of_integer(static_cast<std::int64_t>(value)) : Datum();
}

Datum percent_if(bool applies, double share) {
  return applies ? Datum::of_double(std::floor((1000 * share) + 0.5) / 10) : Datum();
}

void add_stats(Result& result, rm::Session& session, const inspect::DataFile& data) {
  rbf::FileAccess& file = data.pages();
  file.flush_counters();
  const rbf::Counters counters = file.counters();
  const std::uint64_t hits = file.file().hits();
  const std::uint64_t misses = file.file().misses();
  const inspect::PageSummary all = inspect::summarize(session, file, 0, file.page_count());
  const bool is_readable = data.is_heap() || data.is_tree();
  result.add_row(
      data.name(), data.kind(), number_if(is_readable, all.entries), all.pages,
      percent_if(is_readable, all.fill(file.page_size())), number_if(data.is_heap(), all.forwarded),
      number_if(data.is_heap(), all.overflow_pages), number_if(data.is_tree(), all.height),
      counters.reads, counters.writes, counters.appends, hits, misses);
}

void list_pages(rm::Session& session, const inspect::DataFile& file, Console& console) {
  Result result(console, {"page", "type", "rows", "forwarded", "fill_percent"});
  for (std::uint64_t id = 0; id < file.pages().page_count(); ++id) {
    const inspect::PageSummary page = inspect::summarize(session, file.pages(), id, id + 1);
    result.add_row(id, file.is_heap() ? inspect::name_of(page.type) : "raw",
                   number_if(file.is_heap(), page.entries),
                   number_if(file.is_heap(), page.forwarded),
                   percent_if(file.is_heap(), page.fill(file.pages().page_size())));
  }
  result.finish();
}

// Refuses a statement that would reach past the script's one transaction, or could not be rolled
// back with it.
Work& require_step(Statement& statement) {
  auto* work = std::get_if<Work>(&statement);
  if (work == nullptr || !can_be_undone(*work))
    fail_at(0, ErrorCode::Invalid,
            "this cannot be a step: the script runs in one transaction that is rolled back, and "
            "can only change and query tables");
  return *work;
}

inspect::Step step_of(const StatementText& statement, rm::Session& session) {
  const auto run = [&session, text = statement.text](const inspect::Step::Print& print) {
    Console console(print, print);
    Statement parsed = parse(text);
    execute(require_step(parsed), text, session, console);
    console.flush();
  };
  return {.text = statement.text,
          .line = statement.line,
          .run = run,
          .place_of = [statement](const Error& error) { return statement.place_of(error); }};
}

inspect::Script read_script(const transfer::InputFile& file, rm::Session& session) {
  std::string bytes(kMostScriptBytes + 1, '\0');
  bytes.resize(file.read(0, std::as_writable_bytes(std::span(bytes))));
  if (bytes.size() > kMostScriptBytes)
    fail(ErrorCode::Limit, "{} is too long: inspect steps takes a script of up to 1 MiB",
         file.name);
  ScriptDecoder decoder;
  decoder.add(bytes);
  decoder.end();
  Splitter splitter;
  inspect::Script script{.name = file.name, .text = "", .steps = {}};
  try {
    for (std::string_view piece; !(piece = decoder.next(splitter)).empty(); splitter.feed(piece))
      script.text += piece;
  } catch (const Error& error) {
    fail(error.code(), "{}, {}", file.name, error.what());
  }
  splitter.finish();
  while (const std::optional<StatementText> statement = splitter.next())
    script.steps.push_back(step_of(*statement, session));
  if (script.steps.empty()) fail(ErrorCode::Invalid, "{} has no statement", file.name);
  if (script.steps.size() > kMostSteps)
    fail(ErrorCode::Limit, "{} has {} statements, and inspect steps takes up to {}", file.name,
         script.steps.size(), kMostSteps);
  return script;
}

}  // namespace

void print_stats(rm::Session& session, const rm::TableDefPtr& table, Console& console) {
  Result result(console,
                {"name", "kind", "rows", "pages", "fill_percent", "forwarded", "overflow_pages",
                 "height", "reads", "writes", "appends", "cache_hits", "cache_misses"});
  std::uint64_t pages = 0;
  const auto add = [&](const inspect::DataFile& file) {
    add_stats(result, session, file);
    pages += file.pages().page_count();
  };
  for (const rm::TableDefPtr& each : table ? std::vector{table} : session.catalog().user_tables())
    std::ranges::for_each(inspect::files_of(session, each), add);
  if (!table)
    inspect::for_each_course_file(session, add, [&](const Error& error) {
      console.notice(fmt::format("skipped {}", error.what()));
    });
  result.finish();
  const std::size_t frames = session.pager().pool().frame_count();
  if (pages <= frames) return;
  console.notice(fmt::format(
      "these are {} pages, and the cache holds {}; to hold them all it needs {} MiB (--cache-size)",
      pages, frames, ((pages * session.pager().page_size()) + kMiB - 1) / kMiB));
}

void print_page(const inspect::DataFile& file, std::uint64_t page, Console& console) {
  const std::uint64_t count = file.pages().page_count();
  if (page >= count)
    fail(ErrorCode::NotFound, "{} \"{}\" has no page {}; {}", file.kind(), file.name(), page,
         count == 0 ? "it has no pages" : fmt::format("its pages are 0 to {}", count - 1));
  Result result(console, {"part", "slot", "offset", "size", "detail"});
  const auto id = static_cast<PageId>(page);
  for (const inspect::Part& part :
       file.is_heap()   ? inspect::dissect(file.pages(), file.schema(), id)
       : file.is_tree() ? inspect::dissect_node(file.pages(), file.key_parts(), id)
                        : inspect::dissect_raw(file.pages(), id)) {
    result.add_row(part.kind, part.slot ? Datum::of_integer(raw(*part.slot)) : Datum(), part.offset,
                   part.size, part.detail);
  }
  result.finish();
}

void print_tree(rm::Session& session, const inspect::DataFile& file, TreeForm form,
                Console& console) {
  const ix::BTree tree(file.pages());
  const auto write = [&](std::string_view text) {
    session.tick("inspecting", 0);
    console.write(text);
  };
  if (form == TreeForm::Dot) inspect::write_tree_graph(session, tree, file.key_parts(), write);
  if (form == TreeForm::Json) ix::print_json(tree, file.key_parts(), write);
  if (form == TreeForm::Shape) ix::print_shape(tree, file.key_parts(), write);
}

void print_file(rm::Session& session, const InspectFile& command, Console& console) {
  const inspect::DataFile file = inspect::file_named(session, command.file);
  if (!file.is_tree() && command.form != TreeForm::Json)
    fail(ErrorCode::Invalid,
         "dot and shape are for a tree that Quire's IndexManager made, and \"{}\" is a {}",
         command.file, file.kind());
  if (command.page) {
    print_page(file, *command.page, console);
  } else if (file.is_tree()) {
    print_tree(session, file, command.form, console);
  } else {
    list_pages(session, file, console);
  }
  if (!file.has_guessed_types() || (!command.page && !file.is_tree())) return;
  console.flush();
  console.notice("the file does not record its types, so they are guessed from the bytes");
}

void print_frames(rm::Session& session, Console& console) {
  const inspect::OwnerNames owners(session.catalog());
  const rbf::VersionNumber committed = session.pager().versions().latest();
  Result result(console,
                {"frame", "name", "file", "page", "pins", "dirty", "referenced", "version"});
  for (const rbf::BufferPool::FrameState& frame : session.pager().pool().frames_in_use()) {
    result.add_row(raw(frame.frame), owners.of(frame.file), frame.file, raw(frame.page), frame.pins,
                   frame.dirty, frame.referenced,
                   frame.lifetime.begin > committed     ? "uncommitted"
                   : frame.lifetime.contains(committed) ? "committed"
                                                        : "replaced");
  }
  result.finish();
}

void print_log(rm::Session& session, Console& console) {
  Result result(console, {"lsn", "commit", "name", "entry", "detail"});
  inspect::describe_log(session, [&](const inspect::LogLine& line) {
    result.add_row(line.offset, line.commit, line.event.name, line.event.kind, line.event.detail);
  });
  result.finish();
}

void print_recovery(rm::Session& session, Console& console) {
  Result result(console, {"name", "step", "detail"});
  for (const inspect::Event& event : inspect::describe_recovery(session))
    result.add_row(event.name, event.kind, event.detail);
  result.finish();
}

std::string run_steps(rm::Session& session, const transfer::InputFile& script) {
  return inspect::steps_page(session, read_script(script, session));
}

}  // namespace quire::cli
