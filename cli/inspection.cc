// The shell's side of `stats` and `inspect`: it prints what inspect/ finds, and runs the statements
// of `inspect steps`.
#include <cmath>

#include "cli/execute.h"
#include "cli/language/script_decoder.h"
#include "cli/result.h"
#include "inspect/anatomy.h"
#include "inspect/steps.h"
#include "inspect/tree_graph.h"
#include "ix/print.h"

namespace quire::cli {
namespace {

constexpr std::size_t kMostSteps = 100;
constexpr std::size_t kMostScriptBytes = kMiB;

void add_stats(Result& result, rm::Session& session, const std::string& name,
               rbf::FileAccess& file) {
  const bool is_tree = file.file().kind() == rbf::FileKind::Tree;
  file.flush_counters();
  const rbf::Counters counters = file.counters();
  const std::uint64_t hits = file.file().hits();
  const std::uint64_t misses = file.file().misses();
  const inspect::PageSummary all = inspect::summarize(session, file, 0, file.page_count());
  const auto number_if = [](bool applies, std::uint64_t value) {
    return applies ? Datum::of_integer(static_cast<std::int64_t>(value)) : Datum();
  };
  result.add_row(name, is_tree ? "index" : "table", all.entries, all.pages,
                 Datum::of_double(std::floor((1000 * all.fill(file.page_size())) + 0.5) / 10),
                 number_if(!is_tree, all.forwarded), number_if(!is_tree, all.overflow_pages),
                 number_if(is_tree, all.height), counters.reads, counters.writes, counters.appends,
                 hits, misses);
}

// Refuses a statement that would reach past the script's one transaction, or could not be rolled
// back with it.
Work& require_step(Statement& statement) {
  auto* work = std::get_if<Work>(&statement);
  if (work == nullptr ||
      is_one_of<Export, ExportCatalog, Backup, Stats, InspectReport, InspectSteps>(*work))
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

void print_stats(rm::Session& session, std::span<const rm::TableDefPtr> tables, Console& console) {
  Result result(console,
                {"name", "kind", "rows", "pages", "fill_percent", "forwarded", "overflow_pages",
                 "height", "reads", "writes", "appends", "cache_hits", "cache_misses"});
  std::uint64_t pages = 0;
  const auto add = [&](const std::string& name, rbf::FileAccess& file) {
    add_stats(result, session, name, file);
    pages += file.page_count();
  };
  for (const rm::TableDefPtr& definition : tables) {
    const std::shared_ptr<rm::Table> table = session.table(definition->name);
    add(definition->name, table->heap().file());
    for (const rm::IndexDef& index : definition->indexes)
      add(index.name, table->index(index).tree().file());
  }
  result.finish();
  const std::size_t frames = session.pager().pool().frame_count();
  if (pages <= frames) return;
  console.notice(fmt::format(
      "these are {} pages, and the cache holds {}; to hold them all it needs {} MiB (--cache-size)",
      pages, frames, ((pages * session.pager().page_size()) + kMiB - 1) / kMiB));
}

void print_page(rm::Table& table, std::uint64_t page, Console& console) {
  const std::uint64_t count = table.heap().file().page_count();
  if (page >= count)
    fail(ErrorCode::NotFound, "table \"{}\" has no page {}; its pages are 0 to {}",
         table.definition().name, page, count - 1);
  Result result(console, {"part", "slot", "offset", "size", "detail"});
  for (const inspect::Part& part :
       inspect::dissect(table.heap().file(), table.schema(), static_cast<PageId>(page))) {
    result.add_row(part.kind, part.slot ? Datum::of_integer(raw(*part.slot)) : Datum(), part.offset,
                   part.size, part.detail);
  }
  result.finish();
}

void print_tree(rm::Session& session, rm::Index& index, TreeForm form, Console& console) {
  if (form == TreeForm::Dot) {
    inspect::write_tree_graph(session, index, [&](std::string_view text) { console.write(text); });
    return;
  }
  const auto print = form == TreeForm::Json ? ix::print_json : ix::print_shape;
  print(index.tree(), index.parts(), [&](std::string_view text) {
    session.tick("inspecting", 0);
    console.write(text);
  });
}

std::string run_steps(rm::Session& session, const transfer::InputFile& script) {
  return inspect::steps_page(session, read_script(script, session));
}

}  // namespace quire::cli
