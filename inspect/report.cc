// The report: the database as JSON, inside a page whose script (report.js) draws it.
//
// Each file gets a share of a fixed number of bytes, and says what did not fit.
#include "inspect/report.h"

#include <deque>
#include <set>

#include "base/names.h"
#include "base/printable.h"
#include "inspect/data_files.h"
#include "inspect/web_page.h"

namespace quire::inspect {
namespace {

constexpr std::string_view kReportScript =
#include "report.js.inc"
    ;

constexpr std::size_t kLeastShare = 2000;
constexpr std::size_t kMostCells = 2048;

// A map of the file: a cell for each page, or for each run of pages if there are too many.
Json overview(rm::Session& session, const DataFile& data, Budget& budget) {
  rbf::FileAccess& file = data.pages();
  // The map gets one cell for this many bytes of the budget, which leaves most of it for details.
  constexpr std::size_t kBytesPerCell = 100;
  const std::uint64_t most = std::clamp<std::size_t>(budget.left() / kBytesPerCell, 1, kMostCells);
  const std::uint64_t span = std::max<std::uint64_t>(1, (file.page_count() + most - 1) / most);
  PageSummary all;
  Json cells = Json::array();
  for (std::uint64_t first = 0; first < file.page_count(); first += span) {
    const PageSummary cell =
        summarize(session, file, first, std::min(first + span, file.page_count()));
    const bool is_inner = cell.type == rbf::PageType::Node && cell.height > 1;
    const std::string_view type = is_inner ? "inner" : name_of(cell.type);
    cells.push_back({static_cast<int>(100 * cell.fill(file.page_size())), span == 1 ? type : "",
                     cell.forwarded});
    all += cell;
  }
  Json json{{"name", printable(data.name())},
            {"kind", data.table() && data.table()->is_system() ? "system table" : data.kind()},
            {"file", printable(file.file().name())},
            {"pageCount", all.pages},
            {"entries", all.entries},
            {"fill", all.fill(file.page_size())},
            {"forwarded", all.forwarded},
            {"overflowPages", all.overflow_pages},
            {"height", all.height},
            {"span", span},
            {"cells", std::move(cells)}};
  budget.spend(json);
  return json;
}

// The first few pages, then the first of each cell of the map, coarsely before finely.
std::deque<std::uint64_t> pages_to_draw(std::uint64_t count, std::uint64_t span) {
  constexpr std::uint64_t kFirstPages = 8;
  std::deque<std::uint64_t> order;
  for (std::uint64_t page = 0; page < std::min(count, kFirstPages); ++page) order.push_back(page);
  for (std::uint64_t stride = span * kMostCells; stride >= span; stride /= 2) {
    for (std::uint64_t page = stride; page < count; page += 2 * stride) order.push_back(page);
  }
  return order;
}

Json heap_json(rm::Session& session, const DataFile& data, Budget budget) {
  constexpr std::size_t kTargetsFollowed = 2;
  rbf::FileAccess& file = data.pages();
  Json json = overview(session, data, budget);
  Json& pages = json["pages"] = Json::object();
  if (!data.is_heap()) return json;
  rm::TableDef table = data.table() ? *data.table() : rm::TableDef();
  table.schema = data.schema();
  json["layout"] = rbf::name_of(table.layout);
  Json columns = columns_json(table);
  if (!budget.spend(columns)) return json;
  json["columns"] = std::move(columns);

  for (std::deque<std::uint64_t> order = pages_to_draw(file.page_count(), json["span"]);
       !order.empty();) {
    const std::uint64_t id = order.front();
    order.pop_front();
    if (id >= file.page_count() || pages.contains(std::to_string(id))) continue;
    const std::vector<Part> parts = dissect(file, table.schema, static_cast<PageId>(id));
    Json page = page_json(parts);
    if (!budget.spend(page)) break;
    pages[std::to_string(id)] = std::move(page);
    // A pointer is worth little without its target.
    std::set<std::uint64_t> targets;
    for (const Part& part : parts) {
      if (part.slot && part.target && targets.size() < kTargetsFollowed)
        targets.insert(raw(part.target->page));
    }
    order.insert(order.begin(), targets.begin(), targets.end());
  }
  return json;
}

Json node_json(const ix::Node& node, std::span<const ix::KeyPart> parts, std::size_t fill) {
  constexpr std::size_t kLeafEntriesShown = 24;
  Json json{{"level", node.level()},
            {"count", node.count()},
            {"dense", node.format().dense()},
            {"prefix", node.format().prefix_size},
            {"fill", fill},
            {"keys", Json::array()}};
  for (std::size_t i = 0;
       i < (node.is_leaf() ? std::min(node.count(), kLeafEntriesShown) : node.count()); ++i) {
    json["keys"].push_back(entry_text(node, i, parts));
    if (node.is_leaf()) json["rids"].push_back({raw(node.rid(i).page), raw(node.rid(i).slot)});
  }
  if (node.is_leaf()) json["next"] = raw(node.link());
  for (std::size_t i = 0; !node.is_leaf() && i <= node.count(); ++i)
    json["children"].push_back(raw(node.child(i)));
  return json;
}

// The leftmost path first, so that even a small share reaches a leaf. Then level by level.
Json tree_json(rm::Session& session, const DataFile& data, Budget budget) {
  const ix::BTree tree(data.pages());
  const std::vector<ix::KeyPart> parts = data.key_parts();
  const ix::Order tree_order = data.table() ? data.index()->order : ix::Order();
  Json json = overview(session, data, budget);
  if (data.table()) json["table"] = printable(data.table()->name);
  json["key"] = data.table() ? printable(join(data.table()->column_names(*data.index())))
                             : std::string(rbf::name_of(parts[0].type));
  Json& nodes = json["nodes"] = Json::object();
  if (tree.file().page_count() == 0) return json;
  const rbf::PageGuard root = tree.read_root();
  json["root"] = raw(root.id());
  bool on_first_path = true;
  for (std::deque<std::pair<PageId, std::size_t>> order{
           {root.id(), ix::Node(root.bytes()).level()}};
       !order.empty();) {
    const auto [id, level] = order.front();
    order.pop_front();
    const rbf::PageGuard page = tree.read_node(id, level, rbf::Access::Once);
    const ix::Node node(page.bytes());
    Json entry = node_json(node, parts, percent_full(node, tree_order, page.bytes().size()));
    if (!budget.spend(entry)) break;
    nodes[std::to_string(raw(id))] = std::move(entry);
    on_first_path = on_first_path && !node.is_leaf();
    for (std::size_t i = 0; !node.is_leaf() && i <= node.count(); ++i) {
      order.emplace(on_first_path && (i == 0 || level == 1)
                        ? order.begin() + static_cast<std::ptrdiff_t>(i)
                        : order.end(),
                    node.child(i), level - 1);
    }
  }
  return json;
}

// Returns the JSON of each file, with null for one that there was no room for, or that is a
// course's and damaged.
Json all_files(rm::Session& session) {
  std::vector<rm::TableDefPtr> tables = session.catalog().tables();
  std::ranges::sort(tables, {}, [](const rm::TableDefPtr& table) {
    return std::pair(table->is_system(), table->id);
  });
  std::vector<DataFile> all;
  std::size_t damaged = 0;
  for_each_course_file(
      session,
      [&](const DataFile& file) {
        summarize(session, file.pages(), 0, file.pages().page_count());  // This throws at damage.
        all.push_back(file);
      },
      [&](const Error& /*error*/) { ++damaged; });
  for (const rm::TableDefPtr& table : tables)
    std::ranges::move(files_of(session, table), std::back_inserter(all));

  // Small files come first, so that what they do not need goes to the large.
  std::vector<std::pair<std::uint64_t, std::size_t>> jobs;
  for (const DataFile& file : all) jobs.emplace_back(file.pages().page_count(), jobs.size());
  std::ranges::sort(jobs);
  Budget total(kMostDrawnBytes);
  Json files(jobs.size() + damaged, nullptr);
  for (std::size_t i = 0; i < jobs.size() && total.left() >= kLeastShare; ++i) {
    const std::size_t share =
        std::max((total.left() - kLeastShare) / (jobs.size() - i), kLeastShare);
    const DataFile& file = all[jobs[i].second];
    Json json = (file.is_tree() ? tree_json : heap_json)(session, file, Budget(share));
    if (total.spend(json)) files[jobs[i].second] = std::move(json);
  }
  return files;
}

}  // namespace

std::string report_page(rm::Session& session) {
  Json files = all_files(session);
  const std::size_t count = files.size();
  files.erase(std::remove(files.begin(), files.end(), nullptr), files.end());
  const std::size_t left_out = count - files.size();
  return html_of(session, {.title = "Quire report", .style = "", .script = kReportScript},
                 {{"files", std::move(files)}, {"filesLeftOut", left_out}});
}

}  // namespace quire::inspect
