#include "inspect/inspect.h"

#include <cmath>

#include "cli/result.h"
#include "inspect/anatomy.h"
#include "ix/print.h"

namespace quire::cli {
namespace {

void add_stats(Result& result, rm::Session& session, const std::string& name,
               rbf::FileAccess& file) {
  const bool is_tree = file.file().kind() == rbf::FileKind::Tree;
  file.flush_counters();
  const rbf::Counters counters = file.counters();
  const std::uint64_t hits = file.file().hits();
  const std::uint64_t misses = file.file().misses();
  const PageSummary all = summarize(session, file, 0, file.page_count());
  const auto number_if = [](bool applies, std::uint64_t value) {
    return applies ? Datum::of_integer(static_cast<std::int64_t>(value)) : Datum();
  };
  result.add_row(name, is_tree ? "index" : "table", all.entries, all.pages,
                 Datum::of_double(std::floor((1000 * all.fill(file.page_size())) + 0.5) / 10),
                 number_if(!is_tree, all.forwarded), number_if(!is_tree, all.overflow_pages),
                 number_if(is_tree, all.height), counters.reads, counters.writes, counters.appends,
                 hits, misses);
}

// In a Graphviz HTML label, only these four mean anything. A backslash would start an escape.
std::string escaped(std::string_view text) {
  std::string out;
  for (const char c : text) {
    if (c == '\\') {
      out += "\\\\";
    } else {
      out += std::string_view("<>&\"").find(c) == std::string_view::npos
                 ? std::string(1, c)
                 : fmt::format("&#{};", static_cast<int>(c));
    }
  }
  return out;
}

class DotWriter {
 public:
  DotWriter(rm::Session& session, rm::Index& index, Console& console)
      : session_(session), index_(index), console_(console) {}

  void write() {
    console_.write("digraph tree {\n  node [shape=plain, fontname=\"Helvetica\"];\n");
    if (index_.tree().file().page_count() > 0) {
      const rbf::PageGuard root = index_.tree().read_root();
      write_node(root.id(), ix::Node(root.bytes()).level());
    }
    console_.write("}\n");
  }

 private:
  // A wide leaf shows its ends.
  std::string cells_of(const ix::Node& node) const {
    constexpr std::size_t kEnd = 4;
    std::string cells;
    for (std::size_t i = 0; i < node.count(); ++i) {
      if (node.is_leaf() && i == kEnd && node.count() > (2 * kEnd) + 1) {
        cells += fmt::format("<td><i>{} more</i></td>", node.count() - (2 * kEnd));
        i = node.count() - kEnd;
      }
      if (!node.is_leaf()) cells += fmt::format("<td port=\"c{}\" bgcolor=\"gray90\"></td>", i);
      const std::string rid =
          node.is_leaf() ? fmt::format("<br/>({},{})", raw(node.rid(i).page), raw(node.rid(i).slot))
                         : "";
      cells += fmt::format("<td>{}{}</td>", escaped(entry_text(node, i, index_.parts())), rid);
    }
    return node.is_leaf()
               ? cells
               : cells + fmt::format("<td port=\"c{}\" bgcolor=\"gray90\"></td>", node.count());
  }

  void write_node(PageId id, std::size_t level) {
    session_.tick("inspecting", 0);
    const Buffer page(index_.tree().read_node(id, level, rbf::Access::Once).bytes());
    const ix::Node node(page);
    console_.write(
        fmt::format("  p{0} [label=<<table border=\"0\" cellborder=\"1\" cellspacing=\"0\"><tr><td "
                    "bgcolor=\"lightblue\">page {0}</td>{1}</tr></table>>];\n",
                    raw(id), cells_of(node)));
    if (node.is_leaf()) {
      if (node.link() != ix::kNoPage)
        console_.write(fmt::format("  p{} -> p{} [style=dashed, constraint=false];\n", raw(id),
                                   raw(node.link())));
      return;
    }
    for (std::size_t i = 0; i <= node.count(); ++i) {
      console_.write(fmt::format("  p{}:c{} -> p{};\n", raw(id), i, raw(node.child(i))));
      write_node(node.child(i), level - 1);
    }
  }

  rm::Session& session_;
  rm::Index& index_;
  Console& console_;
};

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
  for (const Part& part : dissect(table.heap().file(), table.schema(), static_cast<PageId>(page))) {
    result.add_row(part.kind, part.slot ? Datum::of_integer(raw(*part.slot)) : Datum(), part.offset,
                   part.size, part.detail);
  }
  result.finish();
}

void print_tree(rm::Session& session, rm::Index& index, bool as_dot, Console& console) {
  if (as_dot) {
    DotWriter(session, index, console).write();
    return;
  }
  ix::print_json(index.tree(), index.parts(), [&](std::string_view text) {
    session.tick("inspecting", 0);
    console.write(text);
  });
}

}  // namespace quire::cli
